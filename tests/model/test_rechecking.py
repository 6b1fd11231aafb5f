"""Checks with Spin that a stop reaches its fiber, given the memory orders that the code uses.

No run on x86-64 can show these faults, so each is planted unless the source has what rules it out.
"""

import re
import unittest

from project import SOURCE
from test_handshake import search

MODEL = SOURCE / "src" / "runtime" / "rechecking.pml"

STORE, LOAD = "FAULT_WEAK_STORE", "FAULT_WEAK_LOAD"

# Each fault, and the code that rules it out. A kill's alert travels as a stop does.
SAFEGUARDS = [
    (STORE, "src/runtime/scope.cpp", "newest_.store(stops_.back().number);"),
    (STORE, "src/runtime/watches.cpp", "alerted->store(true); owner->recheck();"),
    (STORE, "src/runtime/fiber.cpp", "if (rechecking_.compare_exchange_strong(idle, rechecking::queued))"),
    (LOAD, "src/runtime/fiber.cpp", "on_recheck() noexcept { rechecking_.exchange(rechecking::idle);"),
    (LOAD, "include/colloquy/runtime/scope.hpp", "if (each->newest_.load() > watermark)"),
    (LOAD, "src/runtime/watches.cpp", "if (!alerted_.load())"),
    (LOAD, "src/runtime/watches.cpp", "alerted_.store(false);"),
]


def code_of(file):
    return " ".join(re.sub("//.*", "", (SOURCE / file).read_text()).split())


class Rechecking(unittest.TestCase):
    def test_no_stop_is_missed(self):
        gone = [(fault, code) for fault, file, code in SAFEGUARDS if code not in code_of(file)]
        found = search(*{fault for fault, _ in gone}, model=MODEL)
        self.assertIn("errors: 0", found, f"since the code no longer has {gone}")
        self.assertNotRegex(found, "Search not completed|too small")

    def test_each_planted_fault_is_found(self):
        for fault in (STORE, LOAD):
            self.assertIn("pan:1: assertion violated", search(fault, model=MODEL), fault)


if __name__ == "__main__":
    unittest.main()
