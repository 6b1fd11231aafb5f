"""Checks with Spin how parties agree on a crash, and that each part of that design is needed."""

import unittest
from concurrent.futures import ThreadPoolExecutor

from project import SOURCE
from test_handshake import search

MODEL = SOURCE / "transports" / "remote" / "src" / "crashes" / "agreement.pml"
FAULTS = ("FAULT_NO_FENCE", "FAULT_NO_STAMPS", "FAULT_NO_RELAY", "FAULT_HASTY")


class Agreement(unittest.TestCase):
    def test_the_survivors_agree_or_are_killed(self):
        found = search(model=MODEL)
        self.assertIn("errors: 0", found)
        self.assertNotRegex(found, "Search not completed|too small")

    def test_each_planted_fault_is_found(self):
        with ThreadPoolExecutor(2) as pool:
            for fault, found in zip(FAULTS, pool.map(lambda fault: search(fault, model=MODEL), FAULTS)):
                self.assertIn("pan:1: assertion violated", found, fault)


if __name__ == "__main__":
    unittest.main()
