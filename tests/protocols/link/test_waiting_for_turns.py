"""Turns under delays, churn and failures, and what a wait for one counts as."""

from statistics import fmean

import pytest

from tests.reading import longest_gap_s, run
from tests.scenarios import chain

ONE_LANE = {"memories_per_link": 1}


def asked(network, demands, duration_s, **keys):
    demands = [{"source": d[0], "target": d[1]} if isinstance(d, str) else d for d in demands]
    keys = {"check_invariants": False, **keys}
    return {"network": network, "demands": demands, "duration_s": duration_s, **keys}


def good(keys):
    return [demand["good"] for demand in run(keys).demands]


def test_jitter_costs_no_more_than_a_fixed_delay_of_its_length():
    jittered, delayed = (
        good(asked(chain(10, 10), ["AC"] * 8, 1, classical={key: 5e-3}))
        for key in ("jitter_s", "delay_s")
    )
    assert sum(jittered) >= sum(delayed) > 600
    assert min(jittered) > 0.8 * fmean(jittered)


@pytest.mark.parametrize("classical", [{"loss": 0.2}, {"reordering": 0.5}])
def test_turns_allow_for_messages_that_are_lost_or_overtaken(classical):
    (alone,) = good(asked(chain(10, 10), ["AC"], 0.2, classical=classical))
    assert sum(good(asked(chain(10, 10), ["AC"] * 8, 0.2, classical=classical))) > 0.6 * alone


def test_a_healthy_network_has_no_outage_and_a_slow_path_keeps_nobody_waiting_long():
    result = run(asked(chain(20, 20, 80), ["AB", "AC", "BD"], 5, hardware=ONE_LANE))
    assert [(d["availability"], d["outages"]) for d in result.demands] == [(1, [])] * 3
    # The path to D takes 65 ms for a pair.
    assert longest_gap_s(result) < 0.13


def test_a_brief_failure_is_charged_with_its_own_time_and_not_with_a_round_of_turns():
    def outages_s(count):
        blip = [{"node": "B", "at_s": 0.3, "repair_s": 1e-3}]
        result = run(asked(chain(30, 30), ["AC"] * count, 1.5, hardware=ONE_LANE, failures=blip))
        return [(1 - demand["availability"]) * 1.5 for demand in result.demands]

    # A round of the twenty turns takes 200 ms, and a lone demand is out for about 5.
    assert 1e-3 < fmean(outages_s(20)) < 0.015
    assert 1e-3 < fmean(outages_s(1)) < 0.015


def test_a_brief_failure_is_not_charged_with_the_wait_for_a_shared_emitter():
    names = [f"n{number}" for number in range(12)]
    star = {"links": [{"a": name, "b": "H", "length_km": 30} for name in names]}
    keys = {"hardware": {"emitters": 1}, "failures": [{"node": "H", "at_s": 0.1, "repair_s": 1e-3}]}
    result = run(asked(star, [{"source": name, "target": "H"} for name in names], 0.4, **keys))
    # A link takes 2.5 ms for a pair by itself, and twelve times that here.
    assert 2e-3 < fmean((1 - demand["availability"]) * 0.4 for demand in result.demands) < 8e-3


def test_a_stretch_of_bad_pairs_is_an_outage_in_full_though_most_of_it_was_spent_waiting():
    spoilt = {"node": "B", "kind": "degraded", "rate_per_s": 1e5, "at_s": 0.1, "repair_s": 0.3}
    keys = {"hardware": ONE_LANE, "failures": [spoilt], "detection": {"wrong_in_a_row": 100}}
    result = run(asked(chain(10, 10), ["AC"] * 6, 0.5, **keys))
    assert [d["availability"] for d in result.demands] == pytest.approx([0.4] * 6, abs=0.06)


def test_waits_for_the_emitters_of_slow_hardware_are_no_outage():
    hardware = ONE_LANE | {"preset": "avis_ion", "emitters": 1, "efficiency": 0.5, "cutoff_s": 0.1}
    demands = [{"source": a, "target": b, "measure": True} for a, b in ("AB", "AE", "BD", "CE")]
    result = run(asked(chain(10, 40, 30, 50), demands, 15, hardware=hardware))
    assert [(d["good"] > 0, d["outages"]) for d in result.demands] == [(True, [])] * 4


def brief(ends, count, gap_s):
    times = ({"start_s": i * gap_s, "end_s": (i + 0.5) * gap_s} for i in range(count))
    return [{"source": ends[0], "target": ends[1], **span} for span in times]


def test_demands_that_come_and_go_elsewhere_change_nothing():
    quiet, busy = (
        good(asked(chain(40, 40, 30), ["AC"] * 12 + others, 3, hardware=ONE_LANE))[:12]
        for others in ([], brief("CD", 150, 0.02))
    )
    assert busy == quiet
    assert min(quiet) > 0.75 * fmean(quiet)


def test_nobody_starves_though_the_claims_change_many_times_in_a_round():
    keys = asked(chain(20, 20), ["AC"] * 20 + brief("AB", 150, 0.01), 1.5, hardware=ONE_LANE)
    steady = good(keys)[:20]
    assert min(steady) > 0.75 * fmean(steady) > 25


def test_nobody_starves_though_every_circuit_is_broken_many_times_in_a_round():
    blips = [{"node": "B", "at_s": 0.025 * i, "repair_s": 1e-3} for i in range(1, 80)]
    got = good(asked(chain(20, 20), ["AC"] * 20, 2, hardware=ONE_LANE, failures=blips))
    assert min(got) > 0.5 * fmean(got) > 15


def test_a_demand_that_was_alone_for_long_owes_a_newcomer_nothing():
    late = {"source": "A", "target": "C", "start_s": 0.3}
    result = run(asked(chain(10, 10), ["AC", late], 0.4, hardware=ONE_LANE))
    first, second = (sum(p["time_s"] > 0.3 for p in d["pairs"]) for d in result.demands)
    assert first == pytest.approx(second, rel=0.2)


def shares(keys):
    return [d["good_rate_per_s"] / d["fair_rate_per_s"] for d in run(keys).demands]


def test_a_rival_s_steady_lane_does_not_keep_a_purifying_demand_from_its_turns():
    purifying = {"source": "A", "target": "B", "min_fidelity": 0.93}
    hardware = {"memories_per_link": 2, "link_fidelity": 0.92}
    keys = asked(chain(10, 45, 1), [purifying, "AD", "BD"], 1, hardware=hardware)
    assert min(shares(keys)) > 0.75


def test_spare_lanes_do_not_cost_a_long_path_its_share_at_a_cutoff():
    ends = ["AR", *["AB"] * 3]
    keys = asked(chain(*[15] * 17), ends, 0.6, hardware={"cutoff_s": 3e-3, "link_fidelity": 0.999})
    assert min(shares(keys)) > 0.75


def test_a_wait_for_the_emitter_that_a_rival_has_in_its_turn_is_no_outage():
    hardware = {"emitters": 1, "memory": {"model": "dephasing", "rate_per_s": 20}}
    keys = asked(chain(1, 10), ["AB", "AC"], 0.17, hardware=hardware)
    keys["routing"] = {"objective": "key", "link_purification": 1}
    assert [demand["outages"] for demand in run(keys).demands] == [[], []]
