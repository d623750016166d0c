"""Running a scenario: seeds, progress, Ctrl-C and memory."""

import gc
import signal
import tracemalloc

import pytest

import netsquid_qmroute as qm
from tests.scenarios import two_paths


def test_the_seed_decides_the_result():
    first, again, other = (qm.simulate(two_paths(), seed=seed).demands for seed in (1, 1, 2))
    assert first == again != other


def test_totals_are_the_same_without_records_of_pairs():
    keys = {"failures": [{"node": "b", "at_s": 0.05}]}
    full, lean = (
        qm.simulate(two_paths(record_pairs=on, **keys)).demands[0] for on in (True, False)
    )
    assert lean == {**full, "pairs": []}
    assert sum(lean["timeline"]["delivered"]) == len(full["pairs"]) == full["delivered"]


def test_ctrl_c_keeps_the_results_so_far():
    def interrupt(done):
        if done > 0.01:
            signal.raise_signal(signal.SIGINT)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(qm.Interrupted) as caught:
            qm.simulate(two_paths(duration_s=5), progress=interrupt)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, usual)
    partial = caught.value.result
    whole = qm.simulate(two_paths(duration_s=partial["simulated_s"]))
    assert partial["interrupted"]
    assert partial["simulated_s"] < 5
    for key in ("pairs", "rate_per_s"):
        assert partial.demands[0][key] == whole.demands[0][key]


def test_memory_does_not_grow_with_time_without_records_of_pairs():
    def held_at_end(duration_s):
        held = []

        def measure(done):
            if done == 1:
                gc.collect()
                held.append(tracemalloc.get_traced_memory()[0])

        hardware = {"swap_success": 0.9, "cutoff_s": 2e-3}
        tracemalloc.start()
        try:
            keys = {"hardware": hardware, "duration_s": duration_s, "record_pairs": False}
            qm.simulate(two_paths(**keys), progress=measure)
        finally:
            tracemalloc.stop()
        return held[0]

    held_at_end(0.01)
    assert held_at_end(1.0) < held_at_end(0.2) + 20_000


def test_a_failure_after_the_end_is_pointed_out():
    with pytest.warns(qm.QmrouteWarning, match="never happens"):
        assert qm.simulate(two_paths(failures=[{"node": "b", "at_s": 500}])).failures == []


def test_a_misspelt_engine():
    with pytest.raises(qm.InputError, match="Did you mean 'netsquid'"):
        qm.simulate(two_paths(), "NetSquid")
