"""A run that holds only a round or two of turns says that its rates are no mean."""

import pytest

from tests.reading import run
from tests.scenarios import chain, scenario


def in_turns(duration_s, **wishes):
    keys = {"hardware": {"memories_per_link": 1}, "routing": {"time_slice_s": 0.04}}
    demands = [{"source": "A", "target": "B", **wishes}] * 2
    return run(scenario(chain(10), *demands, duration_s=duration_s, **keys))


def warns(result):
    return any("few rounds of turns" in warning for warning in result["warnings"])


def test_three_turns_for_two_equal_demands_are_said_to_be_too_few():
    result = in_turns(0.12)
    less, more = sorted(demand["good"] for demand in result.demands)
    assert more == pytest.approx(2 * less, rel=0.2)
    assert warns(result)
    assert all("turn took 40 ms, 33% of its time" in demand["reason"] for demand in result.demands)


def test_ten_times_the_wait_is_long_enough():
    result = in_turns(0.4)
    first, second = result.demands
    assert first["good"] == pytest.approx(second["good"], rel=0.15)
    assert not warns(result)
    assert first["reason"] is None


def test_a_demand_for_a_number_of_pairs_has_no_rate_to_doubt():
    result = in_turns(0.12, pairs=60)
    assert [demand["good"] for demand in result.demands] == [60, 60]
    assert not warns(result)
