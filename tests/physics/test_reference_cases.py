"""Storage, swapping and purification against density-matrix circuits computed with QuTiP."""

import json
from functools import reduce
from pathlib import Path

import pytest

from netsquid_qmroute.physics import T1T2, Dephasing, Depolarising, PairState, purify, swap

CASES = json.loads(Path(__file__).with_name("reference_cases.json").read_text())
MODELS = {"depolarising": Depolarising, "dephasing": Dephasing, "t1_t2": T1T2}


def noise(model, **figures):
    return MODELS[model](**figures)


def stored(state, a, b):
    if "werner_fidelity" in state:
        pair = PairState.werner(state["werner_fidelity"])
    else:
        pair = PairState.bell_diagonal(**state["bell_weights"])
    return pair.stored(noise(**a["memory"]), a["wait_s"], noise(**b["memory"]), b["wait_s"])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_agrees_with_qutip(case):
    pairs, expected = [stored(**pair) for pair in case["pairs"]], case["expected"]
    if case["kind"] == "purification":
        probability, state = purify(*pairs, protocol=case["protocol"])
        assert probability == pytest.approx(expected["success_probability"], abs=1e-11)
    else:
        state = reduce(lambda left, right: swap(left, right, case["swap_error"]), pairs)
    assert state.fidelity == pytest.approx(expected["fidelity"], abs=1e-11)
    assert state.bell_weights == pytest.approx(expected["bell_weights"], abs=1e-11)
