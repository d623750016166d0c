"""Matching what nodes report to the faults that really struck."""

from types import SimpleNamespace

import pytest

from netsquid_qmroute.engines.fault_schedule import Fault
from netsquid_qmroute.engines.recording.events import Event
from netsquid_qmroute.engines.recording.failure_log import FailureLog
from netsquid_qmroute.engines.settings import Damage
from tests.reading import run
from tests.scenarios import chain, scenario

PROBE_S = 1e-3


class Script:
    """A log, and the time at which things happen to it."""

    def __init__(self):
        self.clock = SimpleNamespace(now_s=0.0)
        self.log = FailureLog(self.clock, lambda _: PROBE_S)

    def strike(self, at_s, kind="memory", neighbour=None, until_s=None):
        fault = Fault("A", neighbour, Damage(kind=kind), at_s, None)
        self.clock.now_s = at_s
        self.log.on_fault(fault, [neighbour or "B"])
        if until_s:
            self.clock.now_s = until_s
            self.log.on_repair(fault)
        return self.log.records[-1]

    def report(self, at_s, kind, node="A", **details):
        self.clock.now_s = at_s
        self.log.on_event(Event(at_s, node, kind, details))


@pytest.mark.parametrize(("alarm_s", "real"), [(2.0009, True), (2.0011, False)])
def test_an_alarm_is_for_a_repaired_fault_only_within_one_probe(alarm_s, real):
    script = Script()
    record = script.strike(1, "degraded", until_s=2)
    script.report(alarm_s, "failure_detected")
    assert (record.detected_s, script.log.false_alarms) == ((alarm_s, 0) if real else (None, 1))


def test_a_false_alarm_lasts_until_the_node_is_restored_or_really_fails():
    script = Script()
    script.report(1, "failure_detected")
    script.report(2, "restored")
    script.report(3, "failure_detected")
    record = script.strike(5)
    script.report(9, "restored")
    assert script.log.wrongly_down("A") == [(1, 2), (3, 5)]
    assert (record.already_known, record.detected_s, record.restored_s) == (True, 5, None)


def test_the_first_witness_of_a_cut_counts_and_other_links_are_not_blamed():
    script = Script()
    to_b, to_c = (script.strike(1, "link", name) for name in "BC")
    script.report(2, "link_failed", node="B", neighbour="A")
    script.report(3, "link_failed", node="C", neighbour="A")
    script.report(4, "link_failed", node="D", neighbour="A")
    assert [(r.detected_s, r.detected_by) for r in (to_b, to_c)] == [(2, "B"), (3, "C")]


@pytest.mark.parametrize(("circuits", "detected_s"), [(1, 2.01), (0, None)])
def test_a_brief_crash_is_noticed_by_its_greeting_if_that_closes_a_circuit(circuits, detected_s):
    script = Script()
    record = script.strike(1, "crash", until_s=2)
    script.report(2.01, "channel_reset", node="B", neighbour="A", circuits=circuits)
    assert (record.detected_s, record.restored_s) == (detected_s, detected_s)


def test_only_a_fault_that_was_in_force_meanwhile_has_harmed_a_path():
    script = Script()
    script.strike(1, until_s=2)
    harm_to = script.log.harm_to
    assert harm_to(("A", "B"), 1.9) == harm_to(("A", "B"), 0, before_s=1.1) == 0
    assert harm_to(("A", "B"), 2.1) is harm_to(("A", "B"), 0, before_s=0.9) is None
    assert harm_to(("B", "C"), 0) is script.log.blocker(("A", "B")) is None


def test_a_short_run_of_spoilt_pairs_is_an_outage_though_nobody_notices():
    keys = {
        "hardware": {"memories_per_link": 1, "link_success": 1},
        "failures": [
            {"node": "B", "kind": "degraded", "rate_per_s": 1e6, "at_s": 0.01, "repair_s": 0.002}
        ],
        "detection": {"wrong_in_a_row": 50},
    }
    (outage,) = run(scenario(chain(10), "AB", duration_s=0.02, **keys)).demands[0]["outages"]
    assert outage["failure"] == 0
    assert outage["end_s"] - outage["start_s"] == pytest.approx(0.002, abs=3e-4)


def test_a_demand_that_starts_on_a_broken_path_is_in_an_outage_from_its_start():
    demand = {"source": "A", "target": "C", "start_s": 0.01}
    failures = [{"node": "B", "kind": "crash", "at_s": 0.005, "repair_s": 0.02}]
    result = run(scenario(chain(10, 10), demand, failures=failures, duration_s=0.04))
    (outage,) = result.demands[0]["outages"]
    assert (outage["start_s"], outage["failure"]) == (0.01, 0)
