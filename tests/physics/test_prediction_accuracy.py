"""The prediction is within 15% on rate and 0.01 on fidelity of the embedded engine."""

import pytest

from tests.physics.accuracy import ONE_SLOT, POOR, T1_T2, UNEQUAL, compare


@pytest.mark.parametrize(
    ("lengths_km", "hardware"),
    [
        ([1, 60], {}),
        ([10] * 3, POOR | ONE_SLOT),
        ([10] * 4, POOR | {"memories_per_link": 16}),
        ([10, 15, 5, 12, 8], T1_T2 | {"swap_error": 0.02}),
        (UNEQUAL, {}),
        ([20] * 2, POOR | {"level": 2}),
        ([10] * 3, POOR | {"swap_success": 0.7}),
        ([20] * 3, POOR | {"cutoff_s": 1.5e-3}),
        ([10] * 3, {"cutoff_s": 3e-4}),
    ],
)
def test_prediction_agrees_with_simulation(lengths_km, hardware):
    (rate, fidelity), (true_rate, true_fidelity) = compare(lengths_km, hardware, pairs=800)
    assert rate == pytest.approx(true_rate, rel=0.15)
    assert fidelity == pytest.approx(true_fidelity, abs=0.01)
