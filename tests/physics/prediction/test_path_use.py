import math

import pytest

from netsquid_qmroute.errors import InputError
from netsquid_qmroute.physics import (
    PairState,
    PathUse,
    estimate,
    predict,
    purified_link,
    swap_ranks,
)
from tests.physics.chains import PERFECT_MEMORY, line


@pytest.mark.parametrize(
    ("order", "path", "ranks"),
    [
        ("asap", "ABCD", (0, 0)),
        ("nested", "AB", ()),
        ("nested", "ABCD", (0, 1)),
        ("nested", "ABCDEFGHI", (0, 1, 0, 2, 0, 1, 0)),
        (lambda path: range(len(path) - 2), "ABCDE", (0, 1, 2)),
    ],
)
def test_swap_ranks(order, path, ranks):
    assert swap_ranks(order, path) == ranks


@pytest.mark.parametrize(
    ("order", "message"), [("nestd", "nested"), ((0,), "each of the 2 repeaters")]
)
def test_bad_swap_orders_are_refused(order, message):
    with pytest.raises(InputError, match=message):
        swap_ranks(order, "ABCD")


STEPS = {
    "memories_per_link": 1,
    "link_fidelity": 1,
    "attempt_period_s": 1e-3,
    "memory": PERFECT_MEMORY,
}


def test_nested_swaps_take_the_published_time():
    chain = line([0] * 8, link_success=0.1, swap_success=0.5, **STEPS)
    assert 1e3 / predict(*chain, PathUse("nested")).rate_per_s == pytest.approx(242.35, rel=0.08)


def test_rare_deliveries_are_counted_and_not_guessed():
    chain = line([10] * 8, memories_per_link=1, link_success=0.01, swap_success=0.5)
    # Three simulations of 500 s gave 1.73, give or take 2%.
    assert predict(*chain).rate_per_s == pytest.approx(1.73, rel=0.08)


def test_one_emitter_makes_links_in_turn_and_attempts_dephase():
    p, kept = 0.01, 0.998
    chain = line([0, 0], link_success=p, emitters=1, attempt_dephasing=1 - kept, **STEPS)
    prediction = predict(*chain)
    assert prediction.rate_per_s == pytest.approx(1e3 * p / 2, rel=0.02)
    assert prediction.fidelity == pytest.approx((1 + p * kept / (1 - (1 - p) * kept)) / 2, abs=2e-3)


def test_one_round_on_a_link_takes_the_published_time():
    hardware = STEPS | {
        "memories_per_link": 2,
        "link_fidelity": 0.85,
        "memory": {"rate_per_s": 1 / 3},
    }
    use = PathUse(link_purification=1, protocol="bbpssw")
    prediction = predict(*line([0], link_success=0.01, **hardware), use)
    assert 1e3 / prediction.rate_per_s == pytest.approx(187.16, rel=0.02)
    assert prediction.fidelity == pytest.approx(0.86727, abs=4e-4)


def test_the_closed_form_of_a_purified_link_is_near_the_prediction():
    equipment, path = line([30], link_fidelity=0.9, gate_error=0.01)
    use = PathUse(link_purification=2)
    quick, full = purified_link(equipment, *path, use), predict(equipment, path, use)
    assert quick.rate_per_s == pytest.approx(full.rate_per_s, rel=0.1)
    assert quick.fidelity == pytest.approx(full.fidelity, abs=0.002)


@pytest.mark.parametrize("measure", [False, True])
@pytest.mark.parametrize("cutoff_s", [None, 100], ids=["in step", "timed"])
def test_a_slow_swap_and_measuring_ends_by_hand(measure, cutoff_s):
    hardware = STEPS | {"memory": {"rate_per_s": 10}, "swap_duration_s": 3e-4, "cutoff_s": cutoff_s}
    chain = line([20, 20], link_success=1, readout_error=0.1, **hardware)
    use = PathUse(measure=measure)
    # Qubits are 0.2 ms old at the herald; the swap takes 0.3 ms and its outcome 0.1 ms.
    decay = math.exp(-10 * (2 * 2e-4 + (0 if measure else 2 * 6e-4)))
    fidelity = 0.25 + decay * (0.9**2 - 0.25)
    prediction = predict(*chain, use)
    assert 1 / prediction.rate_per_s == pytest.approx(1.3e-3 if measure else 1.4e-3, rel=1e-3)
    assert prediction.fidelity == pytest.approx(fidelity)
    assert estimate(*chain, [0, 0], [0], 4e-4, use).fidelity == pytest.approx(fidelity)


def test_an_estimate_takes_link_states_and_attempts():
    chain = line([0, 0], attempt_dephasing=0.1, **STEPS)
    states = [PairState.bell_diagonal(0.9, 0.1), PairState.werner(1)]
    history = {"link_states": states, "attempts": [(1, 2), (0, 3)]}
    state = estimate(*chain, [0, 0], [0], 0, PathUse(link_purification=1), **history)
    assert state.fidelity == pytest.approx((1 + 0.8 * 0.9**6) / 2)


def test_a_cutoff_on_the_pair_trades_rate_for_fidelity():
    hardware = STEPS | {"memory": {"rate_per_s": 10}, "link_success": 0.3, "cutoff_s": 2.5e-3}
    by_qubit, by_pair = (
        predict(*line([0] * 4, cutoff_on=on, **hardware), PathUse(measure=True), rough=True)
        for on in ("qubit", "pair")
    )
    assert by_pair.fidelity > by_qubit.fidelity
    assert by_pair.rate_per_s < 0.9 * by_qubit.rate_per_s


def test_fewer_live_slots_are_fewer_slots():
    fewer = line([10, 20], links=[{"a": "n1", "b": "n2", "memories_per_link": 1}])
    assert predict(*line([10, 20]), PathUse(live_slots=(None, 1))) == predict(*fewer)


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        (PathUse(live_slots=(0, None)), "n0 - n1 has no live slot"),
        (PathUse(link_purification=2), "has 2 slots, and link_purification: 2 needs 3"),
    ],
)
def test_too_few_slots_are_named(use, cause):
    prediction = predict(*line([10, 10], memories_per_link=2), use)
    assert prediction.rate_per_s == 0
    assert cause in prediction.note


def test_links_take_strict_turns_at_one_emitter():
    # The outer links attempt together and the middle one alone, however many slots are free.
    p = 0.05
    chain = line([0] * 3, link_success=p, emitters=1, **STEPS | {"memories_per_link": 4})
    steps = (3 - 2 * p) / (p * (2 - p)) + 1 / p
    assert 1e3 / predict(*chain).rate_per_s == pytest.approx(steps, rel=0.03)


def test_a_sample_of_widely_spread_pairs_is_enlarged():
    # Two links in parallel: the mean decay is p (1 + q k) / ((2 - p) (1 - q k)).
    p, kept = 0.02, math.exp(-0.04)
    chain = line([0, 0], link_success=p, **STEPS | {"memory": {"rate_per_s": 20}})
    decay = p * (1 + (1 - p) * kept) / ((2 - p) * (1 - (1 - p) * kept))
    prediction = predict(*chain)
    assert prediction.fidelity == pytest.approx((1 + 3 * decay) / 4, abs=0.005)
    assert prediction.note is None
