"""Requests and streams of them: their queue, their figures, and what an empty queue uses."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.experiments.metrics import measure
from tests.reading import routes_of, run
from tests.scenarios import QUICK, chain, paths, scenario

PERIOD_S, SUCCESS = QUICK["attempt_period_s"], QUICK["link_success"]
ONE_LANE = {"memories_per_link": 1}
STRATEGIES = ("adaptive", "greedy", "recompute", "multipath", "maxflow")

pytestmark = pytest.mark.usefixtures("rough_predictions")


def stream(ends, arrivals_per_s, pairs=1, **keys):
    asked = {"arrivals_per_s": arrivals_per_s, "pairs": pairs}
    return {"source": ends[0], "target": ends[1], **asked, **keys}


def unchecked(given):
    return run({**given, "check_invariants": False})


def first(result):
    return result.findings.demands[0]


def arrivals_s(result, demand=0):
    return [request.arrival_s for request in result.findings.demands[demand].requests]


def ring(*demands, **keys):
    return scenario(paths("SaT", "SxyT"), *demands, **{"duration_s": 0.3, **keys})


@pytest.mark.parametrize(
    ("pairs", "load", "count"), [(1, 0.3, 4000), (3, 0.5, 4000), (1, 0.8, 40000)]
)
def test_one_lane_agrees_with_pollaczek_khinchine(pairs, load, count):
    mean_s, variance = pairs * PERIOD_S / SUCCESS, pairs * (1 - SUCCESS) * (PERIOD_S / SUCCESS) ** 2
    per_s = load / mean_s
    given = scenario(chain(10), stream("AB", per_s, pairs), hardware=ONE_LANE)
    result = unchecked({**given, "duration_s": count / per_s, "record_pairs": False})
    expected_s = mean_s + per_s * (variance + mean_s**2) / (2 * (1 - load))
    assert measure(result)["latency_s"] == pytest.approx(expected_s, rel=0.07)
    assert first(result).arrived == pytest.approx(count, abs=4 * count**0.5)
    assert (first(result).availability, first(result).outages) == (1, ())
    assert not result["warnings"]


@pytest.mark.parametrize("deadline_s", [None, 7e-4])
def test_a_link_that_never_fails_follows_lindleys_recursion(deadline_s, engine):
    hardware = {**ONE_LANE, "link_success": 1}
    given = scenario(chain(10), stream("AB", 1500, 2, deadline_s=deadline_s), hardware=hardware)
    requests = first(run(given, engine)).requests
    # Only the first request waits for the circuit to be set up.
    attempt_s = left_s = requests[0].arrival_s + requests[0].latency_s
    for request in (request for request in requests[1:] if request.outcome != "open"):
        due_s, got = request.arrival_s + (deadline_s or 1), 0
        if request.arrival_s > left_s:
            attempt_s = request.arrival_s
        while got < 2 and attempt_s + PERIOD_S <= due_s:
            attempt_s, got = attempt_s + PERIOD_S, got + 1
        left_s = attempt_s if got == 2 else due_s
        assert (request.delivered, request.outcome) == (got, "completed" if got == 2 else "missed")
        assert got < 2 or request.latency_s == pytest.approx(left_s - request.arrival_s, abs=1e-9)
    assert len(requests) > 100
    assert any(request.outcome == "missed" for request in requests) == bool(deadline_s)


def test_four_requests_that_run_out_of_time_have_missed():
    ends = {"source": "A", "target": "C", "pairs": 100}
    demands = [{**ends, "start_s": n / 1000, "end_s": 0.03 + n / 1000} for n in range(4)]
    result = run({"network": chain(10, 10), "duration_s": 0.04, "demands": demands})
    metrics, table = measure(result), result.table("requests")
    assert [metrics[k] for k in ("completed_share", "latency_s", "latency_p95_s")] == [
        0,
        None,
        None,
    ]
    assert {demand["status"] for demand in result.demands} == set(table["outcome"]) == {"missed"}
    assert list(table["delivered"]) == [demand["delivered"] for demand in result.demands]
    assert "0 of 4 requests completed, 4 missed." in str(result)


def test_a_single_requests_deadline_counts_from_its_start():
    ends = {"source": "A", "target": "C", "start_s": 0.02}
    asked = [{"pairs": 5, "deadline_s": 0.05}, {"pairs": 900, "deadline_s": 0.01}, {"pairs": 900}]
    result = run(scenario(chain(10, 10), *({**ends, **keys} for keys in asked), "AC"))
    met, late, unfinished, endless = result.findings.demands
    assert met.latency_s == met.latency_p95_s == pytest.approx(met.pairs[-1].time_s - 0.02)
    assert late.end_s == pytest.approx(0.03)
    assert [d.requests[0].outcome for d in (met, late, unfinished)] == [
        "completed",
        "missed",
        "open",
    ]
    assert (endless.arrived, endless.completed_share) == (0, None)
    assert measure(result)["completed_share"] == pytest.approx(1 / 3)


def test_the_figures_are_those_of_the_table_with_or_without_it(tmp_path):
    given = ring(stream("ST", 900, deadline_s=2e-3), stream("xa", 300, 2, end_s=0.2))
    result, brief = unchecked(given), unchecked({**given, "record_pairs": False})
    result.save(tmp_path / "result.json")
    table, metrics = qm.load_result(tmp_path / "result.json").table("requests"), measure(result)
    done = table["latency_s"].dropna()
    assert 0 < metrics["completed_share"] == len(done) / len(table) < 1
    assert metrics["latency_s"] == pytest.approx(done.mean())
    p95_s = np.quantile(done, 0.95, method="inverted_cdf")
    assert metrics["latency_p95_s"] == pytest.approx(p95_s, rel=0.005)
    assert table.query("demand == 1")["arrival_s"].max() < 0.2
    assert measure(brief) == metrics
    with pytest.raises(qm.InputError, match="kept no requests; set record_pairs"):
        brief.table("requests")


def test_an_earlier_releases_result_has_no_figures_of_requests():
    result = qm.load_result(Path(__file__).parents[1] / "released/0.2.0-saved/result.json")
    assert (first(result).arrived, measure(result)["completed_share"]) == (None, None)
    with pytest.raises(qm.InputError, match="did not record its requests"):
        result.table("requests")


def test_arrivals_depend_on_neither_strategy_nor_order_nor_engine(engine):
    one, other = stream("ST", 200), stream("ST", 300, 2)
    usual = unchecked(ring(one, other, duration_s=0.1))
    cut = {"routing": {"strategy": "none"}, "failures": [{"node": "a", "at_s": 0.02}]}
    changed = run(ring(other, one, duration_s=0.1, **cut), engine)
    assert arrivals_s(usual, 0) == arrivals_s(changed, 1) != arrivals_s(usual, 1)
    assert arrivals_s(usual, 1) == arrivals_s(changed, 0)


@pytest.mark.parametrize("routing", [{}, {"replacements": "warm"}, {"strategy": "multipath"}])
def test_an_empty_queue_uses_nothing(routing):
    events = []
    result = run(ring(stream("ST", 8), duration_s=2, routing=routing), observers=[events.append])
    # A last heartbeat acknowledges the messages of a request.
    spans_s = [(r.arrival_s, r.arrival_s + r.latency_s + 0.011) for r in first(result).requests]
    work = [e for e in events if e.kind in ("packet_sent", "herald") and e.time_s < 2]
    assert len(spans_s) > 8 and len(work) > 100
    assert [e for e in work if not any(a <= e.time_s <= b for a, b in spans_s)] == []
    assert max(link.use for link in result.findings.links) < 0.03


@pytest.mark.parametrize(
    "hardware", [ONE_LANE, {"emitters": 1}, {"memories_per_link": None, "memories_per_node": 4}]
)
def test_a_rival_gets_what_a_stream_leaves(hardware):
    given = scenario(chain(10, 10), "AC", hardware=hardware, duration_s=0.6)
    alone = first(unchecked(given)).delivered
    both = run({**given, "demands": [*given["demands"], stream("AC", 12, 4)]})
    rival, light = both.findings.demands
    assert light.completed >= light.arrived - 1 > 3
    assert rival.delivered + light.delivered == pytest.approx(alone, rel=0.1)
    assert light.share == pytest.approx(1, abs=0.2) and both["jain_index"] > 0.98
    assert light.availability == rival.availability == 1


def test_a_stream_gains_from_a_stock():
    given = scenario(chain(10, 10), stream("AC", 100), duration_s=0.5)
    cold, stocked = (first(run({**given, "overlay": {"stock": n}})) for n in (0, 1))
    assert stocked.latency_s < 0.4 * cold.latency_s


def test_a_stream_without_a_request_is_idle():
    got = first(run(ring(stream("ST", 1e-9), failures=[{"node": "a", "at_s": 0.1}])))
    assert (got.status, got.arrived, got.availability, got.outages) == ("idle", 0, 1, ())
    assert "No request arrived" in got.reason


@pytest.mark.parametrize(
    ("strategy", "repair"),
    [*((name, "source") for name in STRATEGIES), ("adaptive", "local"), ("greedy", "local")],
)
def test_a_stream_goes_round_a_failure_once_and_comes_back(strategy, repair):
    failure = {"node": "a", "kind": "crash", "at_s": 0.2, "repair_s": 0.3}
    routing = {"strategy": strategy, "repair": repair}
    result = run(ring(stream("ST", 60), duration_s=0.9, failures=[failure], routing=routing))
    got = first(result)
    assert got.completed >= got.arrived - 1 > 30
    assert sum(request.latency_s > 0.005 for request in got.requests if request.latency_s) <= 3
    assert len(got.outages) <= 1 and got.availability > 0.97
    assert routes_of(result).count("SaT") == 2
    assert ("S", "a", "T") in {pair.path for pair in got.pairs if pair.time_s > 0.7}


def test_a_failure_between_two_requests_is_no_outage():
    given = ring(stream("ST", 10), duration_s=1, routing={"strategy": "none"})
    times_s = np.array(arrivals_s(unchecked(given)))
    gap = np.diff(times_s).argmax()
    failure = {"node": "a", "at_s": float(times_s[gap]) + 0.02, "repair_s": 0.03}
    got = first(run({**given, "failures": [failure]}))
    assert (got.outages, got.availability, got.completed_share) == ((), 1, 1)


@pytest.mark.parametrize("strategy", [name for name in STRATEGIES if name != "greedy"])
def test_a_failure_that_is_known_before_the_first_request_is_no_outage(strategy):
    """Under greedy the request finds no path, and waits for a search."""
    keys = {"failures": [{"node": "a", "at_s": 0}], "routing": {"strategy": strategy}}
    got = first(run(ring(stream("ST", 50, start_s=0.05), **keys)))
    assert (got.outages, got.availability) == ((), 1) and got.completed > 5


@pytest.mark.parametrize(("kind", "is_known"), [("memory", True), ("crash", False)])
def test_a_source_that_begins_after_a_failure_is_told_of_it(kind, is_known):
    late = {"source": "S", "target": "T", "pairs": 5, "start_s": 0.05}
    (outage,) = first(run(ring(late, failures=[{"node": "a", "kind": kind, "at_s": 0}]))).outages
    assert outage.start_s <= outage.source_told_s < outage.end_s
    assert (outage.source_told_s == 0.05) == is_known


@pytest.mark.parametrize("deadline_s", [None, 0.005])
@pytest.mark.parametrize(
    "victim", [{"node": "a"}, {"node": "S", "kind": "crash"}, {"node": "T", "kind": "crash"}]
)
def test_a_failure_that_requests_meet_is_one_outage(victim, deadline_s):
    keys = {"failures": [{**victim, "at_s": 0.1, "repair_s": 0.2}], "routing": {"strategy": "none"}}
    got = first(run(ring(stream("ST", 200, deadline_s=deadline_s), duration_s=0.5, **keys)))
    assert [outage.failure for outage in got.outages] == [0]
    assert got.availability == pytest.approx(0.6, abs=0.05)
    during = [request for request in got.requests if 0.1 < request.arrival_s < 0.29]
    assert {request.outcome for request in during} == {"missed" if deadline_s else "completed"}
    assert {r.outcome for r in got.requests if 0.4 < r.arrival_s < 0.49} == {"completed"}


def test_requests_too_brief_for_a_heartbeat_still_find_a_cut():
    demand = stream("ST", 20, deadline_s=3e-4)
    given = scenario(paths("ST", "SxT"), demand, failures=[{"link": ["S", "T"], "at_s": 0.2}])
    result = run({**given, "duration_s": 0.6})
    missed_s = min(time_s for time_s in arrivals_s(result) if time_s > 0.2)
    assert result.failures[0]["detected_s"] < missed_s + 0.003


def test_requests_completed_by_bad_pairs_are_named():
    result = run(scenario(chain(10), stream("AB", 300), hardware={"link_fidelity": 0.4}))
    got = first(result)
    assert got.completed_with_bad_pairs == got.completed > 10 and got.availability == 0
    assert any("pairs that were not good" in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    ("load", "rivals", "is_overloaded"),
    [(0.8, 0, False), (0.8, 1, True), (2, 0, True), (0.3, 1, False)],
)
def test_a_stream_that_arrives_too_fast_gets_a_warning(load, rivals, is_overloaded):
    demands = stream("AB", load * SUCCESS / PERIOD_S), *["AB"] * rivals
    result = unchecked(scenario(chain(10), *demands, hardware=ONE_LANE, duration_s=1))
    said = " ".join(result["warnings"])
    assert ("faster than it can be served" in said) == ("backlog" in said) == is_overloaded
    most = 1 / (1 + rivals) / load
    assert first(result).completed_share == pytest.approx(min(1, most), abs=0.07)


def test_an_absurd_rate_of_arrivals_is_refused():
    with pytest.raises(qm.InputError, match="arrivals_per_s is 1e\\+12"):
        run(ring(stream("ST", 1e12)))


def test_a_refused_streams_requests_count_as_not_completed():
    result = run(ring(stream("ST", 100, min_fidelity=1), "Sa", duration_s=0.1))
    assert set(result.table("requests")["outcome"]) == {"refused"}
    assert measure(result)["completed_share"] == 0


def test_memory_stays_flat_without_the_rows():
    def peak_bytes(duration_s):
        given = scenario(chain(10), stream("AB", 9000), stream("AB", 100), record_pairs=False)
        tracemalloc.start()
        result = unchecked({**given, "duration_s": duration_s})
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak, first(result).arrived

    peak_bytes(0.01)
    (short, few), (long, many) = peak_bytes(0.3), peak_bytes(1.2)
    assert long - short < 20 * (many - few)


def test_claims_that_come_and_go_leave_no_emitter_waiting():
    demands = stream(("Amsterdam", "Eindhoven"), 60, 3), {"source": "Delft", "target": "Nijmegen"}
    given = {"network": "topohub:topozoo/Surfnet", "length_scale": 0.3, "hardware": {"emitters": 1}}
    rival = stream(("Leiden", "Utrecht"), 100, 2, deadline_s=0.02)
    result = unchecked({**given, "demands": [*demands, rival], "duration_s": 0.15, "seed": 2})
    assert result.findings.demands[1].pairs[-1].time_s > 0.12


def test_requests_that_are_too_brief_for_a_pair_are_missed():
    got = first(run(scenario(chain(10, 10), stream("AC", 200, deadline_s=1e-6))))
    assert (got.status, got.missed, got.delivered) == ("missed", got.arrived, 0)
    assert got.reason.startswith("No pair came within its deadline_s")


def test_streams_between_the_same_ends_keep_their_arrivals_when_one_asks_for_more():
    runs = [
        unchecked(ring(stream("ST", 200, pairs), stream("ST", 300, 2), duration_s=0.05))
        for pairs in (1, 3)
    ]
    assert arrivals_s(runs[0]) == arrivals_s(runs[1]) != []


@pytest.mark.parametrize("victim", [{"link": ["S", "a"]}, {"node": "a", "kind": "crash"}], ids=str)
def test_a_circuit_that_was_cut_at_rest_gives_up_its_lanes_beyond_the_cut(victim):
    """The detour shares its last link, and is as quick as if it were the only path."""
    stream = {"source": "S", "target": "T", "pairs": 20, "arrivals_per_s": 10}
    keys = {"duration_s": 2, "hardware": {"memories_per_link": 2, "link_success": 1}}
    cut = run(scenario(paths("SabT", "Sxyb"), stream, failures=[{**victim, "at_s": 0.5}], **keys))
    alone = run(scenario(paths("SxybT"), stream, **keys))
    last_s = [each.table("requests")["latency_s"].dropna().iloc[-5:] for each in (cut, alone)]
    assert list(last_s[0]) == pytest.approx(list(last_s[1]), rel=0.05)


@pytest.mark.parametrize("victim", [{"link": ["S", "x"]}, {"node": "x", "kind": "crash"}], ids=str)
def test_a_warm_circuit_that_was_cut_at_rest_is_closed_beyond_the_cut(victim):
    events, keys = [], {"duration_s": 2, "routing": {"replacements": "warm"}}
    failures = [{**victim, "at_s": 0.5}]
    given = scenario(paths("SaT", "SxyzT"), stream("ST", 10, 20), failures=failures, **keys)
    run(given, observers=[events.append])
    sent = [e for e in events if e.kind == "packet_sent" and e.time_s > 0.5]
    closes = [(e.node, e.details["receiver"]) for e in sent if "Close" in str(e.details)]
    assert ("z", "T") in closes
    assert not [e for e in sent if e.time_s > 1 and e.details["receiver"] == "z"]
