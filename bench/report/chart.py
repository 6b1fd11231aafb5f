"""Draws the sweep of ring and mesh sizes."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from comparisons import SIZES, speed
from samples import Samples


def draw(runs: dict[str, Samples], path: Path) -> None:
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "colloquy"})
    figure = Figure(figsize=(7, 3.2), layout="constrained")
    axes = figure.add_subplot(xlabel="roles", ylabel="speed over Asio's channel", xticks=SIZES)
    for compiler, samples in runs.items():
        for shape, line in (("ring", "o-"), ("mesh", "s--")):
            ratios = [speed(f"{shape} of {size}", "asio").figure(samples).middle for size in SIZES]
            axes.plot(SIZES, ratios, line, label=f"{shape}, {compiler}")
    axes.set_ylim(bottom=0)
    axes.legend(ncols=2)
    figure.savefig(path, metadata={"Date": None, "Creator": None})
