"""What tuning may choose, and what stays as the user gave it."""

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.cli.advice import needs_of
from netsquid_qmroute.physics import PathUse
from netsquid_qmroute.routing import Needs, Tune
from tests.routing.tuning.near_term import hardware, needs_a_cutoff, needs_purification, values_of
from tests.scenarios import chain, paths

PATH = tuple("ABC")
FOR_KEY = Needs(use=PathUse(measure=True), tune=Tune("key", rough=True))
pytestmark = pytest.mark.usefixtures("rough_predictions")


def utility_of(scenario, live_slots=None):
    scenario = qm.load_scenario(scenario)
    return scenario.service().utility(PATH, needs_of(scenario, scenario.demands[0]), live_slots)


@pytest.mark.parametrize(("given", "purifies"), [({}, True), ({"link_purification": 0}, False)])
def test_a_given_default_stays_through_saving_and_changing(given, purifies, tmp_path):
    untuned = qm.load_scenario(needs_purification(1e-3, **given))
    changed = untuned.with_values({"seed": 2}).with_values({"routing.tune": True})
    qm.simulate(changed).save(tmp_path / "result.json")
    saved = qm.load_scenario(qm.load_result(tmp_path / "result.json")["scenario"])
    assert bool(utility_of(saved).tuned.link_purification) == purifies
    assert (saved.routing == qm.load_scenario(needs_purification(tune=True)).routing) == purifies


def test_without_tune_the_defaults_are_saved_and_compare_as_in_earlier_releases():
    scenario = qm.load_scenario(needs_purification())
    saved = scenario.to_dict()
    assert (saved["routing"]["swap_order"], saved["routing"]["link_purification"]) == ("asap", 0)
    assert qm.load_scenario(saved).routing == scenario.routing


@pytest.mark.parametrize(("given", "order"), [({}, "nested"), ({"swap_order": "asap"}, "asap")])
def test_swaps_that_fail_are_nested_unless_the_order_is_given(given, order):
    scenario = qm.load_scenario(
        {
            "network": chain(10, 10, 10, 10),
            "hardware": {"swap_success": 0.3, "memories_per_link": 1},
            "routing": {"tune": True, **given},
            "demands": [{"source": "A", "target": "E"}],
        }
    )
    needs = needs_of(scenario, scenario.demands[0]).roughly_tuned
    assert scenario.service().utility(tuple("ABCDE"), needs).tuned.swap_order == order


def test_a_node_keeps_its_own_shorter_cutoff():
    scenario = needs_a_cutoff(0.2, tune=True)
    free_s = utility_of(scenario).tuned.cutoff_s
    scenario["hardware"]["nodes"] = {"B": {"cutoff_s": free_s / 2}}
    tuned = qm.simulate(scenario).demands[0]
    scenario["routing"]["tune"] = False
    assert tuned["pairs"] == qm.simulate(scenario).demands[0]["pairs"]


def test_a_long_hardware_cutoff_is_shortened():
    scenario = needs_a_cutoff(tune=True)
    scenario["hardware"]["cutoff_s"] = 0.5
    assert utility_of(scenario).tuned.cutoff_s < 0.01


@pytest.mark.parametrize("slots", [{"memories_per_link": 1}, {"memories_per_node": 3}])
def test_no_purification_is_chosen_without_the_slots_for_it(slots):
    scenario = needs_purification(0.02, tune=True)
    scenario["hardware"] |= slots
    assert values_of(qm.simulate(scenario).demands[0]["paths"][0])[2] == 0


def test_a_minimum_that_the_defaults_cannot_reach_is_met():
    scenario = needs_purification(0.05, objective="paper")
    scenario["demands"][0]["min_fidelity"] = 0.86
    assert qm.simulate(scenario).demands[0]["status"] == "refused"
    scenario["routing"]["tune"] = True
    pairs = qm.simulate(scenario).demands[0]["pairs"]
    assert min(pair["fidelity"] for pair in pairs) >= 0.86


def test_the_planner_takes_a_path_that_has_key_only_once_tuned():
    network = {"links": paths("ABC")["links"] + paths("AxC", km=70)["links"]}
    noisy = [{"a": "B", "b": end, "link_fidelity": 0.91} for end in "AC"]
    service = qm.RoutingService(network, hardware=hardware(5, links=noisy))
    assert service.plan("A", "C", objective="key").main == tuple("AxC")
    plan = service.plan("A", "C", objective="key", tune=True)
    assert plan.main == PATH
    assert plan.to_dict()["summaries"][0]["tuned"]["link_purification"] > 0
    assert "of link purification" in str(plan)


def test_a_value_in_the_use_stays():
    service = qm.RoutingService(chain(10, 35), hardware=hardware(0.01))
    given = Needs(use=PathUse(measure=True, cutoff_s=0.03), tune=FOR_KEY.tune)
    assert service.utility(PATH, FOR_KEY).tuned.cutoff_s < 0.01
    assert service.utility(PATH, given).tuned.cutoff_s == 0.03


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Tune("km"), "'rate' or 'key'"),
        (lambda: Tune(keep=("cutoff",)), "cutoff_s, swap_order"),
        (lambda: Needs(tune=True), "takes a Tune"),
        (lambda: PathUse(cutoff_s=0), "above 0"),
        (lambda: qm.load_scenario(needs_a_cutoff(tune="key")), "routing.tune"),
    ],
)
def test_bad_input_is_refused(make, words):
    with pytest.raises(qm.InputError, match=words):
        make()
