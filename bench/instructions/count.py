"""Counts each workload's instructions with callgrind, and fails if a count is above its limit."""

import argparse
import os
import re
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

BUILDS = {
    "GCC": Path("build/instructions/bench/instructions"),
    "clang": Path("build/instructions-clang/bench/instructions"),
}


@dataclass(frozen=True)
class Workload:
    name: str
    title: str
    sizes: tuple[int, int]
    limits: dict[str, int] = field(default_factory=dict)


MESSAGES = (20_000, 220_000)

# The limits are release 1's counts.
WORKLOADS = [
    Workload("ping-pong", "ping-pong: a round trip", MESSAGES, {"GCC": 343, "clang": 327}),
    Workload("stream", "stream: a message", MESSAGES, {"GCC": 155, "clang": 144}),
    Workload("set-up", "set-up: three roles made, run and joined", (2_000, 22_000), {"GCC": 3266, "clang": 3113}),
    Workload("serve", "ping-pong with `serve`", MESSAGES),
    Workload("timeouts", "ping-pong with timeouts", MESSAGES),
]


@dataclass(frozen=True)
class Counter:
    profiles: Path
    frozen_clock: bool

    def whole_run(self, compiler: str, workload: Workload, units: int) -> int:
        build = BUILDS[compiler].resolve()
        profile = self.profiles / f"callgrind.{compiler}.{workload.name}.{units}"
        preload = {"LD_PRELOAD": str(build / "libbench_frozen_clock.so")} if self.frozen_clock else {}
        run = subprocess.run(
            ["valgrind", "--quiet", "--tool=callgrind", f"--callgrind-out-file={profile}",
             str(build / "bench_instructions"), workload.name, str(units)],
            env={**os.environ, **preload}, check=False)
        if run.returncode != 0:
            raise SystemExit(f"{workload.name} with {compiler} failed, with status {run.returncode}")
        summary = re.search(r"^summary: (\d+)$", profile.read_text(), re.MULTILINE)
        if summary is None:
            raise SystemExit(f"callgrind wrote no summary to {profile}")
        return int(summary[1])

    def per_unit(self, compiler: str, workload: Workload) -> int:
        """Start-up and exit cost the same at both sizes, so the difference leaves them out."""
        few, many = workload.sizes
        extra = self.whole_run(compiler, workload, many) - self.whole_run(compiler, workload, few)
        return round(extra / (many - few))


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def print_table(counter: Counter, repetitions: int) -> list[str]:
    """Returns a complaint for each count that is above its limit."""
    complaints = []
    print_row("Instructions", *(heading for compiler in BUILDS for heading in (compiler, "Limit")))
    print_row(*["---"] * (1 + 2 * len(BUILDS)))
    for workload in WORKLOADS:
        cells = []
        for compiler in BUILDS:
            counts = [counter.per_unit(compiler, workload) for _ in range(repetitions)]
            # A busy machine shortens the worker's slices, which only adds instructions.
            low, high = min(counts), max(counts)
            cell = f"{low:,}" if low == high else f"{low:,} (to {high:,})"
            # The limits were counted with a running clock.
            limit = None if counter.frozen_clock else workload.limits.get(compiler)
            if limit is not None and low > limit:
                cell += " ✗"
                complaints.append(f"{workload.name} with {compiler} takes {low:,} instructions; its limit is {limit:,}")
            cells += [cell, "" if limit is None else f"{limit:,}"]
        print_row(workload.title, *cells)
    return complaints


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench --instructions", description=__doc__)
    parser.add_argument("--repetitions", type=int, metavar="N", help="by default 5, or 1 with a frozen clock")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the last repetition's profiles there")
    parser.add_argument("--frozen-clock", action="store_true", help="count exactly, and apply no limits")
    arguments = parser.parse_args()
    if arguments.repetitions is not None and arguments.repetitions < 1:
        parser.error("--repetitions must be at least 1")
    repetitions = arguments.repetitions or (1 if arguments.frozen_clock else 5)

    with tempfile.TemporaryDirectory() as scratch:
        profiles = arguments.keep or Path(scratch)
        profiles.mkdir(parents=True, exist_ok=True)
        complaints = print_table(Counter(profiles, arguments.frozen_clock), repetitions)
    if complaints:
        raise SystemExit("\n".join(complaints))


if __name__ == "__main__":
    main()
