"""``upper_bound`` against closed forms, networkx and a plain linear programme."""

from itertools import pairwise
from random import Random

import networkx as nx
import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.routing.bound import capacities
from netsquid_qmroute.routing.sharing.resources import lanes_of
from tests.routing.bound.full_programme import most_per_s

# One slot makes 100 pairs a second.
STEADY = {"link_success": 0.1, "attempt_period_s": 1e-3}
ST = [("S", "T")]


def service(*paths, more=(), spacing_km=None, **hardware):
    ends = sorted({tuple(sorted(link)) for path in paths for link in pairwise(path)})
    links = [*({"a": a, "b": b, "length_km": 10} for a, b in ends), *more]
    slots = {} if "memories_per_node" in hardware else {"memories_per_link": 2}
    return qm.RoutingService(
        {"links": links}, hardware=STEADY | slots | hardware, repeater_spacing_km=spacing_km
    )


def own(ends, **keys):
    return {"a": ends[0], "b": ends[1], **keys}


@pytest.mark.parametrize(
    ("path", "hardware", "per_s", "cause"),
    [
        ("ST", {"swap_success": 0}, 200, "the slots of S - T"),
        ("SaT", {}, 200, "the slots of S - a, T - a"),
        ("SabcdT", {}, 200, "the slots of S - a, T - d, a - b and 2 more"),
        ("SaT", {"swap_success": 0.5}, 100, "the slots of S - a, T - a"),
        ("SaT", {"nodes": {"S": {"swap_success": 0}}}, 200, "the slots of S - a, T - a"),
        ("SaT", {"links": [own("Sa", memories_per_link=1)]}, 100, "the slots of S - a"),
        ("ST", {"nodes": {"T": {"emitters": 1}}}, 100, "the emitters of T"),
        ("SaT", {"emitters": 1}, 50, "the emitters of a"),
        ("SabcT", {"emitters": 1}, 50, "the emitters of a, b, c"),
        ("ST", {"memories_per_node": 5}, 500, "the pooled positions of S, T"),
        ("SaT", {"memories_per_node": 5}, 250, "the pooled positions of a"),
        ("SaT", {"memories_per_node": 3, "memories_per_link": 2}, 150, "the pooled positions of a"),
        ("SaT", {"memories_per_node": 5, "memories_per_link": 2}, 200, "the slots of S - a, T - a"),
    ],
)
def test_a_chain_has_its_closed_form(path, hardware, per_s, cause):
    bound = service(path, **hardware).upper_bound(ST)
    assert (bound.rate_per_s, bound.cause) == (pytest.approx(per_s), cause)
    assert str(bound) == f"The hardware allows at most {per_s} pairs/s, set by {cause}."
    assert bound.exact and sum(bound.limits.values()) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("success", [0.9, 0.5, 1e-3, 1e-30])
@pytest.mark.parametrize(("path", "depth"), [("SabcT", 2), ("SabcdefgT", 3)])
def test_nested_swaps_cost_one_factor_for_each_level(path, depth, success):
    bound = service(path, swap_success=success).upper_bound(ST)
    assert bound.exact and bound.rate_per_s / success**depth == pytest.approx(200)


def test_links_and_nodes_are_named_together():
    bound = service("SaT", "ST", nodes={"a": {"emitters": 1}}).upper_bound(ST)
    assert (bound.links, bound.nodes) == ((("S", "T"),), ("a",))
    assert list(bound.limits.values()) == pytest.approx([200 / 250, 50 / 250], rel=1e-3)
    assert bound.cause == "the slots of S - T, and the emitters of a"


def test_it_is_the_maximum_flow_where_no_swap_fails():
    surfnet, rng = qm.RoutingService("topohub:topozoo/Surfnet"), Random(1)
    graph = nx.Graph()
    for link in surfnet.network.links:
        graph.add_edge(link.a, link.b, capacity=surfnet.equipment.link(link.a, link.b).rate_per_s)
    for _ in range(6):
        *ends, down = rng.sample(sorted(graph), 3)
        expected = nx.maximum_flow_value(nx.restricted_view(graph, [down], []), *ends)
        assert surfnet.upper_bound([ends], [down]).rate_per_s == pytest.approx(expected, rel=1e-5)


def drawn(seed):
    """A small network whose nodes and links differ, with demands and perhaps a node to avoid."""
    rng = Random(seed)
    names = "ABCDEFG"[: rng.randint(3, 7)]
    ends = {(rng.choice(names[:i]), names[i]) for i in range(1, len(names))}
    ends |= {tuple(sorted(rng.sample(names, 2))) for _ in range(rng.randint(0, 6))}
    keys = {
        "swap_success": [1, 0.9, 0.5, 0.5, 0.1, 0],
        "emitters": [None, 1, 3],
        "memories_per_node": [None, 2, 5],
        "memories_per_link": [1, 2, 4],
    }
    varied = rng.sample(sorted(keys), rng.randint(0, 4))
    nodes = {name: {key: rng.choice(keys[key]) for key in varied} for name in names}
    links = [
        own(link, length_km=rng.choice([10, 10, 25, 60]), level=rng.choice([1] * 7 + [2]))
        for link in sorted(ends)
    ]
    demands = [rng.sample(names, 2) for _ in range(rng.choice([1, 1, 2, 5]))]
    down = rng.sample(names, rng.choice([0, 0, 0, 1]))
    return qm.RoutingService({"links": links}, hardware={"nodes": nodes}), demands, down


@pytest.mark.parametrize("seed", range(30))
def test_it_is_the_full_programme_s_optimum_and_rises_with_its_limits(seed):
    planner, demands, down = drawn(seed)
    bound, question = planner.upper_bound(demands, down), (planner.equipment, demands, down)
    assert bound.exact and bound.rate_per_s == pytest.approx(most_per_s(*question), rel=1e-5)
    raised = most_per_s(*question, raised=bound.limits, by=1.00005)
    assert raised - bound.rate_per_s == pytest.approx(0.00005 * bound.rate_per_s, rel=0.02)
    for limit, part in list(bound.limits.items())[:2]:
        assert most_per_s(*question, raised=[limit], by=0.9) < bound.rate_per_s * (1 - 0.09 * part)
        assert most_per_s(*question, raised=[limit], by=1.1) < bound.rate_per_s * (1 + 0.11 * part)


def test_a_contact_with_via_has_only_what_its_fibres_make():
    planner = service("SaT", more=[own("ST", level=2, via=["a"])], swap_success=0.5)
    assert planner.upper_bound(ST) == service("SaT", swap_success=0.5).upper_bound(ST)
    assert planner.upper_bound(ST, avoid=["a"]).rate_per_s == 0


def test_a_link_above_level_1_gives_what_its_nest_does():
    bound = service(more=[own("ST", length_km=0, level=2)], swap_success=0.5).upper_bound(ST)
    # The later of two geometric waits, as often as it takes for the swap to succeed.
    attempts = (2 / 0.1 - 1 / (1 - 0.9**2)) / 0.5
    assert bound.rate_per_s == pytest.approx(2 / (attempts * 1e-3), rel=0.02)


def test_added_repeaters_swap_and_their_link_is_named_whole():
    planner = service("ST", spacing_km=2.5, swap_success=0.5)
    bound = planner.upper_bound(ST)
    assert (bound.rate_per_s, bound.links) == (pytest.approx(200 / 4), (("S", "T"),))
    assert planner.upper_bound(ST, avoid_links=bound.links).rate_per_s == 0


@pytest.mark.parametrize("swap_success", [1, 0.5])
@pytest.mark.parametrize("slow", [1e-3, 1e-7, 1e-9, 1e-12, 1e-90])
def test_rates_may_differ_by_many_powers_of_ten(slow, swap_success):
    links = [own(ends, link_success=0.1 * slow) for ends in ("Sb", "Tx")]
    planner = service("SaTx", "SbT", links=links, swap_success=swap_success)
    alone, beside = planner.upper_bound([("T", "x")]), planner.upper_bound([*ST, ("T", "x")])
    assert (alone.rate_per_s / slow, alone.links) == (pytest.approx(200), (("T", "x"),))
    expected = 200 * (swap_success * (1 + slow) + slow)
    assert alone.exact and beside.exact and beside.rate_per_s == pytest.approx(expected)


@pytest.mark.parametrize(
    ("planner", "avoid"),
    [
        (service("SaT", swap_success=0), ()),
        (service("SaT", links=[own("Sa", link_success=1e-200)]), ()),
        (service("Sa", "Tb"), ()),
        (service("Sa", "Tb", swap_success=0.5), ()),
        (service("SaT"), ["a"]),
        (service("SaT", "ST"), "T"),
        (qm.RoutingService(qm.Network([qm.Node("S"), qm.Node("T")], [])), ()),
    ],
)
def test_a_bound_of_zero_is_explained(planner, avoid):
    bound = planner.upper_bound(ST, avoid)
    assert (bound.rate_per_s, bound.limits, bound.exact) == (0, {}, True)
    assert "at most 0 pairs/s. No path joins" in str(bound)


def test_demands_count_once_in_either_direction_and_hopeless_ones_not_at_all():
    planner = service("SaT", "xy")
    assert planner.upper_bound([("T", "S"), *ST, *ST, ["S", "x"]]) == planner.upper_bound(ST)


@pytest.mark.parametrize(
    ("demands", "avoid", "words"),
    [
        ([], (), "at least one pair"),
        (None, (), "pairs of ends"),
        (("S", "T"), (), "pairs of ends"),
        ([("S", "T", 5)], (), "pairs of ends"),
        ([{"source": "S", "target": "T"}], (), "pairs of ends"),
        ([("S", "S")], (), "the same node"),
        ([("S", 3)], (), "no node"),
        (ST, ["nowhere"], "no node"),
    ],
)
def test_bad_input_is_refused(demands, avoid, words):
    with pytest.raises(qm.InputError, match=words):
        service("SaT").upper_bound(demands, avoid)


def test_a_link_of_unknown_length_could_give_anything():
    with pytest.raises(qm.InputError, match="no known length"):
        service("SaT", more=[own("ST")]).upper_bound(ST)


@pytest.mark.parametrize("rounds", [1, 3])
def test_a_search_that_is_cut_short_says_so_and_is_no_looser_than_a_cut(monkeypatch, rounds):
    grid, rng = nx.relabel_nodes(nx.grid_2d_graph(7, 7), "{0[0]}{0[1]}".format), Random(rounds)
    planner = service(*grid.edges)
    demands = [("00", "66"), *(rng.sample(sorted(grid), 2) for _ in range(2))]
    exact = planner.upper_bound(demands)
    monkeypatch.setattr(capacities, "_LEAST_ROUNDS", rounds)
    monkeypatch.setattr(capacities, "_MOST_WORK", 0)
    loose, cut = planner.upper_bound(demands), sum(min(map(grid.degree, d)) for d in demands)
    assert exact.exact and not loose.exact and "looser bound" in str(loose)
    assert exact.rate_per_s * (1 - 1e-6) <= loose.rate_per_s <= 200 * cut * (1 + 1e-6)
    assert len(loose.limits) <= cut


def test_a_large_network_counts_one_failing_swap_and_says_so(monkeypatch):
    monkeypatch.setattr(capacities, "MOST_NODES_WITH_FAILING_SWAPS", 4)
    bound = service("SabcT", "ST", swap_success=0.5).upper_bound(ST)
    assert bound.rate_per_s == pytest.approx(200 + 100)
    assert not bound.exact and "only one swap" in bound.note


def test_the_flow_s_paths_keep_to_what_is_left():
    planner = service("SaT", "SbT", "ScT")
    left = {lanes_of("S", "a"): 0.5, lanes_of("T", "b"): 0}
    paths = planner._capacities.max_flow([(0, 1)], [], left).paths
    named = {"".join(planner._graph.named(path)): per_s for path, per_s in paths.items()}
    assert named == pytest.approx({"SaT": 50, "ScT": 200})
