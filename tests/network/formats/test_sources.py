import itertools
import json
import os
import random
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

from netsquid_qmroute.errors import InputError, QmrouteWarning
from netsquid_qmroute.network import Extras, Link, Network, Node, load_network, save_network
from netsquid_qmroute.network.convert import to_mapping
from netsquid_qmroute.network.formats import hardware_keys, imported_hardware
from netsquid_qmroute.network.summary import summarise
from netsquid_qmroute.physics.hardware import settings
from tests.network.samples import lengths, load_quietly, said

ODD_NAMES = ["NO", "007", "1e5", "null", ' a <b> & "c"\t\n', "e\u0301", "\u0338", "東京", "#1"]
RICH = Network(
    [
        Node("A", (4.5, 52.0), (1.0, 2.0), (0, 3), {"memory": {"rate_per_s": 1e-7}}),
        Node("B", (5.0, 52.5), position=(7, 1)),
        "alone",
    ],
    [
        Link("A", "B"),
        Link("A", "C", 0.1 + 0.2, 3, 1 / 3, 1e-9, {"link_fidelity": 0.9, "link_success": None}),
        Link("B", "C", 0.0, probability=0.0, throughput_per_s=float("inf")),
        *(Link("C", name, 1.0) for name in ODD_NAMES),
    ],
    "rich & odd",
    Extras({"efficiency": 0.1}, ({"source": "A", "target": "007", "rate_per_s": 2.0},)),
)


def contents(network):
    extras = network.extras
    return network.name, network.nodes, network.links, extras.hardware, extras.demands


def test_a_network_is_returned_as_it_is():
    assert load_network(RICH) is RICH


def test_other_objects_are_refused():
    with pytest.raises(InputError, match="cannot be loaded from a list"):
        load_network([("A", "B")])


def test_conversions_load_back():
    assert contents(load_network(json.loads(json.dumps(to_mapping(RICH))))) == contents(RICH)
    assert contents(load_network(RICH.to_networkx())) == contents(RICH)


@pytest.mark.parametrize("name", ["copy.graphml", "copy.JSON"])
def test_saved_files_load_back(tmp_path, name):
    save_network(RICH, tmp_path / name)
    assert contents(load_network(tmp_path / name)) == contents(RICH)


def test_networkx_reads_our_graphml(tmp_path):
    save_network(RICH, tmp_path / "copy.graphml")
    graph = nx.read_graphml(tmp_path / "copy.graphml")
    assert set(graph) == set(RICH.nodes)
    assert (graph["A"]["C"]["level"], graph["A"]["C"]["probability"]) == (3, 1 / 3)
    assert contents(load_network(graph)) == contents(RICH)


def test_a_failed_save_leaves_the_old_file(write, tmp_path):
    path = write("old", "network.graphml")
    with pytest.raises(InputError, match=r"save as \.json"):
        save_network(Network(["\x01"]), path)
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", [path.name])
    with pytest.raises(InputError, match=r"\.graphml or \.json"):
        save_network(RICH, tmp_path / "network.gml")
    with pytest.raises(InputError, match="cannot be written"):
        save_network(RICH, tmp_path / "absent" / "network.json")


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_networkx_classes(kind):
    graph = kind()
    graph.add_node((0, 1), position=np.array([0, 1]), label="not the name", memory=10)
    graph.add_edge(1, (0, 1), length_km=9)
    graph.add_edge((0, 1), 1, length_km=np.float32(2), level=np.int64(2), probability=0.5)
    graph.add_edge(1, "1", length_km=float("nan"), efficiency=0.25)
    graph.add_edge(1, 1)
    network = load_quietly(graph)
    assert network.links == (
        Link("(0, 1)", "1#int:1", 2.0, 2, 0.5),
        Link("1#int:1", "1#str:1", hardware={"efficiency": 0.25}),
    )
    assert network.nodes["(0, 1)"] == Node("(0, 1)", position=(0, 1))


def test_the_order_of_links_never_matters():
    links = [{"a": "A", "b": "B", "length_km": 1, "level": level} for level in (1, 2)]
    links += [{"a": "B", "b": "A"}, {"a": "B", "b": "A", "length_km": 1, "link_fidelity": 0.9}]
    loaded = [load_quietly({"links": list(order)}) for order in itertools.permutations(links)]
    assert all((n.links, n.extras) == (loaded[0].links, loaded[0].extras) for n in loaded)


def test_inline_names_and_hardware(load):
    network = load(
        "nodes: [on, {name: 1.10, swap_error: 1e-2}]\n"
        "links: [{a: NO, b: 007, length_km: 1_000, link_fidelity: 0.9}, {a: 1.10, b: 1.1}]"
    )
    assert list(network.nodes) == ["007", "1.1", "1.10", "NO", "on"]
    assert network.nodes["1.10"].hardware == {"swap_error": 0.01}
    assert network.link("NO", "007") == Link("007", "NO", 1000, hardware={"link_fidelity": 0.9})


def test_hardware_keys_are_those_of_the_physics():
    assert set(hardware_keys.NODE_HARDWARE) == set(settings.NodeOverride.model_fields)
    assert {"a", "b", *hardware_keys.LINK_HARDWARE} == set(settings.LinkOverride.model_fields)
    assert imported_hardware.MOST_SLOTS == settings.MOST_SLOTS


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"link": []}, "unknown key 'link'. Did you mean 'links'"),
        ({"links": []}, "empty"),
        ({"links": [{"a": 1, "b": 2, "lenght_km": 3}]}, r"links\[0\]: .* Did you mean 'length_km'"),
        ({"links": [{"a": 1}]}, "'b' is required"),
        ({"links": [{"a": True, "b": 2}]}, "in quotes"),
        ({"links": [{"a": 1, "b": 2, "probability": 1.5}]}, "between 0 and 1"),
        ({"links": [{"a": 1, "b": 2, "level": 1.5}]}, "whole number"),
        ({"links": [{"a": 1, "b": 2, "length_km": True}]}, "must be a number"),
        ({"links": ["A B"]}, "must be a mapping"),
        ({"nodes": [{"name": "A", "coordinates": [52, 120]}]}, "longitude, latitude"),
        ({"nodes": ["A", "A"]}, "listed twice"),
    ],
)
def test_inline_faults(mapping, message):
    with pytest.raises(InputError, match=message):
        load_network(mapping)


def test_a_network_without_links_warns():
    with pytest.warns(QmrouteWarning, match="no links"):
        load_network({"nodes": ["A"]})


def test_topohub():
    surfnet = load_network("topohub:topozoo/Surfnet")
    assert (len(surfnet.nodes), len(surfnet.links)) == (50, 68)
    assert surfnet.link("Utrecht", "Amsterdam").length_km == pytest.approx(35.25, rel=0.005)
    assert surfnet.nodes["Delft"].coordinates == pytest.approx((4.36, 52.01), abs=0.01)
    africa = load_quietly("topohub:backbone/africa")
    assert (len(africa.nodes), len(africa.links)) == (403, 536)


@pytest.mark.parametrize("key", ["gabriel/5/0", "sndlib/india35", "sndlib/atlanta"])
def test_topohub_positions_that_are_not_degrees(key):
    network = load_quietly(f"topohub:{key}")
    assert all(node.drawing and not node.coordinates for node in network.nodes.values())
    assert ("mean nothing" in said(network)) == key.startswith("sndlib")


@pytest.mark.parametrize("key", ["topozoo/Surfnt", "surfnet", "../data/topozoo/Surfnet"])
def test_topohub_suggests_a_key(key):
    with pytest.raises(InputError, match="Did you mean 'topozoo/Surfnet'"):
        load_network(f"topohub:{key}")


def test_loading_is_light_and_ignores_the_locale():
    script = (
        "import sys, netsquid_qmroute.network as network\n"
        "names = network.load_network('topohub:backbone/south_america_nosc').nodes\n"
        "assert 'S\\xe3o Paulo' in names\n"
        "assert not {'networkx', 'scipy', 'pandas', 'matplotlib'} & set(sys.modules)"
    )
    ascii_locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    paths = {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run(
        [sys.executable, "-c", script], env=os.environ | ascii_locale | paths, check=True
    )


@pytest.mark.parametrize("seed", range(10))
def test_summary_against_brute_force(seed):
    graph = nx.gnm_random_graph(9, random.Random(seed).randint(5, 12), seed=seed)
    summary = json.loads(json.dumps(summarise(load_network(graph))))
    protected = sum(
        any(
            not set(first[1:-1]) & set(second[1:-1])
            for first, second in itertools.combinations(nx.all_simple_paths(graph, a, b), 2)
        )
        for a, b in itertools.combinations(graph, 2)
    )
    parts = nx.number_connected_components
    cuts = [str(n) for n in graph if parts(graph.subgraph(set(graph) - {n})) > parts(graph)]
    assert summary["replacement_share"] == protected / 36
    assert (summary["cut_nodes"], summary["components"]) == (cuts, parts(graph))


def test_summary_of_lengths():
    summary = summarise(RICH)
    assert {"a": "A", "b": "B", "length_km": None} in summary["links"]
    assert (summary["unknown_lengths"], summary["zero_lengths"]) == ([["A", "B"]], [["B", "C"]])
    assert "default_length_km" in " ".join(summary["notes"])
    assert lengths(RICH.with_lengths(default_length_km=5))["A", "B"] == 5
