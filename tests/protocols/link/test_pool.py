"""Nodes whose links share one pool of memory positions."""

from collections import Counter

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.protocols import Policies, Probe, Reading
from netsquid_qmroute.protocols.link.sharing_policy import Division
from netsquid_qmroute.protocols.messages import Backing, Circuit, Close, Notice, Setup
from netsquid_qmroute.report.replay import replay_of
from netsquid_qmroute.testing import ScriptedNode
from tests.reading import pairs_of, routes_of, run
from tests.scenarios import chain, paths, scenario

STAR = paths("AR", "BR", "CR", "DR")


def pooled(size, **hardware):
    return {"memories_per_link": None, "memories_per_node": size, **hardware}


def evenly(view):
    """Gives out every lane, whatever the pools hold."""
    ids = [circuit.id for circuit in view.circuits]
    return Division([ids[lane % len(ids)] for lane in range(view.lanes)])


def hub(size, *circuits):
    node = ScriptedNode(STAR, "R", pooled(size))
    for setup in circuits:
        node.hear(setup.circuit.path[0], setup)
    node.advance()
    return node


def setup_of(path, lanes, opened_s=0.0, standby_s=None):
    return Setup(Circuit(path, ord(path[0]), tuple(path), opened_s, lanes=lanes), standby_s)


def backed(node):
    assert node.offers.keys() <= node.bound.keys()
    return Counter(neighbour for neighbour, _ in node.bound.values())


def test_a_circuit_gets_its_lanes_and_gives_them_back():
    node = hub(8, setup_of("ARB", (5, 2)))
    assert backed(node) == {"A": 5, "B": 2}
    assert not node.sent(Backing)
    node.hear("A", Close("ARB"))
    assert not backed(node)


def test_a_circuit_gets_both_its_links_or_neither_and_the_neighbours_are_told():
    node = hub(3, setup_of("ARB", (1, 1)), setup_of("CRD", (1, 1), opened_s=1e-9))
    assert backed(node) == {"C": 1, "D": 1}
    assert node.sent(Backing, "A") == node.sent(Backing, "B") == [Backing((("ARB", 0),))]
    node.hear("C", Close("CRD"))
    node.advance()
    assert backed(node) == {"A": 1, "B": 1}
    assert node.sent(Backing, "A")[-1] == Backing(())


def test_positions_that_a_neighbour_would_leave_idle_go_to_another_circuit():
    node = hub(2, setup_of("ARB", (1, 1)), setup_of("CRD", (1, 1), opened_s=1e-9))
    node.hear("D", Backing((("CRD", 0),)))
    node.advance()
    assert backed(node) == {"A": 1, "B": 1}
    assert node.sent(Backing, "C") == [Backing((("CRD", 0),))]
    assert not node.sent(Backing, "D")


def test_a_circuit_that_waits_for_one_of_its_links_keeps_no_position_from_another():
    queue = [("ARB", 1.0), ("ARC", 2.0), ("DRE", 3.0)]
    node = ScriptedNode(paths("ARB", "CRD", "RE"), "R", pooled(4))
    for place, (path, work_s) in enumerate(queue):
        circuit = Circuit(path, place, tuple(path), lanes=(1, 1), work_s=work_s)
        node.hear(path[0], Setup(circuit))
    node.advance()
    assert sorted(node.offers.values()) == ["ARB", "ARB", "DRE", "DRE"]


def test_a_warm_replacement_gets_what_is_left():
    node = hub(7, setup_of("ARB", (3, 2)), setup_of("CRD", (3, 3), opened_s=1e-9, standby_s=1.0))
    assert backed(node) == {"A": 3, "B": 2, "C": 1, "D": 1}


def test_the_qubit_of_a_trimmed_lane_makes_way():
    node = hub(2, setup_of("ARB", (1, 1)))
    slot = node.herald("A", 1)
    node.hear("C", setup_of("CRD", (1, 1), opened_s=1e-9))
    node.advance()
    assert ("discard", slot) in node.operations
    assert sorted(node.offers.values()) == ["CRD", "CRD"]


def test_the_positions_that_are_left_are_dealt_anew_and_the_source_is_told():
    node = hub(8, setup_of("ARB", (6, 2)))
    node.agent.on_reading(Reading(Probe.GOOD, frozenset(range(4))))
    node.advance()
    assert sorted(node.bound) == [4, 5, 6, 7]
    assert backed(node) == {"A": 3, "B": 1}
    node.read(Probe.GOOD)
    node.advance()
    assert backed(node) == {"A": 6, "B": 2}
    about_pool = [notice for notice in node.sent(Notice, "A") if notice.neighbour is None]
    assert [notice.live_slots for notice in about_pool] == [4, None]


def line(hardware, **keys):
    keys = {"duration_s": 0.3, **keys}
    return {"network": chain(30, 5, 20), "hardware": hardware, **keys, "demands": [AD]}


AD = {"source": "A", "target": "D"}


def test_a_pool_delivers_as_its_lanes_would_if_they_were_built_in(engine):
    hardware = {"memories_per_node": 5, "efficiency": 0.9}
    lanes = qm.RoutingService(chain(30, 5, 20), hardware=hardware).utility(tuple("ABCD")).lanes
    assert len(set(lanes)) > 1
    links = [
        {"a": a, "b": b, "memories_per_link": count}
        for a, b, count in zip("ABC", "BCD", lanes, strict=True)
    ]
    found = run(line(hardware, duration_s=0.05), engine)
    built_in = run(line({"efficiency": 0.9, "links": links}, duration_s=0.05), engine)
    assert len(pairs_of(found)) == pytest.approx(len(pairs_of(built_in)), rel=0.15)


@pytest.mark.parametrize("more", [{}, {"emitters": 1}, {"swap_success": 0.7}])
def test_the_run_gives_the_predicted_rate(more):
    hardware = {"memories_per_node": 8, **more}
    predicted = qm.RoutingService(chain(30, 5, 20), hardware=hardware).evaluate(list("ABCD"))
    result = run(line(hardware, duration_s=1000 / predicted.rate_per_s, check_invariants=False))
    assert len(pairs_of(result)) == pytest.approx(1000, rel=0.1)


@pytest.mark.parametrize("cut_s", [0.0, 0.015])
def test_a_pool_that_loses_half_gives_what_a_pool_of_half_the_size_gives(cut_s):
    failure = {"node": "B", "kind": "slots", "at_s": 0.01, "repair_s": 0.59}
    keys = {"duration_s": 0.9, "check_invariants": False}
    # A cut makes the source set its path up anew, when it knows of the smaller pool.
    cut = [{"link": ["C", "D"], "at_s": cut_s, "repair_s": 0.02}] * bool(cut_s)
    hurt = run(line(pooled(12), failures=[failure, *cut], **keys))
    small = run(line(pooled(12, nodes={"B": {"memories_per_node": 6}}), **keys))
    whole = run(line(pooled(12), **keys))
    for expected, span_s in ((small, (0.1, 0.6)), (whole, (0.61, 0.9))):
        counts = [len(pairs_of(result, 0, *span_s)) for result in (hurt, expected)]
        assert counts[0] == pytest.approx(counts[1], rel=0.12)


@pytest.mark.parametrize("dying", [7, 6])
def test_a_source_leaves_a_crippled_pool_and_returns_after_the_repair(engine, dying):
    failure = {"node": "a", "kind": "slots", "slots": dying, "at_s": 0.003, "repair_s": 0.005}
    keys = {"failures": [failure], "duration_s": 0.015, "routing": {"hold_off_s": 0}}
    result = run(scenario(paths("SaT", "SxT"), "ST", hardware=pooled(8), **keys), engine)
    assert routes_of(result) == ["SaT", "SxT", "SaT"]
    told = [step["text"] for step in replay_of(result)["steps"]]
    assert "S hears that a has all its slots back" in told


def test_nobody_starves_in_a_ring_under_a_policy_that_ignores_the_pools():
    """Each repeater has room for one circuit, and each circuit needs two repeaters."""
    network = paths("PQRP", "aPb", "cQd", "eRf")
    demands = [
        {"source": path[0], "target": path[-1], "paths": [list(path)]}
        for path in ("aPQd", "cQRf", "eRPb")
    ]
    keys = {"hardware": pooled(2), "routing": {"strategy": "none"}, "duration_s": 0.6}
    result = run(scenario(network, *demands, **keys), policies=Policies(sharing=evenly))
    alone = len(pairs_of(run(scenario(network, demands[0], **keys))))
    counts = [demand["delivered"] for demand in result.demands]
    assert min(counts) > 0.1 * alone
    assert sum(counts) > 0.8 * alone


def test_a_nodes_use_is_the_share_of_its_pool_that_attempts():
    hardware = pooled(6, nodes={"B": {"memories_per_node": 3}})
    result = run(scenario(paths("AB", "AC"), "AB", hardware=hardware, duration_s=0.01))
    use = {node.node: node.use for node in result.findings.nodes}
    assert use == pytest.approx({"A": 0.5, "B": 1.0, "C": 0.0}, abs=0.02)


def test_a_demand_through_a_pool_of_one_is_told_why_it_gets_nothing():
    (demand,) = run(scenario(paths("ABC"), "AC", hardware=pooled(1))).demands
    assert "pool of B has 1 working memory position, and a repeater needs 2" in demand["reason"]
