"""Random scenarios in which nothing fails: a ring with a few chords, and up to four demands.

A feature is a function that edits the scenario, listed in ``FEATURES``. Each draws from a stream
named after it, so a new one leaves the rest of every numbered scenario as it was.
"""

from itertools import permutations
from random import Random

NAMES = "ABCDEFGHJKLMNPQRSTUVW"
MANY = 1000
LENGTHS_KM = [1, 2, 5, 10, 10, 15, 20, 30, 45]


def generate(seed):
    scenario = {"seed": seed, "duration_s": 0.02, "hardware": {}, "routing": {}}
    for chance, feature in FEATURES:
        rng = Random(f"{seed}/{feature.__name__}")
        if rng.random() < chance:
            feature(scenario, rng)
    return scenario


def node_names(scenario):
    return sorted({link[end] for link in scenario["network"]["links"] for end in "ab"})


def lanes_on_a_path(scenario):
    """What each link of a path can have, if every repeater divides its pool evenly."""
    hardware = scenario["hardware"]
    half_pool = hardware.get("memories_per_node", MANY) // 2
    return min(hardware.get("memories_per_link", MANY), half_pool)


def one_of(key, values):
    """The feature that gives a key, such as ``hardware.emitters``, one of these values."""
    *blocks, last = key.split(".")

    def feature(scenario, rng):
        for block in blocks:
            scenario = scenario.setdefault(block, {})
        scenario[last] = rng.choice(values)

    feature.__name__ = key
    return feature


def network(scenario, rng):
    names = rng.sample(NAMES, rng.randint(4, 8))
    ring = list(zip(names, names[1:] + names[:1], strict=True))
    chords = [rng.sample(names, 2) for _ in range(rng.randint(0, 3))]
    ends = sorted({tuple(sorted(link)) for link in ring + chords})
    links = [{"a": a, "b": b, "length_km": rng.choice(LENGTHS_KM)} for a, b in ends]
    scenario["network"] = {"links": links}


def demands(scenario, rng):
    wishes = [
        (0.2, "measure", [True]),
        (0.2, "weight", [0.5, 3]),
        (0.1, "min_fidelity", [0.7, 0.85, 0.93]),
    ]
    scenario["demands"] = []
    for _ in range(rng.choice([1, 1, 1, 2, 3, 4])):
        source, target = rng.sample(node_names(scenario), 2)
        wished = {key: rng.choice(values) for odds, key, values in wishes if rng.random() < odds}
        scenario["demands"].append({"source": source, "target": target, **wished})


def memory(scenario, rng):
    rate_per_s = rng.choice([0.1, 1, 1, 5, 20])
    models = [
        {"model": "depolarising", "rate_per_s": rate_per_s},
        {"model": "dephasing", "rate_per_s": rate_per_s},
        {"model": "t1_t2", "t1_s": 2 / rate_per_s, "t2_s": 1 / rate_per_s},
    ]
    scenario["hardware"]["memory"] = rng.choice(models)


def link_quality(scenario, rng):
    optics = {"visibility": rng.choice([0.9, 0.98]), "station": rng.choice([0.5, 0.3])}
    state = {"phi_plus": 0.96, "phi_minus": 0.02, "psi_plus": 0.01, "psi_minus": 0.01}
    ways = [
        {"heralding": {"scheme": "double_click", **optics}},
        {"heralding": {"scheme": "single_click", "alpha": rng.choice([0.03, 0.1])}},
        {"link_state": state},
        {"link_fidelity": rng.choice([0.95, 0.98, 0.99, 0.999])},
    ]
    scenario["hardware"] |= rng.choices(ways, weights=[15, 13, 11, 61])[0]


def cutoff(scenario, rng):
    scenario["hardware"]["cutoff_s"] = rng.choice([3e-3, 1e-2, 5e-2])
    scenario["hardware"]["cutoff_on"] = rng.choice(["qubit", "pair"])


def pool(scenario, rng):
    """A pool of positions at every node. Half the time, ``memories_per_link`` caps no link."""
    scenario["hardware"]["memories_per_node"] = rng.choice([2, 3, 4, 6, 8, 12])
    if rng.random() < 0.5:
        del scenario["hardware"]["memories_per_link"]


def link_purification(scenario, _rng):
    if lanes_on_a_path(scenario) > 1:
        scenario["routing"]["link_purification"] = 1


def shared_risk(scenario, rng):
    links = rng.sample(scenario["network"]["links"], 2)
    scenario["risks"] = {"duct": {"links": [[link["a"], link["b"]] for link in links]}}


def spanning_contact(scenario, rng):
    """A contact of level 2 over two links of the network."""
    links = {frozenset((link["a"], link["b"])) for link in scenario["network"]["links"]}
    spans = [
        (a, via, b)
        for a, via, b in permutations(node_names(scenario), 3)
        if {frozenset((a, via)), frozenset((via, b))} <= links and frozenset((a, b)) not in links
    ]
    if spans:
        a, via, b = rng.choice(spans)
        scenario["network"]["links"].append({"a": a, "b": b, "level": 2, "via": [via]})


# Each with the share of scenarios that have it. A feature may read what those above it have set.
FEATURES = [
    (1, network),
    (1, demands),
    (1, memory),
    (1, link_quality),
    (1, one_of("hardware.memories_per_link", [1, 2, 2, 3, 4, 4, 6])),
    (0.25, pool),
    (1, one_of("hardware.efficiency", [0.2, 0.5, 0.5, 0.8])),
    (0.2, one_of("hardware.swap_success", [0.5, 0.8])),
    (0.25, one_of("hardware.swap_duration_s", [1e-5, 2e-4, 2e-3])),
    (0.25, one_of("hardware.emitters", [1, 1, 2])),
    (0.15, one_of("hardware.attempt_dephasing", [1e-4, 1e-3])),
    (0.2, cutoff),
    (
        1,
        one_of(
            "routing.strategy", [*["adaptive"] * 3, "greedy", "recompute", "multipath", "maxflow"]
        ),
    ),
    (1, one_of("routing.objective", ["paper", "km", "rate", "rate", "key"])),
    (0.2, one_of("routing.swap_order", ["nested"])),
    (0.15, link_purification),
    (0.2, one_of("routing.replacements", ["warm"])),
    (0.15, one_of("routing.z", [3])),
    (0.15, one_of("repeater_spacing_km", [12, 20])),
    (0.2, one_of("detection.rule", ["cusum"])),
    (0.15, shared_risk),
    (0.15, one_of("overlay.stock", [1, 2])),
    (0.2, one_of("routing.repair", ["local"])),
    (0.1, spanning_contact),
    (0.1, one_of("routing.tune", [True])),
]
