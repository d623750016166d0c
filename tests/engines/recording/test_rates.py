"""Rates of pairs and of key, against their closed forms."""

import math

import pytest

from tests.reading import pairs_of, run
from tests.scenarios import NOISELESS, chain, scenario


def test_key_pays_for_the_errors_of_each_basis_once():
    # Dephasing makes errors in X and none in Z, so either error taken twice would show.
    hardware = {**NOISELESS, "memory": {"model": "dephasing", "rate_per_s": 500}}
    (demand,) = run(scenario(chain(10), "AB", hardware=hardware, duration_s=0.02)).demands
    error = 1 - demand["mean_fidelity"]
    entropy = -error * math.log2(error) - (1 - error) * math.log2(1 - error)
    assert 0.1 < entropy < 0.45
    assert demand["secret_key_rate_per_s"] == pytest.approx(demand["rate_per_s"] * (1 - entropy))


def test_a_demand_with_a_rate_catches_up_by_four_pairs_after_a_lull():
    demand = {"source": "A", "target": "B", "rate_per_s": 200}
    failures = [{"node": "B", "at_s": 0.01, "repair_s": 0.1}]
    hardware = {"link_success": 1.0}
    result = run(scenario(chain(10), demand, hardware=hardware, failures=failures, duration_s=0.12))
    times_s = [pair["time_s"] for pair in pairs_of(result, after_s=0.11)]
    # The pair that is due and four more come at once, and the next one a period later.
    assert times_s[4] - times_s[0] < 1e-3
    assert times_s[5] - times_s[0] == pytest.approx(5e-3, abs=3e-4)
