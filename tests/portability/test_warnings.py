"""A program that finds the headers through -I, and uses every feature, gets no warning from them."""

import re
import unittest
from pathlib import Path

from programs import ENTRANCES, HEADERS, TOUR, WithFolder, including
from project import SOURCE

USUAL = including(*(f"colloquy/{name}.hpp" for name in ("colloquy", "asio", "tcp", "testing", "tracing", "transport")))
SCRIBBLE = [SOURCE / "tests/command/protocols/awkward.scr", SOURCE / "examples/distributed_logging/logging.scr"]


class Strict(WithFolder):
    def test_the_tour(self):
        # Under the sanitizer, GCC cannot compare a pointer with null during compilation.
        self.compiles_silently(USUAL + TOUR, "-fsyntax-only", "-fsanitize=undefined")

    def test_warnings_are_back_on_afterwards(self):
        done = self.compile(including("colloquy/colloquy.hpp") + "int n; int twice(int n) { return 2 * n; }",
                            "-Wshadow", "-fsyntax-only")
        self.assertRegex(done.stdout, r"program.cpp:2.*-Wshadow")


class Thorough(WithFolder):
    def skeletons(self):
        return including(*(self.generated(file, "--skeleton") for file in SCRIBBLE))

    def test_generated_code(self):
        self.compiles_silently(self.skeletons(), "-fsyntax-only")

    def test_our_templates_with_lambdas_and_types_of_an_unnamed_namespace(self):
        tour = Path(__file__).with_name("tour")
        self.compiles_silently((tour / "sessions.cpp").read_text(), f"-I{tour}", "-fsyntax-only")

    def test_clang_22_as_cxx26_with_both_standard_libraries(self):
        code = USUAL + self.skeletons() + TOUR
        for library in ("libstdc++", "libc++"):
            with self.subTest(library):
                self.compiles_silently(code, "-std=c++26", f"-stdlib={library}", "-fsyntax-only", compiler="clang++-22")

    def test_after_globals_with_the_names_of_our_parameters(self):
        scribble = self.write("pair.scr", "protocol P(role A, role B) { Both(x: int, x_in: int, y: int) from A to B; }")
        self.compiles_silently("int value, index_of, limit, name, error, state, count, size, s, y_in;\n"
                               + USUAL + including(self.generated(scribble)), "-fsyntax-only")

    def test_the_inner_headers_shadow_nothing_of_their_own(self):
        # Included directly, they are outside the pragmas of enter.hpp.
        inner = [header for header in HEADERS if header not in ENTRANCES and "#pragma once" in header.read_text()]
        self.assertGreater(len(inner), 80)
        self.compiles_silently(including(*inner) + TOUR, "-Wno-unknown-warning-option", "-Wno-subobject-linkage",
                               "-fsyntax-only")

    def test_each_entrance_sets_macros_and_warnings_aside(self):
        for header in ENTRANCES:
            inner = re.findall(r"#include <colloquy/(\w+/\w+)\.hpp>", header.read_text())
            self.assertEqual((inner[0], inner[-1]), ("support/enter", "support/leave"), header)


if __name__ == "__main__":
    unittest.main()
