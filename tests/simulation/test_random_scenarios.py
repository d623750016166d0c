"""Random scenarios through the invariant checker. ``make fuzz`` runs many more."""

import json
import os

import pytest
from hypothesis import HealthCheck, given, seed, settings

from tests.simulation.random_scenarios import scenarios
from tests.simulation.reading import run

EXAMPLES = int(os.environ.get("QMROUTE_FUZZ_EXAMPLES", "0"))
SEED = int(os.environ.get("QMROUTE_FUZZ_SEED", "1"))


def check_result(scenario, result):
    json.dumps(result.to_dict(), allow_nan=False)
    hardware = scenario["hardware"]
    noiseless = hardware["link_fidelity"] == 1 and hardware["memory"].get("rate_per_s") == 0
    for wish, demand in zip(scenario["demands"], result.demands, strict=True):
        assert demand["delivered"] or demand["reason"]
        assert demand["delivered"] <= (wish["pairs"] or demand["delivered"])
        assert 0 <= demand["availability"] <= 1
        for pair in demand["pairs"]:
            assert (pair["path"][0], pair["path"][-1]) == (wish["source"], wish["target"])
            if noiseless and not pair["damaged"]:
                assert pair["fidelity"] == pytest.approx(1, abs=1e-9)
    for failure in result.failures:
        times = [failure[key] for key in ("at_s", "detected_s", "restored_s")]
        known = [time_s for time_s in times if time_s is not None]
        assert known == sorted(known)
    if hardware["memory"].get("rate_per_s") == 0:
        assert result["false_alarms"] == 0


def test_invariants_hold_in_random_scenarios(engine):
    @seed(SEED)
    @settings(
        max_examples=EXAMPLES or {"embedded": 150, "netsquid": 25}[engine],
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(scenarios())
    def check(scenario):
        check_result(scenario, run(scenario, engine))

    check()
