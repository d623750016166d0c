"""routing.repair: local."""

from statistics import fmean

import pytest

from tests.reading import events_of, longest_gap_s, pairs_of, routes_of, run
from tests.scenarios import NOISELESS, paths, scenario

LOCAL = {"repair": "local", "objective": "km"}
# Every route passes a and e. c has the way round by x and y, and the link d - e that by z.
LINE = paths("SabcdeT", "bxyd", "dze")


def spliced(*failures, network=LINE, engine="embedded", hardware=None, routing=None, **keys):
    keys = {"duration_s": 0.04, "routing": LOCAL | (routing or {}), **keys}
    hardware = NOISELESS | (hardware or {})
    return run(scenario(network, "ST", hardware=hardware, failures=list(failures), **keys), engine)


def fails(node, at_s=0.0105, **keys):
    return {"node": node, "at_s": at_s, **keys}


def assert_pairs_are_right(result):
    assert all(p["fidelity"] == pytest.approx(1) for p in pairs_of(result) if not p["damaged"])


def test_a_plan_lists_the_way_round_each_part_that_has_one():
    ways = {"".join(path) for path in spliced(duration_s=1e-4).demands[0]["replacement_paths"]}
    assert ways >= {"SabxydeT", "SabcdzeT"}


def test_the_node_before_the_failure_splices_and_the_flow_goes_back(engine):
    result = spliced(fails("c", repair_s=0.01), engine=engine)
    (splice,) = events_of(result, "spliced")
    heard_s = min(e["time_s"] for e in events_of(result, "notice_received") if e["node"] == "S")
    assert splice["node"] == "b"
    assert splice["time_s"] < heard_s
    assert routes_of(result) == ["SabcdeT", "SabxydeT", "SabcdeT"]
    (outage,) = result.demands[0]["outages"]
    assert outage["back_on_main_s"] > result.failures[0]["restored_s"]
    assert_pairs_are_right(result)


def test_a_search_finds_a_bypass_where_none_is_planned():
    result = spliced(fails("c"), routing={"strategy": "greedy"})
    assert events_of(result, "search_started")[0]["node"] == "b"
    assert "".join(events_of(result, "spliced")[0]["path"]) == "SabxydeT"
    assert pairs_of(result, after_s=0.03)


def slow_run(seed, **failure):
    """Pairs take so long that the failure finds most of them half made."""
    slow = {"memories_per_link": 4, "link_success": 0.01, "attempt_period_s": 1e-3}
    network = paths("SabcdefghiT", "dxyf")
    keys = {"hardware": slow, "seed": seed, "duration_s": 0.75}
    # The checker would take most of the time, in letting the slow links settle.
    return spliced(fails("e", 0.4005, **failure), network=network, check_invariants=False, **keys)


def test_a_splice_keeps_the_pairs_that_were_swapped_past_the_failed_memory():
    waits_s = []
    for seed in range(20):
        result = slow_run(seed)
        pairs = pairs_of(result, after_s=events_of(result, "route_changed")[1]["time_s"])
        assert all(pair["good"] for pair in pairs)
        assert result.demands[0]["outages"][0]["end_s"] == pairs[0]["time_s"]
        waits_s.append(pairs[0]["time_s"] - 0.4005)
    # From cold, the slowest of 11 links at 40 pairs/s each.
    assert fmean(waits_s) < 0.6 * sum(1 / (40 * links) for links in range(1, 12))


@pytest.mark.parametrize("kind", ["crash", "degraded"])
def test_no_pair_is_kept_whose_swap_is_lost_or_cannot_be_trusted(kind):
    failure = {"kind": kind, **({"rate_per_s": 1e4} if kind == "degraded" else {})}
    for seed in range(2):
        result = slow_run(seed, **failure)
        after_s = events_of(result, "spliced")[0]["time_s"] + 1e-3
        assert {"x" in pair["path"] for pair in pairs_of(result, after_s=after_s)} == {True}


@pytest.mark.parametrize(
    ("failures", "keys"),
    [
        ([fails("c"), {"link": ["d", "e"], "at_s": 0.0105}], {}),
        ([fails("c", repair_s=6e-4)], {}),
        ([fails("c"), fails("c", 0.0111, kind="crash")], {}),
        ([fails("c"), fails("x", 0.0111, repair_s=0.002)], {}),
        ([fails("c")], {"classical": {"loss": 0.1}}),
        ([fails("c")], {"routing": {"swap_order": "nested"}}),
        ([fails("c")], {"routing": {"link_purification": 1}}),
        ([fails("c")], {"hardware": {"emitters": 1}}),
        ([fails("c")], {"hardware": {"memories_per_node": 3}, "overlay": {"stock": 1}}),
    ],
    ids=str,
)
def test_the_flow_goes_on_with_right_pairs(failures, keys):
    result = spliced(*failures, duration_s=0.08, **keys)
    assert events_of(result, "spliced")
    assert longest_gap_s(result, after_s=0.05) < 0.025
    assert_pairs_are_right(result)


def test_the_source_takes_over_where_there_is_no_way_round():
    result = spliced(fails("a", repair_s=0.01))
    assert not events_of(result, "spliced")
    assert pairs_of(result, after_s=0.03)


def test_a_cut_node_does_not_leave_the_rest_unprotected():
    def good(repair):
        keys = {"routing": {"strategy": "multipath", "repair": repair}, "duration_s": 0.04}
        cut = [{"link": ["a", "M"], "at_s": 0.02}]
        return run(scenario(paths("SaMcT", "SbMdT"), "ST", failures=cut, **keys)).demands[0]

    assert good("local")["availability"] == 1
    assert good("local")["good"] > 1.4 * good("source")["good"]


@pytest.mark.parametrize("repair", ["source", "local"])
def test_a_flow_on_a_detour_hears_of_a_repaired_link(repair):
    network = paths("SaT", "SbT", "SdeT")
    network["links"] += paths("ScT", km=90)["links"]
    cuts = [{"link": list(ends), "at_s": 0.005, "repair_s": 0.05} for ends in ("bT", "de")]
    routing = {"strategy": "greedy", "repair": repair}
    result = spliced(*cuts, fails("a", 0.01), network=network, routing=routing, duration_s=0.09)
    assert "ScT" in routes_of(result)
    assert "c" not in pairs_of(result)[-1]["path"]


def test_pools_are_dealt_anew_for_the_bypass():
    """Its slow link should have most of the positions, as on a circuit from the source."""
    pools = {"memories_per_link": None, "memories_per_node": 8}
    hardware = pools | {"links": [{"a": "x", "b": "T", "link_success": 0.03}]}
    keys = {"network": paths("SaT", "SwxT"), "hardware": hardware, "duration_s": 0.1}
    local, source = (
        spliced(fails("a", 0), routing={"repair": repair}, **keys).demands[0]["good"]
        for repair in ("local", "source")
    )
    assert local == pytest.approx(source, rel=0.1)


def test_the_source_leaves_a_bypass_for_a_replacement_that_is_worth_much_more():
    """The bypass has the quicker links, but loses most of its swaps."""
    network = paths("SaT", "SwxT", km=1)
    network["links"] += paths("ST", km=5)["links"]
    links = [{"a": "S", "b": "T", "link_success": 0.09}]
    hardware = {"links": links, "nodes": {name: {"swap_success": 0.3} for name in "wx"}}
    demand = {"source": "S", "target": "T", "paths": [list("SaT"), list("ST")]}
    result = spliced(fails("a"), network=network, hardware=hardware, demands=[demand])
    assert routes_of(result) == ["SaT", "SwxT", "ST"]


def test_a_bypass_that_cannot_reach_the_minimum_is_closed():
    hardware = {"links": [{"a": "x", "b": "y", "link_fidelity": 0.6}]}
    demand = {"source": "S", "target": "T", "min_fidelity": 0.95}
    keys = {"hardware": hardware, "demands": [demand], "routing": {"strategy": "greedy"}}
    result = spliced(fails("c"), **keys)
    assert events_of(result, "spliced")
    assert next(k for k in result["links"] if (k["a"], k["b"]) == ("x", "y"))["link_pairs"] < 10


def test_multipath_runs_no_slow_path_beside_a_quick_one_on_a_link_that_both_need():
    hardware = {"links": [{"a": "S", "b": "w", "link_success": 0.01}]}
    keys = {"network": paths("SaMT", "SwxM"), "hardware": hardware}
    alone, beside = (
        spliced(routing={"strategy": strategy}, **keys).demands[0]["good"]
        for strategy in ("adaptive", "multipath")
    )
    assert beside == alone
