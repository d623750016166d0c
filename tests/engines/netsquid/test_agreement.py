"""The two engines give the same run, whichever way NetSquid's unconfirmed behaviours turn out."""

import json
from functools import cache

import numpy as np
import pytest

import netsquid_qmroute as qm
from tests import standin
from tests.scenarios import NOISELESS, chain, paths, scenario

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")

# Probe outcomes are drawn differently on the two engines, so wrong readings must not count.
DEAF = {"wrong_in_a_row": 100}
DEPHASING = {"model": "dephasing", "rate_per_s": 30}


def failure(kind, at_ms, repair_ms, **victim):
    return {"kind": kind, "at_s": at_ms / 1e3, "repair_s": repair_ms / 1e3, **victim}


EXACT = {
    "every failure": scenario(
        paths("SabT", "SxyT"),
        "ST",
        duration_s=0.02,
        hardware={"link_success": 0.7, "swap_error": 0.02, "nodes": {"b": {"memory": DEPHASING}}},
        routing={"replacements": "warm"},
        detection=DEAF,
        failures=[
            failure("degraded", 1, 1, node="a"),
            failure("memory", 3.15, 2, node="a"),
            failure("slots", 4, 3, node="x"),
            failure("crash", 9, 2, node="b"),
            failure("link", 13, 1, link=["S", "a"]),
            failure("memory", 16.15, 0.01, node="T"),
        ],
    ),
    "bad channels and odd links": scenario(
        {
            "links": [
                {"a": "A", "b": "B", "length_km": 0},
                {"a": "B", "b": "C", "length_km": 33.3},
                {"a": "C", "b": "D", "length_km": 7.77, "level": 2},
            ]
        },
        "AD",
        "CA",
        duration_s=0.015,
        hardware={"link_success": 1.0, "swap_success": 0.8, "cutoff_s": 2e-3, "memory": DEPHASING},
        classical={"loss": 0.1, "duplication": 0.2, "reordering": 0.2, "jitter_s": 1e-5},
        detection=DEAF,
    ),
}


@cache
def embedded(name):
    return qm.simulate(EXACT[name]).to_dict()


def assert_same_run(ours, theirs):
    for key in ("events", "failures", "link_pairs", "classical_messages", "warnings"):
        assert theirs[key] == ours[key], key
    for one, other in zip(ours["demands"], theirs["demands"], strict=True):
        assert one["delivered"] > 5
        assert other["pairs"] == [
            {**pair, "fidelity": pytest.approx(pair["fidelity"], abs=1e-9)} for pair in one["pairs"]
        ]
        assert (other["outages"], other["discarded"]) == (one["outages"], one["discarded"])


@pytest.mark.parametrize("name", EXACT)
def test_times_and_fidelities_agree(any_netsquid, name):
    result = qm.simulate(EXACT[name], engine="netsquid").to_dict()
    assert result["engine"] == "netsquid"
    assert result.keys() == embedded(name).keys()
    assert_same_run(embedded(name), json.loads(json.dumps(result)))


def test_the_compared_run_has_damaged_pairs_and_both_paths():
    demand = embedded("every failure")["demands"][0]
    assert demand["damaged"] > 2
    assert len({tuple(pair["path"]) for pair in demand["pairs"]}) == 2


def test_engines_agree_where_picoseconds_outrun_a_float(netsquid):
    late = scenario(
        chain(10, 3.3, 0),
        {"source": "A", "target": "D", "start_s": 1e6, "pairs": 10},
        duration_s=1e6 + 0.01,
        detection={"probe_interval_s": 1e5, **DEAF},
    )
    assert_same_run(qm.simulate(late).to_dict(), qm.simulate(late, engine="netsquid").to_dict())


def test_unequal_ends_keep_their_own_t1_noise(any_netsquid):
    """The period is shorter than the round trip, so each pair starts in an asymmetric state."""
    memories = {"A": {"model": "t1_t2", "t1_s": 1e-3, "t2_s": 1e-3}, "B": {"rate_per_s": 500}}
    hardware = {"link_success": 1.0, "nodes": {n: {"memory": m} for n, m in memories.items()}}
    run = scenario(chain(50), "AB", duration_s=3e-3, hardware=hardware, detection=DEAF)
    assert_same_run(qm.simulate(run).to_dict(), qm.simulate(run, engine="netsquid").to_dict())


def test_t2_above_t1_is_right_or_refused(any_netsquid):
    memory = {"model": "t1_t2", "t1_s": 1e-3, "t2_s": 1.8e-3}
    run = scenario(chain(10), "AB", duration_s=6e-3, hardware={"memory": memory}, detection=DEAF)
    try:
        result = qm.simulate(run, engine="netsquid").to_dict()
    except qm.InputError as error:
        assert "Lower t2_s" in str(error)
        assert standin.switches.t2_at_most_t1 or standin.netsquid_is_installed()
    else:
        assert_same_run(qm.simulate(run).to_dict(), result)


def fidelities(run, engine):
    return np.array([pair["fidelity"] for pair in qm.simulate(run, engine).demands[0]["pairs"]])


def assert_same_mean(ours, theirs):
    error = np.hypot(*(sample.std() / np.sqrt(len(sample)) for sample in (ours, theirs)))
    assert min(len(ours), len(theirs)) > 100
    assert abs(ours.mean() - theirs.mean()) < 4 * error


def test_t1_noise_through_swaps_agrees_on_average(netsquid):
    memory = {"model": "t1_t2", "t1_s": 3e-3, "t2_s": 2e-3}
    run = scenario(chain(10, 10, 10), "AD", hardware={"memory": memory}, detection=DEAF)
    assert_same_mean(fidelities(run, "embedded"), fidelities(run, "netsquid"))


@pytest.mark.parametrize("protocol", ["dejmps", "bbpssw"])
def test_purified_werner_pairs_match_the_closed_form(any_netsquid, protocol):
    run = scenario(
        chain(10),
        {"source": "A", "target": "B", "min_fidelity": 0.91, "pairs": 5},
        duration_s=0.01,
        hardware={**NOISELESS, "link_fidelity": 0.9, "link_success": 1.0},
        routing={"purification": protocol},
    )
    wrong = 0.1 / 3
    expected = (0.9**2 + wrong**2) / (0.9**2 + 2 * 0.9 * wrong + 5 * wrong**2)
    assert fidelities(run, "netsquid") == pytest.approx([expected] * 5, abs=1e-9)


def test_a_degraded_memory_is_noticed_as_soon_on_both_engines(netsquid):
    failures = [failure("degraded", 30 * turn + 1, 20, node="B") for turn in range(120)]
    run = scenario(
        chain(10),
        {"source": "A", "target": "B", "pairs": 1},
        duration_s=3.6,
        detection={"wrong_in_a_row": 2, "good_in_a_row": 3},
        failures=failures,
    )
    delays_s = [
        np.array([f["detected_s"] - f["at_s"] for f in result.failures if f["detected_s"]])
        for result in (qm.simulate(run), qm.simulate(run, "netsquid"))
    ]
    assert_same_mean(*delays_s)


def test_a_run_repeats_and_leaves_the_users_settings(any_netsquid):
    from netsquid.util.simtools import get_random_state

    memory = {"model": "t1_t2", "t1_s": 3e-3, "t2_s": 2e-3}
    run = scenario(chain(10, 10), "AC", duration_s=0.005, hardware={"memory": memory})
    generator = get_random_state()
    assert qm.simulate(run, "netsquid").to_dict() == qm.simulate(run, "netsquid").to_dict()
    assert any_netsquid.get_qstate_formalism() == any_netsquid.QFormalism.KET
    assert get_random_state() is generator
