"""Changes that must make no difference."""

from .comparing import DoesNotApply, require_alike, require_same
from .generator import NAMES
from .variants import NODE_FAILURES, changed, failing, pinned, single, with_spur

_SLOWER = 64


def off_path(scenario, rng):
    """The failure of a node that no path can cross changes nothing for the demands."""
    # A stock would have the spur make attempts, which its other node feels.
    scenario = with_spur(changed(scenario, overlay={}), scenario["network"]["links"][0]["a"], "Z")
    failure = {"node": "Z", "kind": rng.choice(NODE_FAILURES), "at_s": scenario["duration_s"] / 3}
    require_same(changed(scenario, failures=[failure]), scenario, lambda result: result["demands"])


def renamed(scenario, _rng):
    """Naming the nodes in the opposite order changes no demand's pairs but by chance."""
    # Names decide which end a station is nearer to, and what added repeaters are called.
    if "heralding" in scenario["hardware"] or "repeater_spacing_km" in scenario:
        raise DoesNotApply
    scenario = pinned(scenario)
    names = {name: f"n{200 - ord(name)}" for name in NAMES}
    other = _mapped(scenario, lambda _key, value: names.get(value, value))
    for demand in range(len(scenario["demands"])):
        require_alike(scenario, other, demand)


def reversed_ends(scenario, _rng):
    """A path gives as much in one direction as in the other."""
    scenario = pinned(single(scenario))
    demand = scenario["demands"][0]
    if "paths" not in demand or "swap_order" in scenario["routing"]:
        raise DoesNotApply
    back = demand["paths"][0][::-1]
    turned = {**demand, "source": back[0], "target": back[-1], "paths": [back]}
    require_alike(scenario, changed(scenario, demands=[turned]))


def time_scaled(scenario, rng):
    """Making everything 64 times as slow gives as many pairs, so no time is built in."""
    scenario = changed(
        failing(scenario, rng),
        detection__probe_interval_s=1e-3,
        detection__heartbeat_interval_s=0.01,
        routing__retry_interval_s=0.02,
        hardware__preparation_s=1e-5,
        hardware__speed_km_per_s=2e5,
    )
    for failure in scenario.get("failures", []):
        if failure.get("kind") == "degraded":
            failure["rate_per_s"] = 1e4
    require_alike(scenario, _mapped(scenario, _slowed))


def checked(scenario, rng):
    """The invariants hold through a failure, and checking them changes no figure."""
    if rng.random() < 0.5:
        scenario = _mostly_idle(scenario, preparation_s=0.05, noise_per_s=0.01)
    scenario = failing(scenario, rng)
    require_same(changed(scenario, check_invariants=True), scenario, _figures)


def idle_storm(scenario, rng):
    """Skipping idle packets, which a checked run never does, changes nothing in a storm."""
    scenario = changed(
        _mostly_idle(scenario, preparation_s=0.03, noise_per_s=rng.choice([0.01, 0.3])),
        hardware__swap_success=1,
        routing__hold_off_s=rng.choice([0, 0.2]),
        random_failures=[
            {"kind": kind, "mtbf_s": 5, "mttr_s": rng.choice([0.02, 0.5, 2])}
            for kind in rng.sample([*NODE_FAILURES, "link"], 2)
        ],
    )
    if rng.random() < 0.3:
        scenario["classical"] = {"delay_s": rng.choice([0.002, 0.015])}
    if rng.random() < 0.3:
        scenario["demands"][0]["rate_per_s"] = 2
    require_same(changed(scenario, check_invariants=True), scenario, _figures)


def unrecorded(scenario, rng):
    """Keeping no record of each pair changes no other figure."""

    def without_pairs(result):
        demands = [{**demand, "pairs": None} for demand in result["demands"]]
        return {**_figures(result), "demands": demands}

    scenario = failing(scenario, rng)
    require_same(changed(scenario, record_pairs=False), scenario, without_pairs)


def _figures(result):
    return {key: value for key, value in result.items() if key not in ("scenario", "events")}


def _mostly_idle(scenario, preparation_s, noise_per_s):
    """With links so slow that there are idle heartbeats to skip."""
    return changed(
        scenario,
        duration_s=4,
        hardware__preparation_s=preparation_s,
        hardware__cutoff_s=None,
        hardware__memory={"rate_per_s": noise_per_s},
    )


def _mapped(value, change, key=""):
    """A copy in which each plain value has become ``change(its key, value)``."""
    if isinstance(value, dict):
        return {name: _mapped(item, change, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_mapped(item, change, key) for item in value]
    return change(key, value)


def _slowed(key, value):
    if value is None or not key.endswith("_s"):
        return value
    return value / _SLOWER if key.endswith("_per_s") else value * _SLOWER


RELATIONS = [off_path, renamed, reversed_ends, time_scaled, checked, idle_storm, unrecorded]
