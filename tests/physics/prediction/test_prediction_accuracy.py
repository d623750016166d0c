"""The prediction is within 10% on rate and 0.01 on fidelity of the embedded engine."""

import pytest

from netsquid_qmroute import simulate
from netsquid_qmroute.physics import PathUse, predict, predict_purified
from tests.physics.accuracy import (
    MEASURE,
    NESTED,
    ONE_SLOT,
    POOR,
    SINGLE_CLICK,
    T1_T2,
    UNEQUAL,
    compare,
)
from tests.physics.chains import line
from tests.reading import run

# Every age is a whole number of steps, so that pairs reach their cutoff exactly.
STEPS = ONE_SLOT | {"link_success": 0.5, "attempt_period_s": 1e-3, "memory": {"rate_per_s": 10}}


@pytest.mark.parametrize(
    ("lengths_km", "hardware"),
    [
        ([1, 25], {}),
        ([10] * 3, POOR | ONE_SLOT),
        ([10] * 4, POOR | {"memories_per_link": 16}),
        ([10, 15, 5, 12, 8], T1_T2 | {"swap_error": 0.02}),
        (UNEQUAL, {}),
        ([20] * 2, POOR | {"level": 2}),
        ([10] * 3, POOR | {"swap_success": 0.7}),
        ([20] * 3, POOR | {"cutoff_s": 1.5e-3}),
        ([20] * 3, T1_T2 | SINGLE_CLICK | {"swap_duration_s": 2e-4, "readout_error": 0.02}),
        ([20] * 3, {"emitters": 1, "attempt_dephasing": 0.003}),
        ([0] * 3, STEPS | {"cutoff_s": 2e-3, "cutoff_on": "pair"}),
        ([10] * 4, POOR | NESTED | MEASURE | {"swap_success": 0.9}),
        ([10] * 2, {"link_fidelity": 0.9, "link_purification": 1, "gate_error": 0.02}),
        ([20], {"min_fidelity": 0.9}),
        ([10] * 2, {"min_fidelity": 0.9}),
        ([20] * 2, POOR | {"min_fidelity": 0.92}),
        ([20] * 2, POOR | MEASURE | {"min_fidelity": 0.95}),
    ],
)
def test_prediction_agrees_with_simulation(lengths_km, hardware):
    prediction, (rate, fidelity) = compare(lengths_km, hardware, pairs=1000)
    assert prediction.rate_per_s == pytest.approx(rate, rel=0.1)
    assert prediction.fidelity == pytest.approx(fidelity, abs=0.01)


@pytest.mark.parametrize(
    ("lengths_km", "period_s", "cutoff_s", "cutoff_on", "delivers"),
    [
        ([20, 80, 20], 4e-4, 1e-3, "qubit", False),
        ([0, 40, 20, 40], None, 1e-3, "qubit", False),
        ([80, 13.7, 20, 0], 4e-4, 1.5e-3, "qubit", True),
        # Here an end gives up early, on the news of age that the chain's last swap sends.
        ([40, 40, 10, 1], 1e-3, 1e-3, "pair", False),
        ([1, 10, 40, 40], 1e-3, 1e-3, "pair", False),
    ],
)
def test_cutoffs_on_certain_links_fall_into_the_rhythm_of_a_run(
    lengths_km, period_s, cutoff_s, cutoff_on, delivers
):
    hardware = ONE_SLOT | {"link_success": 1, "attempt_period_s": period_s, "cutoff_s": cutoff_s}
    hardware |= {"cutoff_on": cutoff_on}
    equipment, path = line(lengths_km, **hardware)
    scenario = {"network": equipment.network, "hardware": hardware, "duration_s": 0.1}
    (demand,) = run(scenario | {"demands": [{"source": path[0], "target": path[-1]}]}).demands
    assert (demand["rate_per_s"] > 100) == delivers
    predicted = predict(equipment, path, rough=True)
    assert predicted.rate_per_s == pytest.approx(demand["rate_per_s"], rel=0.1, abs=20)
    assert "cutoff_s" in predicted.note


@pytest.mark.parametrize("lengths_km", [[80], [80, 10]])
def test_an_end_that_measures_must_keep_its_qubit_until_the_link_is_purified(lengths_km):
    # The herald takes 0.8 ms, and the neighbour's outcome 0.4 ms more.
    rates = []
    for cutoff_s in (1.1e-3, 1.3e-3):
        equipment, path = line(lengths_km, link_success=1, nodes={"n0": {"cutoff_s": cutoff_s}})
        use = PathUse(link_purification=1, measure=True)
        rates.append(predict(equipment, path, use, rough=True).rate_per_s)
    assert rates[0] == 0 < rates[1]


def test_the_rate_after_purification_counts_the_slots_that_it_holds():
    hardware = {"link_fidelity": 0.95}
    equipment, path = line([20, 20], **hardware)
    prediction = predict_purified(equipment, path, 0.96, "dejmps")
    scenario = {
        "network": equipment.network,
        "hardware": hardware,
        "demands": [{"source": path[0], "target": path[-1], "min_fidelity": 0.96}],
        "duration_s": 200 / prediction.rate_per_s,
    }
    simulated = simulate(scenario).to_dict()["demands"][0]
    assert prediction.rounds == 2
    assert prediction.rate_per_s == pytest.approx(simulated["rate_per_s"], rel=0.1)
