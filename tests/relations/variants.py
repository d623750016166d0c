"""Changed copies of a scenario."""

from copy import deepcopy
from itertools import pairwise

from .comparing import run

NODE_FAILURES = ["memory", "crash", "slots", "degraded"]
_LINK_PAIRS = 2500
_FEWEST_LINK_PAIRS = 100
_LONGEST_S = 20
_INSTANT_S = 1e-6


def changed(scenario, **keys):
    """A copy with these keys. Two underscores reach into a block, as in ``routing__z``."""
    scenario = deepcopy(scenario)
    for key, value in keys.items():
        *blocks, last = key.split("__")
        place = scenario
        for block in blocks:
            place = place.setdefault(block, {})
        place[last] = value
    return scenario


def sized(scenario):
    """Long enough for about 2,500 link pairs, going by a short run."""
    for trial_s in (0.002, 0.02, 0.2, 2):
        made = run(changed(scenario, duration_s=trial_s, routing__objective="km"))["link_pairs"]
        # The first pairs come at once, as every slot is empty, so they say little of the pace.
        if made >= (_FEWEST_LINK_PAIRS if trial_s > 0.01 else 5 * _FEWEST_LINK_PAIRS):
            break
    duration_s = trial_s * _LINK_PAIRS / made if made >= _FEWEST_LINK_PAIRS else _LONGEST_S
    return changed(scenario, duration_s=float(f"{min(duration_s, _LONGEST_S):.2g}"))


def lasting(scenario, least_s):
    return changed(scenario, duration_s=max(scenario["duration_s"], least_s))


def main_paths(scenario):
    """Each demand's planned path, or None. No plan depends on the length of the run."""
    brief = changed(scenario, duration_s=_INSTANT_S, failures=[])
    return [demand["main_path"] for demand in run(brief)["demands"]]


def single(scenario):
    return changed(scenario, demands=scenario["demands"][:1])


def pinned(scenario):
    """Each demand held to its main path and the values given, so that a change moves neither."""
    scenario = changed(scenario, routing__strategy="none", routing__tune=False)
    for demand, path in zip(scenario["demands"], main_paths(scenario), strict=True):
        if path:
            demand["paths"] = [path]
    return scenario


def with_spur(scenario, *names):
    """With a line of 5 km links through these nodes, the first of which is in the network."""
    spur = [{"a": a, "b": b, "length_km": 5} for a, b in pairwise(names)]
    return changed(scenario, network__links=scenario["network"]["links"] + spur)


def failing(scenario, rng):
    """With one failure on the first demand's main path, which may be repaired."""
    path, duration_s = main_paths(scenario)[0], scenario["duration_s"]
    if not path:
        return scenario
    kind = rng.choice([*NODE_FAILURES, "link"]) if len(path) > 2 else "link"
    if kind == "link":
        hop = rng.randrange(len(path) - 1)
        failure = {"link": path[hop : hop + 2]}
    else:
        failure = {"node": rng.choice(path[1:-1]), "kind": kind}
    failure["at_s"] = duration_s * rng.uniform(0.1, 0.4)
    if rng.random() < 0.5:
        failure["repair_s"] = duration_s * rng.uniform(0.1, 0.4)
    return changed(scenario, failures=[failure])
