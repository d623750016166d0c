import json
import os
import statistics

import pytest

from netsquid_qmroute import InputError, simulate
from netsquid_qmroute.experiments.result import load_result
from tests.experiments.small import brief, hostile, written
from tests.scenarios import chain, scenario


@pytest.fixture(scope="module")
def result():
    return simulate(brief())


@pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")
def test_a_saved_result_opens_whole_without_its_topology_file(tmp_path):
    topology = tmp_path / "network.json"
    network = brief()["network"]
    network["links"] += [{"a": "T", "b": "far"}, {"a": "S", "b": "near", "length_km": 0}]
    result = simulate(brief() | {"network": written(topology, network), "length_scale": 0.5})
    result.save(tmp_path / "result.json")
    topology.unlink()
    opened = load_result(tmp_path)
    assert opened.to_dict() == result.to_dict()
    assert opened.network.link("S", "a").length_km == 5
    assert str(opened) == str(result)


def test_a_failed_save_keeps_the_old_file(result, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "result.json"
    path.write_text("earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        result.save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "earlier"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda saved: saved | {"format": 2}, "format 2.*upgrade"),
        (lambda saved: saved | {"format": "one"}, "format 'one'"),
        (lambda saved: saved | {"kind": "sweep"}, "It is a sweep, which load_runs opens"),
        (lambda saved: saved["scenario"], "not a saved result"),
        (lambda saved: [saved], "no format key"),
        (lambda saved: saved | {"network": "elsewhere.gml"}, "damaged"),
        (lambda saved: {k: v for k, v in saved.items() if k != "demands"}, "lacks demands"),
    ],
)
def test_other_files_are_refused(result, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        load_result(written(tmp_path / "other.json", change(result.to_dict())))


def test_a_truncated_or_missing_file_is_refused(result, tmp_path):
    (tmp_path / "cut.json").write_text(json.dumps(result.to_dict())[:500])
    with pytest.raises(InputError, match="cut short"):
        load_result(tmp_path / "cut.json")
    with pytest.raises(InputError, match="No such file"):
        load_result(tmp_path)


def test_the_table_of_pairs_bears_out_each_demand():
    result = simulate(scenario(chain(10, 10), "AC", "AB", duration_s=0.03))
    table = result.pairs()
    assert table["time_s"].is_monotonic_increasing
    for index, demand in enumerate(result.demands):
        own = table[table["demand"] == index]
        assert len(own) == demand["delivered"] > 0
        assert statistics.fmean(own["fidelity"]) == pytest.approx(demand["mean_fidelity"])
        assert set(own["path"]) == {tuple(demand["main_path"])}


def test_pairs_that_were_not_kept_are_not_shown_as_none():
    with pytest.raises(InputError, match="record_pairs"):
        simulate(brief(record_pairs=False)).pairs()


def test_the_account_tells_the_recovery_in_order(result):
    steps = ["b failed", "detected by b", "source told", "first pair on the replacement"]
    steps += ["b repaired", "b restored", "back on the main path"]
    places = [str(result).index(step) for step in steps]
    assert places == sorted(places)
    assert (
        repr(result)
        == f"<Result: {result.demands[0]['delivered']} pairs in 0.02 s, 1 demand, 1 failure>"
    )


def test_the_account_says_that_an_outage_never_ended():
    failures = [{"node": "b", "at_s": 0.004}]
    text = str(simulate(brief(failures=failures, routing={"strategy": "none"})))
    assert "Outage 1 of 1: never ended" in text
    assert "replacement" not in text


def test_names_stay_text():
    result = simulate(hostile())
    page, text = result._repr_html_(), str(result)
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
    assert "$x" not in page
    assert "\\x1b[31mred" in text
    assert "\x1b" not in page + text
