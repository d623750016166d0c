"""Files that release 0.1.0 wrote. Every later release must open them; never regenerate them."""

import json
from pathlib import Path

import pytest

from netsquid_qmroute import InputError, load_scenario
from netsquid_qmroute.engines.result import load_result
from netsquid_qmroute.experiments.batch.saved_runs import load_runs
from netsquid_qmroute.experiments.metrics import measure
from netsquid_qmroute.experiments.metrics.run_tables import summarise_runs

SAVED = Path(__file__).with_name("format_1")


def test_a_scenario_opens():
    scenario = load_scenario(SAVED / "scenario.yaml")
    equipment = scenario.service().equipment
    assert (scenario.duration_s, scenario.seed, scenario.routing.strategy) == (0.01, 3, "adaptive")
    assert [(fault.node, fault.at_s, fault.repair_s) for fault in scenario.faults()] == [
        ("a", 0.002, 0.004)
    ]
    assert (equipment.link("S", "x").length_km, equipment.link("S", "x").success) == (15, 0.4)
    assert (equipment.node("x").cutoff_s, equipment.node("a").cutoff_s) == (0.01, None)


def test_a_result_opens():
    result = load_result(SAVED / "result.json")
    assert (result["format"], result["version"], result["engine"]) == (1, "0.1.0", "embedded")
    assert result.demands[0]["main_path"] == ["S", "a", "T"]
    assert (len(result.pairs()), result.pairs()["time_s"][0]) == (17, 0.0007)
    assert result.failures[0]["detected_s"] == pytest.approx(0.002565, abs=1e-6)
    assert list(result.network.nodes) == ["S", "T", "a", "x"]
    assert measure(result)["good_pairs_per_s"] == pytest.approx(1700)
    assert "first pair on the replacement" in str(result)


def test_a_result_keeps_its_figures_and_says_what_it_lacks(tmp_path):
    saved, result = (
        json.loads((SAVED / "result.json").read_text()),
        load_result(SAVED / "result.json"),
    )
    result.save(tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_text())
    assert again | {"network": None} == saved | {"network": None}
    row = result.table("demands").iloc[0]
    for key in ("good", "availability", "secret_key_rate_per_s"):
        assert row[key] == saved["demands"][0][key]
    assert result.table("outages")["cause"].tolist() == ["failure"]
    assert measure(result)["jain_index"] is None
    assert [key in result for key in ("demands", "network", "jain_index")] == [True, True, False]
    assert "as release 0.1.0 saved them" in str(result)
    with pytest.raises(InputError, match=r"Release 0\.1\.0 saved this"):
        result.table("paths")
    links, nodes = result.table("links"), result.table("nodes")
    assert list(zip(links["a"], links["b"], strict=True)) == [
        (link.a, link.b) for link in result.network.links
    ]
    assert nodes["node"].tolist() == list(result.network.nodes)
    assert links["use"].isna().all() and nodes["good_pairs"].isna().all()


def test_a_comparison_opens():
    runs = load_runs(SAVED / "comparison")
    summary = summarise_runs(runs).set_index("strategy")
    assert runs["seed"].tolist() == [3, 4] * 4
    assert summary["good_pairs_per_s"].tolist() == pytest.approx([1400, 1400, 1400, 550])
    assert summary["outage_floor_s"].isna().to_dict()["none"]


def test_a_sweep_opens():
    runs = load_runs(SAVED / "sweep")
    assert runs["hardware.cutoff_s"].tolist() == ["null", "0.001"]
    assert runs["classical_messages"].tolist() == [68, 69]
    assert not runs.attrs["interrupted"]


@pytest.mark.parametrize(
    "name",
    ["result.json", "comparison/comparison.json", "sweep/sweep.json", "sweep/runs/000001.json"],
)
def test_the_complete_scenario_in_each_file_opens(name):
    saved = json.loads((SAVED / name).read_text())
    assert load_scenario(saved["scenario"]).service().equipment.link("S", "a").slots == 1


@pytest.mark.parametrize("kind", ["comparison", "sweep"])
def test_a_later_format_is_refused(tmp_path, kind):
    saved = json.loads((SAVED / kind / f"{kind}.json").read_text())
    (tmp_path / f"{kind}.json").write_text(json.dumps(saved | {"format": 99}))
    with pytest.raises(InputError, match=r"format 99.*upgrade"):
        load_runs(tmp_path)
