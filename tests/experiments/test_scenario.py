"""Reading scenarios, and refusing bad ones."""

import json

import networkx as nx
import pytest

import netsquid_qmroute as qm
from tests.scenarios import chain, paths, scenario, two_paths

TEXT = """\
network: links.csv
duration_s: 2e-2
seed: 1_000
hardware: {memory: {model: t1_t2, t1_s: 1e5, t2_s: 1}}
routing:
demands:
  - {source: NO, target: 007}
failures:
  - {node: on, at_s: 0.01}   # Tromsø
"""


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"duration": 1}, ["duration: unknown key", "'duration_s'"]),
        ({"hardware": {"link_fidelty": 1}}, ["hardware.link_fidelty", "'link_fidelity'"]),
        ({"failures": [{"node": "b", "at": 1}]}, ["failures[0].at", "'at_s'"]),
        ({"duration_s": -1}, ["duration_s", "greater than 0", "-1"]),
        ({"duration_s": float("nan")}, ["duration_s", "finite"]),
        ({"duration_s": True}, ["duration_s", "number"]),
        ({"failures": [{"node": "b", "at_s": -1}]}, ["failures[0].at_s", "-1"]),
        ({"hardware": {"link_success": 1.5}}, ["link_success", "1.5"]),
        ({"classical": {"loss": 20}}, ["classical.loss", "20"]),
        ({"hardware": {"memory": {"model": "t1_t2", "t1_s": 1, "t2_s": 3}}}, ["t2_s", "t1_s"]),
        ({"demands": []}, ["demands", "at least"]),
        ({"demands": {"source": "S", "target": "T"}}, ["demands", "list"]),
        ({"demands": [{"source": "S", "target": "S"}]}, ["demands[0]", "same node"]),
        ({"demands": [{"source": "s", "target": "T"}]}, ["demands[0].source", "'S'"]),
        ({"demands": [{"source": "S", "target": "T", "start_s": 2, "end_s": 1}]}, ["later"]),
        ({"failures": [{"node": "B", "at_s": 0}]}, ["failures[0]", "'b'"]),
        ({"failures": [{"at_s": 0}]}, ["exactly one"]),
        ({"failures": [{"link": ["S", "T"], "at_s": 0}]}, ["no link between"]),
        ({"failures": [{"node": "b", "kind": "link", "at_s": 0}]}, ["link: [A, B]"]),
        ({"failures": [{"node": "b", "slots": 1, "at_s": 0}]}, ["kind: slots"]),
        ({"random_failures": [{"mtbf_s": 1, "distribution": "weibull"}]}, ["shape"]),
        ({"random_failures": [{"mtbf_s": 1e-9, "mttr_s": 1e-9}]}, ["limit"]),
        ({"routing": {"strategy": "adaptve"}}, ["routing.strategy", "'adaptive'"]),
        ({"hardware": {"nodes": {"B": {"swap_error": 0.1}}}}, ["hardware.nodes", "'b'"]),
        ({"network": {"links": [{"a": "S", "b": "T", "lenght_km": 1}]}}, ["'length_km'"]),
        (
            {"network": {"links": [{"a": "S", "b": "T"}]}},
            ["scenario: demands", "S - T", "default_length_km"],
        ),
        ({"network": None}, ["network"]),
        ({"format": 2}, ["format 1", "upgrade"]),
    ],
)
def test_bad_input_names_its_cause(keys, words):
    with pytest.raises(qm.InputError) as caught:
        qm.simulate({**two_paths(), **keys})
    assert [word for word in words if word not in str(caught.value)] == []


@pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_a_file_as_people_save_it(tmp_path, monkeypatch, encoding):
    folder = tmp_path / "study"
    folder.mkdir()
    (folder / "links.csv").write_text("a,b,length_km\nNO,on,1\non,007,1\n")
    (folder / "s.yaml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    monkeypatch.chdir(tmp_path)
    result = qm.simulate("study/s.yaml")
    assert result.demands[0]["main_path"] == ["NO", "on", "007"]
    assert (result["scenario"]["seed"], result["scenario"]["duration_s"]) == (1000, 0.02)
    assert result["scenario"]["hardware"]["memory"]["t1_s"] == 1e5


def test_an_error_names_the_file(tmp_path):
    path = tmp_path / "s.json"
    path.write_text(json.dumps(scenario(chain(1), "AX")))
    with pytest.raises(qm.UnknownNodeError, match=r"s\.json: demands\[0\]\.target"):
        qm.simulate(path)


def test_the_saved_scenario_gives_the_same_result():
    graph = nx.cycle_graph(6)
    nx.set_edge_attributes(graph, 40, "length_km")
    hardware = {"preset": "nv", "link_success": 0.2, "nodes": {1: {"swap_error": 0.1}}}
    keys = {"hardware": hardware, "length_scale": 0.1, "failures": [{"node": 1, "at_s": 0.05}]}
    first = qm.simulate(scenario(graph, {"source": 0, "target": 3}, **keys)).to_dict()
    assert first["demands"][0]["delivered"]
    assert qm.simulate(json.loads(json.dumps(first["scenario"]))).to_dict() == first


def test_unknown_lengths_off_the_path_are_left_out_with_a_warning():
    network = chain(10, 10)
    network["links"].append({"a": "B", "b": "X"})
    failure = {"node": "B", "at_s": 0.05}
    with pytest.warns(qm.QmrouteWarning, match="default_length_km"):
        assert qm.simulate(scenario(network, "AC", failures=[failure])).demands[0]["delivered"]
    assert qm.simulate(scenario(network, "AX", default_length_km=5)).demands[0]["delivered"]


def test_level_thresholds_select_the_usable_contacts():
    network = paths("SabT")
    network["links"].append({"a": "S", "b": "T", "length_km": 20, "level": 2, "probability": 0.4})
    mains = [
        qm.simulate(
            scenario(network, "ST", routing={"level_thresholds": {2: p}, "objective": "km"})
        )
        for p in (0.3, 0.5)
    ]
    assert [result.demands[0]["main_path"] for result in mains] == [list("ST"), list("SabT")]


def test_demands_can_come_from_the_network():
    network = {**chain(1, 1), "demands": [{"source": "C", "target": "A"}]}
    loaded = qm.load_scenario({"network": network, "demands": "from_network"})
    assert [(demand.source, demand.target) for demand in loaded.demands] == [("C", "A")]


def test_variants_leave_the_original_alone():
    base = qm.load_scenario(two_paths(failures=[{"node": "b", "at_s": 0.01}]))
    changed = base.with_values({"failures.0.at_s": 0.02, "hardware.link_fidelity": 0.9})
    assert (base.failures[0].at_s, changed.failures[0].at_s) == (0.01, 0.02)
    for variant, fidelity in ((base, 0.99), (changed, 0.9), (base, 0.99)):
        assert variant.service().equipment.hardware.link_fidelity == fidelity
    with pytest.raises(qm.InputError, match="list of 1"):
        base.with_values({"failures.3.at_s": 0})
