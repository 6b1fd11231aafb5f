"""Each source of the libraries and the command compiles alone.

The build joins sources, so one may lean on what an earlier one has included. A build with CMAKE_UNITY_BUILD off, and
an editor, see each by itself.
"""

import json
import shlex
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from project import CMAKE, SOURCE, must, run


def complaint(entry):
    done = run(*shlex.split(entry["command"]), "-fsyntax-only", cwd=entry["directory"])
    return done.stdout if done.returncode != 0 else ""


class Alone(unittest.TestCase):
    def test_each_source_compiles_alone(self):
        build = Path(self.enterContext(tempfile.TemporaryDirectory()))
        must(CMAKE, "-S", SOURCE, "-B", build, "-GNinja", "-DCMAKE_UNITY_BUILD=OFF", "-DCMAKE_BUILD_TYPE=None",
             "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON", "-DCOLLOQUY_BUILD_TESTS=OFF", "-DCOLLOQUY_BUILD_EXAMPLES=OFF",
             "-DCOLLOQUY_WARNINGS_AS_ERRORS=ON")
        must(CMAKE, "--build", build, "--target", "colloquy_generated_headers")
        entries = json.loads((build / "compile_commands.json").read_text())
        self.assertGreater(len(entries), 100)
        with ThreadPoolExecutor(2) as pool:
            complaints = "".join(pool.map(complaint, entries))
        if complaints:
            self.fail(complaints)


if __name__ == "__main__":
    unittest.main()
