"""Random scenarios through the invariant checker. ``make fuzz`` runs many more."""

import json
import os

import pytest
from hypothesis import HealthCheck, given, seed, settings, strategies

import netsquid_qmroute as qm
from netsquid_qmroute.protocols.strategies import Adaptive
from tests import random_scenarios
from tests.reading import run
from tests.report.agreement import check_page
from tests.routing.bound.allowance import check_within_bound

EXAMPLES = int(os.environ.get("QMROUTE_FUZZ_EXAMPLES", "200"))
SEED = int(os.environ.get("QMROUTE_FUZZ_SEED", "1"))
BATCH = 100
# One result in so many gets its page, and one in so many its figures too.
PAGE_EVERY = int(os.environ.get("QMROUTE_FUZZ_PAGE_EVERY", "10"))
FIGURES_EVERY = 1000

# The invariants must hold with any prediction.
pytestmark = pytest.mark.usefixtures("rough_predictions")


@pytest.fixture
def no_requests_or_drift(monkeypatch):
    for share in ("STREAM_SHARE", "DRIFT_SHARE", "MIXED_SHARE"):
        monkeypatch.setattr(random_scenarios, share, 0)


def check_result(scenario, result):
    json.dumps(result.to_dict(), allow_nan=False)
    assert str(result).startswith("Simulated ")
    hardware = scenario["hardware"]
    lasting = hardware["memory"].get("rate_per_s") == 0 and "attempt_dephasing" not in hardware
    noiseless = lasting and hardware.get("link_fidelity") == 1
    noiseless &= hardware.keys().isdisjoint(random_scenarios.NOISY_NODE_KEYS)
    for wish, demand in zip(scenario["demands"], result.demands, strict=True):
        assert demand["delivered"] or demand["reason"]
        if pairs := wish.get("pairs"):
            assert demand["completed"] * pairs <= demand["delivered"] <= demand["arrived"] * pairs
        assert 0 <= demand["availability"] <= 1
        for pair in demand["pairs"]:
            assert (pair["path"][0], pair["path"][-1]) == (wish["source"], wish["target"])
            if noiseless and not pair["damaged"]:
                assert pair["fidelity"] == pytest.approx(1, abs=1e-9)
    for failure in result.failures:
        times = [failure[key] for key in ("at_s", "detected_s", "restored_s")]
        known = [time_s for time_s in times if time_s is not None]
        assert known == sorted(known)
    if lasting:
        assert result["false_alarms"] == 0
    check_within_bound(scenario, result)


def check(scenario, engine="embedded"):
    check_result(scenario, run(scenario, engine))


def check_numbered(number, make, folder, **plugins):
    scenario = make(SEED, number)
    try:
        check_result(scenario, result := run(scenario, **plugins))
        if (number + 1) % PAGE_EVERY == 0:
            check_page(result, folder, figures=(number + 1) % FIGURES_EVERY == 0)
    except Exception as error:
        raise AssertionError(f"scenario {SEED}/{number}: {json.dumps(scenario)}") from error


@pytest.mark.parametrize("first", range(0, EXAMPLES, BATCH))
def test_invariants_hold_in_numbered_scenarios(first, tmp_path):
    """One in five has stocks, spanned nodes or local repair."""
    for number in range(first, min(first + BATCH, EXAMPLES)):
        has_overlay = number % BATCH >= 0.8 * BATCH
        make = random_scenarios.numbered_overlay if has_overlay else random_scenarios.numbered
        check_numbered(number, make, tmp_path)


def test_invariants_hold_when_a_source_claims_through_a_pool_that_is_too_small(monkeypatch):
    monkeypatch.setattr(random_scenarios, "POOLED_SHARE", 1)
    monkeypatch.setattr(random_scenarios, "RUNS_PER_WORLD", 5)
    check(random_scenarios.numbered(6, 311))


def test_invariants_hold_in_extreme_scenarios(engine):
    """Hypothesis leans to the first and last of each choice, and shrinks what it finds."""

    @seed(SEED)
    @settings(
        max_examples=25, deadline=None, database=None, suppress_health_check=list(HealthCheck)
    )
    @given(strategies.randoms(use_true_random=False).map(random_scenarios.scenario))
    def check_drawn(scenario):
        check(scenario, engine)

    check_drawn()


@pytest.mark.parametrize(("fuzz_seed", "number"), [(201, 41345), (202, 44074), (201, 24346)])
def test_invariants_hold_in_scenarios_that_stalled(fuzz_seed, number, no_requests_or_drift):
    """An idle fallback keeps an emitter; turns are short; a stuck path has a replacement."""
    check(random_scenarios.numbered(fuzz_seed, number))


@pytest.mark.parametrize(("fuzz_seed", "number"), [(3, 2279), (4, 833), (7, 2923)])
def test_invariants_hold_in_races_of_the_overlay(fuzz_seed, number, no_requests_or_drift):
    """A splice brings back the first path; two circuits take one pair; a close crosses a set-up."""
    check(random_scenarios.numbered_overlay(fuzz_seed, number))


def test_a_target_stops_waiting_for_a_verdict_that_was_lost_between_two_splices():
    """The second brings back the first path, so the nodes beyond the gap see no change."""
    check(random_scenarios.numbered_overlay(7, 2781))


class Gossip(qm.UserProtocol):
    """Talks at every chance, and has sources shun a node now and then."""

    def on_start(self):
        self.send(self.random.choice(list(self.links)), None)
        self.call_later(self.random.expovariate(200), self.on_start)

    def on_reading(self, reading):
        for path in self.paths if self.random.random() < 0.2 else ():
            self.send(path[0], self.node)

    def on_herald(self, neighbour):
        self.send(neighbour, None)

    def on_message(self, sender, message):
        if message:
            self.note("shunned", message)
            self.send(sender, None)


class Restless(Adaptive):
    def decide(self, view):
        choice = super().decide(view)
        other = view.first_usable(p for p in view.plans if view.notes.get("shunned") not in p)
        # In the end it settles, or a slow path might never deliver.
        if other and view.now_s < random_scenarios.DURATION_S:
            return qm.Use(other, review_in_s=7e-4)
        return choice


@pytest.mark.parametrize("first", range(0, EXAMPLES // 20, BATCH))
def test_invariants_hold_in_numbered_scenarios_with_the_users_code(first, tmp_path):
    for number in range(first, min(first + BATCH, EXAMPLES // 20)):
        make = random_scenarios.numbered_overlay if number % 10 >= 7 else random_scenarios.numbered
        check_numbered(number, make, tmp_path, strategy=Restless, protocols=[Gossip])
