"""A source's estimate of a pair is neither hopeful nor timid."""

import numpy as np
import pytest

from netsquid_qmroute import load_network
from netsquid_qmroute.physics import Equipment, PairState, estimate, predict_purified
from netsquid_qmroute.physics.states import correlations_of, swap
from tests.reading import pairs_of, run
from tests.scenarios import chain, scenario

UNHARMED_ENDS = {name: {"attempt_dephasing": 0} for name in "AD"}


@pytest.mark.parametrize("link_rounds", [0, 1])
def test_a_minimum_just_below_the_true_fidelity_loses_no_pair(link_rounds):
    noises = {"A": ("dephasing", 40), "B": ("depolarising", 5), "C": ("depolarising", 20)}
    nodes = {name: {"memory": {"model": m, "rate_per_s": r}} for name, (m, r) in noises.items()}
    keys = {
        "hardware": {"link_success": 1, "memories_per_link": 1 + link_rounds, "nodes": nodes},
        "routing": {"purification": "dejmps", "link_purification": link_rounds},
        "duration_s": 0.11,
    }

    def delivered(minimum):
        demand = {"source": "A", "target": "C", "min_fidelity": minimum, "start_s": 0.1}
        return [p["fidelity"] for p in pairs_of(run(scenario(chain(10, 15), demand, **keys)))]

    fidelities = delivered(0.5)
    assert len(fidelities) > 5
    assert delivered(min(fidelities) - 1e-6) == fidelities


@pytest.mark.parametrize(
    ("hardware", "link_rounds", "measure"),
    [
        ({"nodes": {"B": {"attempt_dephasing": 0.002}}}, 0, False),
        ({"attempt_dephasing": 0.002, "emitters": 1}, 0, False),
        ({"attempt_dephasing": 0.001, "memories_per_link": 2, "nodes": UNHARMED_ENDS}, 1, False),
        ({"memories_per_link": 3, "link_fidelity": 0.95}, 2, False),
        ({"swap_duration_s": 1e-4}, 0, True),
    ],
)
def test_a_minimum_stops_the_worst_pair_only_if_it_is_below(hardware, link_rounds, measure):
    keys = {
        "hardware": {"memories_per_link": 1, "memory": {"rate_per_s": 5}, **hardware},
        "routing": {"purification": None, "link_purification": link_rounds},
        "duration_s": 0.03,
        "check_invariants": False,
    }

    def delivered(minimum):
        demand = {"source": "A", "target": "D", "min_fidelity": minimum, "measure": measure}
        return [p["fidelity"] for p in pairs_of(run(scenario(chain(10, 15, 5), demand, **keys)))]

    fidelities = delivered(0.5)
    worst = min(fidelities)
    assert delivered(worst - 1e-6) == fidelities
    stricter, before = delivered(worst + 1e-6), fidelities.index(worst)
    assert stricter[:before] == fidelities[:before]
    assert min(stricter) > worst


def dephased_run(lengths_km, hardware, **wishes):
    hardware = {"link_success": None, "attempt_period_s": None, "link_fidelity": 0.99, **hardware}
    demand = {"source": "A", "target": "D", **wishes}
    keys = {"hardware": hardware, "duration_s": 0.3, "check_invariants": False}
    keys = scenario(chain(*lengths_km), demand, **keys)
    return pairs_of(run(keys)), Equipment(load_network(keys["network"]), keys["hardware"])


def test_no_pair_is_purified_for_attempts_that_a_target_with_full_lanes_does_not_make():
    hardware = {"memories_per_link": 3, "efficiency": 0.8, "attempt_dephasing": 0.001}
    unchecked, _ = dephased_run((30, 30, 1), hardware)
    minimum = min(pair["fidelity"] for pair in unchecked) - 0.02
    checked, _ = dephased_run((30, 30, 1), hardware, min_fidelity=minimum)
    unhindered, _ = dephased_run((30, 30, 1), hardware, min_fidelity=0.5)
    assert len(checked) > 0.9 * len(unhindered) > 100


def test_a_prediction_leaves_the_margin_that_the_source_leaves_for_its_attempts():
    hardware = {"memories_per_link": 4, "efficiency": 0.8, "attempt_dephasing": 0.001}
    pairs, equipment = dephased_run((1, 30, 30), hardware, min_fidelity=0.94)
    predicted = predict_purified(equipment, "ABCD", 0.94, "dejmps")
    assert len(pairs) / 0.3 == pytest.approx(predicted.rate_per_s, rel=0.15)
    assert min(pair["fidelity"] for pair in pairs) >= 0.94


def test_a_pair_that_an_unnoticed_failure_takes_below_the_minimum_is_not_good():
    demand = {"source": "A", "target": "B", "min_fidelity": 0.95}
    failures = [{"node": "B", "kind": "degraded", "rate_per_s": 1000, "at_s": 0.005}]
    keys = {"failures": failures, "detection": {"wrong_in_a_row": 50}, "duration_s": 0.01}
    pairs = pairs_of(run(scenario(chain(10), demand, **keys)))
    assert any(0.5 < pair["fidelity"] < 0.95 for pair in pairs)
    assert all(pair["good"] == (pair["fidelity"] >= 0.95) for pair in pairs)


def test_an_estimate_is_that_of_storing_and_swapping_whole_states():
    generator = np.random.default_rng(1)
    roots = generator.normal(size=(2, 4, 4)) + 1j * generator.normal(size=(2, 4, 4))
    left, right = (PairState(correlations_of(m @ m.conj().T / np.sum(abs(m) ** 2))) for m in roots)
    hardware = {
        "memory": {"model": "t1_t2", "t1_s": 1, "t2_s": 0.7},
        "swap_error": 0.1,
        "readout_error": 0.03,
    }
    equipment = Equipment(load_network(chain(5, 5)), hardware)
    noise = equipment.node("A").memory
    stored = left.stored(noise, 0.6, noise, 0.2), right.stored(noise, 0.1, noise, 0.5)
    found = estimate(equipment, "ABC", [0.1, 0.2], [0.3], 0.7, link_states=[left, right])
    assert found.correlations == pytest.approx(swap(*stored, 0.1, 0.03).correlations)
