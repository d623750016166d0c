"""``maxflow``: paths that overlap, kept only where they gain."""

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.experiments.assess.outset import Outset
from netsquid_qmroute.routing.selection.link_state import LinkStateView
from tests.reading import pairs_of, run

# Three slow branches between two quick stems, so that all paths share their first and last link.
STEMS = {"Sh": 1, "mT": 1}
BRANCHES = {"ha": 40, "am": 2, "hb": 42, "bm": 2, "hc": 44, "cm": 2}
ALL_THREE = {"ShamT", "ShbmT", "ShcmT"}
ST = {"source": "S", "target": "T"}


def scenario(*demands, lengths_km=STEMS | BRANCHES, routing=None, **keys):
    links = [{"a": a, "b": b, "length_km": km} for (a, b), km in lengths_km.items()]
    return {
        "network": {"links": links},
        "routing": {"strategy": "maxflow", "objective": "rate", **(routing or {})},
        "demands": list(demands) or [ST],
        "duration_s": 0.2,
        **keys,
    }


def paths_used(result, after_s=0.0, before_s=10.0, demand=0):
    return {"".join(pair["path"]) for pair in pairs_of(result, demand, after_s, before_s)}


def planned(keys):
    return [set(map("".join, paths)) for paths in Outset(qm.load_scenario(keys)).routes]


def lanes_per_s(keys, *links):
    equipment = qm.load_scenario(keys).service().equipment
    return sum(equipment.link(*ends).rate_per_s for ends in links)


@pytest.mark.parametrize("objective", ["rate", "key", "paper"])
def test_overlapping_paths_give_nearly_all_that_the_slow_links_make(objective):
    keys = scenario(routing={"objective": objective}, duration_s=0.4)
    result = run(keys)
    good_per_s = result.demands[0]["good"] / 0.4
    assert paths_used(result) == ALL_THREE
    assert 0.8 < good_per_s / lanes_per_s(keys, "ha", "hb", "hc") < 1.05
    assert qm.assess(keys).healthy_per_s == pytest.approx(good_per_s, rel=0.12)


def test_paths_are_chosen_anew_after_a_failure_and_again_after_its_repair():
    """The way over x is of use only once a's own link onward is cut."""
    lengths_km = STEMS | BRANCHES | {"ax": 8, "xm": 8}
    cut = {"link": ["a", "m"], "at_s": 0.05, "repair_s": 0.15}
    keys = scenario(lengths_km=lengths_km, failures=[cut], duration_s=0.35)
    result = run(keys)
    assert paths_used(result, 0.0, 0.05) == paths_used(result, 0.27) == ALL_THREE
    assert paths_used(result, 0.08, 0.2) == {"ShaxmT", "ShbmT", "ShcmT"}
    (loss,) = [loss for loss in qm.assess(keys).losses if loss.part.name == "a - m"]
    assert set(map("".join, loss.rerouted[0])) == paths_used(result, 0.08, 0.2)


def test_a_refused_path_does_not_take_the_others_with_it():
    (source,) = Outset(qm.load_scenario(scenario())).sources
    known = LinkStateView(refused=frozenset([(*"ShamT",)]))
    assert set(map("".join, source.selector.together(known))) == {"ShbmT", "ShcmT"}


def test_under_key_a_path_that_gives_pairs_but_no_key_is_left_out():
    hardware = {"links": [{"a": "h", "b": "b", "link_fidelity": 0.8}]}
    assert planned(scenario(hardware=hardware)) == [ALL_THREE]
    by_key = scenario(hardware=hardware, routing={"objective": "key"})
    assert planned(by_key) == [{"ShamT", "ShcmT"}]


def test_one_emitter_at_the_fork_leaves_room_for_one_path():
    assert planned(scenario(hardware={"emitters": 1})) == [{"ShamT"}]


def test_a_demand_whose_rate_one_path_gives_takes_no_other():
    assert planned(scenario({**ST, "rate_per_s": 50})) == [{"ShamT"}]


def test_a_demands_own_paths_are_the_only_ones_while_they_work():
    own = {**ST, "paths": [[*"ShbmT"], [*"ShcmT"]]}
    result = run(scenario(own, failures=[{"node": "b", "at_s": 0.08}]))
    assert paths_used(result, 0.0, 0.08) == {"ShbmT", "ShcmT"}
    assert paths_used(result, 0.1) == {"ShamT", "ShcmT"}


def test_it_keeps_off_another_demands_link_whatever_their_order_and_only_while_that_runs():
    other = {"source": "h", "target": "b"}
    assert planned(scenario(ST, other))[0] == {"ShamT", "ShcmT"}
    assert planned(scenario(other, ST)) == planned(scenario(ST, other))[::-1]
    assert planned(scenario({**ST, "end_s": 0.1}, {**other, "start_s": 0.1}))[0] == ALL_THREE


def test_in_a_crowd_it_takes_only_paths_that_meet_nobody():
    lengths_km = dict.fromkeys(("Sa", "aT", "Sb", "bT", "Sc", "cT"), 10)
    crowd = [{"source": "c", "target": "T", "paths": [[*"cT"]]}] * 31
    keys = scenario(ST, *crowd, lengths_km=lengths_km, duration_s=0.01)
    assert paths_used(run(keys)) == {"SaT", "SbT"}


def test_the_best_path_makes_way_for_two_that_it_crosses():
    lengths_km = {"Sa": 10, "ab": 1, "bT": 10, "Sb": 14, "aT": 14}
    keys = scenario(lengths_km=lengths_km, hardware={"memories_per_link": 1})
    assert qm.load_scenario(keys).service().best_path("S", "T") == (*"SabT",)
    assert planned(keys) == [{"SaT", "SbT"}]


def test_a_strict_plan_runs_no_path_through_a_hub():
    lengths_km = dict.fromkeys(("Sa", "aT", "Sb", "bT", "Sh", "hT", "hx", "hy", "hz"), 10)
    loose = scenario(lengths_km=lengths_km, routing={"degree_threshold": 4})
    strict = scenario(lengths_km=lengths_km, routing={"degree_threshold": 4, "strict": True})
    assert planned(loose) == [{"SaT", "SbT", "ShT"}] and planned(strict) == [{"SaT", "SbT"}]


def test_a_replacement_of_unknown_length_is_not_blamed_on_the_strategy():
    keys = scenario(lengths_km={"ST": 10, "Sa": None, "aT": None}, routing={"objective": "paper"})
    with pytest.raises(qm.InputError, match="demands: Link S - a has no known length"):
        run(keys)


@pytest.mark.parametrize("balance", [False, True])
def test_demands_on_a_link_of_their_own_have_no_say_in_the_others_paths(balance):
    """Their pairs would dwarf the total, and their number would make a crowd."""
    keys = {"lengths_km": STEMS | BRANCHES | {"TZ": 1}, "routing": {"balance": balance}}
    quiet = planned(scenario(ST, ST, **keys))
    assert set().union(*quiet) == ALL_THREE
    assert planned(scenario(ST, ST, *[{"source": "T", "target": "Z"}] * 31, **keys))[:2] == quiet
