"""Every kind of run has a page, whose times are the result's."""

from dataclasses import replace
from pathlib import Path

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.result.summary import figures_of
from netsquid_qmroute.protocols import registry
from netsquid_qmroute.report.replay import replay_of
from tests.report import results
from tests.report.agreement import check_page
from tests.scenarios import paths, scenario

TESTS = Path(__file__).parents[1]
STRATEGIES = registry.names("strategy")
SQUARE = {"links": paths("SaT")["links"] + paths("SxT", km=12)["links"]}
KINDS = {
    "memory": {"node": "a"},
    "some slots": {"node": "a", "kind": "slots"},
    "all slots": {"node": "a", "kind": "slots", "slots": 2},
    "crash": {"node": "a", "kind": "crash"},
    "degraded memory": {"node": "a", "kind": "degraded"},
    "degraded hardware": {"node": "a", "hardware": {"swap_error": 0.9}},
    "cut": {"link": ["a", "T"]},
    "degraded link": {"link": ["a", "T"], "kind": "degraded"},
}
pytestmark = pytest.mark.usefixtures("rough_predictions")


def short_run(engine="embedded", **keys):
    detection = {"probe_interval_s": 4e-4, "good_in_a_row": 1}
    keys = {"duration_s": 0.012, "detection": detection, **keys}
    return results.simulate(scenario(SQUARE, "ST", **keys), engine=engine)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_kind_of_failure_with_and_without_repair(strategy, engine, tmp_path):
    recovered = set()
    for kind, failure in KINDS.items():
        failures = [{**failure, "at_s": 0.002, "repair_s": 0.003}, {**failure, "at_s": 0.009}]
        result = short_run(engine, failures=failures, routing={"strategy": strategy})
        steps = check_page(result, tmp_path)["steps"]
        assert [f["repaired_s"] is None for f in result.failures] == [False, True]
        recovered |= {kind for step in steps if step["kind"] == "outage_ended"}
    # Where paths run side by side, one failure need stop nothing.
    assert "memory" in recovered or strategy in ("multipath", "maxflow")


def test_slots_that_are_repaired_are_heard_of(tmp_path):
    failure = {"node": "a", "at_s": 0.02, "repair_s": 0.02, "kind": "slots"}
    keys = {"duration_s": 0.06, "hardware": {"memories_per_link": 2}, "failures": [failure]}
    result = results.simulate(scenario(SQUARE, "ST") | keys)
    said = [step["text"] for step in check_page(result, tmp_path)["steps"]]
    assert any(text.endswith("has all its slots back") for text in said)


@pytest.mark.parametrize("record_pairs", [True, False])
def test_random_failures_and_a_log_of_outages(record_pairs, tmp_path):
    log = tmp_path / "outages.csv"
    log.write_text("part,start,end\nS,0.001,0.002\nx-T,0.004,\n")
    storms = [{"mtbf_s": 0.01, "mttr_s": 0.002, "kind": k} for k in ("memory", "slots", "link")]
    keys = {"failures": str(log), "random_failures": storms, "record_pairs": record_pairs}
    result = short_run(duration_s=0.03, **keys)
    assert len(result.failures) > 10 and result.demands[0]["outages"]
    check_page(result, tmp_path)


@pytest.mark.parametrize("folder", ["experiments/format_1", "released/0.2.0-saved"])
def test_results_that_releases_saved(folder, tmp_path):
    replay = check_page(qm.load_result(TESTS / folder), tmp_path)
    assert {"fault", "route_running"} <= {step["kind"] for step in replay["steps"]}


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_without_events_a_path_is_shown_whenever_it_delivers(strategy):
    failures = [{"node": "a", "at_s": 0.004, "repair_s": 0.004}, {"node": "x", "at_s": 0.016}]
    keys = {"duration_s": 0.024, "failures": failures, "routing": {"strategy": strategy}}
    pairs = short_run(**keys).demands[0]["pairs"]
    replay = replay_of(short_run(**keys, record_pairs=False))

    def shown_at(time_s):
        *_, (_, routes) = (period for period in replay["periods"][0] if period[0] <= time_s)
        return [[replay["names"][n] for n in replay["paths"][route["path"]]] for route in routes]

    # A pair may be on its way as its path fails, or is left for the main one.
    steady = [
        p for p in pairs if not any(0 < p["time_s"] - s < 0.003 for s in (0.004, 0.008, 0.016))
    ]
    assert len(steady) > 5
    assert [pair for pair in steady if pair["path"] not in shown_at(pair["time_s"])] == []
    assert ["S", "a", "T"] not in shown_at(0.0075) and shown_at(0.023) == [["S", "a", "T"]]


def test_a_short_outage_is_not_rounded_to_none():
    (demand,) = results.rerouted().findings.demands
    assert figures_of(replace(demand, availability=0.999996))["availability"] == "0.99999600"
