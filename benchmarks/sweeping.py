"""How a sweep scales: two processes against one, and memory over many runs.

Run it on an idle machine with at least two cores. It needs Linux or macOS.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import netsquid_qmroute as qm

SCENARIO = Path(__file__).parents[1] / "examples" / "two_paths.yaml"
VARY = {"routing.strategy": ["adaptive", "greedy", "recompute", "none"]}


def timed_command(seeds, jobs):
    """The whole command, with its start-up and its report, which no second process shortens."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "netsquid_qmroute", "sweep", SCENARIO, "--out", out]
        command += [f"--vary={key}={','.join(values)}" for key, values in VARY.items()]
        start_s = time.perf_counter()
        subprocess.run(
            [*command, f"--seeds={seeds}", f"--jobs={jobs}"], check=True, capture_output=True
        )
        wall_s = time.perf_counter() - start_s
        return qm.load_runs(out), wall_s


def speed_rows(scenario, target_s):
    start_s = time.perf_counter()
    qm.sweep(scenario, VARY, seeds=3, jobs=1)
    seeds = max(1, round(3 * target_s / (time.perf_counter() - start_s)))
    (alone, alone_s), (shared, shared_s) = (timed_command(seeds, jobs) for jobs in (1, 2))
    if alone["error"].any() or not alone.equals(shared):
        raise SystemExit("A run failed, or one process and two gave different rows.")
    yield f"`qmroute sweep` of {len(alone):,} runs in one process", f"{alone_s:.1f} s"
    yield "The same in two", f"{shared_s:.1f} s"
    yield "Speed-up", f"{alone_s / shared_s:.2f} times"


def peak_mb():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def memory_rows(scenario, count):
    """All in this process, so that growth in the runs and in their bookkeeping both show."""
    short = scenario.with_values({"duration_s": 0.004, "failures.0.at_s": 0.001})
    qm.sweep(short, VARY, jobs=1)  # loads the libraries
    peaks = {}

    def note(done, total):
        if done in (total // 10, total):
            peaks[f"Peak memory after {done:,} runs"] = peak_mb()

    qm.sweep(short, VARY, seeds=count // 4, jobs=1, progress=note)
    peaks["Peak memory with their table built"] = peak_mb()
    return [(label, f"{peak:.1f} MB") for label, peak in peaks.items()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="the sweep's time in one process")
    parser.add_argument("--runs", type=int, default=10_000, help="runs for the memory figures")
    options = parser.parse_args()
    scenario = qm.load_scenario(SCENARIO)
    # Memory goes first, since a peak never comes down.
    memory = memory_rows(scenario, options.runs)
    print("| Sweep | Measured |\n| --- | --- |")
    for label, figure in [*speed_rows(scenario, options.seconds), *memory]:
        print(f"| {label} | {figure} |")


if __name__ == "__main__":
    main()
