"""Circuits and the pairs that contacts store."""

import math

import pytest

from netsquid_qmroute.network.generators import figure_1
from tests.reading import longest_gap_s, pairs_of, routes_of, run
from tests.scenarios import chain, paths, scenario

LASTING = {"stock": 2, "max_age_s": 10}
SLOW = {"link_success": 0.02}
LATE = {"source": "A", "target": "C", "start_s": 0.09}


def level_3(**keys):
    network = chain(10, 10, 10, 10)
    network["links"].append({"a": "A", "b": "E", "level": 3, "via": list("BCD")})
    demand = {"source": "A", "target": "E", "paths": [["A", "E"]], "start_s": 0.02}
    return scenario(network, demand, duration_s=0.04, **keys)


def test_a_circuit_takes_stored_pairs_first_and_they_have_aged(engine):
    hardware = {"link_success": 1, "link_fidelity": 1, "memory": {"rate_per_s": 2}}
    result = run(scenario(chain(10, 10), LATE, hardware=hardware, overlay=LASTING), engine)
    first, second, fresh = pairs_of(result)[:3]
    # Four qubits have each waited for the 90 ms.
    aged = 0.25 + 0.75 * math.exp(-4 * 2 * 0.09)
    assert [first["fidelity"], second["fidelity"]] == pytest.approx([aged, aged], abs=2e-3)
    assert fresh["fidelity"] > 0.99


@pytest.mark.parametrize(("least", "is_taken"), [(0.7, True), (0.9, False)])
def test_stored_pairs_are_taken_only_if_they_can_meet_the_minimum(least, is_taken):
    demand = LATE | {"min_fidelity": least}
    result = run(scenario(chain(10, 10), demand, hardware=SLOW, overlay=LASTING, duration_s=0.2))
    assert bool(pairs_of(result, before_s=0.0904)) == is_taken
    assert min(pair["fidelity"] for pair in pairs_of(result)) >= least


def test_a_contact_whose_spanned_nodes_fail_gives_only_its_stock(engine):
    def delivered(at_s):
        failures = [{"nodes": list("BCD"), "at_s": at_s}]
        return run(level_3(overlay=LASTING, failures=failures), engine).demands[0]["good"]

    assert (delivered(0), delivered(0.015)) == (0, 2)


@pytest.mark.parametrize("kind", ["memory", "crash"])
def test_a_supply_waits_for_a_repair_with_few_messages_and_then_fills_at_once(kind):
    keys = {"hardware": {"memory": {"rate_per_s": 0}}, "overlay": {"stock": 1}}
    failures = [{"node": "A", "at_s": 0.01, "repair_s": 0.002}]
    failures += [{"node": "C", "kind": kind, "at_s": 0.011, "repair_s": 100}]
    document = level_3(failures=failures, **keys) | {"duration_s": 101, "check_invariants": False}
    result = run(document | {"demands": [{"source": "A", "target": "B", "start_s": 100.9999}]})
    assert 100.011 < result.failures[0]["reestablished_s"] < 100.05
    assert len(result["events"]) < 200


@pytest.mark.parametrize("seed", (1, 3))
@pytest.mark.parametrize("classical", [{}, {"jitter_s": 2e-4}])
def test_a_contacts_stock_and_its_fibres_pairs_do_not_block_each_other(seed, classical):
    """The circuit that goes back to the main path has few lanes beside the one that it follows."""
    demand = {"source": "A", "target": "B", "start_s": 0.005}
    keys = {"overlay": {"stock": 2}, "classical": classical, "seed": seed, "duration_s": 0.06}
    failures = [{"node": "R3", "at_s": 0.007, "repair_s": 0.015}]
    result = run({"network": figure_1(via=True), "demands": [demand], "failures": failures, **keys})
    assert result.demands[0]["outages"][0]["back_on_main_s"] is not None


def test_a_full_pool_leaves_no_contact_with_via_without_a_pair():
    hardware = {"memories_per_node": 4}
    links = run(level_3(overlay=LASTING, hardware=hardware) | {"duration_s": 0.0201})["links"]
    assert min(link["held_share"] for link in links) > 0.5


@pytest.mark.parametrize(
    "hardware", [{}, {"emitters": 1}, {"memories_per_node": 4}, {"cutoff_s": 2e-3}], ids=str
)
def test_the_stock_costs_a_demand_at_most_a_twentieth_of_its_rate(hardware):
    """Attempts that never fail make the rates exact."""

    def good(stock):
        keys = {"hardware": hardware | {"link_success": 1}, "duration_s": 0.04}
        overlay = {"stock": stock, "max_age_s": 1e-3}
        network = paths("SabT", "axb", "Sy", "bz")
        demand = {"source": "S", "target": "T", "paths": [list("SabT")]}
        return run(scenario(network, demand, overlay=overlay, **keys)).demands[0]["good"]

    assert good(2) >= 0.95 * good(0) > 20


def test_a_flow_that_has_used_its_warm_replacement_gets_another():
    failures = [{"node": "a", "at_s": 0.04}, {"node": "c", "at_s": 0.11}]
    keys = {"hardware": SLOW, "routing": {"replacements": "warm"}, "failures": failures}
    result = run(scenario(paths("SabT", "ScdT", "SefT"), "ST", duration_s=0.16, **keys))
    assert routes_of(result) == ["SabT", "ScdT", "SefT"]
    assert max(o["end_s"] - o["start_s"] for o in result.demands[0]["outages"]) < 2e-3
    assert longest_gap_s(result) < 0.05
