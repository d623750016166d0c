"""Planning and prediction over contacts that name the nodes beneath them."""

import random
from dataclasses import replace
from itertools import combinations, pairwise

import networkx as nx
import pytest

from netsquid_qmroute import InputError, NoRouteError, RoutingService
from netsquid_qmroute.network import Link, Network
from netsquid_qmroute.network.generators import figure_1, lattice_overlay
from netsquid_qmroute.physics import predict
from netsquid_qmroute.routing import Load, Needs

SEEDS = range(4)
OBJECTIVES = ("paper", "km", "fidelity", "rate", "key")
LINE = [Link(a, b, km) for (a, b), km in zip(pairwise("01234"), (5, 20, 10, 15), strict=True)]
CONTACT = Link("0", "4", level=3, via=("1", "2", "3"))


def drawn(seed, size=7, fibres=10, contacts=6):
    """Random fibres, with contacts along random walks over them."""
    rng = random.Random(seed)
    while not nx.is_connected(graph := nx.gnm_random_graph(size, fibres, rng.randrange(10**6))):
        pass
    links = {frozenset(e): Link(*map(str, e), rng.uniform(2, 25)) for e in graph.edges}
    for _ in range(4 * contacts):
        walk, level = [rng.randrange(size)], rng.choice((2, 2, 3))
        for _ in range(2 ** (level - 1)):
            walk.append(rng.choice(sorted(graph[walk[-1]])))
        if len(set(walk)) == len(walk) and len(links) < fibres + contacts:
            a, *via, b = map(str, walk)
            links.setdefault(frozenset((walk[0], walk[-1])), Link(a, b, level=level, via=via))
    return Network(links=links.values())


def beneath(network, path):
    """Every node that a path's contacts touch, as often as they do."""
    nodes = [path[0]]
    for a, b in pairwise(path):
        link = network.link(a, b)
        nodes += [*(link.via if a == link.a else link.via[::-1]), b]
    return tuple(nodes)


def all_paths(network, source="0", target="1"):
    paths = nx.all_simple_paths(network.to_networkx(), source, target)
    return [tuple(p) for p in paths if len(set(real := beneath(network, p))) == len(real)]


def are_sound(network, paths):
    reals = [beneath(network, path) for path in paths]
    inner = [name for real in reals for name in real[1:-1]]
    return len({*inner, paths[0][0], paths[0][-1]}) == len(inner) + 2 and len({*reals}) == len(
        reals
    )


def most_disjoint(network, z):
    fibres = [path for path in all_paths(network) if beneath(network, path) == path]
    counts = range(1, z + 1)
    return max(n for n in counts if any(are_sound(network, c) for c in combinations(fibres, n)))


@pytest.mark.parametrize("seed", SEEDS)
def test_planned_paths_share_nothing_beneath_their_contacts(seed):
    service = RoutingService(network := drawn(seed), degree_threshold=5)
    for method in ("auto", "exact", "paper", "kpa", "kpi"):
        for objective in OBJECTIVES if method == "auto" else ("paper", "rate"):
            paths = service.plan("0", "1", 3, method, objective=objective).paths
            assert are_sound(network, paths), (method, objective)
            if method in ("auto", "exact") and objective not in ("rate", "key"):
                assert len(paths) == most_disjoint(network, 3)
    reals = [beneath(network, path) for path in service.plan("0", "1", 3, "ksp").paths]
    fibres = [frozenset(ends) for real in reals for ends in pairwise(real)]
    assert len(set(fibres)) == len(fibres)


@pytest.mark.parametrize("seed", SEEDS)
def test_joint_plans_share_nothing_beneath_their_contacts(seed):
    service = RoutingService(network := drawn(seed))
    ends = [("0", "1"), ("0", "1"), ("2", "5")]
    for objective in ("paper", "rate"):
        together = service.plan_together([Load(*pair) for pair in ends], objective=objective)
        assert all(are_sound(network, plan.paths) for plan in together.plans)
        for down in "23456":
            assert down not in beneath(network, together.around(0, [down]) or "0")
    for method in ("auto", "exact"):
        plans = service.plan_all([(*pair, 1500) for pair in ends], 2, method).plans
        assert all(are_sound(network, plan.paths) for plan in plans if plan)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_exact_plan_is_the_cheapest_of_all_that_are_disjoint(seed):
    network = drawn(seed)

    def cost(link):
        return random.Random(str(link)).random()

    plan = RoutingService(network, 99).plan("0", "1", 2, "exact", objective=cost)
    plans = (c for c in combinations(all_paths(network), len(plan.paths)) if are_sound(network, c))
    least = min(sum(cost(link) for p in paths for link in network.links_on(p)) for paths in plans)
    assert plan.total_cost == pytest.approx(least)


@pytest.mark.parametrize("seed", SEEDS)
def test_planning_for_rate_finds_what_the_fibres_alone_give(seed):
    network = drawn(seed)
    service = RoutingService(network, 99)
    plain = RoutingService(network.with_only(k for k in network.links if not k.via), 99)
    best = service.best_path("0", "1")
    assert beneath(network, best) == plain.best_path("0", "1")
    assert best == network.spanning.fold(beneath(network, best))


@pytest.mark.parametrize("seed", SEEDS)
def test_what_is_avoided_is_avoided_beneath_contacts_too(seed):
    service = RoutingService(network := drawn(seed))
    reals = [beneath(network, path) for path in all_paths(network)]
    searches = [
        lambda **parts: service.shortest_path("0", "1", **parts),
        lambda **parts: service.best_path("0", "1", "paper", **parts),
        lambda **parts: service.best_path("0", "1", "rate", **parts),
    ]

    def check(search, spared, **parts):
        if not spared:
            with pytest.raises(NoRouteError):
                search(**parts)
        else:
            assert beneath(network, search(**parts)) in spared

    for down in "23456":
        for search in (*searches, lambda avoid: service.greedy_route("0", "1", avoid).path):
            check(search, [real for real in reals if down not in real], avoid=[down])
    for cut in ({link.a, link.b} for link in network.links if not link.via):
        spared = [real for real in reals if cut not in map(set, pairwise(real))]
        for search in searches[:2]:
            check(search, spared, avoid_links=[tuple(cut)])


def test_a_contact_is_predicted_as_the_chain_beneath_it():
    hardware = {"nodes": {"2": {"swap_error": 0.05, "memories_per_node": 4}}}
    service = RoutingService(Network(links=[*LINE, CONTACT]), hardware=hardware)
    plain = RoutingService(Network(links=LINE), hardware=hardware)
    ends, real = ("4", "0"), tuple("43210")
    expected = plain.evaluate(real)
    for found in (service.evaluate(ends), predict(service.equipment, ends)):
        assert (found.rate_per_s, found.fidelity) == (expected.rate_per_s, expected.fidelity)
    slots = {("1", "2"): 1, ("0", "4"): 0}
    utility, alone = (s.utility(p, Needs(), slots) for s, p in ((service, ends), (plain, real)))
    assert (utility.path, utility.lanes, utility.footprint) == (real, alone.lanes, alone.footprint)


@pytest.mark.parametrize("swap_success", [1.0, 0.7])
def test_the_model_of_a_contact_follows_its_fibres_and_nodes(swap_success):
    hardware = {
        **{"memories_per_link": 1, "swap_success": swap_success, "memory": {"rate_per_s": 30}},
        "nodes": {"2": {"swap_error": 0.1}},
        "links": [{"a": "0", "b": "4", "memories_per_link": 3}],
    }
    service = RoutingService(Network(links=[*LINE, CONTACT]), hardware=hardware)
    link, chain = service.equipment.link("4", "0"), service.evaluate(tuple("43210"))
    assert (link.a, link.slots, link.herald_s, link.length_km) == ("4", 3, 0, 50)
    assert link.delay_s == pytest.approx(50 / service.equipment.hardware.speed_km_per_s)
    assert link.mean_time_s == pytest.approx(1 / chain.rate_per_s, rel=0.25)
    assert link.fidelity == pytest.approx(chain.fidelity, abs=0.03)


def test_a_contact_takes_no_hardware_but_its_slots():
    network = Network(links=[*LINE, replace(CONTACT, hardware={"link_fidelity": 0.9})])
    with pytest.raises(InputError, match="Give the fibres link_fidelity instead"):
        RoutingService(network)


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_demands_over_a_contact_load_its_fibres(method):
    fibres = [replace(link, throughput_per_s=10) for link in LINE]
    service = RoutingService(Network(links=[*fibres, CONTACT]))
    allocation = service.plan_all([("0", "4", 6), ("1", "2", 6)], 1, method)
    assert len(allocation.refusals) == 1
    assert allocation.loads_per_s["1", "2"] == 6


def test_balancing_sees_the_load_beneath_a_contact():
    other = [Link(a, b, 13) for a, b in pairwise("0abc4")]
    line = [replace(link, length_km=12) for link in LINE]
    service = RoutingService(Network(links=[*line, CONTACT, *other]))
    assert service.plan("0", "4", 1, objective="rate").main == ("0", "4")
    plans = service.plan_together([Load("0", "4"), Load("1", "2")], 1).plans
    assert plans[0].main == tuple("0abc4")


@pytest.mark.parametrize("objective", ["km", "rate"])
def test_a_contact_runs_the_risks_beneath_it(objective):
    line = [replace(link, risks=("duct",) * (link.a == "1")) for link in LINE]
    others = [Link("0", "a", 26, risks="duct"), Link("0", "b", 30)]
    network = Network(links=[*line, CONTACT, *others, Link("a", "4", 26), Link("b", "4", 30)])
    paths = RoutingService(network, 99).plan("0", "4", objective=objective).paths
    assert ("0", "b", "4") in paths


def test_a_hub_beneath_a_contact_is_on_the_path():
    spokes = [Link("2", name, 1) for name in "xyz"]
    service = RoutingService(Network(links=[*LINE, CONTACT, *spokes]), 4)
    assert service.plan("0", "4", 1).summaries[0].hubs == ("2",)


def test_figure_1_behaves_as_it_does_without_via():
    plain, real = RoutingService(figure_1()), RoutingService(figure_1(via=True))
    assert real.hubs == plain.hubs == ("H1", "H2")
    assert real.plan("A", "B").paths == plain.plan("A", "B").paths
    assert real.greedy_route("R2", "B", ["R3"]) == plain.greedy_route("R2", "B", ["R3"])


def test_a_lattice_has_the_same_hubs_and_costs_with_via():
    plain, real = (RoutingService(lattice_overlay(6, via=via)) for via in (False, True))
    assert real.hubs == plain.hubs
    assert [replace(link, via=()) for link in real.network.links] == list(plain.network.links)
    assert are_sound(real.network, real.plan("1.1", "4.4", 4).paths)
