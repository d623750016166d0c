"""Moving off a failure, and back."""

import pytest

from netsquid_qmroute.network import generators
from tests.reading import events_of, longest_gap_s, pairs_of, routes_of, run
from tests.scenarios import NOISELESS, chain, paths, scenario, two_paths

B_FAILS = {"node": "b", "at_s": 0.02, "repair_s": 0.04}


@pytest.mark.parametrize("seed", range(3))
def test_flow_moves_to_the_replacement_and_back(engine, seed):
    result = run(two_paths(failures=[B_FAILS], seed=seed, duration_s=0.08), engine)
    failure, (outage,) = result.failures[0], result.demands[0]["outages"]
    assert routes_of(result) == ["SabcT", "SxyzT", "SabcT"]
    assert longest_gap_s(result) < 5e-3
    assert 0 < failure["detected_s"] - 0.02 <= 1e-3
    assert 0 < failure["restored_s"] - 0.06 <= 2e-3
    assert (failure["contacts_lost"], failure["nodes_affected"]) == (2, ["a", "c"])
    assert outage["source_told_s"] == pytest.approx(failure["detected_s"] + 1e-4, abs=1e-12)
    assert outage["end_s"] == next(p for p in pairs_of(result) if "y" in p["path"])["time_s"]
    assert not any("b" in pair["path"] for pair in pairs_of(result, 0, 0.0215, 0.06))
    assert all("b" in pair["path"] for pair in pairs_of(result, after_s=0.07))
    lost_s = outage["end_s"] - 0.02
    assert result.demands[0]["availability"] == pytest.approx(1 - lost_s / 0.08)


def test_a_line_resumes_after_the_repair(engine):
    failure = {**B_FAILS, "node": "B"}
    result = run(scenario(chain(10, 10, 10), "AD", failures=[failure], duration_s=0.08), engine)
    assert not pairs_of(result, 0, 0.022, 0.06)
    assert 0.06 < pairs_of(result, after_s=0.022)[0]["time_s"] < 0.066


def test_the_replacement_runs_until_the_main_path_does(engine):
    hardware = {"links": [{"a": "b", "b": "c", "link_success": 1.0, "attempt_period_s": 0.01}]}
    result = run(two_paths(failures=[B_FAILS], hardware=hardware, duration_s=0.08), engine)
    restored_s = result.failures[0]["restored_s"]
    assert len(pairs_of(result, 0, restored_s + 1e-3, restored_s + 0.01)) > 5
    assert all("b" in pair["path"] for pair in pairs_of(result, after_s=restored_s + 0.012))


# S-a-b-c-T is shortest. From a, d looks promising but leads only back to b; e and f get round.
DETOUR = paths("SabcT", "adb", "aefgc")


@pytest.mark.parametrize("lookahead", [True, False])
@pytest.mark.parametrize("strategy", ["adaptive", "greedy"])
def test_the_node_before_the_failure_finds_a_detour(engine, strategy, lookahead):
    routing = {"strategy": strategy, "lookahead": lookahead, "objective": "km"}
    result = run(
        scenario(DETOUR, "ST", failures=[B_FAILS], routing=routing, duration_s=0.07), engine
    )
    assert routes_of(result) == ["SabcT", "SaefgcT", "SabcT"]
    assert [event["node"] for event in events_of(result, "search_started")] == ["a"]
    assert longest_gap_s(result) < 8e-3


def test_a_search_backtracks_past_the_node_before_the_failure(engine):
    failure = {**B_FAILS, "node": "c"}
    routing = {"strategy": "greedy", "objective": "km"}
    network = paths("SabcT", "SwxyzT")
    result = run(
        scenario(network, "ST", failures=[failure], routing=routing, duration_s=0.04), engine
    )
    assert routes_of(result) == ["SabcT", "SwxyzT"]
    assert [event["node"] for event in events_of(result, "search_started")] == ["b"]


@pytest.mark.parametrize(
    ("strategy", "routes"), [("recompute", ["SabcT", "SaefgcT", "SabcT"]), ("none", ["SabcT"])]
)
def test_the_baseline_strategies(engine, strategy, routes):
    routing = {"strategy": strategy}
    result = run(
        scenario(DETOUR, "ST", failures=[B_FAILS], routing=routing, duration_s=0.07), engine
    )
    assert routes_of(result) == routes
    assert bool(pairs_of(result, 0, 0.022, 0.06)) == (strategy == "recompute")
    assert pairs_of(result, after_s=0.06)
    assert not events_of(result, "search_started")


def test_figure_1_detours_through_the_hubs_and_rejoins(engine):
    failure = {"node": generators.FIGURE_1_FAILING_NODE, "at_s": 0.05, "repair_s": 0.1}
    keys = {"failures": [failure], "routing": {"strategy": "greedy"}, "duration_s": 0.2}
    result = run(scenario(generators.figure_1(), "AB", **keys), engine)
    main, (outage,) = result.demands[0]["main_path"], result.demands[0]["outages"]
    before = main.index(failure["node"]) - 1
    detour = outage["path"]
    assert not set(main) & set(result["hubs"])
    assert events_of(result, "search_started")[0]["node"] == main[before]
    assert detour[: before + 1] == main[: before + 1]
    assert sorted(detour[before + 1 : before + 3]) == sorted(result["hubs"])
    assert detour[before + 3 :] == main[-len(detour[before + 3 :]) :]
    assert len(detour[before + 3 :]) > 1
    assert outage["back_on_main_s"] > 0.15
    assert result.failures[0]["nodes_affected"] == list(result.network.contacts(failure["node"]))


def test_a_high_level_contact_comes_back_in_the_time_it_takes_to_build(engine):
    network = {"links": [{"a": "A", "b": "B", "length_km": 400, "level": 3}]}
    hardware = {"link_success": 1.0, "attempt_period_s": 1e-3}
    failure = {**B_FAILS, "node": "B"}
    result = run(scenario(network, "AB", hardware=hardware, failures=[failure]), engine)
    # The notice and the set-up take 2 ms each, the hops 1 ms, and the swap messages 0.5 and 1 ms.
    resumed_s = pairs_of(result, after_s=0.02)[0]["time_s"]
    assert resumed_s - result.failures[0]["restored_s"] == pytest.approx(6.5e-3, abs=1e-9)


def test_the_hold_off_rides_out_a_flapping_node(engine):
    flaps = [{"node": "b", "at_s": 0.01 + 0.008 * i, "repair_s": 0.004} for i in range(4)]
    eager = run(two_paths(failures=flaps, duration_s=0.06), engine)
    patient = run(two_paths(failures=flaps, routing={"hold_off_s": 0.01}, duration_s=0.06), engine)
    assert len(routes_of(eager)) == 9
    assert routes_of(patient) == ["SabcT", "SxyzT", "SabcT"]
    returned_s = events_of(patient, "route_changed")[-1]["time_s"]
    assert returned_s == pytest.approx(patient.failures[-1]["restored_s"] + 1e-4 + 0.01, abs=1e-9)


def test_the_hold_off_does_not_keep_a_demand_waiting():
    keys = {"failures": [{**B_FAILS, "node": "B"}], "routing": {"hold_off_s": 1.0}}
    assert pairs_of(run(scenario(chain(10, 10), "AC", **keys)), 0, 0.06, 0.066)


def test_warm_replacements_resume_sooner_and_make_more_link_pairs():
    failures = [{"node": "b", "at_s": 0.03 + 0.06 * i, "repair_s": 0.02} for i in range(15)]
    keys = {"failures": failures, "duration_s": 0.93, "hardware": {"link_success": 0.05}}
    cold, warm = (run(two_paths(routing={"replacements": r}, **keys)) for r in ("cold", "warm"))

    def waited_s(result):
        outages = result.demands[0]["outages"]
        assert len(outages) == 15
        return sum(outage["end_s"] - outage["source_told_s"] for outage in outages)

    assert waited_s(warm) < 0.5 * waited_s(cold)
    assert warm["link_pairs"] > 1.1 * cold["link_pairs"]


def test_a_warm_replacement_delivers_nothing_until_it_is_needed(engine):
    keys = {"failures": [B_FAILS], "routing": {"replacements": "warm"}, "hardware": NOISELESS}
    result = run(two_paths(duration_s=0.04, **keys), engine)
    first = next(pair for pair in pairs_of(result) if "y" in pair["path"])
    assert first["time_s"] > result.failures[0]["detected_s"]
    assert first["fidelity"] == pytest.approx(1)


def test_a_warm_replacement_that_has_too_few_slots_left_gives_way_to_another():
    events, failure = [], {"node": "y", "kind": "slots", "at_s": 0.01}
    routing = {"replacements": "warm", "link_purification": 1}
    demand = {"source": "S", "target": "T", "paths": [list("SaT"), list("SxyT")]}
    keys = scenario(paths("SaT", "SxyT", "SuvwT"), demand, failures=[failure], routing=routing)
    run(keys, observers=[events.append])
    sent = [e.details["message"] for e in events if e.kind == "packet_sent" and e.node == "S"]
    opened = ["".join(each["circuit"]["path"]) for each in sent if each["type"] == "Setup"]
    assert opened == ["SaT", "SxyT", "SuvwT"]


def test_a_failure_during_the_switch_over(engine):
    first = run(two_paths(failures=[B_FAILS], duration_s=0.03))
    told_s = first.demands[0]["outages"][0]["source_told_s"]
    failures = [B_FAILS, {"node": "z", "at_s": told_s + 1e-4, "repair_s": 0.01}]
    result = run(two_paths(failures=failures, duration_s=0.05), engine)
    assert 0.01 < result.demands[0]["outages"][0]["end_s"] - told_s < 0.016


@pytest.mark.parametrize("kind", ["memory", "crash"])
@pytest.mark.parametrize("end", ["S", "T"])
def test_an_end_node_fails(engine, end, kind):
    result = run(two_paths(failures=[{**B_FAILS, "node": end, "kind": kind}]), engine)
    assert not [pair for pair in pairs_of(result, 0, 0.0201, 0.06) if pair["good"]]
    assert pairs_of(result, 0, 0.06, 0.07)
    assert all("b" in pair["path"] for pair in pairs_of(result, after_s=0.09))


def test_a_restoration_notice_that_dies_with_a_crashed_node_is_made_up_for(engine):
    crash = {"node": "a", "kind": "crash", "at_s": 0.03, "repair_s": 0.035}
    result = run(two_paths(failures=[B_FAILS, crash]), engine)
    assert all("b" in pair["path"] for pair in pairs_of(result, after_s=0.09))
