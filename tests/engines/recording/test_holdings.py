"""When contacts hold pairs, what a failure destroys, and when it is made again."""

from pathlib import Path

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.experiments.metrics import measure
from tests.scenarios import chain, scenario

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")

CERTAIN = {"link_success": 1.0, "attempt_period_s": 1e-3}


def waiting(engine="embedded", *failures):
    """A - B has its two pairs after 1 ms, and they wait for B - C, which never has one."""
    hardware = {**CERTAIN, "links": [{"a": "B", "b": "C", "attempt_period_s": 10.0}]}
    keys = {"hardware": hardware, "duration_s": 0.02, "failures": failures}
    return qm.simulate(scenario(chain(0, 0), "AC", **keys), engine)


def test_a_pair_is_held_while_it_waits_for_its_swap(engine):
    hardware = {**CERTAIN, "links": [{"a": "B", "b": "C", "attempt_period_s": 4e-3}]}
    result = qm.simulate(scenario(chain(0, 0), "AC", hardware=hardware, duration_s=0.02), engine)
    assert list(result.table("links")["held_share"]) == pytest.approx([3 / 4, 0])
    table = result.table("holdings")
    assert list(table["held_share"]) == ([0] * 10 + [1] * 30) * 5
    assert (set(table["a"]), table["end_s"].max()) == ({"A"}, pytest.approx(0.02))


@pytest.mark.parametrize(
    ("failure", "pairs", "contacts"),
    [
        ({"node": "B"}, 2, 1),
        ({"node": "A", "kind": "crash"}, 2, 1),
        ({"node": "B", "kind": "slots", "slots": 1}, 1, 0),
        ({"node": "B", "kind": "degraded"}, 0, 0),
        ({"node": "C"}, 0, 0),
        ({"link": ["A", "B"]}, 0, 0),
    ],
)
def test_a_failure_destroys_only_what_was_stored(engine, failure, pairs, contacts):
    result = waiting(engine, {**failure, "at_s": 0.0101})
    (record,), figures = result.findings.failures, measure(result)
    assert (record.pairs_destroyed, record.contacts_destroyed) == (pairs, contacts)
    assert (figures["pairs_destroyed"], figures["contacts_destroyed"]) == (pairs, contacts)
    assert record.reestablished_s is None
    assert ("Stored entanglement destroyed" in str(result)) == bool(pairs)
    if contacts:
        assert result.findings.links[0].held_share == pytest.approx((10.1 - 1) / 20)


def test_a_pair_whose_ends_both_fail_is_destroyed_once():
    result = waiting("embedded", *({"node": name, "at_s": 0.01} for name in "AB"))
    assert [failure.pairs_destroyed for failure in result.findings.failures] == [2, 0]


def test_what_an_earlier_release_did_not_record_is_unknown():
    result = qm.load_result(Path(__file__).parents[2] / "released" / "0.2.0-saved")
    assert result.table("links")["held_share"].isna().all()
    assert result.table("failures")[["pairs_destroyed", "contacts_destroyed"]].isna().all(axis=None)
    assert measure(result)["pairs_destroyed"] is None
    with pytest.raises(qm.InputError, match="did not record when contacts held pairs"):
        result.table("holdings")
