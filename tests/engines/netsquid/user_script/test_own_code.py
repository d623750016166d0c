"""A user's protocols, and a request's own strategy, in a NetSquid script."""

import pytest

import netsquid_qmroute as qm
from tests.engines.netsquid.users import MS, square

pytestmark = pytest.mark.filterwarnings("error::netsquid_qmroute.QmrouteWarning")


class Ticking(qm.UserProtocol):
    """Each millisecond the repeater a tells its sources how many have passed."""

    def on_start(self):
        self.ticks = 0
        if self.node == "a":
            self.call_later(1e-3, self.tick)

    def tick(self):
        self.ticks += 1
        self.send("S", self.ticks)
        self.call_later(1e-3, self.tick)

    def on_message(self, sender, message):
        self.note("ticks", message)


class AfterThree(qm.Strategy):
    def decide(self, view):
        return qm.Use(view.plans[view.notes.get("ticks", 0) >= 3])


def events(routing, kind):
    return [event for event in routing.results()["events"] if event["kind"] == kind]


def test_a_protocol_runs_beside_a_subclass_of_ours_and_moves_one_request(any_netsquid):
    class Quiet(qm.protocols.SignallingProtocol):
        pass

    any_netsquid.sim_run(duration=1000 * MS)
    _, routing = square(protocols=[Ticking, Quiet])
    routing.request("S", "T", hand_over=False, strategy=AfterThree)
    routing.request("S", "T", hand_over=False)
    any_netsquid.sim_run(duration=5 * MS)
    assert type(routing.protocols("a").signalling) is Quiet
    (moved,) = events(routing, "route_changed")[2:]
    assert (moved["demand"], moved["path"]) == (0, list("SxT"))
    assert moved["time_s"] == pytest.approx(1.00305, abs=1e-9)
    routed = "strategy adaptive (after_three for demand 0), protocol Ticking"
    assert routing.result().conditions.routing == routed


def test_timers_let_an_unbounded_run_end_and_go_on_at_the_next_request(netsquid):
    _, routing = square(protocols=[Ticking])
    routing.request("S", "T", hand_over=False, end_s=0.0035)
    netsquid.sim_run()
    assert [event["value"] for event in events(routing, "note")] == [1, 2, 3]
    with pytest.warns(qm.QmrouteWarning, match="Timers of your protocols ran late"):
        routing.request("S", "T", hand_over=False, end_s=netsquid.sim_time() / 1e9 + 0.0015)
    netsquid.sim_run()
    assert [event["value"] for event in events(routing, "note")] == [1, 2, 3, 4, 5]


def test_a_duration_keeps_timers_going(netsquid):
    _, routing = square(protocols=[Ticking], duration_s=0.0105)
    routing.request("S", "T", hand_over=False, pairs=1)
    netsquid.sim_run()
    assert events(routing, "note")[-1]["value"] == 10


def test_unstarted_it_starts_with_the_first_protocol_of_its_node(netsquid):
    _, routing = square(protocols=[Ticking], start=False, duration_s=0.0065)
    netsquid.sim_run(duration=4 * MS)
    for name in "Sa":
        routing.protocols(name).swapping.start()
    netsquid.sim_run()
    assert [event["value"] for event in events(routing, "note")] == [1, 2]


def test_a_request_that_is_pinned_waits(netsquid):
    _, routing = square()
    routing.request("S", "T", hand_over=False, strategy="none")
    routing.fail("a", at_s=0.002, repair_s=0.01)
    netsquid.sim_run(duration=20 * MS)
    (outage,) = routing.results()["demands"][0]["outages"]
    assert outage["path"] == list("SaT") and outage["end_s"] > 0.012
