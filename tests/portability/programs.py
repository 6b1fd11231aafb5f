"""The sources that the tests of this folder compile."""

import tempfile
import unittest
from pathlib import Path

from project import BUILD, CXX, SOURCE, compile_flags, must, run

COLLOQUY = BUILD / "bin" / "colloquy"
FOLDERS = [SOURCE / "include", *sorted(SOURCE.glob("transports/*/include"))]
HEADERS = [header for folder in FOLDERS for header in sorted(folder.rglob("*.hpp"))]
# Those that users include.
ENTRANCES = [header for header in HEADERS if header.parent.name == "colloquy"]
STRICT = ["-Wall", "-Wextra", "-Wshadow", "-Wconversion", "-Wold-style-cast", "-Werror"]
CLANG_FLAGS = [flag for flag in compile_flags() if flag.startswith("-I")] + ["-fconstexpr-steps=2000000000"]

# GCC 12 takes these sources for headers, because they are included, and warns wrongly of their lambdas.
TOUR = """
#pragma GCC diagnostic push
#if !defined(__clang__)
#pragma GCC diagnostic ignored "-Wsubobject-linkage"
#endif
{}
#pragma GCC diagnostic pop
""".format("\n".join(f'#include "{part}"' for part in sorted(Path(__file__).parent.glob("tour/*.cpp"))))


def including(*headers):
    return "".join(f"#include <{header}>\n" for header in headers)


class WithFolder(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def write(self, name, text):
        file = self.folder / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
        return file

    def generated(self, scribble, *options):
        """The header that the command writes for a file."""
        header = self.folder / f"{scribble.stem}.hpp"
        must(COLLOQUY, "gen", scribble, "-o", header, *options)
        return header

    def compile(self, code, *flags, compiler=None):
        start = [compiler, *CLANG_FLAGS] if compiler else [CXX, *compile_flags()]
        return run(*start, f"-I{SOURCE / 'tests'}", self.write("program.cpp", code), *flags)

    def compiles_silently(self, code, *flags, compiler=None):
        done = self.compile(code, *STRICT, *flags, compiler=compiler)
        self.assertTrue(done.returncode == 0 and not done.stdout, done.stdout[:5000])
