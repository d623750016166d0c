"""What a stock holds, loses and regains, against closed forms."""

from statistics import fmean

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.network.generators import figure_1
from netsquid_qmroute.report.replay import replay_of
from tests.scenarios import chain, paths, scenario

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")

CERTAIN = {"link_success": 1.0, "attempt_period_s": 1e-3}
STAR = paths("aHb", "cH", km=0)
NEST = chain(0, 0)
NEST["links"].append({"a": "A", "b": "C", "length_km": 0, "level": 2, "via": ["B"]})


def idle(engine, network, overlay, hardware, duration_s, *failures, **keys):
    """A run whose only demand starts too late to matter."""
    link = network["links"][0]
    late = {"source": link["a"], "target": link["b"], "start_s": duration_s - 1e-9}
    keys |= {"overlay": overlay, "duration_s": duration_s, "failures": failures}
    return qm.simulate(scenario(network, late, hardware=CERTAIN | hardware, **keys), engine)


@pytest.mark.parametrize(("hardware", "share"), [({}, 3 / 4), ({"cutoff_s": 1e-3}, 1 / 2)])
def test_a_pair_is_made_for_1_ms_and_kept_until_its_age_is_up(engine, hardware, share):
    result = idle(engine, chain(0), {"stock": 1, "max_age_s": 3e-3}, hardware, 0.02)
    assert result.findings.links[0].held_share == pytest.approx(share)


def test_two_lanes_are_empty_independently(engine):
    overlay, rarely = {"stock": 2, "max_age_s": 4e-3}, {"probe_interval_s": 1.0}
    result = idle(engine, chain(0), overlay, {"link_success": 0.2}, 3, detection=rarely)
    assert result.findings.links[0].held_share == pytest.approx(1 - (5 / 9) ** 2, abs=0.04)


@pytest.mark.parametrize("kind", ["memory", "crash"])
def test_a_hub_loses_all_its_pairs_and_its_slowest_link_is_the_last_back(engine, kind):
    slow = {"links": [{"a": "H", "b": "c", "attempt_period_s": 3e-3}]}
    failure = {"node": "H", "kind": kind, "at_s": 0.005, "repair_s": 0.005}
    result = idle(engine, STAR, {"stock": 2, "max_age_s": 1}, slow, 0.03, failure)
    (record,) = result.findings.failures
    assert (record.pairs_destroyed, record.contacts_destroyed) == (6, 3)
    # A rebooted node begins at once, and a mended memory when a probe has shown it to work.
    back_s = record.repaired_s if kind == "crash" else record.restored_s
    assert record.reestablished_s == pytest.approx(back_s + 3e-3)


def test_rebuilding_takes_the_longest_of_three_geometric_waits(engine):
    failures = [{"node": "H", "at_s": 0.03 * n, "repair_s": 0.003} for n in range(1, 61)]
    keys = {"routing": {"hold_off_s": 0}, "detection": {"probe_interval_s": 2e-3}}
    overlay = {"stock": 1, "max_age_s": 10}
    result = idle(engine, STAR, overlay, {"link_success": 0.5}, 1.83, *failures, **keys)
    waits_s = [f.reestablished_s - f.restored_s for f in result.findings.failures]
    attempts = sum(1 - (1 - 0.5**k) ** 3 for k in range(50))
    assert fmean(waits_s) == pytest.approx(attempts * 1e-3, rel=0.2)


@pytest.mark.parametrize(("node", "spanning_share"), [("B", 1), ("A", 0)])
def test_a_stock_with_via_dies_with_an_end_and_outlives_a_node_beneath(
    engine, node, spanning_share
):
    failure = {"node": node, "at_s": 0.01}
    result = idle(engine, NEST, {"stock": 1, "max_age_s": 1}, {}, 0.02, failure)
    (record,) = result.findings.failures
    assert (record.pairs_destroyed, record.contacts_destroyed) == (2, 2)
    assert record.reestablished_s is None
    assert result.findings.links[1].held_timeline[-1] == spanning_share


@pytest.mark.parametrize("stock", [0, 2])
def test_a_hub_off_the_path_loses_six_links_but_only_the_contacts_that_it_held(engine, stock):
    keys = {"routing": {"objective": "paper", "replacements": "warm"}, "duration_s": 0.006}
    keys |= {"failures": [{"node": "H1", "at_s": 0.005}], "overlay": {"stock": stock}}
    hardware = {"link_success": 1.0, "memory": {"model": "depolarising", "rate_per_s": 0}}
    result = qm.simulate(scenario(figure_1(), "AB", hardware=hardware, **keys), engine)
    (record,) = result.findings.failures
    assert (record.contacts_lost, record.pairs_destroyed) == (6, 6 * stock)
    assert record.contacts_destroyed == (6 if stock else 0)
    assert "links lost" in str(result)


def test_the_replay_has_the_contacts_that_hold_pairs():
    result = idle("embedded", NEST, {"stock": 1}, {}, 0.02, {"node": "B", "at_s": 0.01})
    run = replay_of(result)
    held = {"".join(run["names"][n] for n in k["ends"]): k["shares"] for k in run["held"]}
    assert {ends: (shares[0], shares[90], shares[110]) for ends, shares in held.items()} == {
        "AB": (0, 1, 0),
        "AC": (0, 1, 1),
        "BC": (0, 1, 0),
    }
