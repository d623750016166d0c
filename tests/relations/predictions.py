"""What is predicted is what a run gives."""

import math
from functools import partial
from statistics import fmean, pstdev

import netsquid_qmroute as qm

from .comparing import Broken, DoesNotApply, good_after, require_ratio, run, total
from .variants import changed, pinned, single

_FEWEST_PAIRS = 30
_ASSESSED_WITHIN = 0.15
# Heartbeats take this long to show that a link is cut.
_CUT_NOTICED_S = 0.05


def predicted(scenario, _rng):
    """Once it has settled, a path gives its predicted rate to 10% and its fidelity to 0.01."""
    scenario = pinned(single(scenario))
    demand, routing = scenario["demands"][0], scenario["routing"]
    if "min_fidelity" in demand or "paths" not in demand:
        raise DoesNotApply
    service = qm.RoutingService(
        scenario["network"],
        hardware=scenario["hardware"],
        repeater_spacing_km=scenario.get("repeater_spacing_km"),
    )
    prediction = service.evaluate(
        demand["paths"][0],
        measure=demand.get("measure", False),
        swap_order=routing.get("swap_order", "asap"),
        link_purification=routing.get("link_purification", 0),
    )
    settled_s = scenario["duration_s"] / 5
    due = prediction.rate_per_s * (scenario["duration_s"] - settled_s)
    if prediction.note or due < _FEWEST_PAIRS:
        raise DoesNotApply
    pairs = run(scenario)["demands"][0]["pairs"]
    fidelities = [pair["fidelity"] for pair in pairs if pair["time_s"] > settled_s]
    if abs(len(fidelities) - due) > 0.1 * due + 3.5 * math.sqrt(due):
        raise Broken(f"{len(fidelities)} pairs, {due:.0f} predicted", scenario)
    # Pairs that queue together are alike, so the true error is some times this.
    error = pstdev(fidelities) / math.sqrt(len(fidelities))
    if abs(fmean(fidelities) - prediction.fidelity) > 0.01 + 8 * error:
        why = f"fidelity {fmean(fidelities):.4f}, {prediction.fidelity:.4f} predicted"
        raise Broken(why, scenario)


def assessed(scenario, _rng):
    """``assess`` is within 15% of the run, when healthy and after the worst failure."""
    assessment, duration_s = qm.assess(scenario).to_dict(), scenario["duration_s"]
    _require_rate(scenario, assessment["healthy_per_s"], duration_s / 4, "assessed")

    ends = {demand[end] for demand in scenario["demands"] for end in ("source", "target")}
    parts = assessment["parts"]
    worst = next(part for part in parts if part["kind"] != "risk" and part["part"] not in ends)
    if worst["kind"] == "repeater":
        failure, settled_s = {"node": worst["part"]}, duration_s / 4
    else:
        failure = {"link": worst["part"].split(" - ")}
        settled_s = max(duration_s / 4, _CUT_NOTICED_S)
    struck = changed(
        scenario, failures=[{**failure, "at_s": 0.0}], duration_s=settled_s + duration_s
    )
    left_per_s = assessment["healthy_per_s"] - worst["lost_per_s"]
    _require_rate(struck, left_per_s, settled_s, f"assessed without {worst['part']}")


def _require_rate(scenario, rate_per_s, settled_s, what):
    got = partial(total, figure=good_after(settled_s))
    due = max(0.0, rate_per_s) * (scenario["duration_s"] - settled_s)
    least, most = 1 / (1 + _ASSESSED_WITHIN), 1 / (1 - _ASSESSED_WITHIN)
    require_ratio(scenario, lambda again: (got(again), due), what, least, most)


RELATIONS = [predicted, assessed]
