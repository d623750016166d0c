"""Runs under ``routing.tune``, against runs whose values are set by hand."""

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.netsquid import attach
from tests.engines.netsquid.users import make_network, make_nodes
from tests.reading import events_of, pairs_of, run
from tests.routing.tuning.near_term import (
    for_key,
    hardware,
    key_per_s,
    needs_a_cutoff,
    needs_purification,
    values_of,
)
from tests.scenarios import chain, paths, two_paths

UNEVEN = for_key(chain(15, 30, 10, 40, 20, 25), "G", hardware(0.2), 2)
NOISY = for_key(
    chain(*[20] * 8), "I", hardware(2, link_fidelity=0.975, swap_error=0.002, gate_error=0.002), 0.5
)
pytestmark = pytest.mark.usefixtures("rough_predictions")


def with_values(scenario, **values):
    return qm.load_scenario(scenario).with_values({k.replace("__", "."): values[k] for k in values})


@pytest.mark.parametrize(("scenario", "by_hand_per_s"), [(UNEVEN, 28), (NOISY, 70)])
def test_key_is_found_where_the_defaults_give_none(scenario, by_hand_per_s):
    """By hand, the first needs ``cutoff_s: 6.5 ms`` and the second ``link_purification: 1``."""
    assert key_per_s(qm.simulate(with_values(scenario, duration_s=0.3))) == 0
    assert key_per_s(qm.simulate(with_values(scenario, routing__tune=True))) > 0.9 * by_hand_per_s


@pytest.mark.parametrize("make", [needs_a_cutoff, needs_purification])
def test_the_values_shown_give_the_same_pairs_when_set_by_hand(make, engine):
    tuned = run(make(0.02, tune=True), engine)
    cutoff_s, order, rounds = values_of(tuned.demands[0]["paths"][0])
    by_hand = make(0.02, swap_order=order, link_purification=rounds)
    by_hand["hardware"]["cutoff_s"] = cutoff_s
    assert cutoff_s or rounds
    assert pairs_of(tuned) == pairs_of(run(by_hand, engine))
    assert "Tuned (main): " in str(tuned)


def test_where_nothing_is_to_gain_nothing_changes():
    failing = {"failures": [{"node": "b", "at_s": 0.01}], "duration_s": 0.02}
    tuned = run(two_paths(routing={"tune": True}, **failing))
    assert pairs_of(tuned) == pairs_of(run(two_paths(**failing)))
    assert list(map(values_of, tuned.demands[0]["paths"])) == [(None, "asap", 0)] * 2


def test_a_cutoff_lengthens_on_a_share_of_the_lanes():
    """The cutoff for all eight lanes would starve a demand that has one."""
    shared = for_key(chain(15, 35, 20, 30), "E", hardware(0.07, memories_per_link=8), 0.8, 8)
    tuned = qm.simulate(with_values(shared, routing__tune=True))
    alone_s = tuned.demands[0]["paths"][0]["cutoff_s"]
    fixed = qm.simulate(with_values(shared, hardware__cutoff_s=alone_s))
    assert key_per_s(tuned) > 2 * key_per_s(fixed)
    good_per_s = sum(demand["good_rate_per_s"] for demand in tuned.demands)
    due_per_s = sum(demand["fair_rate_per_s"] for demand in tuned.demands)
    assert good_per_s == pytest.approx(due_per_s, rel=0.2)


@pytest.mark.parametrize(
    "routing", [{}, {"strategy": "greedy", "z": 1}, {"replacements": "warm"}, {"repair": "local"}]
)
def test_a_detour_gets_values_of_its_own(routing):
    noisy = [{"a": "x", "b": end, "link_fidelity": 0.91} for end in "AC"]
    scenario = for_key(
        paths("ABC", "AxC"), "C", hardware(5, links=noisy), 0.1, tune=True, **routing
    )
    result = run(scenario | {"failures": [{"node": "B", "at_s": 0.01}]})
    main, detour = result.demands[0]["paths"]
    assert (main["path"][1], main["link_purification"]) == ("B", 0)
    assert detour["link_purification"] > 0
    assert detour["secret_key_rate_per_s"] > 0


def test_purification_is_given_up_with_its_slots_and_taken_up_with_their_repair():
    failure = {"node": "B", "kind": "slots", "slots": 3, "at_s": 0.02, "repair_s": 0.06}
    result = run(needs_purification(0.14, tune=True) | {"failures": [failure]})
    rounds = [event["link_purification"] for event in events_of(result, "route_changed")]
    assert rounds[0] == rounds[-1] > min(rounds) == 0
    assert pairs_of(result, after_s=0.05, before_s=0.08)


def test_attach_takes_it(netsquid):
    scenario = needs_purification(tune=True)
    network = make_network(make_nodes("ABC"))
    routing = attach(
        network,
        scenario["network"]["links"],
        hardware={"link_fidelity": 0.91, "memories_per_link": 2},
        routing=scenario["routing"],
        seed=1,
    )
    routing.request("A", "C", lambda pair: pair.release())
    netsquid.sim_run(duration=5e6)
    assert routing.results()["demands"][0]["paths"][0]["link_purification"] == 1
