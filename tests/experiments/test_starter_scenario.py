"""A first scenario is short on any hardware, and shows a recovery or says why not."""

import json

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.experiments.starter_scenario import starter_scenario
from tests.scenarios import PERFECT_MEMORY, paths

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.errors.QmrouteWarning")

RING = ("SabT", "SxyT")
FAST = {"link_success": 0.8, "attempt_period_s": 1e-8}
SLOW = {"link_success": 1e-5, "attempt_period_s": 0.01, "memory": PERFECT_MEMORY}


@pytest.fixture
def start(tmp_path):
    def start(network, hardware):
        (tmp_path / "network.json").write_text(json.dumps({**network, "hardware": hardware}))
        text, caveats = starter_scenario(str(tmp_path / "network.json"), tmp_path)
        (tmp_path / "scenario.yaml").write_text(text)
        assert all(f"# {caveat}" in text for caveat in caveats)
        return qm.load_scenario(tmp_path / "scenario.yaml"), " ".join(caveats)

    return start


def good_pairs(scenario):
    """How many come before the failure, while it lasts, and after it."""
    (failure,) = scenario.failures
    times_s = [p["time_s"] for p in qm.simulate(scenario).demands[0]["pairs"] if p["good"]]
    before = sum(time_s <= failure.at_s for time_s in times_s)
    after = sum(time_s > failure.at_s + failure.repair_s for time_s in times_s)
    return before, len(times_s) - before - after, after


@pytest.mark.parametrize(
    ("network", "hardware"),
    [
        (paths(*RING, km=0), FAST),
        (paths("ABCA"), FAST),
        (paths(*RING), SLOW),
        ({"links": paths("SaT")["links"] + paths("SxT", km=400)["links"]}, {}),
    ],
    ids=["fast ring", "fast triangle", "slow", "long second path"],
)
def test_pairs_come_before_and_during_the_failure(start, network, hardware):
    scenario, caveats = start(network, hardware)
    before, during, after = good_pairs(scenario)
    assert before > 200 and during > 20 and before + during + after < 5000
    assert "second path" not in caveats


def test_one_fast_link_resumes_after_its_repair(start):
    scenario, caveats = start(paths("PQ"), FAST)
    before, during, after = good_pairs(scenario)
    assert (before, during, after) == pytest.approx((300, 0, 700), abs=10)
    assert "No second path" in caveats and "320,000,000 pairs a second" in caveats


@pytest.mark.parametrize(
    ("hardware", "why"), [({"link_success": 0}, "Hardly a pair"), ({"link_fidelity": 0.3}, "noisy")]
)
def test_it_says_why_nothing_will_recover(start, hardware, why):
    scenario, caveats = start(paths("PQ"), hardware)
    assert why in caveats and good_pairs(scenario) == (0, 0, 0)
