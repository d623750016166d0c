"""How a run's cost grows with idle nodes, simulated time and demands, and the start-up time."""

import gc
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path
from statistics import median

from chains import chain_scenario, links_along

import netsquid_qmroute as qm

ROUNDS = 5
HOUR = {
    "network": {"links": links_along("SAT") + links_along("SBT")},
    "duration_s": 3600,
    "hardware": {"preset": "nv", "memories_per_link": 1, "cutoff_s": 0.1},
    "demands": [{"source": "S", "target": "T"}],
}
HALF_OF_IT = {"at_s": 900, "repair_s": 1800}


def run_time_s(scenario):
    """CPU time from the first report of progress to the last, which leaves the set-up out."""
    reports_s = []
    gc.collect()
    qm.simulate(scenario, progress=lambda _: reports_s.append(time.process_time()))
    return reports_s[-1] - reports_s[0]


def ratio(larger, smaller):
    larger, smaller = qm.load_scenario(larger), qm.load_scenario(smaller)
    return median(run_time_s(larger) / run_time_s(smaller) for _ in range(ROUNDS))


def with_idle_grid(scenario, side):
    """The same chain, with a square grid hanging from its second node."""
    grid = [[f"g{row}.{column}" for column in range(side)] for row in range(side)]
    lines = [*grid, *zip(*grid, strict=True), ("c0n1", grid[0][0])]
    links = [link for line in lines for link in links_along(line)]
    return {**scenario, "network": {"links": scenario["network"]["links"] + links}}


def peak_kb(scenario):
    gc.collect()
    tracemalloc.start()
    qm.simulate(scenario)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1000


def help_time_s():
    began_s = time.perf_counter()
    subprocess.run(
        [Path(sys.executable).with_name("qmroute"), "--help"], capture_output=True, check=True
    )
    return time.perf_counter() - began_s


def print_hours():
    """An hour on four nodes of slow hardware, of which a failure takes half."""
    cases = {
        "A repeater's memory fails": ({"node": "A"}, "consecutive"),
        "It crashes": ({"node": "A", "kind": "crash"}, "consecutive"),
        "It degrades": ({"node": "A", "kind": "degraded"}, "consecutive"),
        "It degrades, under `rule: cusum`": ({"node": "A", "kind": "degraded"}, "cusum"),
        "Both repeaters fail, leaving no path": ({"nodes": ["A", "B"]}, "consecutive"),
    }
    print("\n| Failure | Pairs | Messages | CPU time |\n| --- | --- | --- | --- |")
    for name, (failure, rule) in cases.items():
        scenario = {**HOUR, "failures": [{**failure, **HALF_OF_IT}], "detection": {"rule": rule}}
        began_s = time.process_time()
        result = qm.simulate(scenario)
        took_s = time.process_time() - began_s
        pairs, messages = result.demands[0]["delivered"], result["classical_messages"]
        print(f"| {name} | {pairs} | {messages:,} | {took_s:.2f} s |")


def main():
    short = chain_scenario(5, duration_s=1.0)
    cusum = {**short, "detection": {"rule": "cusum"}}
    lean = [chain_scenario(5, duration_s=time_s, record_pairs=False) for time_s in (1, 10)]
    rows = {
        "10,000 idle nodes more, CPU time": ratio(with_idle_grid(short, 100), short),
        "The same under `rule: cusum`": ratio(with_idle_grid(cusum, 100), cusum),
        "10 times the simulated time, CPU time": ratio({**short, "duration_s": 10.0}, short),
        "10 times the demands on separate chains, CPU time": ratio(
            chain_scenario(5, copies=10, duration_s=1.0), short
        ),
        "10 times the demands on one chain, CPU time": ratio(
            {**short, "demands": short["demands"] * 10}, short
        ),
        "10 times the simulated time without records, peak memory": peak_kb(lean[1])
        / peak_kb(lean[0]),
    }
    print("| Change to a 5-node chain run for 1 s | Factor |\n| --- | --- |")
    for name, factor in rows.items():
        print(f"| {name} | {factor:.2f} |")
    print_hours()
    print(f"\nqmroute --help: {median(help_time_s() for _ in range(9)):.2f} s")


if __name__ == "__main__":
    main()
