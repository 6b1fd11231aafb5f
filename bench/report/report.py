"""Runs the benchmarks of each build, and prints the ratios as Markdown tables."""

import argparse
import json
from pathlib import Path

from chart import draw
from comparisons import TABLES, Row
from samples import Samples, collect


def goal(row: Row) -> str:
    if row.at_least is not None:
        return f"≥ {row.at_least:g}"
    return "" if row.at_most is None else f"≤ {row.at_most:g}"


def cell(row: Row, samples: Samples) -> str:
    found = row.figure(samples)
    spread = "" if found.low == found.high else f" ({found.low:.3g}–{found.high:.3g})"
    return f"{found.middle:.3g}{spread}" + (" ✗" if row.misses(found.middle) else "")


def tables(runs: dict[str, Samples]) -> str:
    lines: list[list[str]] = []
    for heading, rows in TABLES.items():
        lines += [[], [heading, "Goal", *runs], ["---"] * (2 + len(runs))]
        lines += [[row.title, goal(row), *(cell(row, each) for each in runs.values())] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" if line else "" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("builds", nargs="+", metavar="NAME=FOLDER")
    parser.add_argument("--repetitions", type=int, default=5)
    parser.add_argument("--chart", type=Path, default=Path("build/performance.svg"))
    arguments = parser.parse_args()

    runs: dict[str, Samples] = {}
    for name, folder in (each.split("=", 1) for each in arguments.builds):
        runs[name] = collect(Path(folder), arguments.repetitions)
        Path(folder, "samples.json").write_text(json.dumps(runs[name], indent=1))
    print(tables(runs))
    draw(runs, arguments.chart)


if __name__ == "__main__":
    main()
