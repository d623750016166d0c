"""Predictions against closed forms, and the two ways of predicting against each other."""

import math

import pytest

from netsquid_qmroute.errors import InputError
from netsquid_qmroute.physics import T1T2, estimate, predict, purification_rounds
from tests.physics.chains import PERFECT_MEMORY, line


def test_one_link_is_exact():
    prediction = predict(*line([10], link_success=0.3, attempt_period_s=2e-4, cutoff_s=1.1e-4))
    assert prediction.rate_per_s == pytest.approx(4 * 0.3 / 2e-4)
    assert prediction.fidelity == pytest.approx(0.25 + 0.74 * math.exp(-2e-4))
    assert prediction.note is None


@pytest.mark.parametrize("links", [2, 5, 8])
def test_werner_links_and_perfect_memories(links):
    prediction = predict(*line([10] * links, memory=PERFECT_MEMORY, link_fidelity=0.97))
    assert prediction.fidelity == pytest.approx((1 + 3 * 0.96**links) / 4)


@pytest.mark.parametrize("slots", [1, 3, 100])
def test_links_of_1_and_100_km_by_hand(slots):
    hardware = {"link_success": 1, "link_fidelity": 1, "memory": {"rate_per_s": 50}}
    prediction = predict(*line([1, 100], memories_per_link=slots, **hardware))
    # Both start at a delivery; heralds at 20 and 1010 us, the next delivery at 1510 us.
    ages_us = (1510 - 10) + (1010 - 10) + (1010 - 10) + (1510 - 10)
    assert prediction.rate_per_s == pytest.approx(slots / 1510e-6)
    assert prediction.fidelity == pytest.approx(0.25 + 0.75 * math.exp(-50 * ages_us * 1e-6))


@pytest.mark.parametrize("swap_success", [1, 0.4])
def test_two_links_with_one_slot_wait_for_the_slower(swap_success):
    p = 0.5 * 10**-0.4
    prediction = predict(*line([20, 20], memories_per_link=1, swap_success=swap_success))
    cycle_s = (3 - 2 * p) / (p * (2 - p)) * 210e-6 + 100e-6
    assert prediction.rate_per_s == pytest.approx(swap_success / cycle_s, rel=0.02)


def test_a_cutoff_on_two_memoryless_links():
    hardware = {"link_success": 1e-3, "attempt_period_s": 1e-6, "memories_per_link": 1}
    prediction = predict(*line([0, 0], cutoff_s=5e-4, **hardware))
    # Wait for either link, then for the other or the cutoff.
    partner_in_time = 1 - math.exp(-0.5)
    cycle_s = 0.5e-3 + partner_in_time * 1e-3
    assert prediction.rate_per_s == pytest.approx(partner_in_time / cycle_s, rel=0.03)


def test_deliveries_too_rare_to_count_are_still_predicted():
    hardware = {"link_success": 1, "attempt_period_s": 1e-3, "memory": PERFECT_MEMORY}
    prediction = predict(*line([0] * 10, swap_success=0.3, **hardware))
    # All links herald in step, so each round tries every swap.
    assert prediction.rate_per_s == pytest.approx(4000 * 0.3**9, rel=0.3)
    assert "only an order of magnitude" in prediction.note
    assert prediction.fidelity == pytest.approx(0.25 + 0.75 * (0.74 / 0.75) ** 10)


def test_a_cutoff_that_never_strikes_changes_nothing():
    hardware = {"memory": T1T2(0.05, 0.02), "nodes": {"n1": {"memories_per_link": 2}}}
    plain, cut = (predict(*line([5, 30, 12, 20], cutoff_s=s, **hardware)) for s in (None, 100))
    assert cut.rate_per_s == pytest.approx(plain.rate_per_s, rel=0.03)
    assert cut.fidelity == pytest.approx(plain.fidelity, abs=0.005)


def test_predictions_repeat_exactly():
    # An end never swaps, so its swap_error only keeps the second answer from being a cached one.
    again = line([5, 30, 12], nodes={"n0": {"swap_error": 0.5}})
    assert predict(*line([5, 30, 12])) == predict(*again)


def test_a_very_slow_link_sets_the_rate():
    equipment, path = line([10, 900, 10])
    prediction = predict(equipment, path)
    assert prediction.rate_per_s / equipment.link("n1", "n2").rate_per_s == pytest.approx(1, 0.02)
    assert prediction.fidelity == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("lengths_km", "hardware", "cause"),
    [
        ([10, 20_000], {}, "n1 - n2 (20000 km) never makes a pair"),
        ([100], {"cutoff_s": 1e-4}, "cutoff of 0.1 ms at n0"),
        ([100], {"cutoff_s": 1e-3}, "cutoff of 1 ms at n0"),
        ([10, 10], {"nodes": {"n2": {"cutoff_s": 1.4e-4}}}, "at n2"),
        ([10, 10], {"swap_success": 0}, "Every swap at n1 fails"),
        ([1, 100, 1], {"nodes": {"n0": {"cutoff_s": 1e-4}, "n3": {"cutoff_s": 1e-4}}}, "cutoff_s"),
    ],
)
def test_a_zero_is_explained(lengths_km, hardware, cause):
    prediction = predict(*line(lengths_km, **hardware))
    assert (prediction.rate_per_s, prediction.fidelity, prediction.state) == (0, None, None)
    assert cause in prediction.note


@pytest.mark.parametrize("path", [["n0"], ["n0", "n1", "n0"], ["n0", "n2"]])
def test_a_path_must_be_one(path):
    with pytest.raises(InputError):
        predict(line([1, 1])[0], path)


# BBPSSW takes a Werner state from 0.8 through 0.8382, 0.8736 and 0.9045 to 0.9300.
@pytest.mark.parametrize(
    ("minimum", "protocol", "slots", "rounds"),
    [
        (0.8, None, 1, 0),
        (0.81, None, 8, None),
        (0.83, "bbpssw", 2, 1),
        (0.84, "bbpssw", 2, None),
        (0.84, "bbpssw", 3, 2),
        (0.92, "bbpssw", 8, 4),
        (0.94, "bbpssw", 8, None),
        (0.94, "dejmps", 8, 2),
    ],
)
def test_purification_rounds(minimum, protocol, slots, rounds):
    chain = line([10], link_fidelity=0.8, memory=PERFECT_MEMORY, memories_per_link=slots)
    assert purification_rounds(*chain, minimum, protocol) == rounds


def test_waiting_can_undo_purification():
    chain = line([50], link_fidelity=0.85, memory={"rate_per_s": 30})
    assert purification_rounds(*chain, 0.85, "dejmps") is None


def test_estimate_ages_each_qubit_in_its_own_memory():
    nodes = {f"n{i}": {"memory": {"rate_per_s": rate}} for i, rate in enumerate((1, 2, 3))}
    equipment, path = line([10, 20], link_fidelity=1, swap_error=0.1, nodes=nodes)
    state = estimate(equipment, path, [0.01, 0.03], [0.04], 0.07)
    decay = 1 * 0.0601 + 2 * (0.0301 + 0.0102) + 3 * 0.0402
    assert state.fidelity == pytest.approx(0.25 + 0.75 * 0.9 * math.exp(-decay))
    with pytest.raises(InputError, match="one swap time per repeater"):
        estimate(equipment, path, [0.01, 0.03], [], 0.07)


@pytest.mark.parametrize(("cutoff_s", "arrives"), [(2.5e-4, False), (2.51e-4, True)])
def test_an_outcome_that_comes_exactly_at_the_cutoff_is_too_late(cutoff_s, arrives):
    # Herald at 110 us, aged 100 us; the swap at 210 us; its outcome at 260 us.
    nodes = {"n0": {"cutoff_s": cutoff_s}}
    links = [{"a": "n1", "b": "n2", "attempt_period_s": 2.1e-4}]
    chain = line([10, 10], link_success=1, memories_per_link=1, nodes=nodes, links=links)
    in_step_per_s = 1 / 260e-6
    assert (predict(*chain).rate_per_s == pytest.approx(in_step_per_s, rel=0.01)) == arrives


@pytest.mark.parametrize(("above", "rounds"), [(-1e-6, 2), (1e-6, None)])
def test_a_second_round_waits_for_two_more_pairs_and_their_luck(above, rounds):
    decay_per_s, slots, period_s = 2.0, 3, 1e-3
    hardware = {"link_success": 1, "attempt_period_s": period_s, "link_fidelity": 0.85}
    chain = line([0], memories_per_link=slots, memory={"rate_per_s": decay_per_s}, **hardware)

    def bbpssw(fidelity, wait_s):
        """Bennett et al.'s round on two Werner pairs, of which one has waited."""
        older = 0.25 + (fidelity - 0.25) * math.exp(-2 * decay_per_s * wait_s)
        errors = (1 - fidelity) / 3, (1 - older) / 3
        agree = (1 - 2 * errors[0]) * (1 - 2 * errors[1]) + 4 * math.prod(errors)
        return agree, (fidelity * older + math.prod(errors)) / agree

    # One slot holds the first pair while the others make its partner.
    chance, once = bbpssw(0.85, period_s / (slots - 1))
    # Then one slot is left, to make two pairs for each try at a partner of the same round.
    _, twice = bbpssw(once, 2 / chance * period_s / (slots - 2))
    assert purification_rounds(*chain, twice + above, "bbpssw") == rounds
