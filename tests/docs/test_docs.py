"""Compiles the C++ of each page of the manual.

A page's `cpp` blocks form one file. `<!-- continues PAGE -->` puts that page's blocks, without its `main`,
in front of them.
"""

import re
import sys
from concurrent.futures import ThreadPoolExecutor

from project import BUILD, CXX, SOURCE, compile_flags, run

PAGES = [*SOURCE.glob("*.md"), *SOURCE.glob("docs/*.md")]


def blocks(page):
    text = page.read_text()
    earlier = [block for name in re.findall(r"<!-- continues (\S+) -->", text)
               for block in blocks(page.parent / name) if "int main(" not in block]
    return earlier + re.findall(r"^```cpp\n(.*?)^```", text, flags=re.M | re.S)


def problems(page):
    found = []
    if code := "\n".join(blocks(page)):
        done = run(CXX, *compile_flags(), f"-I{BUILD / 'tests' / 'docs'}", "-Wall", "-Wextra", "-Werror",
                   "-fsyntax-only", "-xc++", "-", input=code)
        if done.returncode != 0:
            found.append(f"{page.name}:\n{done.stdout}")
    return found


with ThreadPoolExecutor(2) as pool:
    every = [problem for found in pool.map(problems, PAGES) for problem in found]
print(*every, f"{len(PAGES)} pages, {len(every)} problems", sep="\n")
sys.exit(1 if every else 0)
