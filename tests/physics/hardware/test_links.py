"""Link timing and nested contacts against closed forms."""

import math
import random
from statistics import fmean

import numpy as np
import pytest

from netsquid_qmroute.errors import InputError
from netsquid_qmroute.physics import T1T2, draw_attempts
from tests.physics.chains import PERFECT_MEMORY, line


def one_link(length_km, level=1, **hardware):
    equipment, path = line([length_km], level, **hardware)
    return equipment.link(*path)


def sampled_means(link, count):
    rng = random.Random(1)
    durations_s, states = zip(*(link.sample(rng) for _ in range(count)), strict=True)
    return fmean(durations_s), fmean(state.fidelity for state in states)


def test_default_link_by_hand():
    link = one_link(50)
    assert (link.success, link.period_s, link.delay_s) == pytest.approx((0.05, 510e-6, 250e-6))
    assert link.rate_per_s == pytest.approx(4 * 0.05 / 510e-6)
    assert link.fidelity == pytest.approx(0.25 + 0.74 * math.exp(-2 * 500e-6))
    assert sampled_means(link, 4000) == pytest.approx((link.mean_time_s, link.fidelity), rel=0.05)


def test_a_short_period_does_not_make_qubits_younger():
    assert one_link(100, attempt_period_s=1e-6).herald_s == pytest.approx(1e-3)


def test_a_link_faces_the_way_it_is_asked_for():
    equipment, _ = line([100], memory=PERFECT_MEMORY, nodes={"n0": {"memory": T1T2(1e-3, 1e-3)}})
    forth, back = (equipment.link(*ends).mean_state for ends in (("n0", "n1"), ("n1", "n0")))
    assert forth.correlations[3, 0] == pytest.approx(1 - math.exp(-1))
    assert np.allclose(back.correlations, forth.correlations.T)


@pytest.mark.parametrize("success", [0.9, 0.3, 1e-20])
def test_attempts_are_geometric(success):
    rng = random.Random(2)
    draws = [draw_attempts(success, rng) for _ in range(20_000)]
    assert fmean(draws) == pytest.approx(1 / success, rel=0.03)
    assert draws.count(1) / len(draws) == pytest.approx(success, abs=0.01)


def test_certain_and_impossible_attempts():
    rng = random.Random(3)
    before = rng.getstate()
    assert (draw_attempts(1, rng), draw_attempts(0, rng)) == (1, math.inf)
    assert rng.getstate() == before
    assert draw_attempts(5e-324, rng) == math.inf


def test_level_two_matches_the_closed_form():
    p, period_s, swap_success, rate_per_s, hop_delay_s = 0.2, 1e-3, 0.6, 40, 1e-4
    link = one_link(
        40,
        level=2,
        link_success=p,
        attempt_period_s=period_s,
        link_fidelity=1,
        swap_success=swap_success,
        swap_error=0.1,
        memory={"rate_per_s": rate_per_s},
    )
    slower_attempts = (3 - 2 * p) / (p * (2 - p))
    time_s = (slower_attempts * period_s + hop_delay_s) / swap_success
    # The earlier pair's two qubits wait for the difference of two geometric variables.
    x = (1 - p) * math.exp(-2 * rate_per_s * period_s)
    waited = p / (2 - p) * (1 + x) / (1 - x)
    fidelity = 0.25 + 0.75 * 0.9 * waited * math.exp(-rate_per_s * (4 * 2 + 2) * hop_delay_s)
    assert link.herald_s == 0
    assert (link.mean_time_s, link.fidelity) == pytest.approx((time_s, fidelity), rel=0.01)
    assert sampled_means(link, 3000) == pytest.approx((time_s, fidelity), rel=0.04)


@pytest.mark.parametrize("level", [3, 14])
def test_certain_hops_take_one_period_and_the_outcome_messages(level):
    hops = 2 ** (level - 1)
    link = one_link(hops, level, link_success=1, link_fidelity=0.9999, memory=PERFECT_MEMORY)
    expected = (2e-5 + (hops - 1) * 5e-6, 0.25 + 0.75 * (1 - 4e-4 / 3) ** hops)
    assert sampled_means(link, 1) == pytest.approx(expected)
    assert (link.mean_time_s, link.fidelity) == pytest.approx(expected)


def test_the_population_agrees_with_hop_by_hop_draws():
    nodes = {"n0": {"memory": T1T2(0.01, 0.004)}}
    link = one_link(80, level=4, swap_success=0.8, memory={"rate_per_s": 10}, nodes=nodes)
    assert sampled_means(link, 600) == pytest.approx((link.mean_time_s, link.fidelity), rel=0.06)


@pytest.mark.parametrize(
    ("length_km", "level", "hardware"),
    [
        (20_000, 1, {}),
        (10, 3, {"link_success": 0}),
        (10, 3, {"swap_success": 0}),
        (10, 30, {"swap_success": 1e-9}),
    ],
)
def test_hopeless_links_take_for_ever(length_km, level, hardware):
    link = one_link(length_km, level, **hardware)
    assert link.sample(random.Random(1))[0] == link.mean_time_s == math.inf
    assert link.rate_per_s == 0


def test_very_unlikely_swaps_are_not_tried_one_by_one():
    link = one_link(0, level=2, link_success=1, swap_success=1e-12)
    assert sampled_means(link, 2000)[0] == pytest.approx(1e-5 / 1e-12, rel=0.1)


def test_an_absurd_level_is_refused():
    with pytest.raises(InputError, match="level must be at most 32"):
        one_link(10, level=5000)
