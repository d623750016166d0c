import json
from pathlib import Path

import pytest

from netsquid_qmroute.network import save_network
from netsquid_qmroute.network.summary import summarise
from netsquid_qmroute.physics import Equipment
from tests.network.samples import load_quietly

FOLDER = Path(__file__).resolve().parents[4] / "shared" / "topologies"
if not FOLDER.is_dir():
    pytest.skip("the public topology files are not here", allow_module_level=True)
EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))["files"]


@pytest.fixture(scope="module", params=sorted(EXPECTED))
def case(request):
    return load_quietly(FOLDER / request.param), EXPECTED[request.param]


def test_counts(case):
    network, expected = case
    summary, details = summarise(network), expected["details"]
    assert len(summary["nodes"]) == expected["routing_nodes"]
    assert len(summary["links"]) == expected["links"]
    assert summary["components"] == expected["components"]
    assert summary["component_sizes"][0] == details["largest_component"]
    assert len(summary["unknown_lengths"]) == details["links_with_unknown_length"]
    assert len(summary["zero_lengths"]) == details["links_with_zero_length"]
    assert summary["node_pairs"] == details["node_pairs"]
    assert summary["pairs_with_replacement"] == details["pairs_with_two_disjoint_paths"]
    assert summary["demands"] == details.get("demands", 0)


def test_lengths(case):
    network, expected = case
    for link in expected["named_links"]:
        found = network.link(link["a"], link["b"]).length_km
        assert found == pytest.approx(link["length_km"], abs=1e-3)


def test_hardware_resolves(case):
    network, _ = case
    equipment = Equipment(network)
    assert all(equipment.node(name).swap_success > 0 for name in network.nodes)
    for link in network.links:
        if link.length_km is not None:
            assert equipment.link(link.a, link.b).period_s > 0


@pytest.mark.parametrize("suffix", ["graphml", "json"])
def test_saved_copy_is_the_same(case, suffix, tmp_path):
    network, _ = case
    save_network(network, tmp_path / f"copy.{suffix}")
    copy = load_quietly(tmp_path / f"copy.{suffix}")
    assert (copy.name, copy.nodes, copy.links) == (network.name, network.nodes, network.links)
    assert copy.extras.hardware == network.extras.hardware
    assert copy.extras.demands == network.extras.demands
