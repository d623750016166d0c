"""A stock in the user's memories neither keeps a run going nor shuts the probe out."""

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.netsquid import attach
from netsquid_qmroute.network import Link, Network
from tests.engines.netsquid.users import CERTAIN, MS, SQUARE, contents, line, make_nodes

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")

STOCK = {"stock": 1, "max_age_s": 2e-3}
SPANNED = Network(links=[*(Link(*link) for link in SQUARE), Link("S", "T", 20, 2, via=("a",))])


def run_out(netsquid, routing):
    """``sim_run()``, which fails instead of hanging."""

    def give_up(_):
        raise AssertionError("the run goes on")

    clock = routing._simulation.clock
    ring_at, last = clock._alarm.ring_at, netsquid.sim_time() + 200 * MS
    clock._alarm.ring_at = lambda time_ns: ring_at(time_ns) if time_ns < last else give_up(None)
    netsquid.sim_run()


@pytest.mark.parametrize("repair", ["source", "local"])
def test_an_unbounded_run_ends_and_the_stock_returns_with_the_next_request(netsquid, repair):
    nodes = make_nodes("SaxT", size=7)
    keys = {"overlay": STOCK, "routing": {"repair": repair}}
    routing = attach(nodes, SPANNED, hardware=CERTAIN, seed=1, **keys)
    routing.request("S", "T", hand_over=False, pairs=20)
    routing.fail("a", at_s=1e-3)
    run_out(netsquid, routing)
    first = routing.results()
    assert first["demands"][0]["delivered"] == 20 and "duration_s" not in str(first["warnings"])
    assert [len(contents(nodes[name])) for name in "SxT"] == [1] * 3  # the probes

    routing.repair("a")
    now_s = netsquid.sim_time() / 1e9
    request = routing.request("S", "T", pairs=1, start_s=now_s + 0.0215)
    run_out(netsquid, routing)
    assert request.held[0].time_s - (now_s + 0.0215) == pytest.approx(2e-4)  # one round trip
    assert any("give attach a duration_s" in text for text in routing.results()["warnings"])


def test_with_a_duration_the_stock_outlasts_the_requests(netsquid):
    _, routing = line("ABC", overlay=STOCK, duration_s=0.02)
    routing.request("A", "C", hand_over=False, pairs=1)
    run_out(netsquid, routing)
    assert all(link["held_share"] > 0.8 for link in routing.results()["links"])


@pytest.mark.parametrize("kind", ["memory", "degraded"])
def test_a_probe_takes_the_place_of_a_stored_pair(netsquid, kind):
    keys = {"overlay": {"stock": 1, "max_age_s": 1.0}, "detection": {"probe_interval_s": 1e-3}}
    with pytest.warns(qm.QmrouteWarning, match="gives up a stored pair"):
        _, routing = line("ABC", size=2, **keys)
    routing.fail("B", kind, at_s=0.005, rate_per_s=1e6 if kind == "degraded" else None)
    netsquid.sim_run(duration=60 * MS)
    (failure,) = routing.results()["failures"]
    assert failure["detected_s"] < (0.0062 if kind == "memory" else 0.06)


@pytest.mark.parametrize(("threshold", "main"), [(0.1, "ST"), (0.9, "SxT")])
def test_thresholds_and_stations_that_cannot_fail_are_as_in_a_scenario(netsquid, threshold, main):
    network = Network(links=[Link("S", "x", 20), Link("x", "T", 20), Link("S", "T", 20, level=2)])
    keys = {"overlay": STOCK, "routing": {"objective": "km", "level_thresholds": {2: threshold}}}
    routing = attach(make_nodes("SxT"), network, hardware=CERTAIN, seed=1, **keys)
    routing.request("S", "T", hand_over=False, pairs=1)
    routing.fail("x", at_s=0.01)
    run_out(netsquid, routing)
    results = routing.results()
    assert results["demands"][0]["main_path"] == list(main)
    assert ("1 station on the planned paths" in str(results["warnings"])) == (main == "ST")
