"""After a failure, a path is assessed with the order of swaps that its circuit then has."""

import pytest

import netsquid_qmroute as qm
from tests.reading import pairs_of, run
from tests.scenarios import paths, scenario


@pytest.mark.parametrize("repair", ["local", "source"])
def test_slow_swaps_on_a_bypass_are_assessed_as_they_run(repair):
    keys = scenario(
        paths("SaT", "SxyzT"),
        "ST",
        hardware={"swap_duration_s": 0.002, "memories_per_link": 4},
        routing={"swap_order": "nested", "repair": repair, "objective": "km"},
        duration_s=0.2,
    )
    assessed = qm.assess(keys).to_dict()
    (lost_per_s,) = (part["lost_per_s"] for part in assessed["parts"] if part["part"] == "a")
    pairs = pairs_of(run({**keys, "failures": [{"node": "a", "at_s": 0.01}]}), after_s=0.05)
    assert assessed["healthy_per_s"] - lost_per_s == pytest.approx(len(pairs) / 0.15, rel=0.1)
