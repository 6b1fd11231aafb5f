"""Counts each workload's instructions with callgrind, and fails if a count is above its limit.

A count that is above its goal is marked with ✗, and is no failure.
"""

import argparse
import os
import re
import subprocess
import tempfile
from dataclasses import dataclass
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
    limits: dict[str, int]
    goal: int | None = None


MESSAGES = (20_000, 220_000)
SESSIONS = (2_000, 22_000)


def limits(gcc: int, clang: int) -> dict[str, int]:
    return {"GCC": gcc, "clang": clang}


# A limit is about 2% above the count. Lower it when the count falls.
WORKLOADS = [
    Workload("ping-pong", "ping-pong: a round trip", MESSAGES, limits(306, 263), goal=220),
    Workload("two-awaits", "ping-pong with separate awaits", MESSAGES, limits(320, 269), goal=220),
    Workload("timeouts", "ping-pong with timeouts", MESSAGES, limits(315, 273), goal=220),
    Workload("serve", "ping-pong with `serve`", MESSAGES, limits(332, 312), goal=220),
    Workload("serve-task", "ping-pong with a task as the handler", MESSAGES, limits(663, 620)),
    Workload("string", "ping-pong of a string", MESSAGES, limits(479, 489)),
    Workload("stream", "stream: a message", MESSAGES, limits(114, 96), goal=80),
    Workload("serve-stream", "stream with `serve`", MESSAGES, limits(151, 148), goal=80),
    Workload("mesh", "mesh of 10: a message", (18_000, 198_000), limits(189, 185)),
    Workload("set-up", "set-up: three roles made, run and joined", SESSIONS, limits(2470, 2266), goal=1400),
    Workload("kill", "kill: three roles made, cancelled and joined", (200, 2_200), limits(8821, 8383)),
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


def print_table(counter: Counter) -> list[str]:
    """Returns a complaint for each count that is above its limit."""
    complaints = []
    print_row("Instructions", "Goal", *(heading for compiler in BUILDS for heading in (compiler, "Limit")))
    print_row(*["---"] * (2 + 2 * len(BUILDS)))
    for workload in WORKLOADS:
        cells = ["" if workload.goal is None else f"≤ {workload.goal:,}"]
        for compiler in BUILDS:
            count = counter.per_unit(compiler, workload)
            cell = f"{count:,}" + (" ✗" if workload.goal is not None and count > workload.goal else "")
            limit = workload.limits[compiler] if counter.frozen_clock else None
            if limit is not None and count > limit:
                complaints.append(f"{workload.name} with {compiler} takes {count:,}; its limit is {limit:,}")
            cells += [cell, "" if limit is None else f"{limit:,}"]
        print_row(workload.title, *cells)
    return complaints


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench --instructions", description=__doc__)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the profiles there")
    parser.add_argument("--real-clock", action="store_true", help="let the clock run, and apply no limits")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        profiles = arguments.keep or Path(scratch)
        profiles.mkdir(parents=True, exist_ok=True)
        complaints = print_table(Counter(profiles, frozen_clock=not arguments.real_clock))
    if complaints:
        raise SystemExit("\n".join(complaints))


if __name__ == "__main__":
    main()
