"""Checks with Spin that the two sides of a ring in shared memory wake each other."""

import re
import unittest

from project import SOURCE
from test_handshake import search

MODEL = SOURCE / "transports" / "shm" / "src" / "shm" / "sleeping.pml"


class Sleeping(unittest.TestCase):
    def test_no_wake_up_and_no_last_byte_is_lost(self):
        found = search(model=MODEL)
        self.assertIn("errors: 0", found)
        self.assertNotRegex(found, "Search not completed|too small")

    def test_each_planted_fault_is_found(self):
        faults = set(re.findall(r"#ifdef (FAULT_\w+)", MODEL.read_text()))
        self.assertEqual(len(faults), 4)
        for fault in faults:
            self.assertRegex(search(fault, model=MODEL), "pan:1: (assertion violated|invalid end state)", fault)


if __name__ == "__main__":
    unittest.main()
