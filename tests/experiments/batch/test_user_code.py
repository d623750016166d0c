"""A user's strategy, objective and policies in comparisons and sweeps."""

import dataclasses
import importlib
import os
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.experiments.batch.user_code import OwnCode, fresh_copy, policy_names
from tests.experiments.small import ORDER, PLUGIN, brief, contents

ROOT = Path(__file__).parents[3]
SCRIPT = f"""{PLUGIN}{ORDER}
scenario = {brief()!r}
scenario["routing"] = {{"objective": lambda link: 1.0, "swap_order": OneByOne}}
print("once")
qm.compare(scenario, 2, strategies=[Backwards, "none"], policies=policies, jobs=2, out="out")
"""


class Forgetful(qm.Strategy):
    """It takes the replacement the first time that it is asked, and never again."""

    def __init__(self):
        self.asked = False

    def plan(self, view):
        first, self.asked = not self.asked, True
        return view.plan()[::-1] if first else view.plan()


def digest_of(source):
    names = {"__name__": "__main__"}
    exec(source, names)
    return OwnCode({"strategy": names["Backwards"]()}, names["policies"]).digest()


def test_code_in_a_script_without_a_main_guard_reaches_the_workers(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run(
        [sys.executable, "script.py"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout) == (0, "once\n"), done.stderr
    runs = qm.load_runs(tmp_path / "out")
    assert runs["strategy"].tolist() == ["backwards"] * 2 + ["none"] * 2
    assert runs["kept_share"].tolist()[:2] == [1, 1]
    assert runs["missed_failures"].tolist() == [1] * 4
    assert runs.attrs["scenario"]["routing"]["objective"] == "function <lambda>"
    assert runs.attrs["scenario"]["routing"]["swap_order"] == "one_by_one"
    assert list(runs.attrs["policies"]) == ["detection"]
    # With the usual order, no swap would wait for a message.
    usual = qm.simulate(brief(failures=[], routing={"objective": lambda link: 1.0}))
    assert runs["no_failure_pairs_per_s"][2] < 0.9 * usual.demands[0]["good"] / 0.02


def test_what_a_strategy_remembers_stays_within_one_run():
    vary = {"routing.strategy": [Forgetful(), "adaptive"]}
    runs = qm.sweep(brief(), vary, seeds=2, jobs=1)
    assert runs["routing.strategy"].tolist() == ["forgetful"] * 2 + ["adaptive"] * 2
    assert runs["outages"].tolist() == [0, 0, 1, 1]


def test_functions_of_one_name_are_told_apart():
    def shunning(name):
        return lambda link: 9.0 if name in (link.a, link.b) else 1.0

    runs = qm.sweep(brief(), {"routing.objective": [shunning("b"), shunning("y"), "km"]}, jobs=1)
    assert runs["routing.objective"].tolist() == ["function <lambda>", "function <lambda> #2", "km"]
    assert runs["outages"].tolist()[:2] == [0, 1]


def test_a_sweep_resumes_only_with_the_same_code(tmp_path):
    def sweep_with(cost):
        keys = brief(routing={"objective": lambda link: cost})
        return qm.sweep(keys, {"routing.z": [1]}, out=tmp_path, jobs=1)

    first = sweep_with(1.0)
    before = contents(tmp_path / "runs")
    pd.testing.assert_frame_equal(sweep_with(1.0), first)
    with pytest.raises(qm.InputError, match="other code of yours"):
        sweep_with(2.0)
    assert contents(tmp_path / "runs") == before


def test_the_digest_follows_what_code_does_and_not_how_it_is_laid_out():
    source = PLUGIN.replace("[::-1]", "[::STEP]") + "STEP = -1\n"
    assert digest_of(source) == digest_of("# a remark\n\n" + source + "UNUSED = 3\n")
    edits = [("STEP = -1", "STEP = 1"), ("return False", "return True"), (".plan()[", ".plans[")]
    digests = {digest_of(source.replace(*edit)) for edit in edits}
    assert len(digests | {digest_of(source)}) == 4


def test_a_module_that_the_code_calls_into_goes_along_and_counts_as_code(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "my_costs.py").write_text("SCALE = 3\ndef cost(km): return SCALE * km")
    costs = importlib.import_module("my_costs")
    code = OwnCode({"objective": eval("lambda km: costs.cost(km)", {"costs": costs})}, None)
    packed, digest = code.packed(), code.digest()
    costs.SCALE = 4
    assert code.digest() != digest
    del sys.modules["my_costs"]
    (tmp_path / "my_costs.py").unlink()
    assert fresh_copy(packed).routing["objective"](2) == 6


def test_every_kind_of_policy_travels_and_is_recorded():
    roles = [field.name for field in dataclasses.fields(qm.Policies)]
    policies = qm.Policies(**{role: lambda _, role=role: role for role in roles})
    arrived = fresh_copy(OwnCode({}, policies).packed()).policies
    assert [getattr(arrived, role)(None) for role in roles] == list(policy_names(arrived)) == roles


def test_a_policy_is_recorded_by_its_class_or_function():
    class Leftmost:
        def __call__(self, name): ...

    for policy in (Leftmost, Leftmost(), partial(Leftmost(), name="a")):
        assert policy_names(qm.Policies(detection=policy)) == {"detection": "Leftmost"}
    assert policy_names(qm.Policies(detection=digest_of)) == {"detection": "function digest_of"}


def test_code_that_cannot_travel_is_refused_but_runs_here():
    strategy = Forgetful()
    strategy.lock = threading.Lock()
    with pytest.raises(qm.InputError, match=r"cannot be sent to a worker.*jobs=1"):
        qm.compare(brief(), 2, strategies=[strategy], jobs=2)
    assert qm.compare(brief(), 1, strategies=[strategy], jobs=1)["error"][0] is None


def test_a_strategy_that_raises_is_named_and_the_others_go_on():
    class Broken(qm.Strategy):
        def decide(self, view):
            raise KeyError("oops")

    runs = qm.compare(brief(), 1, strategies=[Broken, "none"], jobs=1)
    assert "broken" in runs["error"][0] and "oops" in runs["error"][0]
    assert runs["error"][1] is None
