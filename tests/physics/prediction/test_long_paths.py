"""Paths so long that a slow link takes many pairs to hold back the others."""

import math

import pytest

from netsquid_qmroute.physics import PathUse, predict
from netsquid_qmroute.physics.prediction import lossless
from netsquid_qmroute.physics.prediction.chain import Chain
from netsquid_qmroute.physics.prediction.sampling import sampled_flow
from tests.physics.chains import line


@pytest.mark.parametrize("swap_success", [1, 1 - 1e-9], ids=["recursion", "events"])
@pytest.mark.parametrize("slow_end", ["source", "target"])
@pytest.mark.parametrize("quick_links", [20, 130])
def test_a_slow_link_at_one_end_by_hand(quick_links, slow_end, swap_success):
    lengths_km = [1] * quick_links
    lengths_km.insert(0 if slow_end == "source" else quick_links, 100)
    hardware = {"link_success": 1, "link_fidelity": 1, "memory": {"rate_per_s": 5}}
    equipment, path = line(lengths_km, memories_per_link=2, swap_success=swap_success, **hardware)
    prediction = predict(equipment, path, PathUse(measure=True), rough=True)
    # All go at the slow link's 1010 us. A quick pair is 10 us old at its herald, and one of its
    # qubits then waits 990 us. The slow pair is 1000 us old, and the two ends store nothing.
    ages_us = quick_links * (10 + 10 + 990) - 10 + 1000
    assert prediction.rate_per_s == pytest.approx(2 / 1010e-6, rel=0.02)
    assert prediction.fidelity == pytest.approx((1 + 3 * math.exp(-5e-6 * ages_us)) / 4, abs=1e-3)


@pytest.mark.parametrize("measure", [False, True])
def test_arrays_and_heaps_give_the_same_flow(measure, monkeypatch):
    hardware = {"memory": {"rate_per_s": 10}, "swap_duration_s": 1e-4}
    equipment, path = line([10, 5, 20, 10, 15, 10], **hardware)
    use = PathUse(measure=measure, live_slots=(4, 1, 3, 2, 4, 3))
    chain = Chain.along(equipment, path, use)
    by_heaps = sampled_flow(chain, rough=False)
    monkeypatch.setattr(lossless, "_MANY_LINKS", 0)
    by_arrays = sampled_flow(chain, rough=False)
    assert by_arrays.rate_per_s == pytest.approx(by_heaps.rate_per_s, rel=0.03)
    assert by_arrays.overlaps.mean() == pytest.approx(by_heaps.overlaps.mean(), abs=0.002)
