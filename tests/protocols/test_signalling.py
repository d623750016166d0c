"""What a repeater tells its neighbours and the sources behind them."""

import pytest

from netsquid_qmroute.protocols import Probe, Reading
from netsquid_qmroute.protocols.messages import (
    Circuit,
    Clear,
    Close,
    DeadLanes,
    Heartbeat,
    Notice,
    Packet,
    Setup,
    Survey,
    Track,
)
from netsquid_qmroute.testing import ScriptedNode
from tests.scenarios import paths

NETWORK = paths("SabT", "SxyT")
MAIN = Circuit("main", 0, tuple("SabT"), delay_s=1e-3)


def on_main(**routing):
    node = ScriptedNode(NETWORK, "a", settings={"routing": routing})
    node.hear("S", Setup(MAIN))
    return node


def lanes_offered(node, neighbour):
    return [lane for lane, slot in enumerate(node.slots[neighbour]) if slot in node.offers]


def told_source(node):
    return [(n.neighbour, n.failed, n.live_slots) for n in node.sent(Notice, to="S")]


def lose_slots(node, neighbour, *lanes):
    dead = frozenset(node.slots[neighbour][lane] for lane in lanes)
    node.agent.on_reading(Reading(Probe.GOOD, dead))


def reboot(node, neighbour):
    node.advance(1e-3)
    node.packets.clear()
    node.agent.on_packet(neighbour, Packet(node.now(), 0, True, Heartbeat()))


def test_a_neighbour_that_has_rebooted_is_told_the_dead_lanes_again():
    node = ScriptedNode(NETWORK, "a")
    lose_slots(node, "b", 0, 2)
    reboot(node, "b")
    assert node.sent(DeadLanes, to="b") == [DeadLanes(frozenset({0, 2}))]


def test_a_neighbour_that_has_rebooted_is_told_that_the_memory_is_down():
    node = ScriptedNode(NETWORK, "a")
    node.read(Probe.LOST)
    reboot(node, "b")
    assert [(n.node, n.failed) for n in node.sent(Notice, to="b")] == [("a", True)]


def test_a_neighbour_that_has_rebooted_is_presumed_whole():
    node = ScriptedNode(NETWORK, "a")
    node.hear("b", DeadLanes(frozenset({1})))
    node.hear("b", Notice("b", None, True, 0.0, 1))
    reboot(node, "b")
    assert not node.agent.signalling.neighbours_down
    assert not node.agent.signalling.failures.failed
    node.hear("S", Setup(MAIN))
    assert lanes_offered(node, "b") == [0, 1, 2, 3]


def test_lanes_that_are_dead_at_either_end_are_left_out_and_reported():
    node = on_main()
    lose_slots(node, "b", 0)
    node.hear("b", DeadLanes(frozenset({0, 3})))
    assert lanes_offered(node, "b") == [1, 2]
    lose_slots(node, "b")
    node.hear("b", DeadLanes(frozenset()))
    assert lanes_offered(node, "b") == [0, 1, 2, 3]
    assert [slots for _, _, slots in told_source(node)] == [3, 2, 2, None]


def test_a_link_without_a_live_lane_has_failed():
    node = on_main()
    lose_slots(node, "b", 0, 1)
    node.hear("b", DeadLanes(frozenset({2, 3})))
    assert told_source(node)[-1] == ("b", True, None)
    assert not node.offers
    node.hear("b", DeadLanes(frozenset()))
    assert told_source(node)[-1] == ("b", False, 2)


def test_a_new_circuit_hears_of_a_weakened_link_and_is_refused_by_a_failed_memory():
    node = ScriptedNode(NETWORK, "a")
    lose_slots(node, "b", 0)
    node.hear("S", Setup(MAIN))
    assert told_source(node) == [("b", False, 3)]
    node.read(Probe.LOST)
    node.packets.clear()
    node.hear("S", Setup(Circuit("again", 0, MAIN.path)))
    assert told_source(node) == [(None, True, None)]
    assert node.sent(Close, to="S") == [Close("again")]
    assert not node.sent(Setup)


def test_a_survey_stops_at_a_failure_and_its_source_hears_of_the_repair():
    node, survey = ScriptedNode(NETWORK, "b"), Survey(MAIN.path, 0.0)
    node.read(Probe.LOST)
    node.hear("a", survey)
    assert not node.sent(Survey)
    node.read(Probe.GOOD)
    assert [n.failed for n in node.sent(Notice, to="a") if n.route == ("S",)] == [False]
    node.hear("a", survey)
    assert node.sent(Survey, to="T") == [survey]


def test_the_target_answers_a_survey_with_the_time_that_it_began():
    node = ScriptedNode(NETWORK, "T")
    node.advance(0.5)
    node.hear("b", Survey(MAIN.path, 0.25, 7))
    assert node.sent(Clear, to="b") == [Clear(MAIN.path, 0.25, 7)]


@pytest.mark.parametrize(("after_s", "told"), [(0.09, True), (0.11, False)])
def test_a_source_that_is_holding_off_hears_of_a_relapse(after_s, told):
    node = ScriptedNode(NETWORK, "b", settings={"routing": {"hold_off_s": 0.1}})
    node.hear("a", Setup(MAIN))
    node.advance(1)
    node.read(Probe.LOST)
    node.read(Probe.GOOD)
    node.advance(after_s)
    node.packets.clear()
    node.read(Probe.LOST)
    assert any(notice.route == ("S",) for notice in node.sent(Notice)) == told


def test_a_failed_memory_gives_up_its_qubits():
    node = on_main()
    slot = node.herald("S", pair=1)
    node.read(Probe.LOST)
    assert node.operations == [("discard", slot)]


@pytest.mark.parametrize(("after_s", "passed_on"), [(4.9e-3, True), (5.1e-3, False)])
def test_a_closed_circuit_waits_a_few_delays_for_the_news_of_swapped_pairs(after_s, passed_on):
    node = on_main()
    node.herald("S", pair=1)
    node.herald("b", pair=2)
    node.hear("S", Close(MAIN.id))
    node.advance(after_s)
    node.hear("b", Track(MAIN, pair=2, origin=3, flips=0))
    assert bool(node.sent(Track, to="S")) == passed_on


def test_a_source_that_has_left_a_weakened_link_hears_when_its_slots_are_back():
    node = on_main()
    lose_slots(node, "b", 0)
    node.hear("S", Close(MAIN.id))
    lose_slots(node, "b")
    assert told_source(node) == [("b", False, 3), ("b", False, None)]
