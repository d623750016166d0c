"""Routing of the user's own: paths, objectives and strategies."""

import ast
import dataclasses
from pathlib import Path

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.protocols import registry
from tests.reading import events_of, longest_gap_s, pairs_of, routes_of, run
from tests.scenarios import paths, scenario, two_paths

THREE_WAYS = paths("SaT", "SbcT", "SxyzT")
B_FAILS = [{"node": "b", "at_s": 0.05}]


def with_strategy(strategy, **keys):
    return two_paths(routing={"strategy": strategy}, **keys)


class LastFirst(qm.Strategy):
    def plan(self, view):
        return view.plan()[::-1]


@pytest.mark.parametrize("strategy", ["adaptive", "greedy", "recompute", "none", LastFirst])
def test_a_demand_starts_on_its_own_main_path(strategy):
    demand = {"source": "S", "target": "T", "paths": [list("SxyzT"), list("SbcT")]}
    result = run(scenario(THREE_WAYS, demand, routing={"strategy": strategy}, duration_s=0.01))
    assert routes_of(result) == ["SxyzT"]


def test_its_own_replacement_comes_before_a_shorter_path(engine):
    demand = {"source": "S", "target": "T", "paths": [list("SbcT"), list("SxyzT")]}
    keys = {"failures": [{"node": "b", "at_s": 0.005}], "duration_s": 0.015}
    assert routes_of(run(scenario(THREE_WAYS, demand, **keys), engine)) == ["SbcT", "SxyzT"]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ([["S", "b", "T"]], "link"),
        ([["S", "a"]], "does not lead from 'S' to 'T'"),
        ([["S", "a", "S", "a", "T"]], "visits 'S' twice"),
        ([["S", "A", "T"]], "Did you mean 'a'"),
        (["S", "a", "T"], "list of paths"),
    ],
)
def test_own_paths_that_are_none_are_refused(given, words):
    with pytest.raises(qm.InputError, match=words):
        run(scenario(THREE_WAYS, {"source": "S", "target": "T", "paths": given}))


@pytest.mark.parametrize("strategy", ["adaptive", "greedy", "recompute", "none"])
def test_the_objective_can_be_a_function(strategy):
    def shun_short_ways(link):
        return 100 if {link.a, link.b} & set("abc") else 1

    routing = {"objective": shun_short_ways, "strategy": strategy, "z": 1}
    result = run(scenario(THREE_WAYS, "ST", routing=routing, duration_s=0.01), seed=2)
    assert routes_of(result) == ["SxyzT"]
    assert result["scenario"]["routing"]["objective"] == "function shun_short_ways"


def test_a_strategy_plans_and_recovers(engine):
    failures = [{"node": "y", "at_s": 0.005}]
    result = run(with_strategy(LastFirst, failures=failures, duration_s=0.02), engine)
    assert routes_of(result) == ["SxyzT", "SabcT"]


def test_a_result_names_the_strategy_and_opens_without_it(tmp_path):
    qm.simulate(two_paths(duration_s=0.01), strategy=LastFirst()).save(tmp_path / "r.json")
    result = qm.load_result(tmp_path / "r.json")
    assert result["scenario"]["routing"]["strategy"] == "last_first"
    assert "last_first" in str(result)
    with pytest.raises(qm.InputError, match="--plugin"):
        qm.load_scenario(result["scenario"])


def test_a_registered_strategy_can_be_named(monkeypatch):
    monkeypatch.setitem(registry._REGISTERED, "strategy", {})
    qm.register(LastFirst)
    assert routes_of(run(with_strategy("last_first", duration_s=0.01))) == ["SxyzT"]


def test_a_strategy_cannot_pass_for_one_of_ours():
    class Adaptive(qm.Strategy):
        pass

    with pytest.raises(qm.InputError, match="name of its own"):
        qm.load_scenario(with_strategy(Adaptive))


def test_the_view_is_frozen_and_knows_only_what_the_source_has_heard():
    views = []

    class Watching(qm.Strategy):
        def decide(self, view):
            views.append(view)
            return super().decide(view)

    result = run(with_strategy(Watching, failures=[*B_FAILS, {"node": "z", "at_s": 0.01}]))
    told = next(view for view in views if view.failed_nodes)
    # Two links of 10 km lie between b and the source.
    assert told.now_s == pytest.approx(result.failures[1]["detected_s"] + 1e-4, abs=5e-6)
    assert told.failed_nodes == {"b"}
    assert views[0].failed_nodes == frozenset()
    with pytest.raises(dataclasses.FrozenInstanceError):
        told.plans = ()


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda view: qm.Use(["S", "T"]), "no path"),
        (lambda view: qm.Use("SxyzT"), "list of node names"),
        (lambda view: qm.Use(None), "list of node names"),
        (lambda view: view.plans[1], "must return Use"),
        (lambda view: 1 / 0, r"ZeroDivisionError \(test_strategies.py, line \d+\)"),
    ],
)
def test_a_faulty_decision_names_the_strategy_the_time_and_the_fault(answer, words):
    class Faulty(qm.Strategy):
        def decide(self, view):
            return answer(view) if view.failed_nodes else super().decide(view)

    with pytest.raises(qm.StrategyError, match=rf"'faulty' failed at 0\.05\d+ s.*{words}"):
        run(with_strategy(Faulty, failures=B_FAILS))


@pytest.mark.parametrize("strategy", ["adaptive", "recompute"])
def test_an_objective_that_raises_is_not_blamed_on_the_strategy(strategy):
    def by_cost(link):
        return link.cost

    with pytest.raises(qm.InputError, match="objective, function by_cost, raised AttributeError"):
        run(two_paths(routing={"strategy": strategy, "objective": by_cost}))


def test_a_failure_is_not_blamed_for_a_strategy_that_only_waits():
    class Idle(qm.Strategy):
        def decide(self, view):
            return qm.Wait()

    (demand,) = qm.simulate(with_strategy(Idle, failures=B_FAILS)).demands
    assert demand["reason"] == "Strategy idle never chose a path for it."


def test_a_faulty_plan_is_named_too():
    class Faulty(qm.Strategy):
        def plan(self, view):
            return [["S", "c", "T"]]

    with pytest.raises(qm.StrategyError, match=r"'faulty' failed at 0 s.*no path"):
        run(with_strategy(Faulty))


def test_a_strategy_that_cannot_make_up_its_mind_still_lets_time_pass():
    class Fickle(qm.Strategy):
        def decide(self, view):
            return qm.Use(next(path for path in view.plans if path not in view.in_use))

    result = qm.simulate(with_strategy(Fickle, duration_s=0.02))
    assert result["simulated_s"] == 0.02
    assert result.demands[0]["delivered"]


def test_only_a_strategys_own_file_compares_its_name():
    root = Path(qm.__file__).parents[2]
    names = {"adaptive", "greedy", "recompute", "multipath"}
    for path in [*root.glob("protocols/**/*.py"), *root.glob("netsquid_qmroute/*/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Compare):
                constants = {n.value for n in ast.walk(node) if isinstance(n, ast.Constant)}
                assert not names & constants, path


def test_multipath_delivers_the_sum_of_its_paths():
    def pairs(strategy, *given):
        demand = {"source": "S", "target": "T", "paths": [list(path) for path in given]}
        result = qm.simulate(scenario(THREE_WAYS, demand, duration_s=0.3), strategy=strategy)
        return result.demands[0]["good"]

    apart = pairs("none", "SaT") + pairs("none", "SbcT")
    assert pairs("multipath", "SaT", "SbcT") == pytest.approx(apart, rel=0.03)


def test_multipath_replaces_a_lost_path_without_a_pause_and_returns():
    keys = {"failures": [{"node": "b", "at_s": 0.03, "repair_s": 0.03}]}
    result = run(scenario(THREE_WAYS, "ST", routing={"strategy": "multipath"}, **keys))
    alone = run(scenario(paths("SaT"), "ST"))

    def used(after_s, before_s):
        return {"".join(pair["path"]) for pair in pairs_of(result, 0, after_s, before_s)}

    assert used(0, 0.03) == used(0.07, 0.1) == {"SaT", "SbcT"}
    assert used(0.035, 0.06) == {"SaT", "SxyzT"}
    assert longest_gap_s(result) <= longest_gap_s(alone)
    assert ["".join(e["path"]) for e in events_of(result, "route_released")] == ["SxyzT"]
