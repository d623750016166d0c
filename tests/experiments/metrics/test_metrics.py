import math
import random
import statistics
from pathlib import Path

import pytest

from netsquid_qmroute import load_network, load_scenario, simulate
from netsquid_qmroute.experiments.metrics import METRICS, measure
from netsquid_qmroute.experiments.metrics.outage_bounds import first_pair_s, outage_floor_s
from netsquid_qmroute.experiments.sweep import sweep
from netsquid_qmroute.physics import Equipment
from tests.experiments.small import brief
from tests.scenarios import QUICK, chain, paths, scenario

ROOT = Path(__file__).parents[3]
CERTAIN = {**QUICK, "link_success": 1.0}
LIGHT_10_KM_S = 5e-5


def equipment(network, hardware=QUICK):
    return Equipment(load_network(network), hardware)


def test_one_link_waits_for_the_quicker_of_its_slots():
    expected_s = 2e-4 / (1 - 0.7**2)
    assert first_pair_s(equipment(chain(10)), ("A", "B")) == pytest.approx(expected_s, rel=1e-3)


def test_two_links_wait_for_the_slower():
    one = 1 - 0.7**2
    attempts = 2 / one - 1 / (1 - (1 - one) ** 2)
    floor_s = first_pair_s(equipment(chain(0, 0)), ("A", "B", "C"))
    assert floor_s == pytest.approx(attempts * 2e-4, rel=5e-3)


def test_a_cold_start_counts_the_light_out_and_back():
    # The last link hears after 30 km, and the news of its swap goes the same 30 km back.
    floor_s = first_pair_s(equipment(chain(10, 10, 10, 10), CERTAIN), tuple("ABCDE"))
    assert floor_s == pytest.approx(2e-4 + 6 * LIGHT_10_KM_S)


def test_no_period_is_quicker_than_the_round_trip():
    assert first_pair_s(equipment(chain(100), CERTAIN), ("A", "B")) == pytest.approx(1e-3)


def test_a_nested_contact_agrees_with_sampling_it():
    nested = equipment({"links": [{"a": "A", "b": "B", "length_km": 20, "level": 2}]})
    link, rng = nested.link("A", "B"), random.Random(1)
    sampled_s = statistics.fmean(min(link.sample(rng)[0], link.sample(rng)[0]) for _ in range(1500))
    assert first_pair_s(nested, ("A", "B")) == pytest.approx(sampled_s, rel=0.04)


def test_the_floor_adds_detection_light_and_one_pair():
    keys = brief(hardware=CERTAIN)
    result = simulate(keys)
    (outage,), (failure,) = result.demands[0]["outages"], result.failures
    floor_s = outage_floor_s(equipment(keys["network"], CERTAIN), "S", outage, failure)
    detection_s = failure["detected_s"] - 0.004
    assert floor_s == pytest.approx(detection_s + 2 * LIGHT_10_KM_S + 2e-4 + 6 * LIGHT_10_KM_S)
    figures = measure(result)
    assert figures["outage_floor_s"] == floor_s <= figures["outage_s"] + 1e-12
    assert figures["detection_delay_s"] == pytest.approx(detection_s)


def test_slower_probes_worsen_the_ratio_to_the_physical_floor_and_leave_that_floor_alone():
    quick, slow = (
        measure(simulate(brief(hardware=CERTAIN, detection={"probe_interval_s": interval_s})))
        for interval_s in (2e-4, 4e-3)
    )
    physical_s = 2 * LIGHT_10_KM_S + 2e-4 + 6 * LIGHT_10_KM_S
    assert quick["physical_floor_s"] == slow["physical_floor_s"] == pytest.approx(physical_s)
    assert slow["outage_over_physical_floor"] == pytest.approx(slow["outage_s"] / physical_s)
    assert slow["outage_over_physical_floor"] > quick["outage_over_physical_floor"] >= 1


def test_light_leaves_a_cut_link_from_its_nearer_end():
    cut = brief(hardware=CERTAIN, duration_s=0.05, failures=[{"link": ["b", "a"], "at_s": 0.004}])
    physical_s = measure(simulate(cut))["physical_floor_s"]
    assert physical_s == pytest.approx(LIGHT_10_KM_S + 2e-4 + 6 * LIGHT_10_KM_S)


def test_outages_stay_within_half_as_much_again_as_their_floor():
    strategies = {"routing.strategy": ["adaptive", "greedy", "recompute"]}
    runs = sweep(brief(duration_s=0.012), strategies, seeds=12, jobs=1)
    totals = runs.groupby("routing.strategy")[["outage_s", "outage_floor_s"]].sum(min_count=12)
    assert (totals["outage_s"] / totals["outage_floor_s"]).between(0.8, 1.5).all()


def test_the_metrics_follow_from_the_pairs():
    result = simulate(brief())
    pairs, figures = result.demands[0]["pairs"], measure(result)
    resumed_s = next(pair["time_s"] for pair in pairs if "y" in pair["path"])
    assert set(figures) == {metric.name for metric in METRICS}
    assert figures["good_pairs_per_s"] == pytest.approx(sum(p["good"] for p in pairs) / 0.02)
    assert figures["mean_fidelity"] == pytest.approx(statistics.fmean(p["fidelity"] for p in pairs))
    assert figures["outage_s"] == pytest.approx(resumed_s - 0.004)
    assert figures["availability"] == pytest.approx(1 - figures["outage_s"] / 0.02)
    assert figures["contacts_lost"] == figures["contacts_lost_on_path"] == 2


def test_the_key_rate_is_that_of_bb84_on_werner_pairs():
    figures = measure(simulate(brief(failures=[])))
    error = 2 * (1 - figures["mean_fidelity"]) / 3
    entropy = -error * math.log2(error) - (1 - error) * math.log2(1 - error)
    expected = figures["good_pairs_per_s"] * (1 - 2 * entropy)
    assert figures["secret_key_rate_per_s"] == pytest.approx(expected)


def test_a_failure_off_the_path_leaves_the_outage_undefined():
    figures = measure(simulate(brief(failures=[{"node": "y", "at_s": 0.004}])))
    assert figures["outage_s"] is figures["outage_floor_s"] is figures["outage_over_floor"] is None
    assert (figures["contacts_lost"], figures["contacts_lost_on_path"]) == (2, 0)


@pytest.mark.parametrize(("end_s", "length_s"), [(None, 0.016), (0.01, 0.006)])
def test_an_outage_that_never_ends_counts_until_its_demand_does(end_s, length_s):
    demand = {"source": "A", "target": "C", "start_s": 0.001, "end_s": end_s}
    failures = [{"node": "B", "at_s": 0.004}]
    figures = measure(simulate(scenario(chain(10, 10), demand, duration_s=0.02, failures=failures)))
    assert figures["outage_s"] == pytest.approx(length_s)
    assert (figures["unfinished_outages"], figures["outage_floor_s"]) == (1, None)


def test_waiting_for_the_repair_has_no_floor():
    figures = measure(simulate(brief(routing={"strategy": "none"})))
    assert figures["outage_s"] > 0.008
    assert (figures["unfinished_outages"], figures["outage_floor_s"]) == (0, None)


def test_a_failure_that_was_known_already_does_not_shorten_the_detection_delay():
    result = simulate(brief(failures=[{"node": "b", "at_s": at_s} for at_s in (0.004, 0.008)]))
    first, second = result.failures
    assert second["already_known"]
    assert measure(result)["detection_delay_s"] == first["detected_s"] - first["at_s"]


def test_rates_count_only_the_time_that_some_demand_was_active():
    spans = [("AB", 0.0, 0.004), ("CD", 0.002, 0.006), ("EF", 0.01, 0.012), ("AB", 0.5, 0.6)]
    demands = [{"source": a, "target": b, "start_s": t, "end_s": u} for (a, b), t, u in spans]
    result = simulate(scenario(paths("AB", "CD", "EF"), *demands, duration_s=0.02))
    figures = measure(result)
    assert figures["good_pairs_per_s"] == pytest.approx(
        sum(d["good"] for d in result.demands) / 0.008
    )
    assert figures["availability"] == 1


def test_the_manual_defines_every_metric():
    page = " ".join((ROOT / "docs" / "metrics.md").read_text(encoding="utf-8").split())
    for metric in METRICS:
        assert f"| {metric.name} | {metric.definition} |" in page.replace("`", "")


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.yaml")), ids=lambda p: p.name)
def test_the_example_scenarios_deliver(path):
    whole = load_scenario(path)
    short = whole.with_values({"duration_s": max(0.03, whole.duration_s / 2000), "failures": []})
    assert measure(simulate(short))["good_pairs_per_s"] > 0
