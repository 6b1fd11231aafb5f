"""What the second release added to the command's flags and JSON, on files that were stored then."""

import json
import tempfile
import unittest
from pathlib import Path

from project import BUILD, must, run

COMMAND = BUILD / "bin" / "colloquy"
STORED = Path(__file__).with_name("stored")
SCRIBBLE = STORED / "release_2.scr"


class Release2(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def transitions(self, protocol, role):
        return json.loads(must(COMMAND, "project", SCRIBBLE, "--protocol", protocol, "--role", role,
                               "--format", "json"))["transitions"]

    def test_only_classic_refuses_the_file(self):
        self.assertIn("ok", must(COMMAND, "check", SCRIBBLE))
        self.assertEqual(run(COMMAND, "check", "--classic", SCRIBBLE).returncode, 1)

    def test_projections(self):
        self.assertEqual([each["strand"] for each in self.transitions("Chat", "Client") if each["action"] == "split"],
                         [0, 1])
        self.assertEqual({each["message"] for each in self.transitions("Vote", "Chair")}, {"Yes()", "crash"})
        self.assertEqual({each["peer"] for each in self.transitions("Delivery", "Buyer")}, {"North", "South"})

    def test_gen_replaces_a_stored_header(self):
        header = self.folder / "a.hpp"
        header.write_bytes((STORED / "release_2.hpp").read_bytes())
        must(COMMAND, "gen", SCRIBBLE, "-o", header, "--namespace", "again")
        for name in ("namespace again", "ClientStrandToServer", "ChairAwaitsYesOrCrash", "BuyerAwaitsParcel"):
            self.assertIn(name, header.read_text())

    def test_diff(self):
        later = self.folder / "later.scr"
        later.write_text(SCRIBBLE.read_text().replace(
            "Yes from Member to Chair;", "Yes from Member to Chair; } or { No from Member to Chair;"))
        vote, = json.loads(must(COMMAND, "diff", SCRIBBLE, later, "--protocol", "Vote", "--format", "json"))
        self.assertEqual((vote["protocol"], vote["verdict"], vote["order"]), ("Vote", "in_order", ["Chair", "Member"]))
        self.assertTrue(vote["clashes"])
        self.assertEqual(run(COMMAND, "diff", SCRIBBLE, later, "--any-order").returncode, 1)
        self.assertEqual(run(COMMAND, "diff", SCRIBBLE, SCRIBBLE, "--any-order").returncode, 0)


if __name__ == "__main__":
    unittest.main()
