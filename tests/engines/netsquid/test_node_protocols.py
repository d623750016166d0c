"""The four NodeProtocols, used as NetSquid users use protocols."""

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute import protocols
from netsquid_qmroute.engines.netsquid import attach
from tests.engines.netsquid.users import CERTAIN, MS, line, make_nodes, paths_of, square


def listen(ns, sender, label):
    """The results that a user's protocol gets by awaiting a signal."""
    heard = []

    class Listener(ns.protocols.NodeProtocol):
        def run(self):
            while True:
                yield self.await_signal(sender, label)
                heard.append(sender.get_signal_result(label, receiver=self))

    Listener(sender.node).start()
    return heard


def test_every_signal_can_be_awaited(any_netsquid):
    ns, (_, routing) = any_netsquid, square()
    source, victim = routing.protocols("S"), routing.protocols("a")
    assert all(isinstance(protocol, ns.protocols.NodeProtocol) for protocol in source)
    detected = listen(ns, victim.detection, victim.detection.FAILURE_DETECTED)
    restored = listen(ns, victim.detection, victim.detection.RESTORED)
    notices = listen(ns, source.signalling, source.signalling.NOTICE_RECEIVED)
    routes = listen(ns, source.forwarding, source.forwarding.ROUTE_CHANGED)
    pairs = listen(ns, source.swapping, source.swapping.PAIR_DELIVERED)
    request = routing.request("S", "T", hand_over=False)
    routing.fail("a", at_s=0.001, repair_s=0.003)
    ns.sim_run(duration=8 * MS)
    (failure,) = routing.results()["failures"]
    assert [event.time_s for event in detected] == [failure["detected_s"]]
    assert [event.time_s for event in restored] == [failure["restored_s"]]
    assert [(e.details["about"], e.details["failed"]) for e in notices] == [
        ("a", True),
        ("a", False),
    ]
    assert notices[0].time_s == pytest.approx(failure["detected_s"] + 50e-6)
    assert [event.details["role"] for event in routes] == ["main", "replacement", "main"]
    # Two slots deliver in the same instant, and neither signal hides the other.
    assert len({pair.time_s for pair in pairs}) < len({pair.id for pair in pairs})
    assert len({pair.id for pair in pairs}) == len(pairs) == request.delivered


def test_a_data_collector_gets_every_pair(any_netsquid):
    from netsquid.util.datacollector import DataCollector

    _, routing = line("ABC")
    swapping = routing.protocols("C").swapping
    label = swapping.PAIR_DELIVERED
    collector = DataCollector(lambda _: {"pair": swapping.get_signal_result(label).id})
    collector.collect_on(swapping.await_signal(swapping, label))
    ids = []
    routing.request("A", "C", lambda pair: (ids.append(pair.id), pair.release()), pairs=6)
    any_netsquid.sim_run()
    assert list(collector.dataframe["pair"]) == ids
    assert len(ids) == 6


def test_detection_alone_on_one_node_notices_the_users_own_failure(any_netsquid):
    ns, node = any_netsquid, make_nodes("A")["A"]
    detection = protocols.DetectionProtocol(node)
    with pytest.raises(qm.InputError, match="start=False"):
        detection.start()
    attach(node, links=[], positions=[3], start=False, seed=1)
    assert node.qmemory.mem_positions[3].is_empty
    detected = listen(ns, detection.start(), detection.FAILURE_DETECTED)
    ns.sim_run(duration=3 * MS)
    (probe,) = node.qmemory.pop(3)
    assert ns.qubits.reduced_dm(probe)[0, 1] == pytest.approx(0.5)
    ns.sim_run(duration=3 * MS)
    (event,) = detected
    assert 0.003 < event.time_s <= 0.004
    assert event.details == {"probe": "lost"}


def test_swapping_alone_delivers_but_nothing_notices_a_failure(netsquid):
    nodes, routing = line("ABC", start=False)
    routing.request("A", "C", hand_over=False)
    netsquid.sim_run(duration=MS)
    assert "SwappingProtocol is not running at A, B, C" in routing.results()["demands"][0]["reason"]
    for node in nodes.values():
        protocols.SwappingProtocol(node).start()
    netsquid.sim_run(duration=MS)
    routing.fail("B")
    netsquid.sim_run(duration=3 * MS)
    assert paths_of(routing) == {"ABC"}
    assert routing.results()["missed_failures"] == 1


def test_stop_start_and_reset(any_netsquid):
    ns, (_, routing) = any_netsquid, line("ABC")
    request, swapping = routing.request("A", "C", hand_over=False), routing.protocols("B").swapping
    counts = []
    for action in (swapping.start, swapping.stop, swapping.stop, swapping.start, swapping.reset):
        action()
        ns.sim_run(duration=0.5 * MS)
        before = request.delivered
        ns.sim_run(duration=0.5 * MS)
        counts.append((swapping.is_running, request.delivered > before))
    assert counts == [(True, True), (False, False), (False, False), (True, True), (True, True)]


@pytest.mark.parametrize("role", ["detection", "signalling"])
def test_a_stopped_protocol_does_nothing_even_after_a_crash(netsquid, role):
    _, routing = square()
    protocol = getattr(routing.protocols("a"), role)
    protocol.stop()
    signalling = routing.protocols("S").signalling
    notices = listen(netsquid, signalling, signalling.NOTICE_RECEIVED)
    routing.fail("a", "crash", repair_s=0.001)
    routing.fail("a", at_s=0.002)
    netsquid.sim_run(duration=5 * MS)
    assert notices == []
    protocol.start()
    netsquid.sim_run(duration=2 * MS)
    assert [event.details["failed"] for event in notices] == [True]


def test_subclasses_decide_and_are_told_across_a_crash(any_netsquid):
    told = []

    class Patient(protocols.DetectionProtocol):
        losses = 0

        def run(self):
            yield self.await_timer(10)
            told.append("ran")

        def judge(self, probe):
            self.losses += probe is protocols.Probe.LOST
            return self.losses >= 3

        def on_failure_detected(self, event):
            told.append(event.time_s)

    nodes, routing = line("AB", protocols=[Patient])
    routing.fail("B", "crash", repair_s=0.001)
    routing.fail("B", at_s=0.002)
    any_netsquid.sim_run(duration=8 * MS)
    assert told == ["ran", "ran", pytest.approx(0.0045, abs=0.0005)]
    assert routing.protocols("B").detection.is_running
    with pytest.raises(qm.InputError, match="already runs"):
        protocols.DetectionProtocol(nodes["B"]).start()


@pytest.mark.parametrize("way", ["x", "y"])
def test_a_forwarding_subclass_chooses_the_detour(netsquid, way):
    class Biased(protocols.ForwardingProtocol):
        def next_hop(self, view, target, position, excluded):
            if way in view.contacts and way not in excluded:
                return way
            return super().next_hop(view, target, position, excluded)

    nodes = make_nodes("SaxyT")
    links = [(end, via, 5 if via == "a" else 20) for end in "ST" for via in "axy"]
    settings = {"strategy": "greedy", "objective": "km"}
    routing = attach(nodes, links, hardware=CERTAIN, routing=settings, protocols=[Biased], seed=1)
    routing.request("S", "T", hand_over=False)
    routing.fail("a", at_s=0.001)
    netsquid.sim_run(duration=6 * MS)
    assert paths_of(routing) == {"SaT", f"S{way}T"}


def test_the_engine_runs_the_same_protocols(netsquid, monkeypatch):
    told = []
    monkeypatch.setattr(protocols.SwappingProtocol, "on_pair_delivered", told.append)
    scenario = {
        "network": {"links": [{"a": "A", "b": "B", "length_km": 1}]},
        "duration_s": 0.002,
        "demands": [{"source": "A", "target": "B", "pairs": 4}],
    }
    assert qm.simulate(scenario, engine="netsquid").demands[0]["delivered"] == 4
    assert len(told) == 8
