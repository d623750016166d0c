"""The CPU time for a pair of a stream of requests, beside that for a pair of an open demand.

python benchmarks/request_streams.py [REQUESTS]
"""

import sys
import time
from itertools import pairwise

import netsquid_qmroute as qm

# Links, lanes, pairs a request, and load.
CASES = [
    (1, 1, 1, 0.1),
    (1, 1, 1, 0.5),
    (1, 1, 5, 0.5),
    (1, 4, 1, 0.1),
    (1, 4, 5, 0.5),
    (3, 1, 1, 0.1),
    (3, 4, 1, 0.1),
    (3, 4, 5, 0.5),
]


def run(links, lanes, duration_s, **demand):
    """Pairs per simulated second, and CPU time for each."""
    names = "ABCD"[: links + 1]
    scenario = {
        "network": {"links": [{"a": a, "b": b, "length_km": 10} for a, b in pairwise(names)]},
        "hardware": {"memories_per_link": lanes},
        "demands": [{"source": names[0], "target": names[-1], **demand}],
        "duration_s": duration_s,
        "record_pairs": False,
    }
    began_s = time.process_time()
    (got,) = qm.simulate(scenario).findings.demands
    return got.rate_per_s, (time.process_time() - began_s) / got.delivered


def main(requests=100_000):
    print("links lanes pairs load  open (us)  stream (us)  ratio")
    for links, lanes, pairs, load in CASES:
        per_s, _ = run(links, lanes, 0.2)
        run(links, lanes, 0.2, pairs=pairs, arrivals_per_s=load * per_s / pairs)
        _, open_s = run(links, lanes, requests * pairs / per_s)
        arrivals_per_s = load * per_s / pairs
        _, stream_s = run(
            links, lanes, requests / arrivals_per_s, pairs=pairs, arrivals_per_s=arrivals_per_s
        )
        figures = f"{open_s * 1e6:10.1f} {stream_s * 1e6:12.1f} {stream_s / open_s:6.2f}"
        print(f"{links:5} {lanes:5} {pairs:5} {load:4} {figures}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
