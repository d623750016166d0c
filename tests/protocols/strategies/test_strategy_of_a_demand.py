"""A demand with a strategy of its own."""

from dataclasses import dataclass

import pytest

import netsquid_qmroute as qm
from tests.scenarios import paths, scenario

NETWORK = paths("SaT", "SbcT")
PINNED = {"source": "S", "target": "T", "paths": [list("SaT")], "strategy": "none"}
FAILURES = [{"node": "a", "at_s": 0.01, "repair_s": 0.03}]


@dataclass
class Nth(qm.Strategy):
    """Like any dataclass, it cannot be hashed."""

    place: int

    def decide(self, view):
        assert view.settings.strategy is self
        return qm.Use(view.plans[self.place])


def failing(*demands, **keys):
    return scenario(NETWORK, *demands, duration_s=0.06, failures=FAILURES, **keys)


def paths_used(demand):
    return {"".join(pair["path"]) for pair in demand["pairs"]}


def test_a_pinned_demand_waits_for_the_repair_while_another_moves(engine):
    pinned, free = qm.simulate(failing(PINNED, "ST", check_invariants=True), engine).demands
    assert paths_used(pinned) == {"SaT"} and paths_used(free) == {"SaT", "SbcT"}
    assert pinned["outages"][0]["end_s"] > 0.04 > 0.02 > free["outages"][0]["end_s"]


@pytest.mark.parametrize("own", ["adaptive", "greedy", "recompute", "none", "multipath", "maxflow"])
@pytest.mark.parametrize("routing", [{}, {"objective": "rate", "repair": "local"}])
def test_alone_it_runs_and_is_assessed_as_under_the_same_strategy_for_all(own, routing):
    other = "none" if own == "maxflow" else "maxflow"
    demand = {"source": "S", "target": "T", "strategy": own}
    by_demand = failing(demand, routing={**routing, "strategy": other})
    for_all = failing("ST", routing={**routing, "strategy": own})
    assert qm.simulate(by_demand).demands == qm.simulate(for_all).demands
    assert qm.assess(by_demand).table().equals(qm.assess(for_all).table())


def test_paths_side_by_side_leave_room_for_a_demand_of_another_strategy():
    def second_paths(rival):
        keys = scenario(paths("SaT", "SbcT"), "ST", rival, routing={"strategy": "maxflow"})
        return paths_used(qm.simulate({**keys, "duration_s": 0.02}).demands[0])

    rival = {"source": "b", "target": "c", "strategy": "none"}
    assert second_paths(rival) == {"SaT"}
    assert second_paths({**rival, "start_s": 100, "end_s": 100.001}) == {"SaT", "SbcT"}


def test_the_order_of_demands_that_differ_only_in_strategy_changes_nothing():
    demands = [{"source": "S", "target": "T", "strategy": s} for s in ("none", Nth(1), "maxflow")]
    keys = {"routing": {"objective": "rate"}}
    found = [qm.assess(failing(*listed, **keys)).demands for listed in (demands, demands[::-1])]
    assert found[0] == found[1][::-1]


def test_a_strategy_of_the_users_goes_along_to_every_run():
    keys = failing({"source": "S", "target": "T", "strategy": Nth(1)}, "ST")
    runs = qm.compare(keys, 1, strategies=["adaptive", "none"], per_demand=True, jobs=1)
    outages = runs.set_index(["strategy", "demand"])["outages"]
    assert outages[:, "demand 0"].tolist() == [0, 0] and outages[:, "demand 1"].tolist() == [1, 1]


def test_it_can_be_varied():
    runs = qm.sweep(failing("ST"), {"demands.0.strategy": ["none", "adaptive", Nth(1)]}, jobs=1)
    assert runs["demands.0.strategy"].tolist() == ["none", "adaptive", "nth"]
    assert runs["availability"].tolist() == pytest.approx([0.5, 0.95, 1], abs=0.05)


def test_comparing_strategies_that_no_demand_follows_is_pointed_out():
    with pytest.warns(qm.QmrouteWarning, match="Every demand has a strategy of its own"):
        qm.compare(failing(PINNED), 1, strategies=["adaptive", "greedy"], jobs=1)


def test_a_result_names_it_and_opens_without_the_code(tmp_path):
    result = qm.simulate(failing({"source": "S", "target": "T", "strategy": Nth(1)}, PINNED, "ST"))
    result.save(tmp_path / "result.json")
    opened = qm.load_result(tmp_path / "result.json")
    assert [d["strategy"] for d in opened["scenario"]["demands"]] == ["nth", "none", None]
    words = "strategy adaptive (nth for demand 0, none for demand 1)"
    assert words in " ".join(str(opened).split())


def test_the_reason_for_no_pair_names_the_demands_own_strategy():
    keys = {**failing(PINNED), "failures": [{"node": "a", "at_s": 0}]}
    assert "under strategy none" in qm.simulate(keys).demands[0]["reason"]


def test_an_unknown_one_is_refused():
    with pytest.raises(qm.InputError, match=r"demands\[0\].strategy: must be .* 'greedy'\?"):
        qm.simulate(failing({**PINNED, "strategy": "gredy"}))
