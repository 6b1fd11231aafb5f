"""The command's flags and JSON of the first release, on files that were stored then."""

import json
import tempfile
import unittest
from pathlib import Path

from project import BUILD, must

STORED = Path(__file__).with_name("stored")
SCRIBBLE = [STORED / "release_1.scr", "--import-path", STORED, "--announce"]


def colloquy(*arguments):
    return must(BUILD / "bin" / "colloquy", *arguments)


class Release1(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def test_scribble(self):
        self.assertIn("ok", colloquy("check", *SCRIBBLE))
        for form, words in (("mermaid", "sequenceDiagram"), ("dot", "digraph")):
            self.assertIn(words, colloquy("draw", *SCRIBBLE, "--protocol", "Checkout", "--format", form))
        project = ["project", *SCRIBBLE, "--protocol", "Checkout", "--role", "Shop", "--format"]
        self.assertIn("local protocol", colloquy(*project, "scribble"))
        self.assertIn("digraph", colloquy(*project, "dot"))
        machine = json.loads(colloquy(*project, "json"))
        self.assertEqual(machine["states"], 3)
        self.assertIn({"from": 1, "action": "send", "peer": "Buyer", "message": "Bill(Cents)", "to": 0},
                      machine["transitions"])

    def test_gen_replaces_a_stored_header(self):
        header = self.folder / "a.hpp"
        header.write_bytes((STORED / "release_1.hpp").read_bytes())
        colloquy("gen", *SCRIBBLE, "-o", header, "--namespace", "again", "--depfile", self.folder / "a.d")
        self.assertIn("BuyerSendsPlaceOrLeave", header.read_text())
        self.assertIn("release_1.scr", (self.folder / "a.d").read_text())
        colloquy("gen", *SCRIBBLE, "--output", header, "--skeleton")
        self.assertIn("cq::role<> buyer(", header.read_text())

    def test_kmc(self):
        machines = self.folder / "machines"
        machines.write_text("".join(colloquy("project", *SCRIBBLE, "--role", role, "--format", "fsm")
                                    for role in ("Buyer", "Shop")))
        for given, k in (([STORED / "release_1.kmc"], 2), ([machines, "--fsm"], 1)):
            verdict = json.loads(colloquy("kmc", *given, "--max-k", "3", "--max-states", "1000", "--format", "json"))
            self.assertEqual((verdict["verdict"], verdict["k"]), ("safe", k))


if __name__ == "__main__":
    unittest.main()
