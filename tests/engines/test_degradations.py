"""Degraded hardware in a run, against closed forms."""

import math

import pytest

from tests.reading import pairs_of, run
from tests.scenarios import NOISELESS, chain, scenario

DURING = {"kind": "degraded", "at_s": 0.01, "repair_s": 0.01}
STAYS = {"routing": {"strategy": "none"}, "detection": {"probe_interval_s": 10}}
CERTAIN = {**NOISELESS, "link_success": 1.0, "memories_per_link": 1, "attempt_period_s": 1e-3}


def fidelities(result, after_s, before_s):
    return [pair["fidelity"] for pair in pairs_of(result, 0, after_s, before_s)]


@pytest.mark.parametrize(
    ("failure", "fidelity"),
    [
        ({"link": ["A", "B"], "hardware": {"link_fidelity": 0.7}}, 0.7),
        ({"node": "B", "hardware": {"swap_error": 0.4}}, 1 - 0.75 * 0.4),
        ({"node": "B", "hardware": {"readout_error": 0.1}}, 0.9**2),
    ],
)
def test_lost_fidelity_shows_in_the_pairs_and_to_nobody_else(engine, failure, fidelity):
    keys = {"hardware": CERTAIN, "duration_s": 0.03, "failures": [DURING | failure]}
    result = run(scenario(chain(1, 1), "AC", **keys), engine)
    for pair in pairs_of(result):
        assert pair["fidelity"] == pytest.approx(fidelity if pair["damaged"] else 1)
    damaged_s = [pair["time_s"] for pair in pairs_of(result) if pair["damaged"]]
    assert len(damaged_s) in (9, 10)
    assert 0.01 < damaged_s[0] < damaged_s[-1] < 0.0201
    assert result.failures[0]["detected_s"] is None
    assert result.demands[0]["availability"] == 1


def stored_fidelity(engine, hardware):
    """Of the first pair, whose qubit waits at B from 1 ms until the other link's, at 25 ms."""
    slow = {"a": "B", "b": "C", "attempt_period_s": 0.025}
    keys = {"hardware": {**CERTAIN, "links": [slow], **hardware[0]}, "duration_s": 0.026}
    failure = {**DURING, "node": "B", "hardware": hardware[1]}
    (pair,) = pairs_of(
        run(scenario(chain(0, 0), "AC", failures=[failure], **keys, **STAYS), engine)
    )
    assert pair["damaged"]
    return pair["fidelity"]


def test_a_stored_qubit_decays_by_each_model_in_turn(engine):
    own = {"nodes": {"B": {"memory": {"model": "dephasing", "rate_per_s": 5}}}}
    found = stored_fidelity(engine, (own, {"memory": {"t2_s": 0.02}}))
    assert found == pytest.approx((1 + math.exp(-5 * 0.014 - 0.01 / 0.02)) / 2)


@pytest.mark.parametrize("own", [0.0, 0.1])
def test_only_the_attempts_in_a_degradation_do_its_harm(engine, own):
    nodes = {"nodes": {"B": {"attempt_dephasing": own}}}
    found = stored_fidelity(engine, (nodes, {"attempt_dephasing": 0.5}))
    assert found == pytest.approx((1 + (1 - own) ** (14 / 25) * 0.5 ** (10 / 25)) / 2)


@pytest.mark.parametrize(
    ("failure", "counts"),
    [
        ({"link": ["A", "B"], "hardware": {"link_success": 0}}, [9, 0, 10]),
        ({"link": ["A", "B"], "hardware": {"attempt_period_s": 2.5e-3}}, [9, 4, 10]),
        ({"node": "B", "hardware": {"swap_success": 0}}, [9, 0, 10]),
        ({"node": "B", "hardware": {"swap_duration_s": 4e-3}}, [9, 2, 10]),
    ],
)
def test_a_rate_falls_and_returns_at_once(engine, failure, counts):
    keys = {"hardware": CERTAIN, "duration_s": 0.031, "failures": [DURING | failure]}
    result = run(scenario(chain(1, 1), "AC", **keys), engine)
    found = [len(pairs_of(result, 0, start_s, start_s + 0.01)) for start_s in (0, 0.01, 0.02)]
    assert found == pytest.approx(counts, abs=1)


def test_attempts_under_way_follow_the_new_chance():
    """Most lanes are in the middle of a long wait at each change."""
    hardware = {"memories_per_link": 300, "link_success": 0.02, "attempt_period_s": 2e-4}
    failure = {**DURING, "link": ["A", "B"], "hardware": {"link_success": 0.004}}
    keys = {"hardware": hardware, "duration_s": 0.03, "check_invariants": False}
    result = run(scenario(chain(0), "AB", failures=[failure], **keys))
    for start_s, chance in ((0, 0.02), (0.01, 0.004), (0.02, 0.02)):
        mean = 300 * 50 * chance
        count = len(pairs_of(result, 0, start_s, start_s + 0.01))
        assert count == pytest.approx(mean, abs=3 * math.sqrt(mean))


@pytest.mark.parametrize(("memory", "seen"), [({"t2_s": 1e-4}, True), (None, False)])
def test_probes_see_a_lost_t2_but_no_gate_noise(engine, memory, seen):
    hardware = {"swap_error": 0.1} | ({"memory": memory} if memory else {})
    failure = {"node": "B", "kind": "degraded", "at_s": 0, "hardware": hardware}
    demand = {"source": "A", "target": "C", "pairs": 1}
    result = run(scenario(chain(1, 1), demand, failures=[failure], duration_s=0.1), engine)
    assert (result.failures[0]["detected_s"] is not None) == seen
