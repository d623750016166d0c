"""The CPU time for a pair of a stream of requests, beside that for a pair of an open demand.

python benchmarks/request_streams.py [PAIRS]
"""

import sys
import time
from functools import partial
from itertools import pairwise, product

import netsquid_qmroute as qm

# Links, lanes, pairs a request, load, and whether pairs and requests are recorded.
CASES = [
    *product((1, 2, 3), (1, 4), [1], (0.1, 0.3, 0.5, 0.8), [False]),
    *product((1, 2, 3), (1, 4), [1], [0.5], [True]),
    *product((1, 3), (1, 4), [5], (0.1, 0.5), [False]),
]
# The two kinds of run alternate, and the quickest of each counts, since others' work only adds.
REPEATS = 3


def run(links, lanes, record_pairs, duration_s, **demand):
    """Pairs per simulated second, and CPU time for each."""
    names = "ABCD"[: links + 1]
    scenario = {
        "network": {"links": [{"a": a, "b": b, "length_km": 10} for a, b in pairwise(names)]},
        "hardware": {"memories_per_link": lanes},
        "demands": [{"source": names[0], "target": names[-1], **demand}],
        "duration_s": duration_s,
        "record_pairs": record_pairs,
    }
    began_s = time.process_time()
    (got,) = qm.simulate(scenario).findings.demands
    return got.rate_per_s, (time.process_time() - began_s) / got.delivered


def main(total_pairs=100_000):
    print("links lanes pairs load recorded  open (us)  stream (us)  ratio")
    for links, lanes, pairs, load, recorded in CASES:
        run_for = partial(run, links, lanes, recorded)
        per_s, _ = run_for(0.5)
        stream = {"pairs": pairs, "arrivals_per_s": load * per_s / pairs}
        duration_s = total_pairs / per_s
        times_s = [
            (run_for(duration_s)[1], run_for(duration_s / load, **stream)[1])
            for _ in range(REPEATS)
        ]
        open_s, stream_s = map(min, zip(*times_s, strict=True))
        figures = f"{open_s * 1e6:10.1f} {stream_s * 1e6:12.1f} {stream_s / open_s:6.2f}"
        print(f"{links:5} {lanes:5} {pairs:5} {load:4} {recorded!s:>8} {figures}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
