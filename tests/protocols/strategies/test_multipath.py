"""``multipath`` where its paths compete for emitters or positions."""

import pytest

import netsquid_qmroute as qm
from tests.reading import pairs_of, run

SCARCE = [{"emitters": 1}, {"emitters": 2}, {"memories_per_node": 2}]


def scenario(lengths_km, hardware, objective="rate", **keys):
    return {
        "network": {
            "links": [{"a": a, "b": b, "length_km": km} for (a, b), km in lengths_km.items()]
        },
        "hardware": hardware,
        "routing": {"strategy": "multipath", "objective": objective},
        "demands": [{"source": "S", "target": "T"}],
        "duration_s": 0.04,
        **keys,
    }


def paths_used(result, after_s=0.0, before_s=1.0):
    return {"".join(pair["path"]) for pair in pairs_of(result, 0, after_s, before_s)}


@pytest.mark.parametrize("objective", ["rate", "key", "paper"])
@pytest.mark.parametrize("hardware", SCARCE, ids=str)
def test_a_slow_path_is_kept_in_reserve_until_the_quick_one_fails(hardware, objective):
    keys = scenario({"ST": 5, "SX": 30, "XT": 30}, hardware, objective)
    result, adaptive = run(keys), qm.simulate(keys, strategy="adaptive")
    (demand,) = result.demands
    assert demand["good"] >= adaptive.demands[0]["good"]
    assert any("Keeps S - X - T in reserve" in line for line in demand["compromises"])
    assert qm.assess(keys).demands[0].good_per_s == pytest.approx(demand["good"] / 0.04, rel=0.15)
    cut = {"link": ["S", "T"], "at_s": 0.002, "repair_s": 0.06}
    struck = run({**keys, "failures": [cut], "duration_s": 0.09})
    assert (paths_used(struck, 0.003, 0.06), paths_used(struck, 0.08)) == ({"SXT"}, {"ST"})


def test_two_paths_run_where_the_ends_have_an_emitter_for_each():
    hardware = {"emitters": 1, "nodes": {"S": {"emitters": 2}, "T": {"emitters": 2}}}
    keys = scenario(dict.fromkeys(("Sa", "aT", "Sb", "bT"), 10), hardware, duration_s=0.2)
    (both,), (one,) = run(keys).demands, qm.simulate(keys, strategy="adaptive").demands
    assert both["good"] > 1.5 * one["good"] and not both["compromises"]


def test_a_main_path_that_slows_its_replacement_is_the_one_left_out():
    lengths_km = {"ST": 60, "Sa": 5, "aT": 5}
    result = run(scenario(lengths_km, {"emitters": 1}, "paper"))
    assert result.demands[0]["main_path"] == [*"ST"] and paths_used(result) == {"SaT"}


@pytest.mark.parametrize("hardware", [{}, {"emitters": 1}], ids=str)
def test_a_sole_path_after_a_failure_is_the_best_that_survives(hardware):
    """The best way round the cut takes a link of the replacement, which leaves no second path."""
    lengths_km = {"Sa": 5, "aT": 5, "Sb": 40, "bT": 6, "ab": 5}
    result = run(scenario(lengths_km, hardware, failures=[{"link": ["a", "T"], "at_s": 0.002}]))
    assert paths_used(result, 0.015) == {"SabT"}


def test_a_poor_replacement_is_given_up_for_the_best_path_that_survives():
    keys = {
        "network": "topohub:topozoo/Surfnet",
        "duration_s": 0.3,
        "hardware": {"link_fidelity": 0.995, "memory": {"rate_per_s": 0.1}},
        "routing": {"objective": "rate", "strategy": "multipath"},
        "demands": [{"source": "Dwingeloo", "target": "Den Haag"}],
        "failures": [{"node": "Rotterdam", "at_s": 0.02}],
    }
    several, one = (qm.simulate(keys, strategy=name) for name in ("multipath", "adaptive"))
    assert several.demands[0]["good"] > 0.9 * one.demands[0]["good"]


def test_a_slow_replacement_keeps_off_another_demands_quick_link():
    lengths_km = {"ST": 10, "Sa": 40, "ab": 2, "bT": 40}
    demands = [{"source": "S", "target": "T"}, {"source": "a", "target": "b"}]
    keys = scenario(lengths_km, {}, demands=demands, duration_s=0.02)
    several, one = run(keys), qm.simulate(keys, strategy="adaptive")
    assert [d["good"] for d in several.demands] == [d["good"] for d in one.demands]
    assert any("Keeps S - a - b - T in reserve" in x for x in several.demands[0]["compromises"])
