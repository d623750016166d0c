"""The hardware that laboratories have, against closed forms: links, gates and emitters."""

import math
from itertools import pairwise
from statistics import fmean

import pytest

from netsquid_qmroute.engines.world.quantum_links import IDLE, Lane
from tests.lines import STEP_S, fidelities, in_steps, line, steps_per_pair
from tests.reading import pairs_of, routes_of, run
from tests.scenarios import NOISELESS, PERFECT_MEMORY, paths, scenario, two_paths

LOSS_MODEL = {"link_success": None, "attempt_period_s": None, "memory": PERFECT_MEMORY}


def test_double_click_links_give_key_where_werner_links_of_their_fidelity_give_none(engine):
    heralding = {"scheme": "double_click", "visibility": 0.9}
    clicks, werner = (
        run(line(1, 1, 1, 1, hardware={**LOSS_MODEL, **keys}, duration_s=1e-3), engine)
        for keys in ({"heralding": heralding}, {"link_fidelity": 0.95})
    )
    assert fidelities(clicks) == pytest.approx([(1 + 0.9**4) / 2] * len(pairs_of(clicks)))
    got = clicks.demands[0]
    assert got["secret_key_rate_per_s"] / got["rate_per_s"] == pytest.approx(0.337854, abs=1e-6)
    assert werner.demands[0]["secret_key_rate_per_s"] == 0


@pytest.mark.parametrize("station", [0.5, 0.75])
def test_the_longer_arm_sets_the_period_and_the_age(station):
    hardware = {
        **LOSS_MODEL,
        "heralding": {"scheme": "double_click", "station": station},
        "efficiency": 1,
        "memory": {"model": "dephasing", "rate_per_s": 10},
    }
    result = run(line(20, hardware=hardware, duration_s=0.3, check_invariants=False))
    trip_s = 2 * station * 20 * 5e-6
    expected = 2 * 0.3 * 10**-0.4 / 2 / (trip_s + 1e-5)
    assert abs(len(pairs_of(result)) - expected) < 4 * math.sqrt(expected)
    assert fmean(fidelities(result)) == pytest.approx((1 + math.exp(-2 * 10 * trip_s)) / 2)


@pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")
@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"swap_duration_s": 5}, "swap_duration_s"),
        ({"heralding": {"scheme": "single_click", "alpha": 0}}, "alpha"),
    ],
)
def test_hardware_that_gives_nothing_is_named_and_the_length_is_not_blamed(keys, cause):
    reason = run(line(5, 5, hardware={**LOSS_MODEL, **keys}, duration_s=0.01)).demands[0]["reason"]
    assert cause in reason and "repeater_spacing_km" not in reason


def test_bell_weights_combine_as_independent_flips():
    hardware = {"link_state": [0.9, 0.1, 0, 0], "memory": PERFECT_MEMORY}
    found = fidelities(run(line(5, 5, 5, hardware=hardware, duration_s=0.01)))
    assert found == pytest.approx([(1 + 0.8**3) / 2] * len(found))


def test_each_misread_bit_leaves_a_flip(engine):
    hardware = {**NOISELESS, "readout_error": 0.05}
    found = fidelities(run(line(5, 5, 5, hardware=hardware, duration_s=0.01), engine))
    assert found == pytest.approx([((1 + 0.9**2) / 2) ** 2] * len(found))


def test_a_swap_holds_its_slots_while_the_ends_age(engine):
    memory = {"model": "dephasing", "rate_per_s": 10}
    keys = {"link_success": 1, "swap_duration_s": 2.5 * STEP_S, "memory": memory}
    pairs = pairs_of(run(in_steps(2, 30, keys), engine))
    assert [b["time_s"] - a["time_s"] for a, b in pairwise(pairs)] == pytest.approx(
        [3.5 * STEP_S] * 7
    )
    assert pairs[0]["fidelity"] == pytest.approx((1 + math.exp(-2 * 10 * 2.5 * STEP_S)) / 2)


@pytest.mark.parametrize("kind", ["memory", "crash"])
def test_a_failure_halfway_through_a_swap_spoils_it(kind):
    failure = {"node": "B", "kind": kind, "at_s": 1.5 * STEP_S, "repair_s": 1e-6}
    keys = {"link_success": 1, "swap_duration_s": STEP_S}
    pairs = pairs_of(run(in_steps(2, 60, keys, failures=[failure])))
    assert not [pair for pair in pairs if pair["time_s"] < 2.1 * STEP_S and pair["good"]]
    assert pairs[-1]["fidelity"] == pytest.approx(1)


def test_noisy_gates_turn_the_gain_of_purification_into_a_loss(engine):
    def purified(gate_error):
        hardware = {**NOISELESS, "link_fidelity": 0.882, "gate_error": gate_error}
        routing = {"link_purification": 1}
        result = run(line(1, hardware=hardware, routing=routing, duration_s=0.015), engine)
        return fmean(fidelities(result))

    assert [purified(0), purified(0.1)] == pytest.approx([0.9116, 0.83181], abs=1e-4)


@pytest.mark.parametrize(
    ("hardware", "demand", "routing", "warns"),
    [
        ({}, {"min_fidelity": 0.9}, {}, True),
        ({}, {}, {"link_purification": 1}, True),
        ({"gate_error": 0}, {"min_fidelity": 0.9}, {}, False),
        ({}, {"min_fidelity": 0.6}, {}, False),
    ],
)
def test_ideal_gates_beside_a_noisy_swap_get_a_warning(hardware, demand, routing, warns):
    hardware = {"link_fidelity": 0.882, "swap_error": 0.1, **hardware}
    result = run(line(1, hardware=hardware, demand=demand, routing=routing, duration_s=0.005))
    assert any("gate_error" in warning for warning in result["warnings"]) == warns


def test_with_one_emitter_the_links_take_turns():
    success, decay = 0.25, math.exp(-0.05)
    repeater = {"emitters": 1, "memory": {"model": "dephasing", "rate_per_s": 0.05 / STEP_S}}
    result = run(in_steps(2, 12_000, {"link_success": success, "nodes": {"B": repeater}}))
    assert steps_per_pair(result) == pytest.approx(2 / success, rel=0.05)
    coherence = success * decay / (1 - (1 - success) * decay)
    assert fmean(fidelities(result)) == pytest.approx((1 + coherence) / 2, abs=0.006)


@pytest.mark.parametrize(("emitters", "pairs_per_step"), [(1, 0.5), (2, 1), (4, 2), (9, 4)])
def test_emitters_limit_the_lanes_that_attempt(engine, emitters, pairs_per_step):
    keys = {"link_success": 1, "memories_per_link": 4, "emitters": emitters}
    assert len(pairs_of(run(in_steps(2, 12.5, keys), engine))) == 12 * pairs_per_step


def test_a_slow_link_does_not_keep_an_emitter_from_other_demands():
    hardware = {"emitters": 1, "links": [{"a": "H", "b": "X", "link_success": 1e-9}]}
    result = run(scenario(paths("XHT", km=0), "HX", "HT", hardware=hardware))
    assert result.demands[1]["delivered"] > 0.2 * 0.1 * 0.3 / 2e-4


def test_an_emitter_that_is_kept_for_a_waiting_link_is_lent_meanwhile(engine):
    # B's one emitter spends 1 step on A - B and then 10 on B - C, so A's is free for 10 in 11.
    slow = {"a": "B", "b": "C", "attempt_period_s": 10 * STEP_S}
    hardware = {"link_success": 1, "attempt_period_s": STEP_S, "emitters": 1, "links": [slow]}
    keys = {"hardware": hardware, "duration_s": 220.5 * STEP_S}
    waiting, borrowing = run(scenario(paths("YABC", km=0), "AC", "AY", **keys), engine).demands
    assert waiting["delivered"] == pytest.approx(20, abs=1)
    assert borrowing["delivered"] == pytest.approx(200, abs=4)


@pytest.mark.parametrize("emitters", [1, 2])
def test_lending_never_lets_more_lanes_attempt_than_a_node_has_emitters(monkeypatch, emitters):
    attempt, busiest = Lane.attempt, []

    def counted_attempt(lane, label):
        attempt(lane, label)
        for end in (lane.a, lane.b):
            lanes = {each.lane for each in end.node.positions if each.lane}
            busiest.append(sum(other.due != IDLE for other in lanes))

    monkeypatch.setattr(Lane, "attempt", counted_attempt)
    network = {"links": [*paths("ABCD", "BE")["links"], *paths("CFA", km=30)["links"]]}
    failures = [{"node": "B", "at_s": 0.03, "repair_s": 0.02}]
    keys = {"hardware": {"emitters": emitters}, "failures": failures}
    run(scenario(network, "AD", "EC", "FB", "DF", **keys))
    assert max(busiest) == emitters


def test_a_warm_replacement_gets_only_the_emitters_that_are_left():
    hardware = {"link_success": 1, "emitters": 1}
    cold, warm = (
        run(two_paths(hardware=hardware, routing={"replacements": kind}, duration_s=0.03))
        for kind in ("cold", "warm")
    )
    assert len(pairs_of(warm)) >= len(pairs_of(cold)) - 1 > 20


def test_each_attempt_dephases_the_stored_qubits():
    repeater = {"emitters": 1, "attempt_dephasing": 0.1}
    pairs = pairs_of(run(in_steps(2, 200, {"nodes": {"B": repeater}})))
    attempts = [math.log(2 * pair["fidelity"] - 1, 0.9) for pair in pairs]
    assert attempts == pytest.approx([round(count) for count in attempts], abs=1e-6)
    assert min(attempts) == pytest.approx(1)
    assert 2.3 < fmean(attempts) < 4.6


def test_attempts_dephase_a_state_that_is_not_bell_diagonal():
    vector = [0.7, 0.1, 0.1, 0.7]
    links = [
        {"a": "A", "b": "B", "link_state": [[a * b for b in vector] for a in vector]},
        {"a": "B", "b": "C", "attempt_period_s": 3 * STEP_S},
    ]
    keys = {"link_success": 1, "links": links, "nodes": {"B": {"attempt_dephasing": 0.2}}}
    (pair,) = pairs_of(run(in_steps(2, 3.5, keys)))
    # The first qubit is stored through two thirds of the slower link's attempt.
    assert pair["fidelity"] == pytest.approx(0.49 * (1 + 0.8 ** (2 / 3)))


def test_attempts_for_other_demands_dephase_too():
    hub = {"attempt_dephasing": 0.1}
    hardware = {**NOISELESS, "memories_per_link": 1, "link_success": 1, "nodes": {"S": hub}}
    alone, together = (
        fidelities(
            run(scenario(paths("XSaT", km=20), *demands, hardware=hardware, duration_s=0.005))
        )
        for demands in (["ST"], ["ST", "SX"])
    )
    assert alone == pytest.approx([1] * len(alone))
    # The source waits half a period for the swap's outcome.
    assert together[-1] == pytest.approx((1 + 0.9**0.5) / 2)


@pytest.mark.parametrize(("kind", "measure"), [("memory", False), ("crash", True)])
def test_all_keys_together_reroute_and_keep_the_minimum(kind, measure):
    hardware = {
        "memories_per_link": 2,
        "link_success": 0.8,
        "link_fidelity": 0.97,
        "emitters": 2,
        "attempt_dephasing": 0.001,
        "swap_duration_s": 1e-4,
        "readout_error": 0.001,
        "gate_error": 0.001,
        "cutoff_s": 0.01,
        "cutoff_on": "pair",
    }
    failure = {"node": "b", "kind": kind, "at_s": 0.01}
    result = run(
        scenario(
            paths("SabT", "SxyT"),
            {"source": "S", "target": "T", "min_fidelity": 0.85, "measure": measure},
            hardware=hardware,
            routing={"swap_order": "nested", "link_purification": 1},
            failures=[failure],
            duration_s=0.035,
        )
    )
    assert routes_of(result) == ["SabT", "SxyT"]
    assert {"".join(pair["path"]) for pair in pairs_of(result)} == {"SabT", "SxyT"}
    assert min(pair["fidelity"] for pair in pairs_of(result) if not pair["damaged"]) >= 0.85
