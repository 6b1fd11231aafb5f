"""What is compared with what, and the goal for each.

docs/performance.md has the method. Of the rows that it leaves out: a burst starts that many calls at once. The thousand
connections go to one worker, each with a round trip always under way; only that worker's back end varies, and
"colloquy" is epoll. "With two copies" is Open MPI with `btl_vader_single_copy_mechanism` set to `none`.
"""

from dataclasses import dataclass, replace
from statistics import median

from samples import Samples


@dataclass(frozen=True)
class Figure:
    middle: float
    low: float
    high: float


def fastest(samples: Samples, names: str | tuple[str, ...]) -> list[float]:
    return samples[names] if isinstance(names, str) else min((samples[name] for name in names), key=median)


@dataclass(frozen=True)
class Row:
    """The samples `top` divided by the samples `bottom`, or by a fixed unit.

    Where either names several contenders, the one with the lowest median counts.
    """

    title: str
    top: str | tuple[str, ...]
    bottom: str | tuple[str, ...] | float
    at_least: float | None = None
    at_most: float | None = None

    def figure(self, samples: Samples) -> Figure:
        """The ratio of the medians, and the extremes of the ratios within one repetition."""
        tops = fastest(samples, self.top)
        bottoms = fastest(samples, self.bottom) if isinstance(self.bottom, (str, tuple)) else [self.bottom] * len(tops)
        ratios = [top / bottom for top, bottom in zip(tops, bottoms, strict=True)]
        return Figure(median(tops) / median(bottoms), min(ratios), max(ratios))

    def misses(self, value: float) -> bool:
        return (self.at_least is not None and value < self.at_least) or (
            self.at_most is not None and value > self.at_most)


def speed(workload: str, peer: str, goal: float | None = None, ours: str = "colloquy") -> Row:
    variant = ours.removeprefix("colloquy")
    return Row(f"{workload}{variant and ',' + variant}: speed over {peer}",
               f"{workload}/{peer}", f"{workload}/{ours}", at_least=goal)


def cost(workload: str, peer: str, goal: float | None = None, ours: str = "colloquy") -> Row:
    variant = ours.removeprefix("colloquy")
    return Row(f"{workload}{variant and ',' + variant}: cost over {peer}",
               f"{workload}/{ours}", f"{workload}/{peer}", at_most=goal)


def speed_over_rpc(workload: str, goal: float | None, ours: str) -> Row:
    def pinned_and_not(*contenders: str) -> tuple[str, ...]:
        return tuple(f"{workload}/{each}{how}" for each in contenders for how in ("", " pinned"))

    return replace(speed(workload, "the faster of gRPC and Cap'n Proto", goal, ours),
                   top=pinned_and_not("gRPC", "Cap'n Proto"), bottom=pinned_and_not(ours))


def growth(larger: str, smaller: str, goal: float | None = None) -> Row:
    return Row(f"{larger}: cost over {smaller}", f"{larger}/colloquy", f"{smaller}/colloquy", at_most=goal)


BASICS = ["ping-pong", "ring of 10", "mesh of 10"]
STYLES = ["serve", "a task as the handler", "separate awaits", "timeouts"]
SIZES = [2, 3, 5, 10, 20]
BACK_ENDS = [("colloquy", True), ("colloquy io_uring", True), ("colloquy TLS", False)]

TABLES = {
    "One worker": [
        *(speed(each, "asio", 25) for each in BASICS),
        *(speed("ping-pong", "asio", 25, f"colloquy with {style}") for style in STYLES),
        speed("ping-pong of a string", "asio", 25),
        *(speed(each, "asio try_send") for each in BASICS),
        *(speed(each, "go", 10) for each in BASICS),
        *(cost(each, "bare coroutines", 1.5) for each in BASICS),
        *(growth(f"{shape} of 20", f"{shape} of 3", 1.3) for shape in ("ring", "mesh")),
        speed("stream", "asio"),
        *(speed("stream", "asio try_send", 3, f"colloquy{style}") for style in ("", " with serve", " with timeouts")),
        *(cost(each, "colloquy", 1.25, "colloquy with timeouts") for each in [*BASICS, "stream"]),
        speed("set-up", "asio", 12),
        *(speed(f"session of {rounds} round trips", "asio") for rounds in (1, 10, 100, 500)),
    ],
    "Two workers": [
        cost("ping-pong, spread", "spinning threads", 1.5),
        cost("stream, spread", "spinning threads", 4),
        speed("even sessions", "one worker", 1.8),
        speed("uneven sessions", "one worker", 1.8),
    ],
    "Idle sessions and kills": [
        Row("KiB for each of 100,000 idle sessions", "100000 idle sessions/bytes", 1024),
        Row("KiB for each of 1,000,000 idle sessions", "1000000 idle sessions/bytes", 1024, at_most=1.5),
        growth("1000000 idle sessions", "100000 idle sessions"),
        *(Row(f"µs to kill {roles} roles", f"kill of {roles} roles/colloquy", 1e3) for roles in (3, 20)),
    ],
    "TCP": [
        row
        for ours, has_goals in BACK_ENDS
        for row in (
            cost("TCP round trip", "sockets", 1.15 if has_goals else None, ours),
            cost("TCP round trip, busy polling", "sockets", 1.25 if has_goals else None, ours),
            speed("TCP stream of 64 B", "zeromq", 3 if has_goals else None, ours),
            speed("TCP stream of 1 MiB", "sockets", 0.8 if has_goals else None, ours),
        )
    ],
    "Calls": [
        *(speed_over_rpc(workload, goal if has_goals else None, ours)
          for ours, has_goals in BACK_ENDS
          for workload, goal in (("TCP call", 1.8), ("TCP calls, 64 at a time", 4))),
        *(Row(f"distant call to {others}: in round trips", f"distant call to {others}/colloquy",
              "distant exchange/sockets", at_most=goal) for others, goal in ((1, 1.2), (2, 2.3), (8, 2.3))),
        growth("TCP burst of 100000", "TCP burst of 10000", 1.5),
    ],
    "A server with two workers": [
        speed("served with work, 8 connections", "one worker", 1.7),
        speed("served with work, 1 connection", "one worker", 1),
        *(speed(f"served without work, {each} at a time", "one worker", 1) for each in ("one", "64")),
    ],
    "Many connections": [
        speed(f"TCP, 1000 busy connections{measure}", "colloquy", None, "colloquy io_uring")
        for measure in ("", ", server's processor time")
    ],
    "One host": [
        row
        for ours, has_goals in (("colloquy shm", True), ("colloquy unix", False))
        for row in (
            cost("one-host round trip, busy polling", "Open MPI", 2 if has_goals else None, ours),
            cost("one-host stream of 1 MiB, busy polling", "Open MPI", 1.5 if has_goals else None, ours),
            cost("one-host stream of 1 MiB, busy polling", "Open MPI with two copies", None, ours),
            cost("one-host stream of 64 B, busy polling", "Open MPI", None, ours),
            *(cost(f"one-host {each}", "Unix socket", 1 if has_goals else None, ours)
              for each in ("round trip", "stream of 1 MiB", "stream of 64 B")),
            cost("one-host stream of 1 MiB", "Unix socket with a large buffer", None, ours),
        )
    ],
    "Compiling": [
        cost("compiling", "standard headers", 2.5),
        Row("seconds to compile a mesh of 20", "compiling a mesh of 20/colloquy", 1e9, at_most=15),
    ],
}
