"""A scenario's prediction is set against the bound for the same demands at the same times."""

import json

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.experiments.assess import bound_share
from netsquid_qmroute.experiments.initial_paths import quiet_outset
from tests.scenarios import paths, scenario

# Of one link on the QUICK hardware.
LINK_PER_S = 3000


def share_of(network, *demands, **keys):
    return quiet_outset(qm.load_scenario(scenario(network, *demands, **keys))).bound_share


def wish(ends, **keys):
    return {"source": ends[0], "target": ends[1], **keys}


def test_assess_prints_and_saves_its_share(tmp_path):
    found = qm.assess(scenario(paths("ST", "SaT"), "ST"), out=tmp_path)
    line = "The predicted 3,000 good pairs/s are 50% of the 6,000 that the hardware allows, set by"
    assert found.bound_share.share == pytest.approx(0.5) and line in str(found)
    saved = json.loads((tmp_path / "assessment.json").read_text())
    assert line in saved["answer"][1] and ["S", "T"] in saved["upper_bound"]["links"]
    assert saved["upper_bound"]["share"] == found.bound_share.share


@pytest.mark.parametrize(
    ("other", "links"),
    [
        (wish("xy"), 2),
        (wish("xy", start_s=0.075), 1.25),
        (wish("xy", start_s=5), 1),
        (wish("xy", min_fidelity=0.99999), 1),
        (wish("xy", pairs=5), 2),
        (wish("TS", start_s=0.05), 1),
    ],
    ids=str,
)
def test_a_demand_counts_only_while_it_runs(other, links):
    found = share_of(paths("ST", "xy"), "ST", other)
    assert found.bound.exact and found.bound.rate_per_s == pytest.approx(links * LINK_PER_S)
    assert found.good_per_s == pytest.approx(links * LINK_PER_S, rel=0.02) and found.share <= 1
    assert sum(found.bound.limits.values()) == pytest.approx(1, rel=1e-3)


def test_many_stretches_are_joined_into_a_looser_bound(monkeypatch):
    turns = wish("ST", end_s=0.02), wish("xy", start_s=0.02, end_s=0.05), wish("ab", start_s=0.05)
    assert share_of(paths("ST", "xy", "ab"), *turns).share == pytest.approx(1)
    monkeypatch.setattr(bound_share, "_MOST_BOUNDS", 2)
    found = share_of(paths("ST", "xy", "ab"), *turns)
    assert found.bound.rate_per_s == pytest.approx(1.5 * LINK_PER_S) and not found.bound.exact
    assert "of 3 demands together" in str(found) and "looser bound" in str(found)


def test_a_demand_that_asks_for_little_says_so():
    found = share_of(paths("ST"), wish("ST", rate_per_s=30))
    assert found.share == pytest.approx(0.01) and "takes only what it asks for" in str(found)


def test_pairs_are_set_against_pairs_under_key_and_purification():
    noisy = {"link_fidelity": 0.9}
    keyed = share_of(paths("ST"), "ST", hardware=noisy, routing={"objective": "key"})
    purified = share_of(paths("ST"), wish("ST", min_fidelity=0.92), hardware=noisy)
    assert keyed.bound == purified.bound and keyed.share == pytest.approx(1)
    assert 0.1 < purified.share < 0.5


def test_links_of_unknown_length_are_left_out_as_in_a_run():
    network = {"links": [*paths("ST")["links"], *paths("Sa", km=None)["links"]]}
    found = share_of(network, "ST")
    assert found.share == pytest.approx(1) and "unknown length are left out" in str(found)


def test_a_prediction_above_the_bound_is_called_too_high():
    found = bound_share.BoundShare(110.0, qm.routing.UpperBound(100.0), demands=1)
    assert found.share == 1 and "too high: more than the 100 that" in str(found)


def test_a_bound_of_zero_has_no_share_but_a_reason():
    found = share_of(paths("SaT"), "ST", hardware={"swap_success": 0})
    assert found.share is None and "swap that never succeeds" in str(found)


def test_there_is_no_share_without_demands_that_run_or_on_a_huge_network(monkeypatch):
    assert share_of(paths("ST"), wish("ST", start_s=5)) is None
    monkeypatch.setattr(bound_share, "_MOST_LINKS", 1)
    assert share_of(paths("SaT"), "ST") is None
