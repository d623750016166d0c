"""Spare lanes that a cutoff makes harmful are left out of predictions, as they are out of runs."""

import pytest

import netsquid_qmroute as qm
from tests.reading import run
from tests.scenarios import chain


def test_a_path_that_shares_one_link_is_predicted_without_the_spares_of_the_other():
    hardware = {"efficiency": 0.5, "memories_per_link": 6, "cutoff_s": 3e-3}
    keys = {
        "network": chain(15, 15),
        "hardware": hardware | {"swap_duration_s": 2e-3},
        "demands": [{"source": "A", "target": "C"}, {"source": "B", "target": "C", "weight": 2}],
        "duration_s": 0.4,
    }
    assessed = qm.assess(keys).to_dict()["demands"][0]["good_per_s"]
    assert run(keys).demands[0]["good_rate_per_s"] == pytest.approx(assessed, rel=0.15)
