"""Runs the benchmarks of one build and collects their samples."""

import json
import shlex
import subprocess
import time
from collections import defaultdict
from pathlib import Path

# For each "workload/contender", the nanoseconds for one unit in each repetition.
Samples = dict[str, list[float]]

BENCH = Path(__file__).resolve().parent.parent


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def from_google_benchmark(program: Path, repetitions: int) -> Samples:
    """Repetitions are shuffled among each other, so that a slow spell does not hit one contender alone."""
    report = json.loads(output_of(
        program, "--benchmark_format=json", "--benchmark_min_time=0.1",
        f"--benchmark_repetitions={repetitions}", "--benchmark_enable_random_interleaving=true"))
    found: Samples = defaultdict(list)
    for run in report["benchmarks"]:
        workload, contender = run["name"].split("/")[:2]
        if run.get("error_occurred"):
            raise SystemExit(f"{workload}/{contender} failed: {run['error_message']}")
        if run["run_type"] == "iteration":
            found[f"{workload}/{contender}"].append(run["real_time"])
            if "bytes" in run:
                found[f"{workload}/bytes"].append(run["bytes"])
            if "server_ns" in run:
                found[f"{workload}, server's processor time/{contender}"].append(run["server_ns"])
    return found


def from_go(repetitions: int) -> Samples:
    found: Samples = defaultdict(list)
    for line in output_of("go", "run", BENCH / "go" / "channels.go", f"-samples={repetitions}").splitlines():
        name, nanoseconds = line.split("\t")
        found[name].append(float(nanoseconds))
    return found


def from_compiler(build: Path) -> Samples:
    """Compiles each file with the command that the build has for it."""
    entries = json.loads((build / "compile_commands.json").read_text())

    def timed(source: str) -> float:
        entry = next(each for each in entries if Path(each["file"]).resolve() == BENCH / source)
        command = shlex.split(entry["command"])
        command[command.index("-o") + 1] = "/dev/null"
        start = time.perf_counter_ns()
        subprocess.run(command, check=True, cwd=entry["directory"])
        return time.perf_counter_ns() - start

    return {
        "compiling/colloquy": [timed("compile/streaming.cpp") for _ in range(3)],
        "compiling/standard headers": [timed("compile/baseline.cpp") for _ in range(3)],
        "compiling a mesh of 20/colloquy": [timed("local/largest_mesh.cpp")],
    }


def collect(build: Path, repetitions: int) -> Samples:
    return {
        **from_google_benchmark(build / "bench" / "bench_local", repetitions),
        **from_go(repetitions),
        **from_google_benchmark(build / "bench" / "bench_tcp", repetitions),
        **from_compiler(build),
    }
