"""Demands that meet at nodes with few emitters: the run, the fair rates and ``assess`` agree."""

from dataclasses import replace
from statistics import median

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.experiments.assess.outset import Outset
from netsquid_qmroute.routing.sharing.expected import expected_per_s
from tests.reading import run
from tests.scenarios import chain, paths, scenario


def star(**lengths_km):
    return {"links": [{"a": name, "b": "H", "length_km": km} for name, km in lengths_km.items()]}


def demand(ends, **keys):
    return {"source": ends[0], "target": ends[1], **keys}


def one_emitter(network, *demands, duration_s, **hardware):
    return {
        "network": network,
        "hardware": {"emitters": 1, **hardware},
        "demands": [demand(d) if isinstance(d, str) else d for d in demands],
        "duration_s": duration_s,
        "check_invariants": False,
    }


def rates(keys, figure="good_rate_per_s", engine="embedded"):
    return [got[figure] for got in run(keys, engine).demands]


def test_three_demands_at_one_emitter_get_together_what_one_would(engine):
    network = star(A=10, B=10, C=10)
    keys = one_emitter(network, "AH", "BH", "CH", duration_s=0.15)
    alone_per_s = qm.assess(one_emitter(network, "AH", duration_s=1)).healthy_per_s
    assessment = qm.assess(keys)
    assert assessment.healthy_per_s == pytest.approx(alone_per_s, rel=0.02)
    assert rates(keys, engine=engine) == pytest.approx([alone_per_s / 3] * 3, rel=0.2)
    cuts = [loss.lost_per_s for loss in assessment.losses if loss.part.kind == "link"]
    assert cuts == pytest.approx([0] * 3, abs=0.02 * alone_per_s)


@pytest.mark.parametrize("weight", [1, 9])
def test_a_slow_link_keeps_the_emitter_only_for_its_share_of_the_time(weight):
    network = star(A=1, B=45)
    (alone_per_s,) = rates(one_emitter(network, "AH", duration_s=0.05))
    keys = one_emitter(network, demand("AH", weight=weight), "BH", duration_s=0.2)
    quick = run(keys).demands[0]
    due_per_s = alone_per_s * weight / (weight + 1)
    assert quick["fair_rate_per_s"] == pytest.approx(due_per_s, rel=0.08)
    assert quick["good_rate_per_s"] == pytest.approx(due_per_s, rel=0.15)


def test_a_neighbour_that_asks_for_a_pair_a_second_costs_little():
    network = star(A=5, B=40)
    alone_per_s = qm.assess(one_emitter(network, "AH", duration_s=1)).healthy_per_s
    keys = one_emitter(network, "AH", demand("BH", rate_per_s=1), duration_s=1)
    open_one, modest = zip(*(rates({**keys, "seed": seed}) for seed in (1, 2, 3)), strict=True)
    assert median(open_one) == pytest.approx(alone_per_s, rel=0.03)
    assert modest == (1, 1, 1)


@pytest.mark.parametrize(
    ("network", "demands"),
    [
        (paths("ABCA"), ["AB", "BC", "CA"]),
        (star(A=5, B=10, C=20, D=10), ["AB", "CD", demand("BH", weight=3)]),
        (chain(10, 5, 15, 10, 5), ["AF", "BD", "CE", "EF"]),
    ],
    ids=["triangle", "star", "chain"],
)
@pytest.mark.parametrize(
    "hardware",
    [{}, {"cutoff_s": 0.01, "memories_per_link": 1}, {"memories_per_node": 4}],
    ids=["patient", "cutoff", "pool"],
)
def test_each_gets_its_fair_rate_and_assess_knows_the_total(network, demands, hardware):
    keys = one_emitter(network, *demands, duration_s=0.6, **hardware)
    got = run(keys).demands
    assert min(d["good_rate_per_s"] / d["fair_rate_per_s"] for d in got) > 0.75
    assert [d["availability"] for d in got] == [1] * len(demands)
    total_per_s = sum(d["good_rate_per_s"] for d in got)
    assert qm.assess(keys).healthy_per_s == pytest.approx(total_per_s, rel=0.15)


def test_demands_that_have_both_ends_emitters_in_turns_do_not_starve_one_that_needs_little():
    lengths_km = {"ST": 30, "Sa": 10, "ab": 30, "bc": 10, "cT": 1}
    network = {"links": [{"a": a, "b": b, "length_km": km} for (a, b), km in lengths_km.items()]}
    around, direct = (demand("ST", paths=[[*path]]) for path in ("SabcT", "ST"))
    hardware = {"emitters": 2, "memories_per_link": 2, "efficiency": 0.8}
    got = run(one_emitter(network, around, direct, direct, duration_s=0.3, **hardware)).demands
    assert min(d["good_rate_per_s"] / d["fair_rate_per_s"] for d in got) > 0.75


def decohering(lengths_km, routes, rate_per_s, good_fidelity, duration_s):
    keys = pinned_at_one_emitter(lengths_km, routes, duration_s, memory={"rate_per_s": rate_per_s})
    return {**keys, "good_fidelity": good_fidelity}


def test_paths_that_would_stall_behind_a_turn_share_the_time_with_it():
    lengths_km = {"Sa": 12, "Sb": 20, "bT": 20, "ab": 5, "ca": 9}
    routes = ["SbT", "cab", "Sab"]
    keys = decohering(lengths_km, routes, 12, 0.85, duration_s=0.6)
    # The first fills b's emitter, and the others a's, which is of no use to them without b's.
    alone = [Outset(qm.load_scenario({**keys, "demands": [d]})) for d in keys["demands"]]
    thirds_per_s = [outset.good_per_s[0] / 3 for outset in alone]
    assert Outset(qm.load_scenario(keys)).good_per_s == pytest.approx(thirds_per_s, rel=0.1)
    assert rates(keys) == pytest.approx(thirds_per_s, rel=0.2)


def predicted_key_per_s(keys):
    outset = Outset(qm.load_scenario(keys))
    atlas = outset.simulation.atlas
    traffic = [atlas.traffic(atlas.in_practice(paths[0], None), 1) for paths in outset.routes]
    return expected_per_s([replace(one, objective="key") for one in traffic])


def test_the_key_of_paths_that_interleave_is_predicted_with_the_waits_that_they_have():
    keys = decohering({"AH": 25, "HB": 8, "CH": 20}, ["AHB", "CH"], 5, 0.5, duration_s=3)
    got_per_s = rates(keys, "secret_key_rate_per_s")
    assert predicted_key_per_s(keys) == pytest.approx(got_per_s, rel=0.2)


def test_a_quick_link_waits_out_the_turn_of_a_path_that_cannot_wait():
    keys = decohering({"AH": 28, "HB": 3}, ["AHB", "HB"], 20, 0.85, duration_s=0.4)
    alone = run({**keys, "demands": keys["demands"][:1]}).demands[0]
    shared = run(keys).demands[0]
    assert shared["mean_fidelity"] == pytest.approx(alone["mean_fidelity"], abs=0.015)


def test_an_open_demand_gets_its_whole_rate_back_once_requests_have_left():
    """The last change of shares leaves the emitters idle, unless they are dealt anew."""
    late = demand("EA", start_s=0.01, pairs=2, deadline_s=0.005)
    rivals = late, demand("CE", start_s=0.006, pairs=3)
    keys = {"hardware": {"emitters": 1}, "duration_s": 0.08, "seed": 19}
    alone, after = (
        run(scenario(chain(*[10] * 5), "AF", *others, **keys)).pairs().query("time_s > 0.03")
        for others in ((), rivals)
    )
    assert len(after) == pytest.approx(len(alone), rel=0.3) and len(alone) > 20


def pinned_at_one_emitter(lengths_km, routes, duration_s, **hardware):
    network = {"links": [{"a": a, "b": b, "length_km": km} for (a, b), km in lengths_km.items()]}
    demands = (demand(path[0] + path[-1], paths=[[*path]]) for path in routes)
    return one_emitter(network, *demands, duration_s=duration_s, **hardware)


def predicted(keys):
    return Outset(qm.load_scenario(keys)).good_per_s


def test_the_time_that_slow_swaps_leave_of_an_emitter_goes_to_a_neighbour():
    lengths_km, hardware = {"AH": 5, "HB": 5, "CH": 5}, {"swap_duration_s": 0.004}
    keys = pinned_at_one_emitter(lengths_km, ["AHB", "CH"], 0.2, memories_per_link=1, **hardware)
    (link_per_s,) = predicted({**keys, "demands": keys["demands"][1:]})
    swapped_per_s, direct_per_s = predicted(keys)
    assert 2 * swapped_per_s + direct_per_s == pytest.approx(link_per_s, rel=0.05)
    assert direct_per_s == pytest.approx(rates(keys)[1], rel=0.1)


def test_a_quick_path_pays_for_the_attempts_of_a_slow_link_that_it_breaks_off():
    keys = pinned_at_one_emitter(
        {"AB": 1, "BC": 2, "CH": 1, "HS": 30}, ["ABCH", "HS"], 0.1, efficiency=0.8
    )
    assert predicted(keys)[0] == pytest.approx(rates(keys)[0], rel=0.12)


def test_paths_that_meet_only_at_their_ends_keep_their_links_in_step():
    """Out of step, the pairs of the slow links would queue until their cutoff."""
    lengths_km = {"Sa": 2, "ab": 20, "bc": 2, "cT": 2, "Sd": 2, "de": 20, "eT": 10}
    hardware = {"cutoff_s": 0.003, "cutoff_on": "qubit", "memories_per_link": 4, "efficiency": 0.5}
    keys = pinned_at_one_emitter(lengths_km, ["SabcT", "SdeT"], 0.4, **hardware)
    alone_per_s = sum(predicted({**keys, "demands": [one]})[0] for one in keys["demands"])
    assert sum(rates(keys)) > 0.85 * alone_per_s


def test_a_path_that_goes_first_takes_no_second_emitter_with_its_spare_lanes():
    network = paths("TFLV", "TQ")
    for link, km in zip(network["links"], (20, 1, 5, 2), strict=True):
        link["length_km"] = km
    hardware = {"emitters": 2, "memories_per_link": 6, "cutoff_s": 6e-4}
    demands = [{"source": a, "target": b} for a, b in ("TQ", "LF", "TV")]
    keys = {"network": network, "hardware": hardware, "demands": demands, "duration_s": 0.05}
    for got in run(keys).demands[:2]:
        assert got["good_rate_per_s"] > 0.85 * got["fair_rate_per_s"] > 0


@pytest.mark.parametrize("middle", "FZ")
def test_a_quick_path_in_turns_starves_no_link_whose_attempts_it_breaks_off(middle):
    """Nor does that link, when it goes first for that, starve the next. Names must not matter."""
    lengths_km = {"DS": 2, "SQ": 1, f"Q{middle}": 15, f"{middle}U": 30}
    network = {"links": [{"a": a, "b": b, "length_km": km} for (a, b), km in lengths_km.items()]}
    demands = demand("DQ", measure=True), f"{middle}Q", f"U{middle}"
    hardware = {"memories_per_link": 2, "efficiency": 0.5, "cutoff_s": 3e-3, "cutoff_on": "pair"}
    got = run(one_emitter(network, *demands, duration_s=0.4, **hardware)).demands
    assert min(d["good_rate_per_s"] / d["fair_rate_per_s"] for d in got) > 0.5


def test_nodes_with_an_emitter_for_each_lane_in_use_cost_nothing():
    network, hardware = star(A=1, B=45), {"memories_per_link": 1, "efficiency": 0.5}
    limited = one_emitter(network, "AH", "BH", duration_s=1, emitters=2, **hardware)
    free_per_s = qm.assess({**limited, "hardware": hardware}).healthy_per_s
    assert qm.assess(limited).healthy_per_s == pytest.approx(free_per_s, rel=0.01)


def test_lanes_that_wait_for_slow_swaps_leave_the_emitter_to_others():
    """A lane attempts for 0.1 ms in 2.1, so one emitter serves all four of each link."""
    hardware = {"link_success": 1, "attempt_period_s": 1e-4, "swap_duration_s": 2e-3}
    keys = one_emitter(chain(0, 0), "AC", "AC", duration_s=0.3, **hardware)
    for got in run(keys).demands:
        assert got["good_rate_per_s"] == pytest.approx(2 / 2.1e-3, rel=0.1)
        assert 0.8 < got["fair_rate_per_s"] / got["good_rate_per_s"] < 1.05
