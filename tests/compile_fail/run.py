"""Checks that each misuse in the .cases files is refused in the right words, and that its twin compiles.

A case starts with `== name`. Lines that start with `-` are in the misuse alone, and lines with `+` in the
twin alone. Each `expect:` must be in the compiler's first `error:` line. Where a mistake has to be
followed by further errors, each of them must have the words of `then:`.
"""

import re
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from project import CXX, SOURCE, compile_flags, compiler, must, run

HERE = Path(__file__).parent
MAX_LINES = 30


def cases():
    for path in sorted(HERE.glob("*.cases")):
        for block in re.split(r"^== ", path.read_text(), flags=re.M)[1:]:
            name, *lines = block.splitlines()
            if any(line.startswith("only: ") and line[6:] != compiler() for line in lines):
                continue
            expected = [line[8:] for line in lines if line.startswith("expect: ")]
            then = next((line[6:] for line in lines if line.startswith("then: ")), None)
            code = [line for line in lines if not line.startswith(("expect: ", "only: ", "then: "))]
            yield name, expected, variant(code, drop="+"), variant(code, drop="-"), then


def variant(code, drop):
    return "\n".join(line.lstrip("+-") for line in code if not line.startswith(drop)) + "\n"


def dangling_references():
    """The problems of the affinity check with dangling.cpp.txt; none where clang-tidy is missing."""
    if not shutil.which("clang-tidy-19"):
        return []
    source = HERE / "dangling.cpp.txt"
    marked = [number for number, line in enumerate(source.read_text().splitlines(), 1) if line.endswith("// dangles")]
    done = run(SOURCE / "cmake" / "colloquy-affinity-tidy", "clang-tidy-19", source, "--", "-xc++", *compile_flags())
    found = sorted(map(int, re.findall(r":(\d+):\d+: error: this endpoint is destroyed before", done.stdout)))
    if found != marked or done.returncode == 0:
        return [f"the affinity check must refuse the lines {marked}\n{done.stdout}"]
    return []


def main():
    with tempfile.TemporaryDirectory() as folder:
        prelude = Path(folder) / "prelude.hpp"
        prelude.write_text(f'#include "{HERE / "prelude.hpp"}"\n')
        must(CXX, *compile_flags(), "-xc++-header", prelude, "-o", f"{prelude}.gch")

        def check(name, code):
            source = Path(folder) / (re.sub(r"\W", "_", name) + ".cpp")
            source.write_text(code)
            return run(CXX, *compile_flags(), "-include", prelude, "-fsyntax-only", source)

        def problem(case):
            name, expected, misuse, _, then = case
            output = check(name, misuse).stdout
            first, *later = [line for line in output.splitlines() if "error:" in line] or [""]
            missing = [words for words in expected if words not in first]
            if missing or not expected:
                return f"{name}: the first error lacks {missing}\n{output}"
            if then and any(then not in line for line in later):
                return f"{name}: a later error lacks {then!r}\n{output}"
            most = MAX_LINES * (1 + len(later) if then else 1)
            if len(output.splitlines()) > most:
                return f"{name}: more than {most} lines\n{output}"
            return None

        every = list(cases())
        with ThreadPoolExecutor(2) as pool:
            problems = [found for found in pool.map(problem, every) if found]
        twins = check("twins", "".join(f"namespace twin{i} {{\n{case[3]}}}\n" for i, case in enumerate(every)))
        if twins.returncode != 0:
            problems.append(f"a twin does not compile\n{twins.stdout}")
    problems += dangling_references()
    print(*problems, f"{len(every)} cases, {len(problems)} problems", sep="\n")
    return 1 if problems or not every else 0


if __name__ == "__main__":
    sys.exit(main())
