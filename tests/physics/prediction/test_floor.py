"""The closed-form floor under a chain's good pairs."""

import math

import pytest

from netsquid_qmroute.physics import PathUse, predict
from netsquid_qmroute.physics.prediction.chain import Chain
from netsquid_qmroute.physics.prediction.floor import least_good_per_s
from tests.physics.chains import PERFECT_MEMORY, line
from tests.physics.random_chains import random_chain

# A lane takes 200 us for a pair on each link, and a message 100 us from end to end.
TWO_LINKS = {
    "lengths_km": [10, 10],
    "link_success": 0.5,
    "attempt_period_s": 1e-4,
    "memories_per_link": 4,
}
NOT_PLAIN = ("swap_success", "attempt_dephasing", "cutoff_s", "swap_order", "link_purification")


def floor_of(good_fidelity=0.5, most_per_s=math.inf, use=None, **keys):
    chain = Chain.along(*line(**TWO_LINKS | keys), use or PathUse())
    return least_good_per_s(chain, good_fidelity, most_per_s)


@pytest.mark.parametrize(
    ("keys", "per_s"),
    [
        ({}, 4 / 400e-6),
        ({"emitters": 5}, 2 / 400e-6),
        ({"emitters": 1}, 1 / 500e-6),
        ({"swap_duration_s": 1e-4}, 4 / 500e-6),
        ({"most_per_s": 7}, 7),
    ],
)
def test_the_rate_by_hand(keys, per_s):
    assert floor_of(memory=PERFECT_MEMORY, **keys) == pytest.approx(per_s)


def test_the_share_of_good_pairs_by_hand():
    # Three nodes store 4 qubits each. A perfect pair is good until it has decayed to a third, and
    # its 4 qubits are 100 us old at their heralds.
    spoilt_per_s = 3 * 4 * 100 / (math.log(3) - 4 * 100 * 100e-6)
    floor_per_s = floor_of(link_fidelity=1, memory={"rate_per_s": 100})
    assert floor_per_s == pytest.approx(4 / 400e-6 - spoilt_per_s)


@pytest.mark.parametrize(
    "keys",
    [
        {"swap_success": 0.9},
        {"cutoff_s": 1},
        {"attempt_dephasing": 1e-6},
        {"link_fidelity": 0.6},
        {"good_fidelity": 0.99},
        {"memory": {"rate_per_s": 1e4}},
        {"use": PathUse(link_purification=1)},
        {"use": PathUse(live_slots=(4, 0))},
    ],
)
def test_nothing_is_promised_where_pairs_may_be_lost_or_bad(keys):
    assert floor_of(**keys) == 0


@pytest.mark.parametrize("seed", range(60))
def test_no_prediction_is_below_the_floor(seed):
    lengths_km, settings = random_chain(seed)
    for keys in (settings, *settings.get("nodes", {}).values()):
        for key in NOT_PLAIN:
            keys.pop(key, None)
    use = PathUse(measure=settings.pop("measure", False))
    equipment, path = line(lengths_km, **settings)
    prediction = predict(equipment, path, use, rough=True)
    for good_fidelity in (0.5, 0.8):
        good_per_s = prediction.rate_per_s * prediction.share_above(good_fidelity)
        assert least_good_per_s(Chain.along(equipment, path, use), good_fidelity) <= good_per_s
