"""The headers that users include compile alone, and the references are whole."""

import re
import tempfile
import unittest
from pathlib import Path

from project import BUILD, CXX, SOURCE, compile_flags, must

HEADERS = [*SOURCE.glob("include/colloquy/*.hpp"), *SOURCE.glob("transports/*/include/colloquy/*.hpp")]


class Headers(unittest.TestCase):
    def compiles(self, headers, standard):
        must(CXX, *compile_flags(), f"-std=c++{standard}", "-Wall", "-Wextra", "-Wconversion", "-Werror",
             "-fsyntax-only", "-xc++", "-", input="".join(f"#include <colloquy/{each.name}>\n" for each in headers))

    def test_each_compiles_alone(self):
        self.assertGreater(len(HEADERS), 5)
        for header in HEADERS:
            self.compiles([header], "20")

    def test_all_compile_as_the_next_standard(self):
        self.compiles(HEADERS, "2b")

    def test_doxygen_has_no_warning(self):
        with tempfile.TemporaryDirectory() as folder:
            settings = (SOURCE / "docs" / "Doxyfile").read_text() + f"OUTPUT_DIRECTORY = {folder}\n"
            self.assertEqual(must("doxygen", "-", input=settings, cwd=SOURCE), "")
            pages = Path(folder) / "reference"
            self.assertIn("classcolloquy_1_1steps.html", (pages / "classcolloquy_1_1endpoint.html").read_text())
            self.assertIn("send_to", (pages / "classcolloquy_1_1steps.html").read_text())

    def test_the_manual_page_has_each_flag(self):
        page = (SOURCE / "src" / "tool" / "cli" / "colloquy.1").read_text().replace("\\-", "-")
        for command in ("check", "project", "gen", "draw", "kmc"):
            for flag in re.findall(r"--[a-z-]+", must(BUILD / "bin" / "colloquy", command, "--help")):
                self.assertIn(flag, page)


if __name__ == "__main__":
    unittest.main()
