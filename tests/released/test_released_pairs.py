"""A scenario keeps its meaning: the figures here are those that a release gave."""

import json
from pathlib import Path

import pytest

import netsquid_qmroute as qm
from tests.released.pinned_runs import ASSESSMENTS, PINS, RUNS, figures_of

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")
@pytest.mark.parametrize(
    ("name", "strategy", "count", "sum_of_times_s", "sum_of_fidelities"),
    [
        ("two_paths", "adaptive", 526, 79.576499451, 504.193516),
        ("two_paths", "greedy", 525, 79.444730277, 503.234498),
        ("two_paths", "recompute", 526, 79.576499451, 504.193516),
        ("two_paths", "none", 345, 51.809978853, 330.699454),
        ("surfnet", "adaptive", 1060, 2515.162991544, 975.065879),
    ],
)
def test_the_same_pairs_come_at_the_same_times_as_in_0_1_0(
    name, strategy, count, sum_of_times_s, sum_of_fidelities
):
    pairs = qm.simulate(EXAMPLES / f"{name}.yaml", strategy=strategy).pairs()
    assert len(pairs) == count
    assert pairs["time_s"].sum() == pytest.approx(sum_of_times_s, abs=1e-9)
    assert pairs["fidelity"].sum() == pytest.approx(sum_of_fidelities, abs=1e-6)


@pytest.mark.parametrize("name", [*RUNS, *ASSESSMENTS])
def test_the_same_pairs_come_at_the_same_times_as_in_0_2_0(name):
    assert figures_of(name) == {
        label: pytest.approx(figure, rel=1e-9) if isinstance(figure, float) else figure
        for label, figure in json.loads(PINS.read_text())[name].items()
    }
