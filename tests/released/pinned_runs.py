"""Scenarios whose results are held to those of release 0.2.0, pair for pair.

A change that corrects one of them lists that in docs/upgrading.md, and pins it anew:
``python -m tests.released.pinned_runs NAME...``.
"""

import json
import sys
import warnings
from math import fsum
from pathlib import Path

import netsquid_qmroute as qm
from tests.scenarios import chain, paths, scenario

PINS = Path(__file__).with_name("0.2.0-runs.json")

LENGTHS_KM = {"Sa": 8, "ab": 12, "bT": 9, "Sx": 14, "xy": 11, "yT": 16, "ay": 13, "xb": 21}
LADDER = {"links": [{"a": a, "b": b, "length_km": km} for (a, b), km in LENGTHS_KM.items()]}
BY_LENGTH = {"link_success": None, "attempt_period_s": None}
NOISY = {"link_fidelity": 0.95, "memories_per_link": 4, "memory": {"rate_per_s": 3}}
TWO_DOWN = [{"node": "a", "at_s": 0.02, "repair_s": 0.05}, {"node": "y", "at_s": 0.04}]
B_DOWN = [{"node": "b", "at_s": 0.03, "repair_s": 0.04}]


def demand(ends, **keys):
    return {"source": ends[0], "target": ends[1], **keys}


def ladder(*demands, hardware=None, **keys):
    return scenario(LADDER, *demands, hardware=BY_LENGTH | (hardware or {}), **keys)


RUNS = {
    "shared lanes": scenario(
        chain(10, 10, 10), "AD", "AC", demand("BD", weight=2), demand("BC", start_s=0.03, pairs=20)
    ),
    "a paced demand beside an open one": scenario(
        chain(10, 10), "AC", demand("AC", rate_per_s=300), duration_s=0.4
    ),
    "shared lanes that lose slots": scenario(
        chain(10, 10),
        *("AC", "AB", "BC"),
        hardware={"memories_per_link": 4},
        failures=[{"node": "B", "kind": "slots", "slots": 2, "at_s": 0.03, "repair_s": 0.04}],
    ),
    "balance": ladder(
        "ST", "ST", "xb", routing={"objective": "rate", "balance": True}, failures=B_DOWN
    ),
    "dejmps at the ends": scenario(
        paths("SaT", "SbT"),
        demand("ST", min_fidelity=0.92),
        hardware=NOISY,
        failures=[{"node": "a", "kind": "slots", "slots": 3, "at_s": 0.04}],
    ),
    "bbpssw at the ends, with late messages": scenario(
        chain(10, 10),
        demand("AC", min_fidelity=0.91),
        hardware=NOISY,
        routing={"purification": "bbpssw"},
        classical={"jitter_s": 1e-4, "loss": 0.02},
    ),
    "purification on links": ladder(
        "ST", hardware=NOISY, routing={"link_purification": 1}, failures=B_DOWN
    ),
    "one emitter": ladder(
        "ST", hardware={"emitters": 1, "attempt_dephasing": 1e-3}, failures=B_DOWN
    ),
    "one emitter, three demands and a failure": ladder(
        "ST", "xb", "ay", hardware={"emitters": 1}, failures=B_DOWN
    ),
    "rate": ladder("ST", routing={"objective": "rate"}, failures=TWO_DOWN),
    "key": ladder(
        demand("ST", measure=True),
        hardware={"link_fidelity": 0.985, "memory": {"rate_per_s": 10}},
        routing={"objective": "key"},
        failures=TWO_DOWN,
    ),
    "greedy detours": ladder("ST", routing={"strategy": "greedy"}, failures=TWO_DOWN),
    "greedy detours by rate, round a cut and a crash": ladder(
        "ST",
        routing={"strategy": "greedy", "objective": "rate"},
        failures=[{"link": ["a", "b"], "at_s": 0.01}, {"node": "y", "kind": "crash", "at_s": 0.05}],
    ),
    "multipath": ladder("ST", routing={"strategy": "multipath"}, failures=TWO_DOWN),
    "warm replacement, cutoffs and slow nested swaps": ladder(
        "ST",
        hardware={"cutoff_s": 2e-3, "swap_duration_s": 5e-5, "swap_success": 0.9},
        routing={"replacements": "warm", "swap_order": "nested"},
        failures=B_DOWN,
    ),
}
ASSESSMENTS = {
    "assess adaptive": ladder("ST", demand("xb", rate_per_s=200), "ay"),
    "assess greedy": ladder("ST", routing={"strategy": "greedy", "objective": "rate"}),
    "assess multipath with purification": ladder(
        demand("ST", min_fidelity=0.88), hardware=NOISY, routing={"strategy": "multipath"}
    ),
}


def figures_of(name):
    """What is pinned of a scenario, by label."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qm.QmrouteWarning)
        return dict(_of_run(RUNS[name]) if name in RUNS else _of_assessment(ASSESSMENTS[name]))


def _of_run(asked):
    result = qm.simulate(asked)
    yield "messages", result["classical_messages"]
    for index, got in enumerate(result.demands):
        pairs = got["pairs"]
        routes = dict.fromkeys("".join(pair["path"]) for pair in pairs)
        yield f"{index}: pairs", f"{len(pairs)} by {' '.join(routes)}"
        # Text, since times are whole picoseconds and must agree exactly.
        yield f"{index}: sum of times in ps", str(sum(round(p["time_s"] * 1e12) for p in pairs))
        yield f"{index}: sum of fidelities", fsum(pair["fidelity"] for pair in pairs)
        yield f"{index}: availability", got["availability"]


def _of_assessment(asked):
    found = qm.assess(asked)
    yield "healthy", found.healthy_per_s
    for loss in found.losses:
        routes = (" ".join(map("".join, moved)) for moved in loss.rerouted.values())
        yield f"{loss.part.name}, to [{', '.join(routes)}]", loss.lost_per_s


if __name__ == "__main__":
    pins = json.loads(PINS.read_text()) | {name: figures_of(name) for name in sys.argv[1:]}
    PINS.write_text(json.dumps(pins, indent=1) + "\n")
