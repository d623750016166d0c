"""Better hardware never gives less."""

from .comparing import good, key_bits, require_no_less
from .variants import changed, pinned, single


def more_slots(scenario, rng):
    """More slots, on each link or in each pool, never give a path fewer pairs."""
    scenario = pinned(single(scenario))
    hardware = scenario["hardware"]
    key = rng.choice([key for key in ("memories_per_link", "memories_per_node") if key in hardware])
    more = {**hardware, key: hardware[key] + rng.choice([1, 4])}
    require_no_less(changed(scenario, hardware=more), scenario)


def longer_coherence(scenario, _rng):
    """Memories that last ten times as long never give less of what the planner aims at."""
    scenario = single(scenario)
    memory = dict(scenario["hardware"]["memory"])
    for key in memory.keys() - {"model"}:
        memory[key] *= 0.1 if key == "rate_per_s" else 10
    figure = key_bits if scenario["routing"]["objective"] == "key" else good
    require_no_less(changed(scenario, hardware__memory=memory), scenario, figure=figure)


def higher_efficiency(scenario, _rng):
    """Losing fewer photons never gives a path fewer pairs."""
    scenario = pinned(single(scenario))
    efficiency = scenario["hardware"]["efficiency"] * 1.25
    require_no_less(changed(scenario, hardware__efficiency=efficiency), scenario)


def more_emitters(scenario, rng):
    """One more emitter at every node never gives fewer pairs, to one path or to all demands."""
    if rng.random() < 0.5:
        scenario = pinned(single(scenario))
    emitters = rng.choice([1, 2, 3])
    require_no_less(
        changed(scenario, hardware__emitters=emitters + 1),
        changed(scenario, hardware__emitters=emitters),
    )


RELATIONS = [more_slots, longer_coherence, higher_efficiency, more_emitters]
