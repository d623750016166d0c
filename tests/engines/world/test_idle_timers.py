"""Heartbeats and retries that are only counted change nothing. An observer has each one sent."""

import random

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.clock import Clock
from tests.scenarios import paths, scenario

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")

SLOW = {"memories_per_link": 1, "link_success": 1e-3, "cutoff_s": 0.1}


def slow_scenario(seed):
    rng = random.Random(seed)
    routes = rng.choice([["SAT", "SBT"], ["SABT"], ["SACT", "SBDT", "AD", "BC"]])
    network = paths(*routes, km=rng.choice([0, 10, 10, 300, 900]))
    names = sorted(set("".join(routes)))

    def failure():
        kind = rng.choice(["memory", "memory", "crash", "link", "slots", "degraded"])
        when = {"at_s": rng.uniform(0, 3), "repair_s": rng.choice([None, 1e-3, 0.03, 1.5, 2])}
        if kind == "link":
            link = rng.choice(network["links"])
            return {"link": [link["a"], link["b"]], **when}
        return {"nodes": rng.sample(names, rng.randint(1, 2)), "kind": kind, **when}

    source, target = rng.sample(names, 2)
    second = {"source": source, "target": target, "start_s": rng.choice([0, 2.5]), "end_s": 3.7}
    return scenario(
        network,
        *["ST", second][: rng.randint(1, 2)],
        seed=seed,
        duration_s=5,
        hardware={**SLOW, "memories_per_link": rng.choice([1, 2, 4])},
        failures=[failure() for _ in range(rng.randint(1, 3))],
        detection={"rule": rng.choice(["consecutive", "cusum"])},
        routing={
            "strategy": rng.choice(
                ["adaptive", "adaptive", "greedy", "recompute", "none", "multipath"]
            ),
            "replacements": rng.choice(["cold", "cold", "warm"]),
            "objective": rng.choice(["paper", "paper", "rate"]),
            "hold_off_s": rng.choice([0, 0, 1]),
            "retry_interval_s": rng.choice([0.02, 0.007]),
        },
    )


def without_searches(result):
    found = result.to_dict()
    found["events"] = [each for each in found["events"] if not each["kind"].startswith("search_")]
    return found


@pytest.mark.parametrize("seed", range(12))
def test_counting_gives_the_same_result_as_sending(seed):
    counted = qm.simulate(slow_scenario(seed))
    sent = qm.simulate(slow_scenario(seed), observers=[lambda _: None])
    assert without_searches(counted) == without_searches(sent)


@pytest.mark.parametrize(("seed", "delay_s"), [(3, 0.005), (38, 0.02), (53, 0.05)])
def test_also_where_an_answer_comes_after_the_next_heartbeat(seed, delay_s):
    keys = {**slow_scenario(seed), "classical": {"delay_s": delay_s}, "duration_s": 7}
    counted, sent = qm.simulate(keys), qm.simulate(keys, observers=[lambda _: None])
    assert without_searches(counted) == without_searches(sent)


@pytest.mark.parametrize("delay_s", [0, 0.005])
@pytest.mark.parametrize(
    "victim",
    [
        {"node": "A"},
        {"node": "A", "kind": "crash"},
        {"node": "A", "kind": "degraded", "rate_per_s": 1e5},
        {"node": "A", "kind": "slots"},
        {"link": ["A", "T"]},
        {"nodes": ["A", "B"]},
        {"nodes": ["A", "B"], "kind": "crash"},
    ],
    ids=str,
)
def test_an_hour_of_waiting_takes_few_events(victim, delay_s, monkeypatch):
    calls, after = [], Clock.after
    monkeypatch.setattr(Clock, "after", lambda *args: calls.append(None) or after(*args))
    keys = {
        "hardware": {**SLOW, "memories_per_link": 2, "link_success": 1e-6},
        "failures": [{**victim, "at_s": 900, "repair_s": 1800}],
        "detection": {"rule": "cusum"},
        "classical": {"delay_s": delay_s},
    }
    result = qm.simulate(scenario(paths("SAT", "SBT"), "ST", duration_s=3600, **keys))
    assert result["classical_messages"] > 1_440_000
    assert len(calls) < 10_000
