"""The long run of ten demands on Surfnet: what it costs, and how it compares with simulation.

python benchmarks/long_run.py [costs | check]
"""

import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from random import Random

import netsquid_qmroute as qm

NETWORK = "topohub:topozoo/Surfnet"
IONS = {
    "preset": "avis_ion",
    "memories_per_link": 1,
    "emitters": 1,
    "efficiency": 0.6,
    "heralding": {"visibility": 0.99, "dark_count": 1e-7},
    "memory": {"model": "dephasing", "rate_per_s": 0.1},
    "swap_error": 0.005,
}
CASES = {
    "default": {},
    "rate": {"routing": {"objective": "rate"}},
    "ions": {"routing": {"objective": "key"}, "hardware": IONS},
    "cutoff": {"routing": {"objective": "rate"}, "hardware": {"cutoff_s": 0.05}},
    "maxflow": {"routing": {"objective": "rate", "strategy": "maxflow"}},
}
METRICS = {
    "good_per_s": "good_pairs_per_s",
    "key_per_s": "secret_key_rate_per_s",
    "availability": "availability",
}
warnings.simplefilter("ignore", qm.QmrouteWarning)


def scenario(case, mtbf_s, mttr_s, **keys):
    names, rng = sorted(qm.load_network(NETWORK).nodes), Random(1)
    ends = (rng.sample(names, 2) for _ in range(10))
    demands = [{"source": source, "target": target} for source, target in ends]
    failures = [{"mtbf_s": mtbf_s, "mttr_s": mttr_s}]
    return (
        {"network": NETWORK, "demands": demands, "random_failures": failures} | CASES[case] | keys
    )


def cost_s(case, mtbf_s, mttr_s):
    began_s = time.process_time()
    qm.assess(scenario(case, mtbf_s, mttr_s))
    return time.process_time() - began_s


def costs():
    for case in CASES:
        for times in ("4 s", "0.2 s"), ("1 yr", "1 d"):
            # A process of its own, since predictions are cached.
            with ProcessPoolExecutor(1) as pool:
                print(case, *times, f"{pool.submit(cost_s, case, *times).result():.0f} s", sep="\t")


def check():
    for case, mtbf_s, duration_s in ("rate", 5, 10), ("ions", 50, 100):
        document = scenario(case, mtbf_s, mtbf_s / 20, duration_s=duration_s, record_pairs=False)
        kept = qm.assess(document).long_run
        runs = qm.summarise_runs(qm.sweep(document, {"routing.z": [2]}, seeds=6)).iloc[0]
        for figure, metric in METRICS.items():
            simulated = f"{runs[metric]:.4g} ± {runs[f'{metric}_high'] - runs[metric]:.2g}"
            print(case, figure, kept.in_words(figure), simulated, sep="\t", flush=True)


if __name__ == "__main__":
    for work in costs, check:
        if sys.argv[1:] in ([], [work.__name__]):
            work()
