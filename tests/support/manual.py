"""Building the C++ of the manual into a program that a test can run."""

import re

from project import BUILD, CXX, SOURCE, compile_flags, must


def blocks(page):
    return re.findall(r"^```cpp\n(.*?)^```", (SOURCE / page).read_text(), flags=re.M | re.S)


def build(program, page, main, *flags):
    """Builds the README's code without its `main`, then that of `page`, then `main`."""
    readme = [block for block in blocks("README.md") if "int main(" not in block]
    libraries = [next(BUILD.rglob(f"lib{name}.a")) for name in ("colloquy_tcp", "colloquy")]
    must(CXX, *compile_flags(), *flags, "-xc++", "-", "-xnone", *libraries, "-ltomlplusplus", "-lssl", "-lcrypto",
         "-luring", "-o", program, input="\n".join([*readme, *blocks(page), main]))
