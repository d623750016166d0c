"""Message rules, the trace, and policies of one's own."""

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.protocols.messages import Notice
from netsquid_qmroute.testing import (
    DetectionPolicy,
    JsonLinesTrace,
    Policies,
    Probe,
    delay,
    drop,
    read_trace,
)
from tests.reading import routes_of, run
from tests.scenarios import paths, scenario, two_paths

FAILOVER = two_paths(failures=[{"node": "b", "at_s": 0.015}], duration_s=0.03)
# Two hops of 10 km; a timeout is 1.25 round trips of one hop and 20 us.
LIGHT_S, TIMEOUT_S = 1e-4, 1.45e-4


def notice_time_s(result):
    return result.demands[0]["outages"][0]["source_told_s"] - result.failures[0]["detected_s"]


def test_a_dropped_notice_is_sent_again(engine):
    result = run(FAILOVER, engine, message_rules=[drop(Notice, receiver="S", times=2)])
    assert LIGHT_S + 1.5 * TIMEOUT_S < notice_time_s(result) < LIGHT_S + 3.01 * TIMEOUT_S


def test_a_delayed_notice_is_late_by_that_much(engine):
    result = run(FAILOVER, engine, message_rules=[delay(1e-3, "Notice", sender="a")])
    assert notice_time_s(result) == pytest.approx(LIGHT_S + 1e-3, abs=1e-9)


@pytest.mark.parametrize(
    "choice",
    [{"sender": "T"}, {"before_s": 0.01}, {"after_s": 1}, {"where": lambda n: not n.failed}],
)
def test_a_rule_leaves_other_messages_alone(choice):
    result = run(FAILOVER, message_rules=[drop(Notice, **choice)])
    assert notice_time_s(result) == pytest.approx(LIGHT_S, abs=1e-9)


def test_a_misspelt_message_is_refused():
    with pytest.raises(qm.InputError, match="Did you mean 'Notice'"):
        drop("Notise")


def test_the_trace_holds_every_pair_and_packet_and_changes_nothing(tmp_path):
    with JsonLinesTrace(tmp_path / "trace.jsonl") as trace:
        result = qm.simulate(FAILOVER, observers=[trace])
    events = read_trace(tmp_path / "trace.jsonl")
    kinds = [event["kind"] for event in events]
    assert kinds.count("pair_delivered") == result.demands[0]["delivered"]
    assert kinds.count("packet_sent") == result["classical_messages"]
    assert kinds.count("herald") == 2 * result["link_pairs"]
    assert events == sorted(events, key=lambda event: event["time_s"])
    assert result.to_dict() == qm.simulate(FAILOVER).to_dict()


TWO_DETOURS = scenario(
    paths("SabT", "amnT", "axyzT"),
    "ST",
    failures=FAILOVER["failures"],
    routing={"strategy": "greedy", "objective": "km"},
    duration_s=0.03,
)


def test_own_forwarding_policy(engine):
    def last_by_name(view, target, position, excluded):
        return max((name for name in view.contacts if name not in excluded), default=None)

    assert routes_of(run(TWO_DETOURS, engine))[-1] == "SamnT"
    assert routes_of(run(TWO_DETOURS, engine, policies=Policies(last_by_name)))[-1] == "SaxyzT"


def test_a_forwarding_policy_may_not_choose_an_excluded_node():
    with pytest.raises(qm.InputError, match="chose 'S'"):
        run(TWO_DETOURS, policies=Policies(lambda *_: "S"))


def test_own_detection_policy(engine):
    class ThreeLosses(DetectionPolicy):
        losses = 0

        def judge(self, probe):
            self.losses = self.losses + 1 if probe is Probe.LOST else 0
            return self.losses >= 3

    usual = run(FAILOVER, engine).failures[0]
    patient = run(FAILOVER, engine, policies=Policies(detection=lambda _: ThreeLosses())).failures[
        0
    ]
    assert patient["detected_s"] - usual["detected_s"] == pytest.approx(2e-3)
