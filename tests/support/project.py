"""What the script tests share: where things are, and how to run them."""

import functools
import os
import re
import shlex
import subprocess
from pathlib import Path

SOURCE = Path(os.environ["COLLOQUY_SOURCE"])
BUILD = Path(os.environ["COLLOQUY_BUILD"])
CMAKE = os.environ["CMAKE"]
CXX = os.environ["CXX"]


def run(*command, timeout=300, **options):
    """Runs a command to its end, with both output streams in `stdout`."""
    return subprocess.run([str(part) for part in command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          text=True, errors="replace", timeout=timeout, check=False, **options)


def must(*command, **options):
    """Runs a command that must succeed, and returns its output."""
    done = run(*command, **options)
    assert done.returncode == 0, f"{shlex.join(map(str, command))} failed:\n{done.stdout}"
    return done.stdout


def capped(memory, seconds):
    """A prefix for a command that may take no more bytes of data, and processor time, than that."""
    # The stack of each worker counts, and there is one for each core.
    cores = ",".join(map(str, sorted(os.sched_getaffinity(0))[:2]))
    return ["taskset", "--cpu-list", cores, "prlimit", f"--data={memory}", f"--cpu={seconds}"]


@functools.cache
def compiler():
    """Either `clang`, or for example `gcc 12`."""
    macros = must(CXX, "-dM", "-E", "-xc++", "/dev/null")
    return "clang" if "__clang__" in macros else "gcc " + re.search(r"__GNUC__ (\d+)", macros)[1]


def compile_flags():
    """The flags that a user of the libraries gets."""
    limit = "-fconstexpr-steps" if compiler() == "clang" else "-fconstexpr-ops-limit"
    includes = [SOURCE / "include", BUILD / "include", *SOURCE.glob("transports/*/include")]
    return ["-std=c++20", f"{limit}=2000000000", *(f"-I{folder}" for folder in includes)]
