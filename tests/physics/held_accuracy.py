"""Compare the predicted held_share with runs: ``python -m tests.physics.held_accuracy``."""

import warnings

import numpy as np

import netsquid_qmroute as qm
from netsquid_qmroute.network import Link, Network
from netsquid_qmroute.network.generators import figure_1, lattice_overlay
from netsquid_qmroute.physics import predict_held_shares
from tests.scenarios import chain, paths

# A pair takes a slot 10 ms.
SLOW = {"link_success": 0.05, "attempt_period_s": 5e-4}
STAR = paths("aHb", "cHd")
NEST = Network(links=[Link("A", "B", 10), Link("B", "C", 10), Link("A", "C", 20, 2, via=("B",))])
LATTICE, REAL_LATTICE = (lattice_overlay(4, via=via) for via in (False, True))
CASES = {
    "one link": (chain(10), {}),
    "1 slot": (chain(10), {"memories_per_link": 1}),
    "cutoff": (chain(10), {"cutoff_s": 4e-3}),
    "star, 1 emitter": (STAR, {"emitters": 1}),
    "star, 2 emitters": (STAR, {"emitters": 2}),
    "star, pool of 6": (STAR, {"memories_per_node": 6}),
    "star, pool of 3": (STAR, {"memories_per_node": 3}),
    "lattice": (LATTICE, {}),
    "lattice, 1 emitter": (LATTICE, {"emitters": 1}),
    "lattice, 2 emitters": (LATTICE, {"emitters": 2}),
    "lattice, pool of 6": (LATTICE, {"memories_per_node": 6}),
    "via": (NEST, {}),
    "via, 2 slots": (NEST, {"memories_per_link": 2}),
    "via, 1 slot": (NEST, {"memories_per_link": 1}),
    "via, a slow fibre": (NEST, {"links": [{"a": "A", "b": "B", "link_success": 0.01}]}),
    "via, 1 emitter": (NEST, {"emitters": 1}),
    "via, cutoff": (NEST, {"cutoff_s": 8e-3}),
    "via, pool of 4": (NEST, {"memories_per_node": 4}),
    "via, swap success 0.5": (NEST, {"swap_success": 0.5}),
    "via, figure 1": (figure_1(via=True), {}),
    "via, lattice": (REAL_LATTICE, {}),
    "via, lattice, 2 slots": (REAL_LATTICE, {"memories_per_link": 2}),
    "via, lattice, 1 emitter": (REAL_LATTICE, {"emitters": 1}),
    "via, lattice, pool of 12": (REAL_LATTICE, {"memories_per_node": 12}),
}


def shares(network, hardware, overlay, duration_s, engine="embedded"):
    """The predicted and the measured share of each link, with a demand that asks too late."""
    source, target = list(qm.load_network(network).nodes)[:2]
    demand = {"source": source, "target": target, "start_s": 0.9999 * duration_s}
    keys = {"hardware": SLOW | hardware, "overlay": overlay, "duration_s": duration_s}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qm.QmrouteWarning)
        result = qm.simulate({"network": network, "demands": [demand], **keys}, engine)
    predicted = predict_held_shares(result.equipment, **overlay)
    return np.array([(predicted[k.a, k.b], k.held_share) for k in result.findings.links]).T


def main():
    print("| Case | Mean error | Largest error |\n| --- | --- | --- |")
    for name, case in CASES.items():
        overlays = [{"stock": n, "max_age_s": s} for n in (1, 2) for s in (0.01, 0.1)]
        errors = abs(np.hstack([np.subtract(*shares(*case, keys, 10)) for keys in overlays]))
        print(f"| {name} | {errors.mean():.3f} | {errors.max():.2f} |", flush=True)


if __name__ == "__main__":
    main()
