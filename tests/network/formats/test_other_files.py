"""Files that are no plain list of links are read right or refused, and physics is never lost."""

import json

import networkx as nx
import numpy as np
import pytest

from netsquid_qmroute import simulate
from netsquid_qmroute.errors import InputError, QmrouteWarning
from netsquid_qmroute.experiments.scenario import load_scenario
from netsquid_qmroute.network.convert import to_mapping
from tests.network.samples import load_quietly

CHAIN = {"A - B": 10, "B - C": 12}


def lengths(network):
    return {str(link): link.length_km for link in network.links}


def warned(network):
    return " ".join(network.extras.warnings)


@pytest.mark.parametrize(
    "document",
    [
        {"nodes": ["A", "B", "C"], "edges": [["A", "B", 10], ["B", "C", 12]]},
        {"links": [["A", "B", {"length_m": 10000}], ["B", "C", "12 km"]]},
        [{"source": "A", "target": "B", "km": 10}, {"source": "B", "target": "C", "km": 12}],
        [{"a": "A", "b": "B", "length_km": 10}, {"a": "B", "b": "C", "length_km": 12}],
        {
            "multigraph": True,
            "attrs": None,
            "nodes": [{"id": i, "data": {"name": name}} for i, name in enumerate("ABC")],
            "links": [
                {"source": i, "target": i + 1, "id": i, "data": {"length_km": km}}
                for i, km in enumerate(("10.0", "12.0"))
            ],
        },
    ],
)
def test_other_lists_of_links(load, document):
    assert lengths(load(json.dumps(document))) == CHAIN


@pytest.mark.parametrize("style", ["%.18e", "%f"])
def test_numpy_numbers_its_nodes_with_floats(tmp_path, style):
    np.savetxt(tmp_path / "links", [[0, 1, 10.5], [1, 120, 12]], fmt=style)
    assert lengths(load_quietly(tmp_path / "links")) == {"0 - 1": 10.5, "1 - 120": 12}


@pytest.mark.parametrize("data", [True, ["length"]])
def test_an_edge_list_of_a_grid(tmp_path, data):
    graph = nx.grid_2d_graph(2, 3)
    nx.set_edge_attributes(graph, 10, "length")
    nx.write_edgelist(graph, tmp_path / "grid", data=data)
    assert lengths(load_quietly(tmp_path / "grid")) == lengths(load_quietly(graph))


def street(**attributes):
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from([(1, {"x": 4.36, "y": 52.01}), (2, {"x": 4.49, "y": 52.16})])
    graph.add_edges_from([(1, 2), (2, 1)], **attributes)
    return graph


def test_lengths_in_metres_are_converted_or_doubted(load):
    network = load("\n".join(nx.generate_graphml(street(length=20500.0, osmid=3))))
    assert (lengths(network), warned(network)) == ({"1 - 2": 20.5}, "")
    assert "look like metres" in warned(load_quietly(street(length=20500.0)))
    assert not warned(load_quietly(street(length=20.5)))
    assert "look like metres" in warned(load("A,B,20500\nB,C,3000\n"))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("0,10,12\n10,0,11\n12,11,0\n", "matrix"),
        ("0 1 1\n1 0 1\n1 1 0\n", "matrix"),
        ("0,10\n10,0\n", "matrix"),
        ("0,10,#N/A\n10,0,11\n12,11,0\n", "matrix"),
        ("```\nA B 10\n```\n", "remove the ``` lines"),
        ("3\n0 10 12\n10 0 11\n12 11 0\n", "matrix"),
        ("0\n10 0\n12 11 0\n", "matrix"),
        ("0;10;12\n;0;11\n;;0\n", "matrix"),
        ("A,B,C\n0,10,12\n10,0,11\n12,11,0\n", "matrix"),
        (",A,B,C\nA,0,10,12\nB,10,0,11\nC,12,11,0\n", "matrix"),
        (",0,1\n0,0,10\n1,10,0\n", "matrix"),
        ("km,A,B,C\nA,-,10,12\nB,10,-,11\nC,12,11,-\n", "matrix"),
        ("[[0, 10, 12], [10, 0, 11], [12, 11, 0]]", "matrix"),
        ("A-B 10\nB-C 10\n", "both ends"),
        ("link,km\nA->B,10\nB->C,12.5\n", "both ends"),
        ("Delft,52.01,4.36\nLeiden,52.16,4.49\n", "list of nodes"),
        ("id,x,y\n0,0,0\n1,1,0\n2,1,1\n", "list of nodes"),
        ("1 565 575\n2 25 185\n3 345 750\n4 945 685\n", "list of nodes"),
        ("3 2\n0 1 1\n1 2 2\n2 0 7\n0 1 10\n1 2 12\n", "list of nodes"),
        ("3\n0.02\n0.9\n3\n12 10.5 20.25\n11 30.5 22.5\n10 5.5 6.5\n0 1 3\n1 2 4\n", "Q-CAST"),
        ("package networks;\nimport modules.*;\nnetwork Two\n{\n}\n", "NED"),
        ("c a graph\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        ("1 Delft\n2 Leiden\n#\n1 2\n", "Trivial Graph"),
        ("NAME: b\nTYPE: TSP\nNODE_COORD_SECTION\n1 565 575\n", "TSPLIB"),
        ("graph G\n{\nA -- B\n}\n", "DOT"),
        ('{"elements": [{"uid": "A"}], "connections": []}', "GNPy"),
        ('{"multigraph": false, "elements": {"nodes": [], "edges": []}}', "Cytoscape"),
        ('{"type": "FeatureCollection", "features": []}', "GeoJSON"),
        ("0 1 2\n1 0 3\n2 0 3\n3 1 2\n", "adjacency list"),
        ("\n".join(nx.generate_adjlist(nx.cycle_graph(5))), "adjacency list"),
        ("\n".join(nx.generate_multiline_adjlist(nx.cycle_graph(4))), "adjacency list"),
        (json.dumps(nx.to_dict_of_dicts(nx.path_graph("ABC"))), "adjacency list"),
        ("A: [B, C]\nB: [C]\nC:\n", "adjacency list"),
        ("4 4\n2 3\n1 4\n1 4\n2 3\n", "METIS"),
        ('{"links": [[0, 10, 11], [10, 0, 12], [11, 12, 0]]}', "matrix"),
        ('{"source": ["A", "B"], "target": ["B", "C"]}', "by columns"),
        ("id,name\n1,Delft\n2,Leiden\n3,Haarlem\n", "list of nodes"),
        ("Delft,NL\nLeiden,NL\nKoeln,DE\nBonn,DE\n", "list of nodes"),
        ("strategy,seed,rate\nours,1,100\nours,2,110\nnone,1,50\nnone,2,55\n", "list of nodes"),
        ("('A', 'B', 10),\n('B', 'C', 12),\n", "tuples"),
        ("A -> B 10\nB -> C 12\n", "leave out the '->'"),
        ("Den Haag Delft 10\nDelft Gouda 12\n", "a space in a name"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12\n", "Git LFS"),
    ],
)
def test_what_is_no_list_of_links_is_refused_by_name(load, content, name):
    with pytest.raises(InputError, match=name):
        load(content)


@pytest.mark.parametrize(
    ("content", "links"),
    [
        ("0 1 10\n1 2 11\n2 0 12\n", 3),
        ("0 1 2\n1 2 3\n2 3 4\n", 3),
        ("0 1\n2 0\n", 2),
        ("0 1\n2 0\n1 2\n", 3),
        ("A 1 10\nB 1 10\nC 1 10\n", 3),
        ("New-York Boston 300\nBoston Saint-John 500\n", 2),
        ("0.0 0.1 10\n0.1 1.1 10\n", 2),
        ("1 2 10\n3 4 10\n", 2),
        ("0 1 1\n1 2 1\n2 0 1\n", 3),
        ("A hub\nB hub\nC hub\n", 3),
        ("A B\nC D\nE F\n", 3),
        ("4 4\n1 2\n2 3\n3 4\n4 1\n", 4),
        ("0,1,2\nA,B,10\nB,C,12\n", 2),
        ("left,right\nX,Y\nY,Z\n", 2),
    ],
)
def test_lists_of_links_that_resemble_them_are_read(load, content, links):
    assert len(load(content).links) == links


@pytest.mark.parametrize("ends", [("source", "target"), ("from", "to"), ("src", "dst")])
def test_a_network_means_the_same_whatever_its_ends_are_called(ends):
    def network(a, b, **more):
        return {
            "name": "chain",
            "hardware": {"link_fidelity": 0.7},
            "demands": [{"source": "A", "target": "C", "rate_per_s": 5}],
            "nodes": [{"name": "B", "swap_success": 0.5}],
            "links": [
                {a: "A", b: "B", "length_km": 10, "risks": ["duct"], **more},
                {a: "B", b: "C", "length_km": "12000 m", "efficiency": 0.1},
            ],
        }

    assert to_mapping(load_quietly(network(*ends))) == to_mapping(load_quietly(network("a", "b")))
    with pytest.raises(InputError, match="Did you mean 'link_fidelity'"):
        load_quietly(network(*ends, link_fidelty=0.7))
    assert not warned(load_quietly(network(*ends, colour="red")))
    assert "link_fidelity" in warned(load_quietly(network(*ends) | {"link_fidelity": 0.8}))


@pytest.mark.parametrize(
    ("column", "key"),
    [
        ("Fidelity", "link_fidelity"),
        ("Attenuation (dB/km)", "attenuation_db_per_km"),
        ("loss_dB", "attenuation_db_per_km"),
        ("SuccessProbability", "link_success"),
        ("probability", "link_success"),
        ("attempt_period_us", "attempt_period_s"),
        ("T2 (ms)", "memory"),
        ("efficency", "efficiency"),
        ("Fibre pairs", "memories_per_link"),
    ],
)
def test_a_column_of_physics_is_named_with_our_key(load, column, key):
    warning = warned(
        load(
            f"source,target,km,{column},Owner,LinkSpeed,dark fibre,gateway\nA,B,10,0.8,us,10,y,n\n"
        )
    )
    assert column in warning
    assert key in warning
    assert not any(other in warning for other in ("Owner", "LinkSpeed", "dark", "gateway"))


def test_physics_on_a_graph_and_its_nodes():
    graph = nx.Graph([("A", "B")], hardware={"efficiency": 0.1}, coherence_time=1)
    graph.nodes["A"]["num_qubits"] = 2
    network = load_quietly(graph)
    assert network.extras.hardware == {"efficiency": 0.1}
    assert "coherence_time" in warned(network)
    assert "num_qubits" in warned(network)


def test_physics_within_a_block_of_another_name():
    graph = nx.Graph(params={"fibre": {"loss_db": 3}})
    graph.add_edge("A", "B", quantum={"fidelity": 0.8, "colour": "red"})
    warning = warned(load_quietly(graph))
    assert "'quantum.fidelity' (see link_fidelity)" in warning
    assert "params.fibre.loss_db" in warning
    assert "colour" not in warning


def test_all_that_is_unused_of_a_simulators_memory_is_named():
    memory = {"fidelity": 0.95, "coherence_time": 1e-4, "efficiency": 0.01, "wavelength": 500}
    network = load_quietly(
        {
            "templates": {"r": {"MemoryArray": memory}},
            "nodes": [{"name": name, "type": "QuantumRouter", "template": "r"} for name in "AB"],
            "qconnections": [{"node1": "A", "node2": "B", "distance": 1e4}],
        }
    )
    assert [key for key in memory if f"'{key}'" not in warned(network)] == ["fidelity"]


def test_a_station_on_a_link_written_backwards_is_doubted():
    def link(a, b):
        heralding = {"scheme": "double_click", "station": 0.2}
        return load_quietly({"links": [{"a": a, "b": b, "heralding": heralding}]})

    assert not warned(link("A", "B"))
    assert "sorts first" in warned(link("B", "A"))


@pytest.mark.parametrize("second", ["ST", "TS"])
def test_parallel_fibres_are_named_in_every_run(second):
    links = [{"a": a, "b": b, "length_km": 10} for a, b in ("ST", second)]
    with pytest.warns(QmrouteWarning, match="Parallel links count as one: S - T"):
        scenario = load_scenario(
            {"network": {"links": links}, "demands": [{"source": "S", "target": "T"}]}
        )
        result = simulate(scenario.with_values({"duration_s": 0.001}))
    assert "Parallel links" in result["warnings"][0]


def test_risks_that_are_spelt_nearly_alike_are_doubted(load):
    network = load("source,target,km,risks\nA,B,10,duct\nB,C,10,Duct\n")
    assert "separate risks: Duct / duct" in warned(network)


def test_a_list_of_both_directions_has_no_parallel_fibres(load):
    assert not warned(load("A B 10\nB A 10\nB C 12\nC B 12\n"))
    assert "count as one" in warned(load("A B 10\nB A 10\nA B 10\n"))
