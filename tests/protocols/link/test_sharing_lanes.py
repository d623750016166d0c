"""Many demands on few lanes: who gets what."""

import math
from collections import defaultdict
from itertools import pairwise
from random import Random

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.netsquid import attach
from netsquid_qmroute.protocols import Division, fair_turns
from tests import random_scenarios
from tests.engines.netsquid.users import CERTAIN, MS, SQUARE, make_nodes
from tests.reading import longest_gap_s, pairs_of, run
from tests.scenarios import PERFECT_MEMORY, chain, paths, scenario

ONE_LANE = {"memories_per_link": 1}
# Links whose rates follow from their lengths.
FIBRE = {"link_success": None, "attempt_period_s": None}


def demand(ends, **keys):
    return {"source": ends[0], "target": ends[1], **keys}


def good(network, *demands, engine="embedded", policies=None, **keys):
    asked = scenario(network, *demands, **{"check_invariants": False, **keys})
    return [entry["good"] for entry in run(asked, engine, policies=policies).demands]


def test_a_long_demand_has_its_turns_on_all_its_links_together():
    keys = {"hardware": FIBRE | ONE_LANE, "duration_s": 1}
    long, *short = good(chain(*[25] * 8), "AI", *map("".join, pairwise("ABCDEFGHI")), **keys)
    # Alone it gets 255, and a short one 600.
    assert long >= 90
    assert min(short) > 240


def test_demands_for_a_pair_a_second_leave_the_rest_to_an_open_one():
    keys = {"hardware": FIBRE | {"memories_per_link": 4}, "duration_s": 0.2}
    open_one, *small = good(chain(10, 10), "AC", *[demand("AC", rate_per_s=1)] * 7, **keys)
    # Alone it gets 1,694.
    assert open_one > 1550
    assert small == [1] * 7


def test_equal_demands_get_equal_rates_over_seeds():
    keys = {"hardware": FIBRE | ONE_LANE, "duration_s": 1}
    runs = [good(chain(50, 50), *["AC"] * 5, seed=seed, **keys) for seed in range(1, 21)]
    assert [sum(column) for column in zip(*runs, strict=True)] == pytest.approx([240] * 5, rel=0.2)
    assert min(map(min, runs)) > 0


def test_the_seed_says_who_goes_first():
    keys = {"hardware": ONE_LANE, "duration_s": 0.02, "routing": {"time_slice_s": 10}}
    runs = [good(chain(10), *["AB"] * 3, seed=seed, **keys) for seed in range(12)]
    assert {pairs.index(max(pairs)) for pairs in runs} == {0, 1, 2}


def test_the_order_of_the_demands_does_not_change_their_shares():
    demands, keys = ["AD", "AB", "BD", "CD"], {"hardware": ONE_LANE, "duration_s": 0.5}
    forwards = good(chain(10, 10, 10), *demands, **keys)
    assert good(chain(10, 10, 10), *demands[::-1], **keys)[::-1] == pytest.approx(forwards, rel=0.2)


@pytest.mark.parametrize("lanes", [1, 2, 4])
def test_lanes_go_by_weight(lanes):
    keys = {"hardware": {"memories_per_link": lanes, "link_success": 1}, "duration_s": 0.2}
    shares = good(chain(10), "AB", demand("AB", weight=3), demand("AB", weight=0.5), **keys)
    assert shares == pytest.approx([1000 * lanes * w / 4.5 for w in (1, 3, 0.5)], rel=0.1)


def test_weights_hold_on_the_lanes_that_a_failure_leaves():
    keys = {"hardware": {"memories_per_link": 4, "link_success": 1}, "duration_s": 0.2}
    failures = [{"node": "B", "kind": "slots", "slots": 3, "at_s": 0}]
    shares = good(chain(10), "AB", demand("AB", weight=3), failures=failures, **keys)
    assert shares == pytest.approx([250, 750], rel=0.1)


@pytest.mark.parametrize("rate_per_s", [50, 250, 400])
def test_a_rate_within_the_fair_share_is_met_and_takes_little_more(rate_per_s):
    keys = {"hardware": ONE_LANE, "duration_s": 1}
    (alone,) = good(chain(10, 10), "AC", **keys)
    open_one, paced = good(chain(10, 10), "AC", demand("AC", rate_per_s=rate_per_s), **keys)
    assert paced == pytest.approx(rate_per_s, rel=0.05)
    assert open_one > 0.9 * alone - 1.4 * rate_per_s


def test_a_rate_beyond_the_fair_share_gets_the_fair_share():
    keys = {"hardware": ONE_LANE, "duration_s": 0.5}
    open_one, paced = good(chain(10, 10), "AC", demand("AC", rate_per_s=900), **keys)
    assert paced == pytest.approx(open_one, rel=0.15)


def test_a_rate_is_met_where_the_prediction_is_far_too_hopeful():
    def lose_most_pairs(view):
        division = fair_turns(view)
        steps = math.floor(view.now_s / 1e-3 + 1e-6)
        owners = () if steps % 3 else division.owners
        return Division(owners, min(division.until_s, (steps + 1) * 1e-3))

    keys = {"duration_s": 2, "policies": qm.Policies(sharing=lose_most_pairs)}
    assert good(chain(10), "AB", demand("AB", rate_per_s=150), **keys)[1] > 0.85 * 300


def test_a_shorter_run_is_the_beginning_of_a_longer_one():
    demands = ["AD", "AC", "BC", demand("BD", rate_per_s=20, weight=2)]
    keys = {"hardware": FIBRE | ONE_LANE, "check_invariants": False}
    short, long = (
        run(scenario(chain(30, 20, 45), *demands, duration_s=duration_s, **keys))
        for duration_s in (0.3, 1.5)
    )
    for index in range(len(demands)):
        assert pairs_of(short, index) == pairs_of(long, index, before_s=0.3) != []


@pytest.mark.parametrize("km", [120, 300, 900])
def test_a_very_slow_path_does_not_make_a_quick_one_wait(km):
    keys = {"hardware": FIBRE | ONE_LANE, "duration_s": 0.3, "check_invariants": False}
    result = run(scenario(chain(10, km), "AB", "AC", **keys))
    assert longest_gap_s(result) < 0.015


def test_a_path_with_two_slow_links_can_keep_a_pair_across_a_quick_one():
    hardware = FIBRE | ONE_LANE | {"memory": PERFECT_MEMORY, "preparation_s": 2e-4}
    slow, quick = good(chain(90, 10, 90), "AD", "BC", hardware=hardware, duration_s=10)
    # Alone they get 37 and 10,500.
    assert slow > 10
    assert quick > 4700


def test_hardware_that_makes_a_pair_a_minute_shares_too():
    slow = {"link_success": 1 / 60_000, "attempt_period_s": 1e-3, "memory": PERFECT_MEMORY}
    shares = good(chain(10, 10), "AC", "AC", "AB", hardware=slow | ONE_LANE, duration_s=36_000)
    # A third each of 600 minutes, with a pair in 1.5 minutes over two links.
    assert shares == pytest.approx([133, 133, 200], rel=0.25)


def test_a_demand_gets_its_share_when_it_comes_and_gives_it_back(engine):
    late = demand("AB", start_s=0.03, end_s=0.06)
    hardware = ONE_LANE | {"link_success": 1}
    result = run(scenario(chain(10), "AB", late, hardware=hardware, duration_s=0.09), engine)
    counts = [len(pairs_of(result, 0, start_s, start_s + 0.03)) for start_s in (0, 0.03, 0.06)]
    assert counts == pytest.approx([150, 75, 150], abs=12)
    assert len(pairs_of(result, 1)) == pytest.approx(75, abs=12)


def test_the_claim_of_a_source_that_has_crashed_is_withdrawn():
    keys = {"hardware": ONE_LANE, "duration_s": 0.4}
    crash = [{"node": "A", "kind": "crash", "at_s": 0.01}]
    _, left = good(chain(10, 10, 10), "AD", "BD", failures=crash, **keys)
    assert left > 0.85 * good(chain(10, 10, 10), "BD", **keys)[0]


@pytest.mark.parametrize("routing", [{}, {"replacements": "warm"}, {"strategy": "greedy"}])
def test_a_displaced_demand_gets_its_half_of_the_new_path_despite_lost_messages(routing):
    keys = {"hardware": ONE_LANE, "duration_s": 0.4, "classical": {"loss": 0.1}}
    network, rivals = paths("SaT", "SxyzT"), ["Sx", "xy", "yz", "zT"]
    keys |= {"failures": [{"node": "a", "at_s": 0.01}], "routing": routing}
    displaced, *others = good(network, "ST", *rivals, **keys)
    assert displaced > 0.38 * good(network, "ST", **keys)[0]
    assert min(others) > 0.4 * 600


@pytest.mark.parametrize(
    ("keys", "wish"), [({"routing": {"link_purification": 1}}, {}), ({}, {"min_fidelity": 0.945})]
)
def test_demands_that_purify_get_the_lanes_for_it_in_turn(keys, wish):
    keys = {**keys, "hardware": {"link_fidelity": 0.97}, "duration_s": 0.4}
    (alone,) = good(chain(10, 10), demand("AC", **wish), **keys)
    shares = good(chain(10, 10), *[demand("AC", **wish)] * 2, **keys)
    assert alone > 100
    assert shares == pytest.approx([alone / 2] * 2, rel=0.3)


def test_a_heavy_demand_leaves_a_light_one_all_the_lanes_that_it_needs_at_once():
    keys = {"hardware": {"memories_per_link": 3}, "routing": {"link_purification": 1}}
    light, heavy = good(chain(10), "AB", demand("AB", weight=6), duration_s=0.4, **keys)
    assert heavy / light == pytest.approx(6, rel=0.3)


def test_demands_that_purify_run_side_by_side_on_a_link_that_is_quick_for_both():
    keys = {"hardware": FIBRE | {"memories_per_link": 4, "efficiency": 0.8}, "duration_s": 0.04}
    keys["routing"] = {"link_purification": 1}
    network, demands = chain(15, 1, 2, 10), ["AD", "CE"]
    alone = [good(network, ends, **keys)[0] for ends in demands]
    assert good(network, *demands, **keys) == pytest.approx(alone, rel=0.2)


def test_copies_that_purify_lose_only_the_change_over_and_assess_knows_it():
    # Six lanes keep five outcomes on their way, and three sets of two lanes only three.
    keys = {"hardware": FIBRE | {"memories_per_link": 6}, "classical": {"delay_s": 2e-3}}
    keys |= {"routing": {"link_purification": 1}, "duration_s": 0.3}
    (alone,), shares = good(chain(1), "AB", **keys), good(chain(1), *["AB"] * 5, **keys)
    assert min(shares) > 0.7 * alone / 5
    assessed = qm.assess(scenario(chain(1), *["AB"] * 5, **keys)).to_dict()["healthy_per_s"]
    assert sum(shares) == pytest.approx(0.3 * assessed, rel=0.15)


def test_the_checker_allows_for_small_weights_and_rates():
    demands = ["AB", demand("AB", weight=0.002), demand("AB", rate_per_s=0.5)]
    keys = {"hardware": ONE_LANE | {"attempt_period_s": 1e-3}, "routing": {"time_slice_s": 4e-3}}
    assert good(chain(10), *demands, duration_s=4, check_invariants=True, **keys)[0] > 1000


@pytest.mark.parametrize("order", ["asap", "nested"])
@pytest.mark.parametrize("rival", ["AE", "AB", "BC"])
def test_a_turn_outlasts_slow_swaps(order, rival):
    hardware = ONE_LANE | {"swap_duration_s": 0.1, "attempt_period_s": 1e-3}
    keys = {"hardware": hardware | {"memory": PERFECT_MEMORY}, "routing": {"swap_order": order}}
    (alone,) = good(chain(5, 5, 5, 5), "AE", duration_s=1.6, **keys)
    shared, other = good(chain(5, 5, 5, 5), "AE", rival, duration_s=3.2, **keys)
    # There are only five turns or so, and a swap that outlasts its turn is lost.
    assert min(shared, other) >= alone / 2


def with_spares_over_without(network, ends, rival, **hardware):
    """What a path gets with one of four lanes of a rival's links, over one lane throughout."""
    one, four = (FIBRE | hardware | {"efficiency": 0.5, "memories_per_link": n} for n in (1, 4))
    (without,) = good(network, ends, hardware=one, duration_s=0.4)
    return good(network, ends, demand(rival, weight=3), hardware=four, duration_s=0.4)[0] / without


def test_spare_lanes_do_not_queue_pairs_up_to_the_cutoff():
    hardware = {"cutoff_s": 3e-3, "swap_duration_s": 2e-3}
    assert with_spares_over_without(chain(5, 2, 2, 20), "AE", "CE", **hardware) > 0.6


def test_spare_lanes_keep_a_pair_ready_where_a_cutoff_is_shorter_than_a_link_takes():
    assert with_spares_over_without(chain(25, 25), "AC", "BC", cutoff_s=1e-3) > 1.3


def test_a_given_turn_is_doubled_until_it_can_hold_a_pair():
    keys = {"hardware": ONE_LANE, "routing": {"time_slice_s": 2e-4, "swap_order": "nested"}}
    assert min(good(chain(20, 80, 10), demand("AD", min_fidelity=0.9), "DA", **keys)) >= 5


@pytest.mark.parametrize(("spokes", "slice_s"), [(3, 2e-3), (9, None)])
def test_a_turn_outlasts_the_queue_for_an_emitter(spokes, slice_s):
    leaves = "ABCDEFGIJ"[:spokes]
    star = {"links": [{"a": "H", "b": leaf, "length_km": 1} for leaf in leaves]}
    hardware = ONE_LANE | {"emitters": 1, "link_success": 1, "attempt_period_s": 1e-3}
    keys = {"hardware": hardware, "routing": {"time_slice_s": slice_s}, "duration_s": 0.8}
    first, second, *_ = good(star, "AB", "BA", *(f"H{leaf}" for leaf in leaves[2:]), **keys)
    # The emitter makes 800 link pairs, of which the link to B gets one in `spokes`, or more.
    assert min(first, second) >= 800 / spokes / 2 / 2


def test_a_turn_outlasts_the_queue_of_a_link_s_own_lanes():
    hardware = {"emitters": 2, "link_success": 1, "attempt_period_s": 1e-3}
    keys = {"hardware": hardware, "routing": {"time_slice_s": 2e-3}}
    for start_s in (1e-3, 1.9e-3, 2.9e-3):
        demands = demand("AB", start_s=start_s), "CB", demand("BC", weight=3)
        # The link makes 100 pairs, of which a quarter are its share.
        assert good(chain(0, 20), *demands, **keys)[1] >= 10


def test_a_lone_demand_sends_no_claims():
    kinds = set()

    def note(event):
        if event.kind == "packet_sent":
            kinds.add(event.details["message"]["type"])

    run(scenario(chain(10, 10), "AB", "BC", duration_s=0.01), observers=[note])
    assert "Claims" not in kinds
    run(scenario(chain(10, 10), "AB", "AC", duration_s=0.01), observers=[note])
    assert "Claims" in kinds


def stormy(seed):
    """Six demands on a random network, with 20 ms of failures and then 80 ms of peace."""
    rng = Random(seed)
    names, links = random_scenarios.network(rng)
    links = [{**link, "length_km": 5, "level": 1} for link in links]
    failures = [random_scenarios.failure(rng, names, links) for _ in range(8)]
    wishes = {"end_s": [0.01], "pairs": [3], "rate_per_s": [1], "weight": [3]}
    return scenario(
        {"links": links},
        *(demand(rng.sample(names, 2), **random_scenarios.some(rng, wishes)) for _ in range(6)),
        hardware={"attempt_period_s": 1e-3, "link_success": 0.8, "memory": PERFECT_MEMORY},
        failures=failures,
        classical=random_scenarios.some(rng, {"loss": [0.1], "reordering": [0.3]}, 0.5),
        routing=random_scenarios.routing(rng) | {"objective": "km"},
        seed=seed,
        check_invariants=False,
    )


@pytest.mark.parametrize("seed", range(8))
def test_after_a_storm_both_ends_of_each_link_know_the_same_claims(seed):
    views = defaultdict(list)

    def watch(view):
        division = fair_turns(view)
        if view.now_s == pytest.approx(0.0977):
            views[view.ends].append((view, list(division.owners)))
        return Division(
            division.owners, min(division.until_s, 0.0977 if view.now_s < 0.0976 else 1)
        )

    run(stormy(seed), policies=qm.Policies(sharing=watch))
    for (one, owners), *_, (other, their_owners) in views.values():
        assert one.roster is other.roster
        assert owners == their_owners
        here = {circuit.id for circuit in one.circuits}
        for claim in one.roster.claims.values():
            if set(one.ends) in map(set, pairwise(claim.path)):
                assert claim.circuit in here


def oldest_first(view):
    oldest = min(view.circuits, key=lambda circuit: (circuit.opened_s, circuit.id))
    return Division([oldest.id] * view.lanes)


def test_a_policy_of_ones_own_decides(engine):
    asked = scenario(chain(10, 10), "AC", demand("AC", start_s=0.01), duration_s=0.04)
    result = run(
        asked | {"check_invariants": False}, engine, policies=qm.Policies(sharing=oldest_first)
    )
    first, second = result.demands
    assert (first["delivered"] > 60, second["delivered"], second["status"]) == (True, 0, "starved")
    assert result["policies"] == {"sharing": "function oldest_first"}


def test_a_policy_travels_to_workers():
    asked = scenario(chain(10), "AB", "AB", duration_s=0.01)
    idle = qm.Policies(sharing=lambda view: Division([]))
    runs = qm.compare(asked, 2, strategies=["none"], policies=idle, jobs=2)
    assert list(runs["good_pairs_per_s"]) == [0, 0]


@pytest.mark.parametrize(("sharing", "late_share"), [(None, 0.75), (oldest_first, 0)])
def test_a_request_that_comes_later_under_attach(netsquid, sharing, late_share):
    policies = qm.Policies(sharing=sharing)
    routing = attach(make_nodes("SaxT"), SQUARE, hardware=CERTAIN, seed=1, policies=policies)
    routing.request("S", "T", hand_over=False)
    netsquid.sim_run(duration=5 * MS)
    before = routing.results()["demands"][0]["good"]
    routing.request("S", "T", hand_over=False, weight=3)
    netsquid.sim_run(duration=40 * MS)
    first, late = (entry["good"] for entry in routing.results()["demands"])
    assert late / (first - before + late) == pytest.approx(late_share, abs=0.08)


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        (lambda view: 1 / 0, "raised ZeroDivisionError"),
        (lambda view: None, "returned None"),
        (lambda view: Division([None] * 3), "3 lanes, but the link has 2"),
        (lambda view: Division(view.circuits), "not the id of one of its circuits"),
        (lambda view: Division([], view.now_s), "not a later time"),
        (lambda view: Division([], math.nan), "not a later time"),
    ],
)
def test_a_faulty_policy_is_named_with_the_link_and_the_time(policy, words):
    with pytest.raises(qm.InputError, match=f"<lambda> on A - B at 0 s .*{words}"):
        good(chain(10), "AB", policies=qm.Policies(sharing=policy))


def test_one_lane_that_bars_a_purifying_rival_costs_all_the_lanes_that_come_with_it():
    hardware = FIBRE | {"memories_per_link": 4, "link_fidelity": 0.95, "swap_duration_s": 2e-3}
    keys = {"hardware": hardware, "duration_s": 2.56}
    rival = demand("AF", weight=3, min_fidelity=0.85)
    beside, _ = good(chain(*[5] * 5), "AF", rival, **keys)
    (alone,) = good(chain(*[5] * 5), "AF", **keys | {"duration_s": 2.56 / 4})
    assert beside == pytest.approx(alone, rel=0.15)
