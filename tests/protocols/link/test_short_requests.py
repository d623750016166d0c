"""Requests for a few pairs, against a queue that serves them one after another."""

from itertools import accumulate
from random import Random
from statistics import fmean

import pytest

from tests.reading import run
from tests.scenarios import chain, paths

COUNT = 150


def request(ends, pairs, start_s=0.0):
    return {"source": ends[0], "target": ends[1], "pairs": pairs, "start_s": round(start_s, 6)}


def finished(network, demands, duration_s, **keys):
    """The time that each demand took, if it got all its pairs."""
    keys = {"network": network, "demands": demands, "duration_s": duration_s, **keys}
    got = zip(run({**keys, "check_invariants": False}).demands, demands, strict=True)
    return [d["active_s"] for d, asked in got if d["delivered"] == asked.get("pairs")]


@pytest.mark.parametrize(
    ("lengths_km", "pairs", "load", "hardware"),
    [
        ((10, 10), 5, 0.59, {}),
        ((10, 10), 5, 0.8, {}),
        ((10, 10), 1, 0.8, {"memories_per_link": 1}),
        ((5, 20, 10, 15), 3, 0.8, {}),
        ((10, 10), 5, 0.8, {"emitters": 1}),
        ((10, 20), 5, 0.8, {"memories_per_node": 4}),
    ],
)
def test_requests_take_at_most_twice_the_time_of_a_queue(lengths_km, pairs, load, hardware):
    network, ends = chain(*lengths_km), "A" + "ABCDE"[len(lengths_km)]
    apart = [request(ends, pairs, 0.05 * i) for i in range(30)]
    lone_s = fmean(finished(network, apart, 1.5, hardware=hardware))
    rng = Random(1)
    starts_s = list(accumulate(rng.expovariate(load / lone_s) for _ in range(COUNT)))
    ends_s = accumulate(starts_s, lambda free_s, start_s: max(free_s, start_s) + lone_s, initial=0)
    queued_s = (sum(ends_s) - sum(starts_s)) / COUNT

    demands = [request(ends, pairs, start_s) for start_s in starts_s]
    took_s = finished(network, demands, starts_s[-1] + 60 * lone_s, hardware=hardware)
    assert len(took_s) == COUNT
    assert fmean(took_s) < 2 * queued_s


def test_requests_that_meet_only_in_a_pool_all_finish():
    rng = Random(2)
    starts_s = accumulate(rng.expovariate(120) for _ in range(60))
    demands = [request(rng.sample("ABCD", 2), 5, start_s) for start_s in starts_s]
    hardware = {"memories_per_node": 2}
    took_s = finished(paths("AHB", "CHD"), demands, demands[-1]["start_s"] + 0.1, hardware=hardware)
    assert len(took_s) == 60


def test_a_request_that_cannot_finish_does_not_hold_up_the_queue():
    stuck = {**request("AC", 5), "paths": [[*"ABC"]]}
    later = [request("AB", 5, 0.002 * i) for i in range(1, 20)]
    # The link is cut, and nobody notices.
    keys = {
        "failures": [{"link": ["B", "C"], "at_s": 0.0}],
        "detection": {"heartbeat_interval_s": 10},
        "classical": {"max_retries": 1000},
    }
    assert len(finished(chain(10, 10), [stuck, *later], 0.1, **keys)) == 19


def test_requests_beside_an_open_demand_finish_and_leave_it_the_rest():
    requests = [request("AC", 5, 0.01 * i) for i in range(1, 20)]
    keys = {"network": chain(10, 10), "duration_s": 0.22, "check_invariants": False}
    (alone,) = run({**keys, "demands": [{"source": "A", "target": "C"}]}).demands
    beside, *short = run({**keys, "demands": [{"source": "A", "target": "C"}, *requests]}).demands
    assert [demand["delivered"] for demand in short] == [5] * 19
    assert beside["good"] > 0.85 * alone["good"] - 95
