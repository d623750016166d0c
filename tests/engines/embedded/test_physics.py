"""Simulated rates and fidelities against closed forms and hand calculations."""

import math
from statistics import fmean

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.host import EngineHost
from netsquid_qmroute.physics import T1T2, PairState, purify, swap
from tests.lines import fidelities, line
from tests.reading import pairs_of, run
from tests.scenarios import NOISELESS, PERFECT_MEMORY, chain, scenario

CERTAIN = {"memories_per_link": 1, "link_success": 1.0, "link_fidelity": 1.0}


@pytest.mark.parametrize("lengths", [(10,), (0, 0), (1, 100, 3), (40, 0, 7, 90, 2)])
def test_noiseless_pairs_are_perfect(engine, lengths):
    found = fidelities(run(line(*lengths, hardware=NOISELESS, duration_s=0.02), engine))
    assert found == pytest.approx([1] * len(found), abs=1e-9)


def test_a_dropped_correction_shows(engine, monkeypatch):
    monkeypatch.setattr(EngineHost, "correct", lambda *_: None)
    found = fidelities(qm.simulate(line(10, 10, 10, hardware=NOISELESS, duration_s=0.03), engine))
    assert {round(fidelity, 9) for fidelity in found} == {0, 1}


@pytest.mark.parametrize("links", [1, 2, 5])
@pytest.mark.parametrize("swap_error", [0, 0.03])
def test_werner_links_multiply(engine, links, swap_error):
    hardware = {"link_fidelity": 0.94, "memory": PERFECT_MEMORY, "swap_error": swap_error}
    found = fidelities(run(line(*[10] * links, hardware=hardware, duration_s=0.015), engine))
    w = ((4 * 0.94 - 1) / 3) ** links * (1 - swap_error) ** (links - 1)
    assert found == pytest.approx([(1 + 3 * w) / 4] * len(found), abs=1e-9)


@pytest.mark.parametrize("slots", [1, 3])
@pytest.mark.parametrize("km", [10, 100])
def test_one_link_delivers_success_over_period_per_slot(slots, km):
    demand = run(line(km, hardware={"memories_per_link": slots}, duration_s=1)).demands[0]
    expected = slots * 0.3 / 2e-4
    assert abs(demand["delivered"] - expected) < 4 * math.sqrt(0.7 * expected)


def test_default_link_follows_fibre_loss_and_the_round_trip():
    hardware = {"link_success": None, "attempt_period_s": None}
    demand = run(line(25, hardware=hardware, duration_s=2)).demands[0]
    expected = 2 * 2 * 0.5 * 10**-0.5 / (250e-6 + 10e-6)
    assert abs(demand["delivered"] - expected) < 4 * math.sqrt(expected)


# On links of 1 and 100 km the round trips are 10 and 1000 us, and preparing takes 10 us.
UNEVEN = {**CERTAIN, "attempt_period_s": None}


def test_first_pair_on_uneven_links_includes_every_wait(engine):
    hardware = {**UNEVEN, "memory": {"model": "depolarising", "rate_per_s": 50}}
    first = pairs_of(run(line(1, 100, hardware=hardware, duration_s=0.004), engine))[0]
    # The set-up reaches B at 5 us and C at 505 us, so the links emit at 15 and 515 us. B swaps at
    # 1515 us and C hears at 2015 us.
    waits_us = (2015 - 15) + (1515 - 15) + (1515 - 515) + (2015 - 515)
    assert first["time_s"] == pytest.approx(2015e-6, abs=1e-12)
    assert first["fidelity"] == pytest.approx((1 + 3 * math.exp(-50e-6 * waits_us)) / 4, abs=1e-9)


def test_each_node_ages_qubits_in_its_own_memory(engine):
    nodes = {"A": {"memory": {"model": "dephasing", "rate_per_s": 100}}}
    hardware = {**UNEVEN, "memory": PERFECT_MEMORY, "nodes": nodes}
    first = pairs_of(run(line(1, 100, hardware=hardware, duration_s=0.004), engine))[0]
    assert first["fidelity"] == pytest.approx((1 + math.exp(-100 * 2000e-6)) / 2, abs=1e-9)


def test_t1_decay_matches_the_density_matrix_on_average():
    """Under T1 decay the state depends on the swap's outcome, so only the mean fits."""
    noise = T1T2(t1_s=4e-3, t2_s=3e-3)
    hardware = {**CERTAIN, "attempt_period_s": 1e-3}
    hardware["memory"] = {"model": "t1_t2", "t1_s": 4e-3, "t2_s": 3e-3}
    keys = {"duration_s": 6, "detection": {"wrong_in_a_row": 100}}
    found = fidelities(qm.simulate(line(100, 100, hardware=hardware, **keys)))[1:]
    # Both links herald 1 ms after emission; the ends hear 0.5 ms later.
    left = PairState.werner(1).stored(noise, 1.5e-3, noise, 1e-3)
    right = PairState.werner(1).stored(noise, 1e-3, noise, 1.5e-3)
    assert len({round(fidelity, 9) for fidelity in found}) == 2
    assert fmean(found) == pytest.approx(swap(left, right).fidelity, abs=1e-3)


def test_probabilistic_swaps_lose_their_share():
    hardware = {**CERTAIN, "swap_success": 0.6}
    demand = run(line(0, 0, hardware=hardware, duration_s=0.5)).demands[0]
    assert demand["delivered"] + demand["discarded"]["swap_failed"] == 2499
    assert demand["delivered"] / 2499 == pytest.approx(0.6, abs=0.04)


def test_a_cutoff_bounds_every_wait(engine):
    hardware = {"link_fidelity": 1.0, "memory": {"model": "depolarising", "rate_per_s": 100}}
    free = run(line(10, 10, hardware=hardware, duration_s=0.05), engine)
    cut = run(line(10, 10, hardware={**hardware, "cutoff_s": 4e-4}, duration_s=0.05), engine)
    floor = (1 + 3 * math.exp(-100 * 4 * 4e-4)) / 4
    assert min(fidelities(free)) < floor < min(fidelities(cut))
    assert cut.demands[0]["discarded"]["cutoff"] > 0


@pytest.mark.parametrize("protocol", ["dejmps", "bbpssw"])
def test_one_round_of_purification_matches_its_formula(engine, protocol):
    hardware = {"link_fidelity": 0.9, "memory": PERFECT_MEMORY, "link_success": 1.0}
    demand = {"source": "A", "target": "C", "min_fidelity": 0.84}
    routing = {"purification": protocol}
    result = run(scenario(chain(1, 1), demand, hardware=hardware, routing=routing), engine)
    raw = 0.9**2 + 0.1**2 / 3
    rest = (1 - raw) / 3
    success = raw**2 + 2 * raw * rest + 5 * rest**2
    found = fidelities(result)
    assert found == pytest.approx([(raw**2 + rest**2) / success] * len(found), abs=1e-9)
    failed = result.demands[0]["discarded"]["purification_failed"]
    assert len(found) / (len(found) + failed) == pytest.approx(success, abs=0.08)


def test_two_rounds_of_purification(engine):
    hardware = {"link_fidelity": 0.85, "memory": PERFECT_MEMORY, "memories_per_link": 3}
    demand = {"source": "A", "target": "B", "min_fidelity": 0.95}
    found = fidelities(run(scenario(chain(10), demand, hardware=hardware, duration_s=0.04), engine))
    _, once = purify(PairState.werner(0.85), PairState.werner(0.85))
    assert found == pytest.approx([purify(once, once)[1].fidelity] * len(found), abs=1e-9)


@pytest.mark.parametrize("model", ["depolarising", "dephasing"])
def test_no_pair_falls_below_the_minimum_fidelity(engine, model):
    hardware = {"memories_per_link": 4, "memory": {"model": model, "rate_per_s": 5}}
    plain = fidelities(run(line(10, 30, 10, hardware=hardware, duration_s=0.03), engine))
    minimum = fmean(plain)
    demand = {"source": "A", "target": "D", "min_fidelity": minimum - 0.002}
    checked = run(scenario(chain(10, 30, 10), demand, hardware=hardware, duration_s=0.05), engine)
    assert min(plain) < demand["min_fidelity"] <= min(fidelities(checked)) + 1e-9


def test_a_level_two_contact_is_a_swap_of_two_hops(engine):
    network = {"links": [{"a": "A", "b": "B", "length_km": 20, "level": 2}]}
    hardware = {"link_fidelity": 0.94, "memory": PERFECT_MEMORY, "memories_per_link": 1}
    result = run(scenario(network, "AB", hardware=hardware, duration_s=0.4), engine)
    found = fidelities(result)
    assert found == pytest.approx([(1 + 3 * 0.92**2) / 4] * len(found), abs=1e-9)
    slower_of_two = 2 / 0.3 - 1 / (1 - 0.7**2)
    assert 0.4 / len(found) == pytest.approx(slower_of_two * 2e-4 + 5e-5, rel=0.12)


def test_secret_key_rate_of_werner_pairs():
    hardware = {"link_fidelity": 0.94, "memory": PERFECT_MEMORY}
    demand = run(line(10, hardware=hardware)).demands[0]
    entropy = -0.04 * math.log2(0.04) - 0.96 * math.log2(0.96)
    assert demand["secret_key_rate_per_s"] == pytest.approx(
        demand["rate_per_s"] * (1 - 2 * entropy)
    )
