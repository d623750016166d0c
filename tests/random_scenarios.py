"""Whole scenarios from a random generator: networks, hardware, demands, failures and lost messages.

Each is small and short, so that a hundred thousand can be run. Most keys keep their usual value in
most scenarios, since a run that delivers nothing tests little.
"""

from itertools import combinations, pairwise
from random import Random

import networkx as nx

DURATION_S = 0.02
RUNS_PER_WORLD = 20
POOLED_SHARE = 0.25
MAXFLOW_SHARE = 0.1
TUNED_SHARE = 0.03
STREAM_SHARE = DRIFT_SHARE = MIXED_SHARE = 0.15
STRATEGIES = ["adaptive", "greedy", "recompute", "none", "multipath", "maxflow"]
KINDS = ["memory", "crash", "slots", "degraded", "link"]
REPAIRS_S = [None, 1e-6, 1e-4, 4e-4, 1e-3, 3e-3, 1e-2]
MEMORIES = [
    {"model": "depolarising", "rate_per_s": 0.0},
    {"model": "dephasing", "rate_per_s": 2.0},
    {"model": "t1_t2", "t1_s": 1.0, "t2_s": 0.5},
]
NODE_DRIFTS = [{"memory": {"t2_s": 1e-3}}, {"swap_success": 0.2}, {"swap_duration_s": 1e-3}]
MEASURED_STATE = [[0.49, 0, 0, 0.47], [0, 0.02, 0, 0], [0, 0, 0.01, 0], [0.47, 0, 0, 0.48]]
# The hardware keys that leave every pair perfect on perfect links and memories.
NOISELESS_NODE_KEYS = {
    "swap_success": [0.7],
    "cutoff_s": [1e-3, 3e-3],
    "cutoff_on": ["pair"],
    "swap_duration_s": [1e-5, 4e-4],
    "emitters": [1, 2],
}
NOISY_NODE_KEYS = {
    "swap_error": [0.01],
    "readout_error": [0.005],
    "gate_error": [0.005],
    "attempt_dephasing": [0.002],
}


def some(rng, choices, chance=0.2):
    """Each key with that chance, and then with one of its values."""
    return {key: rng.choice(values) for key, values in choices.items() if rng.random() > 1 - chance}


def network(rng):
    names = list("ABCDEFGH"[: rng.randint(2, 8)])
    tree = {(names[rng.randint(0, i - 1)], names[i]) for i in range(1, len(names))}
    extra = [rng.choice(list(combinations(names, 2))) for _ in range(rng.randint(0, 8))]
    return names, [
        {
            "a": a,
            "b": b,
            "length_km": rng.choice([10, 10, 20, 1, 0, 80, 13.7]),
            **some(rng, {"level": [2], "risks": [["duct"]]}, 0.12),
        }
        for a, b in sorted(tree.union(extra))
    ]


def hardware(rng, names):
    perfect_or_not = {"link_success": rng.choice([1.0, 0.5, 0.2])}
    heralded = {"efficiency": 0.9, "attenuation_db_per_km": 0.05}
    links = rng.choice(
        [
            *[{**perfect_or_not, "link_fidelity": fidelity} for fidelity in (1.0, 1.0, 0.97, 0.97)],
            {**perfect_or_not, "link_state": rng.choice([[0.96, 0.04, 0, 0], MEASURED_STATE])},
            heralded | {"heralding": heralding(rng)},
        ]
    )
    own = some(rng, NOISELESS_NODE_KEYS, 0.1)
    return {
        "memories_per_link": rng.choice([1, 1, 2, 2, 3]),
        "attempt_period_s": rng.choice([4e-4, 1e-3, 1e-3]),
        "memory": rng.choice(MEMORIES),
        **links,
        **some(rng, NOISELESS_NODE_KEYS),
        **some(rng, NOISY_NODE_KEYS, 0.06),
        **({"nodes": {rng.choice(names): own}} if own else {}),
    }


def pools(rng, names, equipment):
    """The hardware with pools everywhere or at some nodes, and often with no cap on the links."""
    sizes = [1, 2, 2, 3, 4, 4, 6, 9]
    nodes = dict(equipment.get("nodes", {}))
    for name in rng.sample(names, rng.randint(0, len(names))):
        nodes[name] = {**nodes.get(name, {}), "memories_per_node": rng.choice([None, *sizes])}
    cap = rng.choice([None, None, equipment["memories_per_link"]])
    shared = {"memories_per_node": rng.choice([None, *sizes[1:]]), "memories_per_link": cap}
    return equipment | shared | {"nodes": nodes}


def heralding(rng):
    single = {"scheme": "single_click", "alpha": 0.15, **some(rng, {"phase_sigma": [0.1]})}
    double = {"scheme": "double_click", **some(rng, {"emission_fidelity": [0.99]})}
    faults = {"visibility": [0.95], "dark_count": [1e-4], "resolving": [True], "station": [0.3, 1]}
    return rng.choice([single, double]) | some(rng, faults)


def routing(rng):
    return {
        "strategy": rng.choice(
            ["adaptive", "adaptive", "greedy", "recompute", "none", "multipath"]
        ),
        "objective": rng.choice(["paper", "paper", "paper", "km", "rate", "key"]),
        "z": rng.randint(1, 3),
        **some(
            rng,
            {
                "least_share": [0.0, 0.3],
                "hub_tolerance": [0.0, 0.6],
                "balance": [True, False],
                "replacements": ["warm"],
                "hold_off_s": [5e-3],
                "time_slice_s": [2e-3],
                "lookahead": [False],
                "purification": ["bbpssw"],
            },
        ),
    }


def demand(rng, ends, links):
    source = rng.choice(ends)
    target = rng.choice([name for name in ends if name != source])
    start_s = rng.choice([0.0, 0.0, 0.0, 1e-3, 5e-3])
    wishes = {
        "end_s": [start_s + 2e-4, start_s + 0.01],
        "pairs": [1, 5],
        "rate_per_s": [300],
        "min_fidelity": [0.8, 0.96],
        "weight": [0.5, 3],
        "measure": [True],
    }
    wished = {"source": source, "target": target, "start_s": start_s, **some(rng, wishes)}
    if rng.random() > 0.9:
        graph = nx.Graph((link["a"], link["b"]) for link in links)
        ways = sorted(nx.all_simple_paths(graph, source, target))
        wished["paths"] = [rng.choice(ways), rng.choice(ways)]
    return wished


def failure(rng, names, links):
    kind = rng.choice(KINDS)
    # A coarse grid, so that failures often coincide with heralds, swaps and each other.
    damage = {"kind": kind, "at_s": rng.randint(0, 95) * 2e-4, "repair_s": rng.choice(REPAIRS_S)}
    if kind != "link":
        return {**damage, "nodes": [rng.choice(names) for _ in range(rng.randint(1, 2))]}
    link = rng.choice(links)
    return damage | ({"risk": "duct"} if "risks" in link else {"link": [link["a"], link["b"]]})


def storm(rng, names):
    """Failures of one kind everywhere, many times a run."""
    kind = rng.choice(KINDS)
    times_s = {"mtbf_s": rng.choice([5e-3, 0.03]), "mttr_s": rng.choice(REPAIRS_S) or 1e-3}
    return {"kind": kind, **times_s, **({} if kind == "link" else {"nodes": names})}


def numbered(seed, number):
    """Scenarios in a row share their network and hardware, which spares most predictions."""
    return scenario(Random(f"{seed}/{number}"), Random(f"{seed}/world {number // RUNS_PER_WORLD}"))


def scenario(rng, world_rng=None):
    world_rng = world_rng or rng
    names, links = network(world_rng)
    equipment = hardware(world_rng, names)
    spacing = some(world_rng, {"repeater_spacing_km": [45]}, 0.1)
    rounds = range(equipment["memories_per_link"])
    use = some(world_rng, {"swap_order": ["nested"], "link_purification": rounds})
    first = world_rng.randrange(len(names))
    ends = (names[first:] + names[:first])[:3]
    if world_rng.random() < POOLED_SHARE:
        equipment = pools(world_rng, names, equipment)
    faults = {
        "loss": [0.05, 0.2],
        "duplication": [0.3],
        "reordering": [0.3],
        "jitter_s": [1e-4],
        "max_retries": [3],
    }
    drawn = {
        "network": {"links": links},
        "duration_s": DURATION_S,
        "seed": rng.randint(0, 10**6),
        **spacing,
        "hardware": equipment,
        "classical": some(rng, faults),
        "detection": some(rng, {"rule": ["cusum"]}),
        "routing": routing(rng) | use,
        "demands": [demand(rng, ends, links) for _ in range(rng.choice([1, 1, 1, 1, 2, 2, 4]))],
        "failures": [failure(rng, names, links) for _ in range(rng.randint(0, 5))],
        "random_failures": [storm(rng, names) for _ in range(rng.choice([0, 0, 0, 1, 1, 2]))],
    }
    # A generator of its own, so that every numbered scenario is otherwise as it was.
    own = Random(drawn["seed"])
    drawn = tuned(drawn) if own.random() < TUNED_SHARE else drawn
    if own.random() < MAXFLOW_SHARE:
        drawn["routing"] = drawn["routing"] | {"strategy": "maxflow"}
    return in_operation(drawn)


def in_operation(drawn):
    """Now and then with requests, hardware that drifts, and demands with their own strategies."""
    rng, links = Random(f"operation {drawn['seed']}"), drawn["network"]["links"]
    if rng.random() < STREAM_SHARE:
        stream = {"arrivals_per_s": [200, 1000, 5000], "deadline_s": [1e-3, 5e-3]}
        wishes = [{"pairs": rng.choice([1, 3]), **some(rng, stream, 0.7)} for _ in drawn["demands"]]
        drawn["demands"] = list(map(dict.__or__, drawn["demands"], wishes))
    for _ in range(rng.randint(1, 3) if rng.random() < DRIFT_SHARE else 0):
        link = rng.choice(links)
        part, changes = {"node": link["a"]}, NODE_DRIFTS
        if rng.random() < 0.5:
            dark = "efficiency" if "heralding" in drawn["hardware"] else "link_success"
            part = {"link": [link["a"], link["b"]]}
            changes = [None, {dark: 1e-9}, {"attempt_period_s": 2e-3}]
        times = {"at_s": rng.randint(0, 50) * 2e-4, "repair_s": rng.choice(REPAIRS_S)}
        drift = {**part, **times, "kind": "degraded", "hardware": rng.choice(changes)}
        drawn["failures"].append(drift)
    if rng.random() < MIXED_SHARE:
        drawn["demands"] = [d | some(rng, {"strategy": STRATEGIES}, 0.6) for d in drawn["demands"]]
    return drawn


def tuned(drawn):
    """With a bar for good pairs that is high enough for cutoffs and purification to pay."""
    return drawn | {"routing": drawn["routing"] | {"tune": True}, "good_fidelity": 0.93}


def numbered_overlay(seed, number):
    return with_overlay(
        Random(f"{seed}/{number}"), Random(f"{seed}/mesh {number // RUNS_PER_WORLD}")
    )


def mesh(rng):
    """A line from A to its last node with ways round its parts, and contacts over some fibres."""
    line = list("ABCDEFG"[: rng.randint(3, 7)])
    graph = nx.path_graph(line)
    for letter in "xyzw"[: rng.randint(1, 4)]:
        start, end = rng.sample(sorted(graph), 2)
        nx.add_path(graph, [start, *(f"{letter}{i}" for i in range(rng.randint(0, 2))), end])
    lengths_km = rng.choice([[10], [10, 10, 20, 1, 0, 13.7]])
    links = [{"a": a, "b": b, "length_km": rng.choice(lengths_km)} for a, b in graph.edges]
    spans = [
        path
        for a, b in combinations(sorted(graph), 2)
        for path in sorted(nx.all_simple_paths(graph, a, b, 4))[:1]
        if len(path) in (3, 5) and not graph.has_edge(a, b)
    ]
    for a, *via, b in rng.sample(spans, min(len(spans), rng.choice([0, 0, 1, 2, 3]))):
        links.append({"a": a, "b": b, "level": len(via) // 2 + 2, "via": via})
    return sorted(graph), line, links


def with_overlay(rng, world_rng):
    """Stocks, spanned nodes and splices, with failures that coincide or end in mid-splice."""
    world = scenario(rng, world_rng)
    names, line, links = mesh(world_rng)
    equipment = hardware(world_rng, names)
    rounds = min(world["routing"].get("link_purification", 0), equipment["memories_per_link"] - 1)
    if world_rng.random() < POOLED_SHARE:
        equipment = pools(world_rng, names, equipment)
    failures = [failure(rng, names, links) for _ in range(rng.randint(1, 4))]
    for earlier, later in pairwise(failures):
        if rng.random() < 0.5:
            later["at_s"] = earlier["at_s"] + rng.choice([0, 0, 1e-4, 1e-3])
    demands = [demand(rng, names, links) for _ in range(rng.choice([1, 1, 1, 2, 3]))]
    demands[0] = demand(rng, [line[0], line[-1]], links)
    stock = {"stock": rng.randint(1, 2), **some(rng, {"max_age_s": [2e-3, 1e-2, "inf"]}, 0.5)}
    repair = rng.choice(["local", "local", "local", "source"])
    world.pop("repeater_spacing_km", None)
    drawn = world | {
        "network": {"links": links},
        "hardware": equipment,
        "overlay": rng.choice([{}, stock]),
        "routing": world["routing"] | {"repair": repair, "link_purification": rounds or None},
        "demands": demands,
        "failures": failures,
        "random_failures": [storm(rng, names) for _ in range(rng.choice([0, 0, 0, 1]))],
    }
    return in_operation(drawn)
