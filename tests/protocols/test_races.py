"""Races of kinds that have bitten other simulators."""

import json
import os
import random
import subprocess
import sys

import pytest

from netsquid_qmroute.testing import drop
from tests.reading import longest_gap_s, pairs_of, routes_of, run
from tests.scenarios import NOISELESS, chain, paths, scenario, two_paths

ONE_SLOT = {**NOISELESS, "memories_per_link": 1}
LOCKSTEP = {**ONE_SLOT, "link_success": 1.0}


def assert_perfect(pairs, at_least):
    assert len(pairs) >= at_least
    assert all(pair["fidelity"] == pytest.approx(1, abs=1e-9) for pair in pairs)


def test_swap_message_arrives_after_its_slot_was_reused(engine):
    events = []
    result = run(
        scenario(chain(1, 80, 1, 80), "AE", hardware=ONE_SLOT), engine, observers=[events.append]
    )
    assert_perfect(pairs_of(result), 20)
    latest, late = {}, 0
    for event in events:
        if event.kind == "herald":
            latest[event.node, event.details["slot"]] = event.details["pair"]
        elif event.kind == "packet_received" and event.details["message"]["type"] == "Track":
            held = [pair for (node, _), pair in latest.items() if node == event.node]
            late += event.details["message"]["pair"] not in held
    assert late > 0


def test_two_swaps_in_the_same_instant(engine):
    events = []
    keys = {"hardware": LOCKSTEP, "duration_s": 0.01}
    result = run(scenario(chain(0, 0, 0), "AD", **keys), engine, observers=[events.append])
    first, second = [event for event in events if event.kind == "swap"][:2]
    assert first.time_s == second.time_s
    assert_perfect(pairs_of(result), 49)


@pytest.mark.parametrize("kind", ["memory", "crash", "slots"])
@pytest.mark.parametrize("offset_s", [-1e-12, 0, 1e-12])
def test_failure_in_the_very_instant_of_a_swap(engine, kind, offset_s):
    events = []
    line = scenario(chain(10, 10), "AC", hardware=LOCKSTEP, duration_s=0.012)
    run(line, observers=[events.append])
    swap_s = [event.time_s for event in events if event.kind == "swap"][3]
    failure = {"node": "B", "kind": kind, "at_s": swap_s + offset_s, "repair_s": 4e-3}
    result = run({**line, "failures": [failure]}, engine)
    fourth = [pair["fidelity"] for pair in pairs_of(result, 0, swap_s, swap_s + 1e-4)]
    # A failure in the instant comes first. A crashed node does not swap at all.
    expected = [1] if offset_s > 0 else [] if kind == "crash" else [0.25]
    assert fourth == pytest.approx(expected)
    assert_perfect(pairs_of(result, after_s=swap_s + 4e-3), 5)


def test_ring_whose_main_path_node_flaps_a_hundred_times(engine):
    failures = [{"node": "b", "at_s": 0.1 + 0.006 * i, "repair_s": 0.003} for i in range(100)]
    hardware = {**NOISELESS, "link_success": 1.0, "attempt_period_s": 1e-3}
    # The checker ends by stopping the demand and counting the slots.
    result = run(two_paths(failures=failures, hardware=hardware, duration_s=0.82), engine)
    assert len(routes_of(result)) == 201
    before, after = pairs_of(result, 0, 0.01, 0.1), pairs_of(result, 0, 0.72, 0.81)
    assert len(after) == pytest.approx(len(before), abs=2)
    assert_perfect(after, 100)


def test_neighbour_is_ready_before_the_set_up_arrives(engine):
    network = paths("SabT", km=1)
    network["links"] += [
        {"a": a, "b": b, "length_km": km}
        for a, b, km in [("S", "x", 1), ("x", "y", 150), ("y", "T", 1)]
    ]
    keys = {"hardware": NOISELESS, "failures": [{"node": "b", "at_s": 0.005}], "duration_s": 0.04}
    result = run(scenario(network, "ST", routing={"objective": "km"}, **keys), engine)
    assert routes_of(result) == ["SabT", "SxyT"]
    assert_perfect(pairs_of(result, after_s=0.007), 15)


def test_opposite_demands_with_the_fewest_slots(engine):
    result = run(scenario(chain(10, 10, 10), "AD", "DA", hardware=ONE_SLOT, duration_s=0.2), engine)
    assert_perfect(pairs_of(result, 0), 40)
    assert_perfect(pairs_of(result, 1), 40)


@pytest.mark.parametrize("period_s", [None, 2e-5])
def test_cutoff_shorter_than_the_herald(engine, period_s):
    hardware = {"cutoff_s": 1e-4, "attempt_period_s": period_s}
    result = run(scenario(chain(100), "AB", hardware=hardware, duration_s=0.01), engine)
    assert result.demands[0]["delivered"] == 0
    assert "past the cutoff of 0.1 ms" in result.demands[0]["reason"]


def test_link_order_and_hash_seed_change_nothing():
    network = paths("ABC", "DEF", "GHI", "ADG", "BEH", "CFI")
    keys = {"random_failures": [{"mtbf_s": 0.03, "mttr_s": 0.01}], "classical": {"loss": 0.05}}
    program = (
        "import json, sys, netsquid_qmroute as qm;"
        "print(json.dumps(qm.simulate(json.load(sys.stdin)).to_dict()))"
    )
    outputs = []
    for hash_seed in (1, 2):
        random.Random(hash_seed).shuffle(network["links"])
        for link in network["links"][::2]:
            link["a"], link["b"] = link["b"], link["a"]
        done = subprocess.run(
            [sys.executable, "-c", program],
            input=json.dumps(scenario(network, "AI", "CG", **keys)),
            env={**os.environ, "PYTHONHASHSEED": str(hash_seed)},
            capture_output=True,
            text=True,
            check=True,
        )
        outputs.append(done.stdout)
    assert outputs[0] == outputs[1]
    assert any(event["kind"] == "search_started" for event in json.loads(outputs[0])["events"])


@pytest.mark.parametrize("at_s", [0.0201, 0.025, 0.0299])
def test_crash_is_survived_within_50_ms(engine, at_s):
    result = run(
        two_paths(failures=[{"node": "b", "kind": "crash", "at_s": at_s}], duration_s=0.09), engine
    )
    assert longest_gap_s(result) < 0.05


def test_both_planned_paths_down_while_a_third_exists(engine):
    network = paths("SabT", "SmnT", "SwxyzT")
    keys = {"failures": [{"nodes": ["b", "n"], "at_s": 0.02}], "duration_s": 0.05}
    result = run(scenario(network, "ST", routing={"objective": "km"}, **keys), engine)
    assert routes_of(result)[-1] == "SwxyzT"
    assert longest_gap_s(result) < 0.02


def test_news_of_a_repair_overtakes_the_closing_of_a_circuit():
    routes = ["SaT", "SbcaT"]
    demand = {"source": "S", "target": "T", "paths": [list(route) for route in routes]}
    failures = [{"node": "T", "at_s": 0.005, "repair_s": 1e-6}]
    keys = {"routing": {"strategy": "multipath"}, "failures": failures, "duration_s": 0.02}
    late = [
        drop("Notice", sender=name, receiver="S", before_s=until_s)
        for name, until_s in (("a", 0.009), ("b", 0.011))
    ]
    keys["classical"] = {"max_retries": 100}
    result = run(scenario(paths(*routes), demand, **keys), message_rules=late)
    assert {"".join(pair["path"]) for pair in pairs_of(result, after_s=0.015)} == set(routes)


@pytest.mark.parametrize(
    "failure",
    [
        {"link": ["B", "C"], "at_s": 0.0112, "repair_s": 1e-4},
        {"node": "C", "kind": "slots", "at_s": 0.0114, "repair_s": 4e-4},
    ],
)
def test_links_that_a_brief_failure_puts_out_of_step_are_started_again(engine, failure):
    hardware = {**LOCKSTEP, "attempt_period_s": 1e-3, "cutoff_s": 1e-3}
    asked = scenario(chain(40, 40), "AC", hardware=hardware, duration_s=0.25)
    healthy = pairs_of(run(asked, engine), after_s=0.2)
    resumed = pairs_of(run(asked | {"failures": [failure]}, engine), after_s=0.2)
    assert len(healthy) > 20
    assert len(resumed) == pytest.approx(len(healthy), abs=1)
