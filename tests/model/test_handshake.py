"""Checks the model of the wake-up handshake with Spin, and that it finds each planted fault."""

import re
import shutil
import tempfile
import unittest

from project import CXX, SOURCE, must, run

MODEL = SOURCE / "src" / "session" / "handshake.pml"


def search(*defined, model=MODEL):
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(model, folder)
        must("spin", *(f"-D{name}" for name in defined), "-a", model.name, cwd=folder)
        must(CXX, "-xc", "-w", "-DSAFETY", "pan.c", "-o", "pan", cwd=folder)
        return run("./pan", "-w20", cwd=folder).stdout


class Handshake(unittest.TestCase):
    def test_no_interleaving_goes_wrong(self):
        found = search()
        self.assertIn("errors: 0", found)
        self.assertNotRegex(found, "Search not completed|too small")

    def test_each_planted_fault_is_found(self):
        faults = re.findall(r"#ifn?def (FAULT_\w+)", MODEL.read_text())
        self.assertEqual(len(faults), 5)
        for fault in faults:
            self.assertRegex(search(fault), "pan:1: (assertion violated|invalid end state)", fault)


if __name__ == "__main__":
    unittest.main()
