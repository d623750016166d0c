"""How a run's cost grows with hops, slots, demands and failures, against our targets.

Usage: python benchmarks/growth.py [CASE ...]

Each run has a process of its own, so that none inherits another's predictions or peak memory.
"""

import multiprocessing
import random
import resource
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass

from chains import links_along

import netsquid_qmroute as qm

SURFNET = "topohub:topozoo/Surfnet"
# Good enough for a very long chain to deliver entanglement.
QUIET = {"link_fidelity": 0.9999, "memory": {"rate_per_s": 0.001}}


def chain(hops, duration_s, **hardware):
    names = [f"n{index}" for index in range(hops + 1)]
    return {
        "network": {"links": links_along(names, length_km=5)},
        "duration_s": duration_s,
        "hardware": hardware,
        "demands": [{"source": names[0], "target": names[-1]}],
    }


def predicted(scenario):
    """The same run, planned for rate, for which its path must be predicted."""
    return {**scenario, "routing": {"objective": "rate"}}


def surfnet(demands, failures, duration_s):
    names = list(qm.load_network(SURFNET).nodes)
    choice, fate = random.Random(1), random.Random(2)
    ends = [choice.sample(names, 2) for _ in range(demands)]
    struck = [(fate.choice(names), fate.uniform(0, duration_s)) for _ in range(failures)]
    return {
        "network": SURFNET,
        "length_scale": 0.5,
        "duration_s": duration_s,
        "demands": [{"source": source, "target": target} for source, target in ends],
        "failures": [
            {"node": node, "at_s": at_s, "repair_s": duration_s / 50} for node, at_s in struck
        ],
    }


@dataclass(frozen=True)
class Case:
    """A scenario at two sizes, and the factor by which its cost may grow between them."""

    title: str
    scenario: Callable[[int], dict]
    sizes: tuple[int, int]
    target: float
    per_link_pair: bool = False


CASES = {
    "hops": Case("Hops", lambda n: chain(n, 1e-4, **QUIET), (400, 1600), 4),
    "emitter_hops": Case(
        "Hops with one emitter", lambda n: chain(n, 0.02, **QUIET, emitters=1), (50, 200), 4
    ),
    "slots": Case(
        "Slots with 4 emitters",
        lambda n: chain(3, 0.02, memories_per_link=n, emitters=4),
        (16, 1024),
        1,
    ),
    "predicted_hops": Case(
        "Hops, planned for rate", lambda n: predicted(chain(n, 1e-4, **QUIET)), (400, 1600), 4
    ),
    "predicted_emitter_hops": Case(
        "Hops with one emitter, planned for rate",
        lambda n: predicted(chain(n, 1e-4, **QUIET, emitters=1)),
        (50, 200),
        4,
    ),
    "demands": Case("Demands on Surfnet", lambda n: surfnet(n, 0, 0.1), (200, 2000), 10),
    "failures": Case(
        "Failures under 200 demands, time per link pair",
        lambda n: surfnet(200, n, 1),
        (0, 60),
        2,
        per_link_pair=True,
    ),
}


def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(name, size):
    """The CPU time, the part of it that set-up took, the added memory and the link pairs."""
    warnings.simplefilter("ignore", qm.QmrouteWarning)
    for small in predicted(chain(2, 1e-3)), surfnet(1, 0, 1e-3):
        qm.simulate(small)  # Loads the libraries.
    scenario = {**CASES[name].scenario(size), "record_pairs": False}
    before_mb, reports_s, began_s = peak_mb(), [], time.process_time()
    result = qm.simulate(scenario, progress=lambda _: reports_s.append(time.process_time()))
    took_s = time.process_time() - began_s
    return took_s, reports_s[0] - began_s, peak_mb() - before_mb, result["link_pairs"]


def row(name):
    case = CASES[name]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        runs = [pool.apply(measure, (name, size)) for size in case.sizes]
    times_s, set_ups_s, added_mb, link_pairs = zip(*runs, strict=True)
    factor = times_s[1] / times_s[0]
    if case.per_link_pair:
        factor *= link_pairs[0] / link_pairs[1]
    cells = [
        "{}, {:,} to {:,}".format(case.title, *case.sizes),
        "{:.2f} to {:.2f}".format(*times_s),
        "{:.2f} to {:.2f}".format(*set_ups_s),
        "{:.0f} to {:.0f}".format(*added_mb),
        f"{factor:.1f}",
        f"{case.target:g}",
    ]
    return f"| {' | '.join(cells)} |"


def main():
    names = sys.argv[1:] or CASES
    if unknown := [name for name in names if name not in CASES]:
        sys.exit(f"There is no case {unknown[0]}. Choose from {', '.join(CASES)}.")
    print("| Change | CPU time, s | Of which set-up | Added memory, MB | Factor | Target |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name in names:
        print(row(name), flush=True)


if __name__ == "__main__":
    main()
