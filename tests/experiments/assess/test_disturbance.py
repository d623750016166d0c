"""Paths that only cross at a node share no lane, but dephase each other's qubits there."""

import pytest

import netsquid_qmroute as qm
from tests.reading import run


def crossing(**hardware):
    """A - B - C keeps its qubits waiting at B, where B - D attempts all the time."""
    lengths_km = {"AB": 5, "BC": 30, "BD": 5}
    return {
        "network": {
            "links": [{"a": a, "b": b, "length_km": km} for (a, b), km in lengths_km.items()]
        },
        "hardware": {
            "attempt_dephasing": 5e-3,
            "memories_per_link": 2,
            "links": [{"a": "B", "b": "D", "link_success": 0.02}],
            **hardware,
        },
        "demands": [{"source": "A", "target": "C"}, {"source": "B", "target": "D"}],
        "good_fidelity": 0.85,
        "duration_s": 1.0,
    }


def assessed_per_s(keys):
    return [demand["good_per_s"] for demand in qm.assess(keys).to_dict()["demands"]]


def test_a_path_loses_good_pairs_to_anothers_attempts():
    keys = crossing()
    good_per_s = [demand["good"] / keys["duration_s"] for demand in run(keys).demands]
    (alone_per_s,) = assessed_per_s({**keys, "demands": keys["demands"][:1]})
    assert good_per_s[0] < 0.6 * alone_per_s
    assert assessed_per_s(keys) == pytest.approx(good_per_s, rel=0.15)


def test_paths_that_take_turns_on_one_lane_do_not_disturb_each_other():
    keys = crossing(memories_per_link=1)
    (alone_per_s,) = assessed_per_s({**keys, "demands": keys["demands"][:1]})
    twins_per_s = assessed_per_s({**keys, "demands": keys["demands"][:1] * 2})
    assert sum(twins_per_s) == pytest.approx(alone_per_s, rel=0.05)


def test_attempts_that_destroy_every_phase_leave_only_the_pairs_that_never_wait():
    with pytest.warns(qm.QmrouteWarning, match="no good pair"):
        crossed_per_s, one_link_per_s = assessed_per_s(crossing(attempt_dephasing=1))
    assert crossed_per_s == pytest.approx(0, abs=10)
    assert one_link_per_s == pytest.approx(assessed_per_s(crossing(attempt_dephasing=0))[1])


def test_a_low_rate_with_a_minimum_fidelity_is_still_met():
    keys = crossing()
    keys["demands"][0] |= {"rate_per_s": 50, "min_fidelity": 0.86}
    limited, _ = run(keys).demands
    assert assessed_per_s(keys)[0] == pytest.approx(limited["good"] / keys["duration_s"], rel=0.15)
