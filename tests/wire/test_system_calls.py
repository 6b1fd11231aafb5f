"""Counts the system calls of two nodes that talk through shared memory."""

import re
import sys
import tempfile
import unittest
from pathlib import Path

from project import BUILD, must, run

# The heap grows at first, and some machines have no clock that a process can read by itself.
UNRELATED = {"brk", "mmap", "mprotect", "munmap", "clock_gettime"}


def calls_in(section):
    """The calls of every thread in that section of a test in tests/tcp/rings.cpp, and the seconds that it took."""
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder) / "trace"
        must("strace", "--follow-forks", "-ttt", "--output", trace, BUILD / "tests" / "tcp_tests",
             "traced", "-c", section)
        calls = re.findall(r"^\d+ +([\d.]+) (\w+)\(", trace.read_text(), flags=re.M)
    first, last = (index for index, (_, name) in enumerate(calls) if name == "getppid")
    return ([name for _, name in calls[first + 1:last] if name not in UNRELATED],
            float(calls[last][0]) - float(calls[first][0]))


class SystemCalls(unittest.TestCase):
    def check_only_glances(self, section, workers):
        """Each worker asks every 20 ms whether a peer has hung up."""
        calls, seconds = calls_in(section)
        glances = [name for name in calls if name.startswith("epoll_") and name.endswith("wait")]
        self.assertLessEqual(len(glances), workers * (seconds / 0.02 + 4))
        self.assertLessEqual(len(calls) - len(glances), 4, calls)

    def test_messages_cost_none_while_both_sides_are_busy(self):
        self.check_only_glances("busy", workers=1)

    def test_messages_cost_none_while_both_sides_poll(self):
        self.check_only_glances("polling", workers=2)

    def test_idle_sides_sleep(self):
        calls, seconds = calls_in("idle")
        self.assertGreaterEqual(seconds, 0.5)
        # Two workers that stayed awake would glance fifty times.
        self.assertLess(len(calls), 25, calls)


if __name__ == "__main__":
    if run("strace", "true").returncode != 0:
        print("skipped: this machine does not let strace trace")
        sys.exit(77)
    unittest.main()
