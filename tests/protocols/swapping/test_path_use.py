"""Swap orders, link purification, cutoffs on pairs and ends that measure, against closed forms."""

import math
from statistics import fmean

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.protocols.swap_orders import SwapOrder
from tests.lines import STEP_S, fidelities, in_steps, line, steps_per_pair
from tests.reading import pairs_of, routes_of, run
from tests.scenarios import NOISELESS, PERFECT_MEMORY, paths, scenario, two_paths


class LeftToRight(SwapOrder):
    def ranks(self, path):
        return range(len(path) - 2)


def swaps_of(scenario, engine="embedded"):
    swaps = []
    run(scenario, engine, observers=[lambda event: event.kind == "swap" and swaps.append(event)])
    return swaps


def test_nested_swaps_take_the_published_time():
    # Brand, Coopmans and Elkouss give 242.35 steps. As soon as possible takes 524.
    keys = {"link_success": 0.1, "swap_success": 0.5}
    result = run(in_steps(8, 40_000, keys, routing={"swap_order": "nested"}))
    assert steps_per_pair(result) == pytest.approx(242.35, rel=0.2)


@pytest.mark.parametrize(
    ("order", "delays"),
    [("asap", [0, 0, 0]), ("nested", [0, 1, 0]), (LeftToRight, [0, 1, 2])],
)
def test_a_repeater_waits_to_hear_of_the_swaps_below_it(engine, order, delays):
    hardware = {"memories_per_link": 1, "link_success": 1}
    # The last link is set up four delays after the first, so the others are slowed to match.
    hardware["links"] = [
        {"a": a, "b": b, "attempt_period_s": 1e-3 - index * 5e-5}
        for index, (a, b) in enumerate(["AB", "BC", "CD", "DE"])
    ]
    keys = {"hardware": hardware, "routing": {"swap_order": order}, "duration_s": 1.5e-3}
    first_s = {e.node: e.time_s for e in reversed(swaps_of(line(*[10] * 4, **keys), engine))}
    assert [(first_s[name] - first_s["B"]) / 5e-5 for name in "BCD"] == pytest.approx(delays)


@pytest.mark.parametrize("answer", [[0], [0, 0.5, 1], None, {0, 1, 2}])
def test_ranks_that_do_not_fit_the_path_are_refused(answer):
    with pytest.raises(qm.InputError, match=r"Swap order .* 3 whole numbers"):
        run(two_paths(routing={"swap_order": lambda _path: answer}))


def test_a_result_records_a_users_order_by_its_name():
    result = run(two_paths(routing={"swap_order": LeftToRight()}, duration_s=0.01))
    assert pairs_of(result)
    assert result["scenario"]["routing"]["swap_order"] == "left_to_right"


def bbpssw(fidelity):
    rest = (1 - fidelity) / 3
    chance = fidelity**2 + 2 * fidelity * rest + 5 * rest**2
    return chance, (fidelity**2 + rest**2) / chance


@pytest.mark.parametrize("rounds", [1, 2])
def test_links_are_purified_before_they_are_swapped(rounds):
    hardware = {"link_fidelity": 0.9, "memory": PERFECT_MEMORY, "memories_per_link": rounds + 1}
    routing = {"link_purification": rounds, "purification": "bbpssw"}
    found = fidelities(run(line(10, 3, 10, hardware=hardware, routing=routing, duration_s=0.04)))
    fidelity = 0.9
    for _ in range(rounds):
        rest = (1 - fidelity) / 3
        chance, fidelity = bbpssw(fidelity)
    # A bit flip survives only if both pairs had one.
    flip = 2 * rest**2 / chance
    xx, zz = 2 * (fidelity + flip) - 1, 1 - 4 * flip
    assert found == pytest.approx([(1 + 2 * xx**3 + zz**3) / 4] * len(found))


def test_a_purified_link_waits_for_two_pairs_and_for_luck():
    keys = {"link_fidelity": 0.7, "memories_per_link": 2, "link_success": 0.5}
    result = run(in_steps(1, 3000, keys, routing={"link_purification": 1}))
    both_lanes = (3 - 2 * 0.5) / (0.5 * (2 - 0.5))
    assert steps_per_pair(result) == pytest.approx(both_lanes / bbpssw(0.7)[0], rel=0.08)


def test_link_purification_brings_a_minimum_within_reach():
    keys = {
        "hardware": {"link_fidelity": 0.9, "link_success": 1},
        "demand": {"min_fidelity": 0.55},
        "duration_s": 0.01,
    }
    assert run(line(*[10] * 8, **keys)).demands[0]["status"] == "refused"
    result = run(line(*[10] * 8, routing={"link_purification": 1}, **keys))
    assert fmean(fidelities(result)) == pytest.approx(0.63, abs=0.01)


@pytest.mark.parametrize("objective", ["paper", "rate"])
def test_too_few_slots_for_the_rounds_are_named(objective):
    demand = run(two_paths(routing={"link_purification": 2, "objective": objective})).demands[0]
    assert demand["status"] == "refused"
    assert "has 2 slots, and link_purification: 2 needs 3" in demand["reason"]


def test_a_path_with_too_few_slots_is_passed_over():
    hardware = {"nodes": {"a": {"memories_per_link": 1}}}
    keys = {"hardware": hardware, "routing": {"link_purification": 1}, "duration_s": 0.02}
    result = run(scenario(paths("SaT", "SxyT"), "ST", **keys))
    assert routes_of(result) == ["SxyT"]
    assert pairs_of(result)


def test_a_link_that_loses_the_slots_for_its_rounds_is_left():
    failure = {"node": "b", "kind": "slots", "slots": 1, "at_s": 0.01}
    result = run(two_paths(routing={"link_purification": 1}, failures=[failure], duration_s=0.04))
    assert routes_of(result) == ["SabcT", "SxyzT"]
    assert pairs_of(result, after_s=0.02)


def test_a_cutoff_on_pairs_gives_the_published_time():
    # Inesta et al., three nodes with a cutoff of two steps.
    result = run(in_steps(2, 15_000, {"cutoff_s": 2 * STEP_S, "cutoff_on": "pair"}))
    assert steps_per_pair(result) == pytest.approx(5.634, rel=0.05)


def test_a_cutoff_on_pairs_follows_the_oldest_link_through_swaps():
    # Only the target ages, and only the repeaters have a cutoff.
    def least_fidelity(cutoff_on):
        nodes = {name: {"cutoff_s": 2.5 * STEP_S, "cutoff_on": cutoff_on} for name in "BCD"}
        nodes["E"] = {"memory": {"model": "dephasing", "rate_per_s": 10}}
        return min(fidelities(run(in_steps(4, 1000, {"nodes": nodes}))))

    at_cutoff = (1 + math.exp(-10 * 2.5 * STEP_S)) / 2
    assert least_fidelity("qubit") < at_cutoff - 1e-3 < at_cutoff - 1e-9 < least_fidelity("pair")


@pytest.mark.parametrize("level", [1, 2])
def test_ends_that_measure_do_not_age(level):
    ends = {name: {"memory": {"rate_per_s": 100}, "cutoff_s": 1e-6} for name in "AC"}
    keys = line(30, 30, hardware={**NOISELESS, "nodes": ends}, demand={"measure": True})
    keys["network"]["links"][0]["level"] = level
    found = fidelities(run({**keys, "duration_s": 0.02}))
    assert found == pytest.approx([1] * len(found))


@pytest.mark.parametrize(("measure", "period_s"), [(True, 2e-4), (False, 3e-4)])
def test_ends_that_measure_do_not_wait_for_the_swap(measure, period_s):
    hardware = {"memories_per_link": 1, "link_success": 1}
    pairs = pairs_of(
        run(line(20, 20, hardware=hardware, demand={"measure": measure}, duration_s=0.005))
    )
    assert pairs[-1]["time_s"] - pairs[-2]["time_s"] == pytest.approx(period_s)


def test_a_measured_outcome_outlives_its_memory():
    failure = {"node": "A", "at_s": 1.5 * STEP_S}
    links = [{"a": "B", "b": "C", "attempt_period_s": 1.7 * STEP_S}]
    keys = {"link_success": 1, "links": links}
    slow = {"failures": [failure], "detection": {"probe_interval_s": 5 * STEP_S}}
    (stored,), (measured,) = (
        pairs_of(run(in_steps(2, 1.8, keys, demand={"measure": measure}, **slow)))
        for measure in (False, True)
    )
    assert (stored["fidelity"], measured["fidelity"]) == pytest.approx((0.25, 1))


def test_ends_that_measure_cannot_purify():
    demand = {"min_fidelity": 0.92, "measure": True}
    got = run(line(1, hardware={"link_fidelity": 0.9}, demand=demand)).demands[0]
    assert "ends that measure cannot purify" in got["reason"]


def test_the_planner_knows_that_the_ends_measure():
    # The ends' poor memories suit the short links; without them, the better links win.
    network = {"links": paths("SaT", km=1)["links"] + paths("SbT", km=60)["links"]}
    hardware = {
        "memory": PERFECT_MEMORY,
        "nodes": {name: {"memory": {"rate_per_s": 50}} for name in "ST"},
        "links": [{"a": "a", "b": end, "link_success": 0.5, "link_fidelity": 0.94} for end in "ST"],
    }
    keys = {"hardware": hardware, "routing": {"objective": "key"}, "duration_s": 0.005}
    routes = [
        routes_of(run(scenario(network, {"source": "S", "target": "T", "measure": on}, **keys)))
        for on in (False, True)
    ]
    assert routes == [["SaT"], ["SbT"]]


@pytest.mark.parametrize("link_fidelity", [0.99, 0.965])
@pytest.mark.parametrize(
    "faults", [{"jitter_s": 5e-4}, {"loss": 0.2}, {"reordering": 0.5}], ids=min
)
def test_late_messages_let_no_pair_below_the_minimum_through(faults, link_fidelity):
    memory = {"rate_per_s": 20 if link_fidelity == 0.99 else 4}
    hardware = {"memory": memory, "link_fidelity": link_fidelity, "memories_per_link": 4}
    keys = {"hardware": hardware, "classical": faults, "demand": {"min_fidelity": 0.94}}
    assert min(fidelities(run(line(10, 10, duration_s=0.04, **keys)))) >= 0.94 - 1e-9


def test_workers_get_a_users_order():
    orders = {"routing.swap_order": ["asap", LeftToRight()]}
    keys = line(*[10] * 4, duration_s=0.02)
    here, there = (qm.sweep(keys, orders, jobs=jobs) for jobs in (1, 2))
    assert list(there["routing.swap_order"]) == ["asap", "left_to_right"]
    assert list(there["good_pairs_per_s"]) == list(here["good_pairs_per_s"])
    assert there["good_pairs_per_s"][0] > there["good_pairs_per_s"][1]
