"""What a result says of degraded hardware, and that key once made stays made."""

import math
from itertools import pairwise
from statistics import fmean

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.recording.key_blocks import KeyBlocks
from netsquid_qmroute.report.replay import replay_of
from tests.reading import pairs_of, routes_of, run
from tests.scenarios import NOISELESS, chain, paths, scenario, two_paths


def werner_key(fidelity):
    error = 2 * (1 - fidelity) / 3
    return max(0, 1 + 2 * (error * math.log2(error) + (1 - error) * math.log2(1 - error)))


def key_bits(asked, duration_s):
    result = run({**asked, "duration_s": duration_s, "check_invariants": False})
    return result.demands[0]["secret_key_rate_per_s"] * duration_s


@pytest.mark.parametrize(
    "failure",
    [
        {"node": "B", "kind": "degraded", "rate_per_s": 250},
        {"node": "B", "kind": "degraded", "hardware": {"swap_error": 0.3}},
        {"link": ["A", "B"], "kind": "degraded", "hardware": {"link_fidelity": 0.6}},
        {"node": "B"},
    ],
)
def test_key_never_falls_as_a_run_gets_longer(failure):
    keys = {"hardware": {"memories_per_link": 8}, "detection": {"probe_interval_s": 5e-3}}
    failures = [{**failure, "at_s": 0.004, "repair_s": 0.004}]
    asked = scenario(chain(10, 10), "AC", failures=failures, **keys)
    bits = [key_bits(asked, 0.0035 + 3e-4 * step) for step in range(20)]
    assert all(later > earlier - 1e-9 for earlier, later in pairwise(bits))
    assert bits[-1] > 10


def test_each_stretch_of_hardware_gives_its_own_key():
    failure = {"link": ["A", "B"], "kind": "degraded", "at_s": 0.03, "repair_s": 0.03}
    failures = [{**failure, "hardware": {"link_fidelity": 0.9}}]
    hardware = {**NOISELESS, "link_fidelity": 0.98}
    result = run(scenario(chain(0), "AB", failures=failures, hardware=hardware))
    wanted = sum(werner_key(pair["fidelity"]) for pair in pairs_of(result))
    # A pair that is on its way at a change falls in the next block.
    assert result.demands[0]["secret_key_rate_per_s"] * 0.1 == pytest.approx(wanted, abs=1)


def test_steady_hardware_has_one_block():
    result = run(scenario(chain(10, 10), "AC", hardware={"memory": {"rate_per_s": 30}}))
    pairs = pairs_of(result)
    wanted = len(pairs) * werner_key(fmean(pair["fidelity"] for pair in pairs))
    assert result.demands[0]["secret_key_rate_per_s"] * 0.1 == pytest.approx(wanted)


def test_damaged_pairs_still_cost_the_key_that_comes_after_them():
    blocks = KeyBlocks()
    for error in [0.0] * 100 + [0.5] * 2 + [0.0] * 898:
        blocks.add(error, error, damaged=bool(error))
    assert blocks.bits == pytest.approx(1000 * werner_key(1 - 1.5e-3))


def test_an_improving_degradation_gets_one_warning():
    hardware = {"memory": {"model": "t1_t2", "t1_s": 1, "t2_s": 0.01}}
    failures = [{"nodes": ["A", "B"], "kind": "degraded", "at_s": 0, "rate_per_s": 20}]
    result = run(scenario(chain(10), "AB", failures=failures, hardware=hardware, duration_s=0.01))
    assert sum("improves it" in warning for warning in result["warnings"]) == 1


def test_lost_fidelity_is_an_outage_with_a_reason(tmp_path):
    failure = {"link": ["c", "b"], "kind": "degraded", "at_s": 0.03, "repair_s": 0.04}
    result = run(two_paths(failures=[{**failure, "hardware": {"link_fidelity": 0.4}}]))
    (demand,), said = result.demands, "link_fidelity 0.4"
    assert routes_of(result) == ["SabcT"]
    assert [(outage["cause"], outage["failure"]) for outage in demand["outages"]] == [
        ("failure", 0)
    ]
    assert demand["availability"] == pytest.approx(0.6, abs=0.03)
    assert f"link b - c from 0.03 s ({said})" in demand["reason"]
    result.save(tmp_path / "result.json")
    reopened = qm.load_result(tmp_path / "result.json")
    assert reopened.table("failures")["hardware"].tolist() == [{"link_fidelity": 0.4}]
    assert f"b - c from 0.030000 s: {said}" in str(reopened)
    steps = [step["text"] for step in replay_of(reopened)["steps"]]
    assert f"The link b \N{EN DASH} c degrades: {said}" in steps


def test_a_bare_degraded_link_is_left():
    failures = [{"link": ["a", "T"], "kind": "degraded", "at_s": 0.01}]
    keys = {"failures": failures, "duration_s": 0.03, "routing": {"objective": "km"}}
    result = run(scenario(paths("SaT", "SbcT"), "ST", **keys))
    assert routes_of(result) == ["SaT", "SbcT"]
    (outage,) = result.demands[0]["outages"]
    assert result.failures[0]["detected_s"] < outage["source_told_s"] < outage["end_s"]
    assert any("% of its rate" in step["text"] for step in replay_of(result)["steps"])


@pytest.mark.parametrize(
    ("hardware", "cause"),
    [
        ({"swap_error": 0.1}, ["No node can see"]),
        ({"memory": {"t2_s": 0.1}}, ["probes read wrong too seldom"]),
        ({"memory": {"rate_per_s": 1e4}}, []),
    ],
)
def test_a_reason_says_why_damage_went_unnoticed_only_if_it_did(hardware, cause):
    failures = [{"node": "B", "at_s": 0.005, "hardware": hardware}]
    asked = scenario(chain(10, 10), "AC", failures=failures, duration_s=0.05)
    reason = run(asked).demands[0]["reason"]
    assert "pairs were damaged" in reason
    assert [c for c in ("No node can see", "probes read wrong too seldom") if c in reason] == cause
