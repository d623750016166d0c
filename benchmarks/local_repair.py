"""The wait for the first pair after a failure, on ten slow links with a bypass of two repeaters."""

import sys
from math import sqrt
from statistics import fmean, stdev

from chains import HARDWARE, links_along

import netsquid_qmroute as qm

FAILURES = 1000
MAIN = [f"n{index}" for index in range(11)]
# The flow is back on its main path, and in its steady state, well before the next failure.
DOWN_S, SPACING_S = 0.4, 1.0001
SLOW = HARDWARE | {"link_success": 0.01, "attempt_period_s": 1e-3, "memory": {"rate_per_s": 0.01}}
WAYS = {
    "`repair: source`": {},
    "`repair: source`, `stock: 4`": {"overlay": {"stock": 4}},
    "`repair: local`": {"routing": {"repair": "local"}},
    "`repair: local`, `stock: 4`": {"routing": {"repair": "local"}, "overlay": {"stock": 4}},
}


def waits_ms(keys, failures):
    """From each failure to the first good pair of the mended flow."""
    times_s = [SPACING_S * index + 0.6 for index in range(failures)]
    result = qm.simulate(
        {
            "network": {"links": links_along(MAIN) + links_along(["n4", "x", "y", "n6"])},
            "hardware": SLOW,
            "demands": [{"source": MAIN[0], "target": MAIN[-1]}],
            "failures": [{"node": "n5", "at_s": at_s, "repair_s": DOWN_S} for at_s in times_s],
            "duration_s": times_s[-1] + DOWN_S,
            **keys,
            "routing": {"objective": "km", **keys.get("routing", {})},
        }
    )
    return [1e3 * (outage["end_s"] - outage["start_s"]) for outage in result.demands[0]["outages"]]


if __name__ == "__main__":
    failures = int(sys.argv[1]) if sys.argv[1:] else FAILURES
    print("| Keys | First pair, ms | Share of the cold time |\n| --- | --- | --- |")
    cold_ms = None
    for name, keys in WAYS.items():
        waits = waits_ms(keys, failures)
        mean_ms, error_ms = fmean(waits), stdev(waits) / sqrt(failures)
        cold_ms = cold_ms or mean_ms
        print(f"| {name} | {mean_ms:.1f} ± {error_ms:.1f} | {mean_ms / cold_ms:.2f} |")
