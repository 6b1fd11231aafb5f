"""The command refuses ten times each limit, in capped memory and processor time."""

import tempfile
import unittest
from pathlib import Path

from project import BUILD, capped, run


def among_two(body):
    return f"protocol P(role A, role B) {{ {body} }}"


def doubling(steps, name="D"):
    """Protocols of which the last expands to at least that many steps."""
    levels = steps.bit_length()
    return (f"aux protocol {name}0(role A, role B) {{ m() from A to B; }}" + "".join(
        f"aux protocol {name}{n + 1}(role A, role B) {{ do {name}{n}(A, B); do {name}{n}(A, B); }}" for n in range(levels)))


def guessing(depth):
    """C must remember the last `depth` messages, which takes 2 to that power of states."""
    either = "choice at A { a() from A to B; a() from A to C; } or { b() from A to B; b() from A to C; }"
    text = last = "go() from A to B; a() from A to C;" + either * depth + "end() from A to C;"
    for _ in range(depth):
        text = f"choice at A {{ {either} {text} }} or {{ {last} }}"
    return f"protocol P(role A, role B, role C) {{ {text} }}"


SCRIBBLE = {
    "1048576 bytes": " " * (10 << 20),
    "deeper than the limit of 200": among_two("rec X {" * 2000),
    "20000 steps or 200 levels": doubling(200_000),
    "or 200 levels": "".join(f"protocol P{n}(role A, role B) {{ m() from A to B; do P{n + 1}(A, B); }}" for n in range(2000))
                     + "protocol P2000(role A, role B) {}",
    "200000 steps in all": doubling(2000) + "".join(
        f"protocol P{n}(role A, role B) {{ do D11(A, B); }}" for n in range(1000)),
    "more roles than the limit of 256": "protocol P(" + ", ".join(f"role R{n}" for n in range(2560)) + ") {}",
    "more modules than the limit of 256": "".join(f"import m{n};" for n in range(2560)),
    "limit of 200 characters": among_two("m" * 2000 + "() from A to B;"),
    "more payloads than the limit of 64": among_two("m(" + ", ".join(["int"] * 640) + ") from A to B;"),
    "C has more than 20000 states": guessing(18),
}
LOCAL_TYPES = {
    "deeper than the limit of 200": "A: " + "{" * 2000,
    "more steps in one machine than the limit of 20000": "A: " + "B!a;" * 200_000 + "end B: end",
    "more machines than the limit of 256": "".join(f"M{n}: end " for n in range(2560)),
    "more labels than the limit of 2000": "A: " + "".join(f"B!m{n};" for n in range(20_000)) + "end B: end",
    "limit of 1000000 configurations": "".join(f"S{n}: rec x . {{H!a; x, H!b; x}} " for n in range(15))
                                       + "H: rec x . {" + ", ".join(f"S{n}?{m}; x" for n in range(15) for m in "ab") + "}",
}


class Limits(unittest.TestCase):
    def test_each(self):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        for n in range(2560):
            (folder / f"m{n}.scr").write_text(f"module m{n};")
        for command, cases in (("check", SCRIBBLE), ("kmc", LOCAL_TYPES)):
            for words, text in cases.items():
                with self.subTest(words):
                    (folder / "input").write_text(text)
                    done = run(*capped(512 << 20, seconds=10), BUILD / "bin" / "colloquy", command, folder / "input")
                    self.assertIn(words, done.stdout)
                    self.assertEqual(done.returncode, 3)


if __name__ == "__main__":
    unittest.main()
