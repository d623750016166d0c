"""Several demands, their limits, and the reasons for a zero."""

import pytest

import netsquid_qmroute as qm
from tests.reading import pairs_of, run
from tests.scenarios import chain, paths, scenario, two_paths


def a_to_c(**keys):
    return {"source": "A", "target": "C", **keys}


@pytest.mark.parametrize(("slots", "count"), [(4, 2), (4, 3), (1, 2), (1, 3), (2, 5)])
def test_like_demands_get_like_shares(slots, count):
    keys = {"hardware": {"memories_per_link": slots}, "duration_s": 2, "check_invariants": False}
    keys["hardware"]["link_success"] = 0.5 if slots == 1 else 0.3
    shares = [d["delivered"] for d in run(scenario(chain(10, 10), *["AC"] * count, **keys)).demands]
    assert min(shares) > 0.7 * max(shares)


def test_a_long_demand_gets_its_half_against_three_short_ones():
    keys = {"hardware": {"memories_per_link": 1}, "duration_s": 2, "check_invariants": False}
    shared = run(scenario(chain(10, 10, 10), "AD", "AB", "BC", "CD", **keys)).demands
    alone = run(scenario(chain(10, 10, 10), "AD", **keys)).demands
    assert shared[0]["delivered"] / alone[0]["delivered"] == pytest.approx(0.47, abs=0.07)
    assert all(demand["delivered"] > 0.4 * 3000 for demand in shared[1:])


def test_a_hopeless_demand_does_not_hold_a_link_for_the_whole_run():
    hardware = {"memories_per_link": 1, "link_success": None, "attempt_period_s": None}
    result = run(scenario(chain(10, 900), "AC", "AB", hardware=hardware, duration_s=0.2))
    alone = run(scenario(chain(10, 900), "AB", hardware=hardware, duration_s=0.2))
    assert result.demands[1]["delivered"] > 0.35 * alone.demands[0]["delivered"]


def test_a_demand_keeps_to_its_window(engine):
    result = run(scenario(chain(10, 10), a_to_c(start_s=0.02, end_s=0.05)), engine)
    times = [pair["time_s"] for pair in pairs_of(result)]
    assert 0.02 < times[0] < 0.023
    assert 0.047 < times[-1] < 0.05
    assert result.demands[0]["rate_per_s"] == pytest.approx(len(times) / 0.03)


def test_a_count_is_met_exactly_through_a_failure_and_frees_the_slots(engine):
    demands = [{"source": "S", "target": "T", "pairs": 30}, "ST"]
    keys = {"failures": [{"node": "b", "at_s": 0.01}], "duration_s": 0.08}
    counted, other = run(scenario(paths("SabcT", "SxyzT"), *demands, **keys), engine).demands
    assert (counted["delivered"], counted["status"], counted["reason"]) == (30, "served", None)
    assert other["delivered"] > 80


def test_a_rate_is_kept_and_its_pairs_are_fresh():
    hardware = {"memory": {"model": "depolarising", "rate_per_s": 10}}
    keys = {"hardware": hardware, "duration_s": 0.5}
    paced = run(scenario(chain(10, 10), a_to_c(rate_per_s=200), **keys)).demands[0]
    free = run(scenario(chain(10, 10), "AC", **keys)).demands[0]
    assert paced["delivered"] == pytest.approx(100, abs=1)
    assert paced["delivered"] + paced["surplus"] == free["delivered"]
    assert paced["mean_fidelity"] == pytest.approx(free["mean_fidelity"], abs=0.01)


@pytest.mark.parametrize(
    ("wish", "words"), [({"pairs": 10**6}, "ran out"), ({"rate_per_s": 1e6}, "1e+06")]
)
def test_a_shortfall_is_explained(wish, words):
    assert words in run(scenario(chain(10, 10), a_to_c(**wish))).demands[0]["reason"]


def test_a_demand_without_a_route_is_refused_and_the_others_run():
    served, refused = run(scenario(paths("AB", "XY"), "AB", "AY")).demands
    assert (served["status"], refused["status"]) == ("served", "refused")
    assert "no route" in refused["reason"]
    assert refused["mean_fidelity"] is None


def test_no_route_at_all_is_an_error():
    with pytest.raises(qm.NoRouteError, match=r"'A'.*'Y'"):
        run(scenario(paths("AB", "XY"), "AY"))


def test_a_minimum_fidelity_moves_the_main_path():
    hardware = {"memories_per_link": 1, "links": [{"a": "a", "b": "b", "link_fidelity": 0.8}]}
    demands = [{"source": "S", "target": "T", "min_fidelity": 0.9}]
    (demand,) = run({**two_paths(hardware=hardware), "demands": demands}).demands
    assert demand["main_path"] == list("SxyzT")
    assert demand["replacement_paths"] == []
    assert any("cannot reach 0.9" in note for note in demand["compromises"])


@pytest.mark.parametrize(
    ("demand", "keys", "words"),
    [
        (a_to_c(min_fidelity=0.9999), {}, "out of reach"),
        (a_to_c(start_s=1), {}, "start_s"),
        ("AC", {"duration_s": 1e-4}, "duration_s"),
        ("AC", {"hardware": {"link_success": 0}}, "for ever"),
        ("AC", {"hardware": {"swap_success": 0}}, "swaps failed"),
        ("AC", {"hardware": {"cutoff_s": 1.1e-4}}, "cutoff_s"),
        ("AC", {"classical": {"loss": 1}}, "lose 100%"),
        ("AC", {"failures": [{"node": "B", "at_s": 0}]}, "memory failure of B"),
        ("AC", {"failures": [{"link": ["A", "B"], "at_s": 0}]}, "link failure of A - B"),
    ],
)
def test_a_zero_is_explained(demand, keys, words):
    (found,) = run(scenario(chain(10, 10), demand, **keys)).demands
    assert (found["delivered"], found["status"]) == (0, "refused")
    assert words in found["reason"]


def test_a_long_link_is_named_before_the_run():
    shares = []
    with pytest.warns(qm.QmrouteWarning) as caught:
        hardware = {"link_success": None, "attempt_period_s": None}
        result = qm.simulate(
            scenario(chain(10, 500), "AC", hardware=hardware),
            progress=lambda _: shares.append(len(caught)),
        )
    assert shares[0] == 1
    # 5.01 ms / (0.5e-10 * 2 slots)
    for words in ("B - C", "500 km", "1.59 years", "length_scale"):
        assert words in str(caught[0].message)
        assert words in result.demands[0]["reason"]


def test_chains_that_an_end_has_cut_off_do_not_clog_the_path():
    nodes = {name: {"cutoff_s": 6e-4} for name in "AG"}
    keys = {"hardware": {"nodes": nodes, "memories_per_link": 4, "link_success": 0.5}}
    result = run(scenario(chain(*[10] * 6), "AG", duration_s=0.2, **keys))
    assert len(pairs_of(result, after_s=0.1)) > 50
