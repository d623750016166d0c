import math
from dataclasses import replace
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import netsquid_qmroute as qm
from netsquid_qmroute import report
from netsquid_qmroute.network import Link, Network, Node
from netsquid_qmroute.report.network_map.layout import layout_of
from tests.report.results import drawn, rerouted, texts, troubled


def places(network):
    return dict(zip(network.nodes, layout_of(network).points, strict=True))


def line_of(**coordinates):
    nodes = [Node(name, at) for name, at in coordinates.items()]
    return Network(nodes, [Link(a, b) for a, b in pairwise(coordinates)])


def links_drawn(ax, role, network):
    names = {tuple(point): name for name, point in places(network).items()}
    (lines,) = drawn(ax, role)
    return {"".join(sorted(names[tuple(end)] for end in ends)) for ends in lines.get_segments()}


@pytest.fixture(scope="module")
def surfnet():
    return qm.load_network("topohub:topozoo/Surfnet")


def test_a_geographic_map_keeps_the_proportions_of_real_distances(surfnet):
    at = places(surfnet)
    for link in surfnet.links:
        km = 111.2 * math.dist(at[link.a], at[link.b])
        assert km == pytest.approx(link.length_km, rel=0.04, abs=1.5)
    assert (at["Groningen"] > at["Delft"]).all()


@pytest.mark.parametrize(
    "longitudes", [(140, 178, -158, -118), (-74, -1, 13, 77), (-170, -60, 50, 160, 175)]
)
def test_links_run_the_short_way_round_the_globe(longitudes):
    network = line_of(**{f"n{i}": (degrees, 0) for i, degrees in enumerate(longitudes)})
    steps = np.diff(layout_of(network).points[:, 0])
    assert steps == pytest.approx(np.diff(longitudes) % 360)


def test_meridians_are_named_on_both_sides_of_the_180th():
    shown = texts(report.plot_network(line_of(a=(171, -17), b=(-171, -14))).figure)
    assert {"175°E", "180°", "175°W", "15°S"} <= set(shown)


def test_a_drawing_is_used_as_given():
    points = {"a": (0, 0), "b": (400, 0), "c": (400, 300)}
    network = Network([Node(name, drawing=at) for name, at in points.items()], [Link("a", "b")])
    assert {name: tuple(at) for name, at in places(network).items()} == points


def test_a_node_without_coordinates_goes_by_its_neighbours_and_the_map_says_so(surfnet):
    nodes = [
        replace(n, coordinates=None) if n.name == "Assen" else n for n in surfnet.nodes.values()
    ]
    network = Network([*nodes, "Island"], surfnet.links)
    at, true = places(network), places(surfnet)
    assert math.dist(at["Assen"], true["Assen"]) < 0.4
    assert at["Delft"] == pytest.approx(true["Delft"])
    assert np.isfinite(at["Island"]).all()
    assert "2 nodes without coordinates placed by guess" in texts(
        report.plot_network(network).figure
    )


@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(5),
        nx.star_graph(30),
        nx.complete_graph(6),
        nx.empty_graph(5),
        nx.gnm_random_graph(80, 60, seed=1),
    ],
)
def test_no_two_nodes_of_a_schematic_coincide(graph):
    network = Network(map(str, graph), [Link(str(a), str(b)) for a, b in graph.edges])
    assert pdist(layout_of(network).points).min() > 0.1


def test_nodes_at_one_place_are_parted():
    assert pdist(layout_of(line_of(a=(4, 52), b=(4, 52), c=(5, 53))).points).min() > 0.01


@pytest.mark.parametrize("side", [32, 60])
def test_a_large_schematic_follows_the_hop_counts(side):
    grid = nx.grid_2d_graph(side, side)
    network = Network(links=[Link(str(a), str(b)) for a, b in grid.edges])
    at, sample = places(network), list(grid)[::13]
    drawn_apart = pdist([at[str(node)] for node in sample])
    assert np.corrcoef(drawn_apart, pdist(sample))[0, 1] > 0.95


def test_names_do_not_overlap_on_a_crowded_map(surfnet):
    ax = report.plot_network(surfnet)
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts if text.get_visible()]
    assert len(boxes) > 25
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_a_run_s_map_has_both_paths_and_the_failure():
    result = rerouted()
    ax = report.plot_map(result)
    assert links_drawn(ax, "main", result.network) == {"Sa", "ab", "bc", "Tc"}
    assert links_drawn(ax, "replacement", result.network) == {"Sx", "xy", "yz", "Tz"}
    assert drawn(ax, "failed")[0].get_xydata().tolist() == [list(places(result.network)["b"])]


def test_a_cut_is_marked_on_its_link_and_not_on_its_ends():
    ax, at = report.plot_map(troubled()), places(troubled().network)
    assert drawn(ax, "cut link")[0].get_xydata()[0] == pytest.approx((at["a"] + at["b"]) / 2)
    assert drawn(ax, "failed")[0].get_xydata().tolist() == [list(at["y"])]


def test_a_plan_s_map_has_its_paths_and_hubs(surfnet):
    service = qm.RoutingService(surfnet)
    plan = service.plan("Delft", "Groningen")
    ax = report.plot_plan(plan, surfnet, hubs=service.hubs)
    assert links_drawn(ax, "main", surfnet) == {"".join(sorted(e)) for e in pairwise(plan.main)}
    assert len(drawn(ax, "hub")[0].get_xydata()) == len(service.hubs) > 0
    with pytest.raises(qm.UnknownNodeError, match="Delft"):
        report.plot_plan(plan, rerouted().network)


def test_added_repeaters_lie_evenly_along_their_link_and_are_not_named():
    triangle = {"links": [{"a": a, "b": b, "length_km": 40} for a, b in ("AB", "BC", "CA")]}
    keys = {"network": triangle, "demands": [{"source": "A", "target": "B"}], "duration_s": 0.001}
    result = qm.simulate(keys | {"repeater_spacing_km": 10})
    layout = layout_of(result.network)
    along = layout.points[[layout.rows[name] for name in result.demands[0]["main_path"]]]
    assert along == pytest.approx(np.linspace(along[0], along[-1], 5))
    assert not [text for text in texts(report.plot_map(result).figure) if "~" in text]
