"""The predicted held_share against closed forms and runs."""

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.physics import Equipment, predict_held_shares
from tests.physics.held_accuracy import CASES, NEST, SLOW, shares
from tests.scenarios import NOISELESS, chain


@pytest.mark.parametrize(
    ("hardware", "stock", "max_age_s", "share"),
    [
        ({}, 1, 0.03, 3 / 4),
        ({}, 3, 0.03, 1 - 1 / 4**3),
        ({"memories_per_link": 2}, 3, 0.03, 1 - 1 / 4**2),
        ({"memories_per_node": 1}, 3, 0.03, 3 / 4),
        ({"cutoff_s": 0.01}, 1, 0.03, 1 / 2),
        # Erlang's loss system, with a load of 3.
        ({"emitters": 1}, 2, 0.03, 1 - 1 / (1 + 3 + 3**2 / 2)),
        ({**NOISELESS, "memories_per_link": 40}, 40, None, 1),
        ({"link_success": 0}, 2, 0.03, 0),
        ({}, 0, None, 0),
    ],
)
def test_a_lane_takes_10_ms_for_a_pair_and_then_keeps_it(hardware, stock, max_age_s, share):
    equipment = Equipment(qm.load_network(chain(0)), SLOW | hardware)
    assert predict_held_shares(equipment, stock, max_age_s) == {("A", "B"): pytest.approx(share)}


def test_a_contact_over_a_dark_fibre_holds_nothing():
    equipment = Equipment(NEST, {**SLOW, "links": [{"a": "A", "b": "B", "link_success": 0}]})
    found = predict_held_shares(equipment, 1, 0.03)
    assert [found["A", "B"], found["A", "C"]] == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize("case", ["star, 2 emitters", "star, pool of 3", "via, a slow fibre"])
def test_contacts_that_share_hardware_agree_with_a_run(case):
    predicted, measured = shares(*CASES[case], {"stock": 1, "max_age_s": 0.01}, 3)
    assert sorted(predicted) == pytest.approx(sorted(measured), abs=0.05)
