"""Predictions for paths that overlap, against runs and against what their lanes can make."""

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.routing.sharing.in_turn import in_turn
from netsquid_qmroute.routing.sharing.max_min import Bid, fair_shares
from netsquid_qmroute.routing.sharing.resources import Footprint
from tests.reading import run


def network(**lengths_km):
    return {"links": [{"a": a, "b": b, "length_km": km} for (a, b), km in lengths_km.items()]}


def on(path, **keys):
    return {"source": path[0], "target": path[-1], "paths": [list(path)], **keys}


@pytest.mark.parametrize(("need", "time"), [(2, 1.0), (4, 0.5)])
def test_a_path_stands_still_while_one_that_purifies_has_all_of_a_link(need, time):
    plain = Footprint((*"AB",), (4,), (1,), (1.0,))
    bids = [Bid(plain), Bid(Footprint((*"AB",), (4,), (need,), (1.0,)))]
    turn, _ = in_turn(bids, fair_shares(bids))
    assert turn.time == pytest.approx(time)
    assert turn.time * turn.most_per_s == pytest.approx(2.0)


def test_lanes_that_are_idle_while_a_rival_stops_two_paths_are_of_no_use_to_either():
    plain = Bid(Footprint((*"ABC",), (2, 2), (1, 1), (1.0, 5.0)))
    bids = [plain, plain, Bid(Footprint((*"AB",), (2,), (2,), (1.0,)))]
    turn, *_ = in_turn(bids, fair_shares(bids))
    assert turn.time == pytest.approx(2 / 3)
    assert turn.lanes.tolist() == pytest.approx([1, 1])


def test_spare_lanes_elsewhere_do_not_lift_a_path_over_its_shared_link():
    keys = {
        "network": network(AB=0, BC=0, BD=0, CE=0, DE=0),
        "hardware": {"link_success": 1, "attempt_period_s": 1e-3, "memories_per_link": 4},
        "demands": [on("ABCE"), on("ABDE")],
    }
    assert qm.assess(keys).healthy_per_s == pytest.approx(4 / 1e-3, rel=0.03)


def test_a_quick_end_link_is_held_until_the_outcomes_arrive():
    """Three demands have a lane or two each on A - B, which then wait for news from afar."""
    far = {f"B{x}": 30 for x in "CDE"} | {"CF": 30, "DG": 30, "EH": 30}
    keys = {
        "network": network(AB=1, **far),
        "hardware": {"efficiency": 1.0, "attenuation_db_per_km": 0.05},
        "demands": [on("ABCF"), on("ABDG"), on("ABEH")],
        "duration_s": 0.1,
    }
    good_per_s = sum(demand["good"] for demand in run(keys).demands) / 0.1
    assert qm.assess(keys).healthy_per_s == pytest.approx(good_per_s, rel=0.15)


def test_a_lane_of_a_shared_link_is_held_through_a_slow_swap():
    """The long path has two lanes of C - D, and each takes an attempt and a swap for a pair."""
    keys = {
        "network": network(AB=0, BC=0, CD=0, DE=0),
        "hardware": {"link_success": 1, "attempt_period_s": 1e-4, "swap_duration_s": 2e-3},
        "demands": [on("ABCDE"), on("CD")],
    }
    long, _ = qm.assess(keys).to_dict()["demands"]
    assert long["good_per_s"] == pytest.approx(2 / 2.1e-3, rel=0.03)
