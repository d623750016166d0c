"""Links that take turns at emitters keep the queues that chance gave them at the start."""

from statistics import fmean

import pytest

from netsquid_qmroute import load_network
from netsquid_qmroute.physics import Equipment, predict
from tests.reading import pairs_of, run
from tests.scenarios import chain


def test_the_predicted_fidelity_is_the_mean_over_seeds():
    hardware = {
        "memory": {"model": "dephasing", "rate_per_s": 20},
        "link_fidelity": 0.95,
        "memories_per_link": 2,
        "efficiency": 0.5,
        "emitters": 1,
    }
    network = chain(10, 45, 45, 20)
    keys = {
        "network": network,
        "hardware": hardware,
        "demands": [{"source": "A", "target": "E"}],
        "duration_s": 0.8,
        "check_invariants": False,
    }
    runs = (pairs_of(run({**keys, "seed": seed}), after_s=0.3) for seed in range(12))
    fidelities = [fmean(pair["fidelity"] for pair in pairs) for pairs in runs]
    predicted = predict(Equipment(load_network(network), hardware), "ABCDE")
    assert max(fidelities) - min(fidelities) > 0.1
    assert predicted.fidelity == pytest.approx(fmean(fidelities), abs=0.04)
    assert predicted.note
