"""A user's protocols and message rules in comparisons and sweeps."""

import importlib
import sys

import pandas as pd
import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.experiments.metrics.run_tables import setting_notes
from netsquid_qmroute.testing import delay, drop
from tests.experiments.small import DRAINING, brief

COUNTING_RULE = """
lost = []

def lose_two(time_s, sender, receiver, message):
    if type(message).__name__ == "Notice" and receiver == "S" and len(lost) < 2:
        return lost.append(message)
    return 0.0
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "my_protocols.py").write_text(DRAINING + COUNTING_RULE)
    yield importlib.import_module("my_protocols")
    del sys.modules["my_protocols"]


def enclosed_rule():
    left = 2

    def lose_two(time_s, sender, receiver, message):
        nonlocal left
        if type(message).__name__ == "Notice" and receiver == "S" and left:
            left -= 1
            return None
        return 0.0

    return lose_two


def messages_of(seed, *rules):
    return qm.simulate(brief(), seed=seed, message_rules=rules)["classical_messages"]


def test_each_run_has_fresh_rules_wherever_they_count(mine):
    used = drop("Notice", receiver="S", times=2)
    expected = [messages_of(1, used), messages_of(2, enclosed_rule())]
    assert expected[1] != messages_of(2, used)
    for rule, jobs in ((used, 1), (enclosed_rule(), 1), (mine.lose_two, 1), (mine.lose_two, 2)):
        runs = qm.sweep(brief(), {}, seeds=2, message_rules=[rule], jobs=jobs)
        assert runs["classical_messages"].tolist() == expected


def test_a_comparison_runs_protocols_under_rules_alike_in_any_process(mine, tmp_path):
    def compared(by_s, **more):
        given = {"protocols": [mine.Drain], "message_rules": [delay(by_s, mine.Leave, times=99)]}
        keys = brief(failures=[{"node": "b", "at_s": 0.012}])
        return qm.compare(keys, 2, strategies=["adaptive", mine.Obliging], **given, **more)

    runs = compared(0.0, jobs=1, out=tmp_path / "out")
    assert runs["outages"].tolist() == [1, 1, 0, 0]
    late = compared(1e-3, jobs=1)
    pd.testing.assert_frame_equal(compared(1e-3, jobs=2), late)
    assert (late["classical_messages"] != runs["classical_messages"]).all()
    assert setting_notes(qm.load_runs(tmp_path / "out"))[:2] == [
        "Own protocols: Drain.",
        "Message rules: delay(0.0, Leave, times=99).",
    ]


def test_a_sweep_resumes_only_with_the_same_protocols_and_rules(mine, tmp_path):
    def swept(at_s=0.001, times=1, receiver="S"):
        rule = drop("Notice", times=times, where=lambda notice: notice.node != receiver)
        given = {"protocols": [mine.Drain(at_s)], "message_rules": [rule]}
        return qm.sweep(brief(), {}, out=tmp_path / "out", jobs=1, **given)

    pd.testing.assert_frame_equal(swept(), swept())
    for change in ({"at_s": 0.002}, {"times": 2}, {"receiver": "T"}):
        with pytest.raises(qm.InputError, match="other code of yours"):
            swept(**change)


def test_a_fault_in_a_worker_is_the_runs_error(mine):
    runs = qm.sweep(brief(), {}, seeds=2, protocols=[mine.Drain(-1)], jobs=2)
    words = r"Protocol 'Drain' failed at node b at 0 s: .*\(my_protocols.py, line \d+\): A delay"
    assert runs["error"].str.match(words).all()


@pytest.mark.parametrize("rules", ["Notice", [None], [drop("Notice"), int]])
def test_what_is_no_rule_is_refused_before_any_run(rules):
    with pytest.raises(qm.InputError, match="message_rules takes a list of rules"):
        qm.compare(brief(), message_rules=rules)


def test_assess_says_that_it_predicts_without_them(mine):
    with pytest.warns(qm.QmrouteWarning, match="without your protocols"):
        qm.assess(brief(), protocols=[mine.Drain])
