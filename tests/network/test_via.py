"""Contacts that name the nodes beneath them, and links that state a probability."""

import json
import pickle
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import pytest

from netsquid_qmroute.errors import InputError
from netsquid_qmroute.network import Link, Network, Node, Risk, load_network, save_network
from netsquid_qmroute.network.convert import to_mapping
from netsquid_qmroute.network.generators import figure_1, lattice_overlay, usable_contacts
from netsquid_qmroute.network.summary import summarise
from tests.network.samples import load_quietly

NAMES = ("9", "1.10", "007", "3", "0")
FIBRES = [Link(a, b, 10.0) for a, b in pairwise(NAMES)]
CONTACT = Link("9", "0", level=3, via=NAMES[1:-1])
LINE = Network(links=[*FIBRES, CONTACT])
ROWS = "source,target,km,level,via\n9,1.10,10,,\n1.10,007,10,,\n007,3,10,,\n3,0,10,,\n"


def copies(network, folder):
    """The network after each way of saving and loading it."""
    graph = network.to_networkx()
    save_network(network, folder / "n.json")
    save_network(network, folder / "n.graphml")
    nx.write_gml(graph, folder / "n.gml")
    nodes = [{"id": name, **data} for name, data in graph.nodes(data=True)]
    edges = [{"source": a, "target": b, **data} for a, b, data in graph.edges(data=True)]
    (folder / "n.txt").write_text(json.dumps({"directed": False, "nodes": nodes, "edges": edges}))
    files = [folder / f"n.{suffix}" for suffix in ("json", "graphml", "gml", "txt")]
    sources = [*files, graph, to_mapping(network), pickle.loads(pickle.dumps(network))]
    return list(map(load_quietly, sources))


@pytest.mark.parametrize("network", [LINE, LINE.with_repeaters(6), figure_1(via=True)])
def test_via_survives_every_format(network, tmp_path):
    for copy in copies(network, tmp_path):
        assert copy.links == network.links
        assert copy.spanning.spans == network.spanning.spans


@pytest.mark.parametrize("cell", ["1.10;007;3", '"1.10, 007, 3"', '"[1.10, 007, 3]"', "3|007|1.10"])
def test_a_table_has_via_in_one_cell(load, cell):
    assert load(f"{ROWS}9,0,,3,{cell}\n").links == LINE.links


def test_via_names_the_tuples_of_a_networkx_grid():
    graph = nx.grid_2d_graph(1, 5)
    graph.add_edge((0, 4), (0, 0), level=3, via=[(0, 3), (0, 2), (0, 1)])
    assert load_network(graph).link("(0, 0)", "(0, 4)").via == ("(0, 1)", "(0, 2)", "(0, 3)")


def test_via_may_hold_ids_unless_they_mean_another_path_as_labels():
    def square(*labels):
        nodes = [{"id": number, "label": label} for number, label in enumerate(labels)]
        links = [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2, {"level": 2, "via": 1}]]
        return {"directed": False, "nodes": nodes, "links": links}

    assert load_network(square(*"abcd")).link("a", "c").via == ("b",)
    with pytest.raises(InputError, match="one path by the nodes' ids and another by their labels"):
        load_network(square(*"abc1"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"via": [2, 1, 3]}, "via is no path from end to end. The network has no link between"),
        ({"via": [3, 2, 1]}, "via is no path"),
        ({"via": [1, 2, 1]}, "repeats a node"),
        ({"via": [1, 2, 33]}, "via is no path.* no node '33'"),
        ({"via": [1, 2]}, "does not fit level 3, which takes 3 .* not 2"),
        ({"via": [1, 2, 3], "level": 1}, "has level 1"),
        ({"via": 3, "level": 2}, "level-1 links, but 0 - 3 has level 2"),
        ({"via": [1, 2, 3], "length_km": 30}, "add up to 40 km"),
        ({"via": [1, 2, 3], "throughput_per_s": 5}, "give throughput_per_s to its fibres"),
    ],
)
def test_a_bad_via_is_an_error_that_says_so(keys, message):
    links = [{"a": a, "b": a + 1, "length_km": 10} for a in range(4)]
    links += [{"a": 0, "b": 3, "level": 2}, {"a": 0, "b": 4, "level": 3, **keys}]
    with pytest.raises(InputError, match=message):
        load_network({"links": links})


def test_a_contact_has_the_length_of_its_fibres():
    assert Network(links=[*FIBRES, replace(CONTACT, length_km=40.2)]).links == LINE.links
    unknown = Network(links=[Link("9", "1.10"), *FIBRES[1:], CONTACT])
    assert unknown.link("0", "9").length_km is None
    assert unknown.with_lengths(2, 5).link("0", "9").length_km == 65
    places = [Node("a", (0, 0)), Node("m", (1, 1)), Node("b", (2, 0))]
    bent = to_mapping(
        Network(places, [Link("a", "m"), Link("m", "b"), Link("a", "b", None, 2, via="m")])
    )
    bent = load_network({**bent, "lengths_from_coordinates": True})
    assert bent.link("a", "b").length_km == pytest.approx(2 * bent.link("a", "m").length_km)


def test_repeaters_split_the_fibres_and_leave_the_contact_whole():
    spaced = LINE.with_repeaters(6)
    assert spaced.link("0", "9") == LINE.link("0", "9")
    assert spaced.spanning.unfold(("9", "0")) == spaced.expand(NAMES)
    assert len(spaced.expand(NAMES)) == 9


def test_a_contact_is_cut_in_its_middle_fibre_and_its_risk_strikes_them_all():
    assert LINE.middle_span("9", "0") == LINE.middle_span("0", "9") == FIBRES[1]
    assert set(LINE.with_risks([Risk("duct", links=(CONTACT,))]).risk("duct").links) == {
        replace(fibre, risks=()) for fibre in FIBRES
    }


def test_a_path_that_doubles_back_is_straightened():
    assert LINE.expand(["9", "0", "3"]) == NAMES[:-1]
    assert LINE.expand(["9", "0"]) == ("9", "0")


def test_a_contact_is_no_way_round_its_own_nodes():
    assert summarise(LINE)["cut_nodes"] == sorted(NAMES[1:-1])


def test_a_contact_is_unusable_without_its_fibres():
    network = Network(links=[replace(FIBRES[0], probability=0.5), *FIBRES[1:], CONTACT])
    assert set(usable_contacts(network, {1: 0.9}).links) == set(FIBRES[1:])


def test_every_lattice_contact_spans_a_shortest_way():
    network = lattice_overlay(5, 3, via=True)
    assert all(len(link.via) + 1 == 2 ** (link.level - 1) for link in network.links)


def test_a_stated_probability_of_1_is_told_from_none(tmp_path):
    network = Network(links=[Link("a", "b", 1.0), Link("b", "c", 1.0, probability=1.0)])
    assert [type(link.probability) for link in network.links] == [float, float]
    for copy in (*copies(network, tmp_path), network.with_lengths(2)):
        assert [link.probability for link in copy.links] == [1, 1]
        assert list(map(str, usable_contacts(copy, {1: 0.5}, lambda link: 0.2).links)) == ["b - c"]
        assert len(usable_contacts(copy, {1: 0.5}).links) == 2
