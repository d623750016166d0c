import json
import os
import pickle
import pprint
import statistics

import pytest
import yaml

from netsquid_qmroute import InputError, Strategy, Use, simulate
from netsquid_qmroute.engines.result import load_result
from netsquid_qmroute.routing import greedy_step
from netsquid_qmroute.testing import Policies
from tests.experiments.small import brief, hostile, written
from tests.scenarios import chain, paths, scenario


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
    assert (opened.findings, opened.conditions) == (result.findings, result.conditions)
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
        (lambda saved: saved | {"scenario": {}}, "damaged: it lacks 'routing'"),
        (lambda saved: saved | {"demands": [{}]}, r"damaged: demands\.0\.source"),
        (lambda saved: saved | {"demands": 3}, "damaged"),
        (lambda saved: saved | {"failures": []}, "damaged"),
        (lambda saved: saved | {"events": [{"kind": "fault"}]}, "damaged"),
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


def test_the_text_tells_the_recovery_in_order(result):
    steps = ["b failed", "detected by b", "source told", "first pair on the replacement"]
    steps += ["b repaired", "b restored", "back on the main path"]
    places = [str(result).index(step) for step in steps]
    assert places == sorted(places)
    assert (
        repr(result)
        == f"<Result: {result.demands[0]['delivered']} pairs in 0.02 s, 1 demand, 1 failure>"
    )


def test_the_text_says_that_an_outage_never_ended():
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


def test_a_detour_is_not_called_the_replacement():
    text = str(simulate(brief(routing={"strategy": "greedy"})))
    assert "first pair on the detour" in text and "replacement" not in text


def test_added_repeaters_are_counted_in_a_route_and_named_in_the_data():
    result = simulate(scenario(chain(40, 20), "AC", duration_s=0.002, repeater_spacing_km=10))
    assert "A > (3 repeaters) > B > B~C~1 > C" in str(result)
    assert len(result.demands[0]["main_path"]) == 7


def test_scaled_lengths_show_wherever_a_rate_does(result):
    scaled = simulate(brief(length_scale=0.5))
    assert all("length_scale" in show(scaled) for show in (str, repr, type(scaled)._repr_html_))
    assert scaled.table("demands").attrs["length_scale"] == 0.5
    assert "length_scale" not in str(result) + repr(result)


def test_a_result_names_the_code_that_made_it_and_opens_without_it(tmp_path):
    class MainOnly(Strategy):
        def decide(self, view):
            return Use(view.plans[0])

    def hops(link):
        return 1

    keys = brief(routing={"strategy": MainOnly, "objective": hops})
    simulate(keys, policies=Policies(forwarding=greedy_step)).save(tmp_path / "result.json")
    opened = load_result(tmp_path)
    assert opened["policies"] == {"forwarding": "function greedy_step"}
    routing = "strategy main_only, objective function hops, forwarding policy function greedy_step"
    assert routing in str(opened)


def test_the_tables_hold_what_the_mappings_do(result):
    nested = {"discarded", "paths", "outages", "timeline", "pairs", "held_timeline"}
    nested |= {"requests", "request_timeline", "latency_histogram"}
    (demand,) = result.demands
    entries = {name: result[name] for name in ("demands", "failures", "events", "links", "nodes")}
    for name, expected in (entries | {k: demand[k] for k in ("outages", "paths", "pairs")}).items():
        rows = json.loads(result.table(name).to_json(orient="records", double_precision=15))
        assert len(rows) == len(expected) > 0
        for row, entry in zip(rows, expected, strict=True):
            for key in entry.keys() - nested:
                close = pytest.approx(entry[key]) if isinstance(entry[key], float) else entry[key]
                assert row[key] == close
    lost_s = result.table("outages")["length_s"].sum()
    assert lost_s == pytest.approx(0.02 * (1 - demand["availability"]))


def test_an_empty_table_keeps_its_columns_and_their_types(result):
    healthy = simulate(brief(failures=[]))
    for name in ("outages", "failures"):
        assert healthy.table(name).empty
        assert healthy.table(name).dtypes.equals(result.table(name).dtypes)


def test_a_table_that_does_not_exist_or_was_not_kept_is_refused(result):
    with pytest.raises(InputError, match=r"no table 'outage'.*outages"):
        result.table("outage")
    with pytest.raises(InputError, match="record_pairs"):
        simulate(brief(record_pairs=False)).table("events")


@pytest.mark.parametrize(("count", "rows"), [(12, 12), (70, 30)])
def test_many_demands_are_told_in_one_table(count, rows):
    ends = [(f"s{index}", f"t{index}") for index in range(count)]
    demands = [{"source": source, "target": target} for source, target in ends]
    lines = str(simulate(scenario(paths(*ends), *demands, duration_s=0.003))).splitlines()
    assert sum(" to t" in line for line in lines) == rows
    assert len(lines) < rows + 15
    assert any("Jain" in line for line in lines)


def test_nothing_prints_at_length_and_the_lists_are_still_lists():
    result = simulate(brief(duration_s=0.2))
    assert len(result.demands[0]["pairs"]) > 200
    for shown in (result.demands, result.to_dict(), result.findings, result.findings.demands):
        assert len(pprint.pformat(shown)) < 15_000
    plain = json.loads(json.dumps(result.demands))
    assert plain == result.demands == yaml.safe_load(yaml.safe_dump(result.demands))
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
