"""A link's ends notice that it is slow, and sources leave it and come back."""

import math
import random
from statistics import fmean

import pytest

from netsquid_qmroute.engines.clock import Clock
from netsquid_qmroute.protocols.detection.herald_rate import HeraldRateTest, expected_to_notice
from tests.reading import events_of, pairs_of, routes_of, run
from tests.scenarios import paths, scenario, two_paths

THERE_AND_BACK = ["SabcT", "SxyzT", "SabcT"]


def slowed(success, **times):
    when = {"at_s": 0.01, "repair_s": 0.05, **times}
    return [{"link": ["b", "c"], "kind": "degraded", "hardware": {"link_success": success}, **when}]


def shares_reported(share, heralds, rng):
    """With the expected heralds so far."""
    test = HeraldRateTest()
    for attempt in range(1, round(2 * heralds / share)):
        before = test.share
        test.add(rng.random() < share / 2, 0.5)
        if test.share != before:
            yield test.share, attempt / 2


def test_a_sound_link_raises_no_alarm():
    assert not list(shares_reported(1.0, 20_000, random.Random(1)))


@pytest.mark.parametrize("share", [0.1, 0.3, 0.6])
def test_reports_only_fall_and_end_near_the_truth(share):
    runs = [list(shares_reported(share, 700, random.Random(seed))) for seed in range(10)]
    assert all(reports == sorted(reports, reverse=True) for reports in runs)
    assert fmean(reports[-1][0] for reports in runs) == pytest.approx(share, rel=0.1)
    noticed = fmean(reports[0][1] for reports in runs)
    assert noticed == pytest.approx(expected_to_notice(1.0, share), rel=0.3)


def test_a_source_leaves_a_slow_link_and_comes_back(engine):
    result = run(two_paths(failures=slowed(0.003), duration_s=0.08), engine)
    (record,) = result.failures
    assert routes_of(result) == THERE_AND_BACK
    # Two lanes miss 3,000 heralds a second, and the test needs 21.
    assert record["detected_s"] == pytest.approx(0.017, abs=0.002)
    assert 0.06 < record["restored_s"] < 0.07
    heard_s = min(e["time_s"] for e in events_of(result, "rate_heard") if e["node"] == "S")
    assert heard_s == pytest.approx(record["detected_s"] + 2 * 5e-5)
    assert not events_of(result, "link_failed")


@pytest.mark.parametrize(
    "keys",
    [
        {"routing": {"strategy": "greedy"}},
        {"routing": {"strategy": "recompute"}},
        {"routing": {"objective": "rate", "replacements": "warm"}},
        {"hardware": {"emitters": 1}},
        {"hardware": {"memories_per_node": 4, "cutoff_s": 3e-3}},
        {"classical": {"loss": 0.05}},
    ],
)
def test_a_link_that_gives_nothing_is_left_too(keys):
    assert routes_of(run(two_paths(failures=slowed(0), duration_s=0.09, **keys))) == THERE_AND_BACK


def test_without_recovery_the_source_stays():
    result = run(two_paths(failures=slowed(0), routing={"strategy": "none"}))
    assert routes_of(result) == ["SabcT"]
    assert result.failures[0]["detected_s"] < 0.02
    assert result.demands[0]["availability"] == pytest.approx(0.5, abs=0.03)
    assert [outage["failure"] for outage in result.demands[0]["outages"]] == [0]


@pytest.mark.parametrize("strategy", ["adaptive", "greedy"])
def test_the_map_gives_the_path_that_a_search_misses(strategy):
    """The short way round is all but dark."""
    dark = {"links": [{"a": "b", "b": "x", "link_success": 0.004}]}
    keys = {"failures": slowed(0.003, repair_s=None), "routing": {"strategy": strategy}}
    result = run(scenario(paths("bc", "bxc", "bpqrc"), "bc", hardware=dark, **keys))
    assert routes_of(result) == ["bc", "bpqrc"]


def test_multipath_replaces_a_slow_path():
    keys = {"failures": slowed(0.02, repair_s=None), "routing": {"strategy": "multipath"}}
    result = run(scenario(paths("SbcT", "SxyzT", "SpqrsT"), "ST", duration_s=0.06, **keys))
    assert {"".join(p["path"]) for p in pairs_of(result, 0, 0.045)} == {"SxyzT", "SpqrsT"}


@pytest.mark.parametrize(("success", "routes"), [(0.19, ["bc"]), (0.06, ["bc", "bxc"])])
def test_the_source_moves_only_for_twice_as_much(success, routes):
    """The other path gives 2,100 pairs a second, and the link 10,000 times its success."""
    failures = slowed(success, at_s=0, repair_s=None)
    result = run(scenario(paths("bc", "bxc"), "bc", failures=failures, duration_s=0.25))
    assert routes_of(result) == routes
    assert result.failures[0]["detected_s"] is not None
    assert result.demands[0]["availability"] > 0.98


@pytest.mark.parametrize(
    "hardware",
    [
        {"emitters": 1},
        {"memories_per_link": 1, "cutoff_s": 3e-4},
        {"memories_per_link": 64, "link_success": 1.0, "attempt_period_s": 1e-5},
    ],
)
def test_turns_and_waits_are_not_taken_for_loss(hardware):
    """The link does lose, a fifth, so its ends are counting throughout."""
    success = 0.8 * hardware.get("link_success", 0.3)
    keys = {"failures": slowed(success, at_s=0, repair_s=None), "check_invariants": False}
    duration_s = 0.001 if success == 0.8 else 0.15
    asked = scenario(paths("abcd"), "ad", "bc", hardware=hardware, duration_s=duration_s, **keys)
    assert all(event["rate_share"] > 0.65 for event in events_of(run(asked), "link_slowed"))


def test_a_node_that_reboots_knows_its_slow_link_again():
    crash = {"node": "b", "kind": "crash", "at_s": 0.03, "repair_s": 0.01}
    result = run(two_paths(failures=[*slowed(0, repair_s=0.09), crash], duration_s=0.13))
    assert routes_of(result) == THERE_AND_BACK
    assert not [pair for pair in pairs_of(result, 0, 0.012, 0.1) if "b" in pair["path"]]


def test_idle_hours_beside_a_slow_link_cost_few_events(monkeypatch):
    calls, after = [], Clock.after
    monkeypatch.setattr(Clock, "after", lambda *given: calls.append(0) or after(*given))
    demand = {"source": "S", "target": "T", "pairs": 100}
    keys = {"failures": slowed(0.05, repair_s=3600), "duration_s": 7200, "check_invariants": False}
    result = run(scenario(paths("SabcT", "SxyzT"), demand, **keys))
    assert math.isclose(result.failures[0]["restored_s"], 3600.01, abs_tol=0.05)
    assert len(calls) < 20_000
