"""A choice that holds only for a time."""

import math
from dataclasses import dataclass, field

import pytest

import netsquid_qmroute as qm
from tests.scenarios import paths, scenario, two_paths

MAIN, OTHER = tuple("ABD"), tuple("ACD")


class Maintenance(qm.Strategy):
    def plan(self, view):
        return [MAIN, OTHER]

    def decide(self, view):
        for until_s, path in ((0.04, MAIN), (0.1, OTHER)):
            if view.now_s < until_s:
                return qm.Use(path, review_in_s=until_s - view.now_s)
        return qm.Use(MAIN)


@dataclass
class Asking(qm.Strategy):
    choose: object
    asked_s: list = field(default_factory=list)

    def decide(self, view):
        self.asked_s.append(view.now_s)
        return self.choose(view)


def moves(result):
    events = (e for e in result.findings.events if e.kind == "route_changed")
    return [(event.time_s, tuple(event.details["path"])) for event in events]


def maintained(demand="AD", **keys):
    failures = [{"node": "B", "at_s": 0.05, "repair_s": 0.03}]
    return scenario(paths(MAIN, OTHER), demand, duration_s=0.12, failures=failures, **keys)


def test_a_flow_leaves_before_maintenance_and_returns_after_it(engine):
    result = qm.simulate(maintained(check_invariants=True), engine, strategy=Maintenance)
    assert moves(result) == [(0, MAIN), (pytest.approx(0.04), OTHER), (pytest.approx(0.1), MAIN)]
    assert result.demands[0]["outages"] == []


def test_a_stream_that_rests_is_reviewed_when_its_next_request_comes():
    stream = {"source": "A", "target": "D", "pairs": 1, "arrivals_per_s": 200}
    result = qm.simulate(maintained(stream, check_invariants=True), strategy=Maintenance)
    during = [pair for pair in result.demands[0]["pairs"] if 0.05 < pair["time_s"] < 0.1]
    assert during and {tuple(pair["path"]) for pair in during} == {OTHER}


@pytest.mark.parametrize("waiting", [qm.Wait, qm.Search, qm.Use])
def test_every_kind_of_choice_can_ask(waiting):
    def choose(view):
        left_s = 0.0137 - view.now_s
        return waiting(review_in_s=left_s) if left_s > 0 else qm.Use(view.plans[0])

    result = qm.simulate(two_paths(duration_s=0.02), strategy=Asking(choose))
    assert moves(result)[0][0] == pytest.approx(0.0137)


def test_a_new_choice_replaces_the_review_of_the_last():
    strategy = Asking(lambda view: qm.Use(view.plans[0], review_in_s=0.01))
    qm.simulate(two_paths(duration_s=0.04), strategy=strategy)
    # It is asked at the start and at the first pair, and then only by its timer.
    start_s, first_pair_s, *later_s = strategy.asked_s
    assert start_s == 0 < first_pair_s < 0.01
    assert later_s == pytest.approx([first_pair_s + 0.01 * n for n in (1, 2, 3)])


@pytest.mark.parametrize("due_s", [math.pi / 300, math.e / 300, 1 / 70])
def test_a_time_between_two_ticks_is_reached(due_s):
    def choose(view):
        left_s = due_s - view.now_s
        return qm.Use(view.plans[left_s <= 0], review_in_s=left_s if left_s > 0 else math.inf)

    result = qm.simulate(two_paths(duration_s=0.02), strategy=Asking(choose))
    assert due_s <= moves(result)[1][0] < due_s + 2e-7


@pytest.mark.parametrize("wait_s", [0, -1, math.nan, "1 ms", True])
def test_a_wait_that_is_none_is_refused(wait_s):
    strategy = Asking(lambda view: qm.Wait(review_in_s=wait_s))
    with pytest.raises(qm.StrategyError, match=r"'asking' failed at 0 s.*review_in_s must be"):
        qm.simulate(two_paths(), strategy=strategy)


def test_assess_says_that_it_has_no_clock():
    with pytest.warns(qm.QmrouteWarning, match="only a run heeds review_in_s"):
        qm.assess(maintained(routing={"strategy": Maintenance}))
