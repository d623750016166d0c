import random

import networkx as nx
import numpy as np
import pytest

from netsquid_qmroute import InputError, Link, Network, Node, NoRouteError, RoutingService
from netsquid_qmroute.network.convert import to_networkx
from netsquid_qmroute.network.generators import lattice_overlay
from netsquid_qmroute.routing.greedy import LocalView, NeighbourView, distance, greedy_step
from tests.routing.oracle import random_graph

# The target is at 10. "near" is the closer contact, but "far" knows a node closer still.
VIEW = LocalView(
    "me",
    (0,),
    {
        "far": NeighbourView((1,), {"me": (0,), "bridge": (9,)}),
        "near": NeighbourView((5,), {"me": (0,), "next": (6,)}),
    },
)


def placed(positions, links):
    nodes = [Node(name, position=at) for name, at in positions.items()]
    return Network(nodes, [Link(*link) for link in links.split()])


def mean_stretch(service, pairs=150, lookahead=True):
    graph, rng = to_networkx(service.network), random.Random(0)
    stretches = []
    for source, target in (rng.sample(sorted(graph), 2) for _ in range(pairs)):
        route = service.greedy_route(source, target, lookahead=lookahead)
        stretches.append(route.steps / nx.shortest_path_length(graph, source, target))
    return np.mean(stretches)


def test_distance_is_l1():
    assert distance((1, 5, -2), (4, 1, -2)) == 7


@pytest.mark.parametrize(
    ("excluded", "lookahead", "choice"),
    [
        ((), False, "near"),
        ((), True, "far"),
        (("bridge",), True, "near"),
        (("near",), False, "far"),
        (("near", "far"), False, None),
        (("bridge", "next"), True, None),
    ],
)
def test_one_step(excluded, lookahead, choice):
    assert greedy_step(VIEW, "target", (10,), excluded, lookahead) == choice


def test_the_target_wins_over_a_node_at_its_position():
    service = RoutingService(placed(dict.fromkeys("sabct", (0,)), "sa ab bt sc ct"))
    assert service.greedy_route("s", "t").path == ("s", "c", "t")


def test_steps_count_the_way_into_and_out_of_a_dead_end():
    positions = {"s": (0, 0), "d": (2, 0), "a": (0, 1), "b": (3, 1), "t": (3, 0)}
    service = RoutingService(placed(positions, "sd sa ab bt"))
    plain = service.greedy_route("s", "t", lookahead=False)
    assert (plain.path, plain.steps) == (tuple("sabt"), 5)
    assert service.greedy_route("s", "t").steps == 3


def test_it_arrives_exactly_when_a_path_exists():
    rng, outcomes = random.Random(0), set()
    for graph in map(random_graph, range(40)):
        service = RoutingService(graph)
        for trial in range(20):
            source, target, *others = rng.sample(sorted(graph), len(graph))
            down = others[: rng.randint(0, 3)]
            left = graph.subgraph(set(graph) - set(down))
            outcomes.add(joined := nx.has_path(left, source, target))
            if joined:
                path = service.greedy_route(source, target, down, lookahead=trial % 2 == 0).path
                assert nx.is_simple_path(left, list(path))
                assert (path[0], path[-1]) == (source, target)
            else:
                with pytest.raises(NoRouteError):
                    service.greedy_route(source, target, down, lookahead=trial % 2 == 0)
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("topozoo/TataNld", 1.15),
        ("gabriel/300/0", 1.15),
        ("backbone/africa", 1.15),
        ("caida/2024-08/7018", 1.5),
    ],
)
def test_routes_are_nearly_shortest_on_real_networks(name, most):
    assert 1 <= mean_stretch(RoutingService(f"topohub:{name}")) <= most


def test_each_component_is_embedded_in_its_own_right():
    parts = nx.disjoint_union_all([nx.cycle_graph(30), nx.grid_2d_graph(5, 5), nx.empty_graph(2)])
    service = RoutingService(parts)
    for source, target in ((0, 12), (3, 21), (30, 54), (34, 50)):
        route = service.greedy_route(str(source), str(target), lookahead=False)
        assert route.steps == nx.shortest_path_length(parts, source, target)
    assert len(service.base_graph.position("56")) == service.base_graph.dimensions


def test_a_view_holds_two_hops_and_no_more():
    view = RoutingService(nx.path_graph(9)).base_graph.view("4")
    assert {name: set(contact.contacts) for name, contact in view.contacts.items()} == {
        "3": {"2", "4"},
        "5": {"4", "6"},
    }
    assert all(type(coordinate) is int for coordinate in view.position)


def test_given_positions_are_used_unless_dimensions_are_asked_for():
    network = lattice_overlay(4)
    assert RoutingService(network).base_graph.position("3.1") == (3, 1)
    assert len(RoutingService(network, dimensions=5).base_graph.position("3.1")) == 5


@pytest.mark.parametrize("position", [None, (1,)])
def test_positions_are_all_or_none(position):
    service = RoutingService(placed({"a": (0, 0), "b": position}, "ab"))
    with pytest.raises(InputError, match="every node a position"):
        service.greedy_route("a", "b")
