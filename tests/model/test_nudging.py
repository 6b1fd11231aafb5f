"""Checks with Spin that a stop reaches its fiber, given the memory orders that the code uses.

No run on x86-64 can show these faults, so the orders are read from the source.
"""

import re
import unittest

from project import SOURCE
from test_handshake import search

MODEL = SOURCE / "src" / "runtime" / "nudging.pml"

# Each fault, and the accesses that must be sequentially consistent to rule it out.
ACCESSES = [
    ("FAULT_WEAK_STORE", "src/runtime/scope.cpp", "newest_.store("),
    ("FAULT_WEAK_STORE", "src/runtime/fiber.cpp", "strong(idle, nudging::queued"),
    ("FAULT_WEAK_LOAD", "src/runtime/fiber.cpp", "nudging_.exchange("),
    ("FAULT_WEAK_LOAD", "include/colloquy/runtime/scope.hpp", "newest_.load("),
]


class Nudging(unittest.TestCase):
    def test_no_stop_is_missed(self):
        faults = set()
        for fault, file, start in ACCESSES:
            calls = re.findall(re.escape(start) + "[^;{]*", (SOURCE / file).read_text())
            self.assertEqual(len(calls), 1, f"{start} in {file}")
            if re.search("memory_order_(?!seq_cst)", calls[0]):
                faults.add(fault)
        found = search(*faults, model=MODEL)
        self.assertIn("errors: 0", found, f"with {sorted(faults)}")
        self.assertNotRegex(found, "Search not completed|too small")

    def test_each_planted_fault_is_found(self):
        for fault in {fault for fault, _, _ in ACCESSES}:
            self.assertIn("pan:1: assertion violated", search(fault, model=MODEL), fault)


if __name__ == "__main__":
    unittest.main()
