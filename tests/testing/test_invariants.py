"""Break the protocols on purpose, and see each invariant fail."""

from dataclasses import replace

import pytest

from netsquid_qmroute.engines.faults import Faults
from netsquid_qmroute.engines.host import ObservedHost
from netsquid_qmroute.engines.world.classical_channels import ClassicalLink
from netsquid_qmroute.protocols.circuits import Circuits
from netsquid_qmroute.protocols.forwarding.forwarder import Forwarding
from netsquid_qmroute.protocols.link.circuit_state import HELD, MOVES, SlotState
from netsquid_qmroute.protocols.messages import Notice, Search
from netsquid_qmroute.protocols.recovery.flow import Flow
from netsquid_qmroute.protocols.swapping.qubit_store import QubitStore
from netsquid_qmroute.protocols.swapping.swapper import Swapping
from netsquid_qmroute.protocols.transport import Channel
from netsquid_qmroute.testing import Invariant, InvariantError
from tests.reading import run
from tests.scenarios import chain, paths, scenario, two_paths

FAILOVER = two_paths(failures=[{"node": "b", "at_s": 0.01}], duration_s=0.03)
DETOUR = {
    **FAILOVER,
    "network": paths("SabcT", "apqa", "SvwxyzT"),
    "routing": {"strategy": "greedy", "objective": "km", "lookahead": False, "degree_threshold": 9},
}
SPLICE = scenario(
    paths("SabcdeT", "bxyd"),
    "ST",
    hardware={"memories_per_link": 4, "links": [{"a": "e", "b": "T", "link_success": 0.03}]},
    routing={"repair": "local", "objective": "km"},
    failures=[{"node": "c", "at_s": 0.0105}],
    duration_s=0.05,
)


def broken(scenario=FAILOVER):
    with pytest.raises(InvariantError) as caught:
        run(scenario)
    return caught.value.invariant


def after(monkeypatch, owner, name, mischief):
    usual = getattr(owner, name)

    def both(*arguments):
        usual(*arguments)
        mischief(*arguments)

    monkeypatch.setattr(owner, name, both)


@pytest.mark.parametrize("sound", [FAILOVER, DETOUR, SPLICE])
def test_the_sound_protocols_pass(sound):
    assert run(sound).demands[0]["outages"][0]["end_s"]


def test_offering_a_full_slot(monkeypatch):
    after(monkeypatch, QubitStore, "deliver", lambda self, slot: self._host.offer(slot.number, "x"))
    assert broken() is Invariant.SLOT_HELD_ONCE


def test_taking_a_delivered_qubit_back_to_be_swapped(monkeypatch):
    after(monkeypatch, QubitStore, "deliver", lambda self, slot: setattr(slot, "state", HELD))
    assert broken() is Invariant.LEGAL_SLOT_MOVES


@pytest.mark.parametrize("state", SlotState, ids=str)
def test_the_moves_from_every_state_are_checked(monkeypatch, state):
    monkeypatch.setitem(MOVES, state, set())
    hardware = {"link_fidelity": 0.97, "memories_per_link": 4, "swap_duration_s": 1e-5}
    demand = {"source": "A", "target": "C", "min_fidelity": 0.9, "start_s": 0.002}
    keys = scenario(chain(10, 10), demand, hardware=hardware, routing={"link_purification": 1})
    assert broken(keys | {"overlay": {"stock": 1}}) is Invariant.LEGAL_SLOT_MOVES


def test_crediting_a_pair_from_before_a_splice_to_the_bypass(monkeypatch):
    monkeypatch.setattr(Swapping, "_as_it_came", lambda _, slot: slot.port.entry.circuit)
    assert broken(SPLICE) is Invariant.TRUE_PATH


def test_keeping_half_a_pair_through_a_splice(monkeypatch):
    abandon, kept = QubitStore.abandon, []

    def all_but_one(self, slot):
        if kept or self._host.name != "S":
            abandon(self, slot)
        else:
            kept.append(slot)

    monkeypatch.setattr(QubitStore, "abandon", all_but_one)
    crash = {"failures": [SPLICE["failures"][0] | {"kind": "crash"}]}
    with pytest.raises(InvariantError, match="keeps half of a pair"):
        run(SPLICE | crash)


def test_keeping_qubits_of_a_closed_circuit(monkeypatch):
    monkeypatch.setattr(QubitStore, "purge", lambda *_: None)
    monkeypatch.setattr(QubitStore, "drop", lambda *_: None)
    assert broken() is Invariant.NO_SLOT_LEAKED


def test_not_passing_a_close_on(monkeypatch):
    monkeypatch.setattr(Circuits, "on_close", lambda *_: None)
    assert broken() is Invariant.NO_SLOT_LEAKED


def test_delivering_twice(monkeypatch):
    after(monkeypatch, Swapping, "_complete", lambda self, slot, *_: self._store.deliver(slot))
    assert broken() is Invariant.DELIVERED_ONCE


def test_never_withdrawing_a_half(monkeypatch):
    monkeypatch.setattr(ObservedHost, "withdraw", lambda *_: None)
    # B swaps at 2 ms; A hears at once, but the outcome never reaches C.
    hardware = {"memories_per_link": 1, "link_success": 1.0, "attempt_period_s": 1e-3}
    keys = {"hardware": hardware, "failures": [{"link": ["B", "C"], "at_s": 1.7e-3}]}
    assert broken(scenario(chain(1, 100), "AC", **keys)) is Invariant.DELIVERED_AT_BOTH_ENDS


def test_naming_a_pair_differently_at_each_end(monkeypatch):
    usual = Swapping._complete
    monkeypatch.setattr(
        Swapping, "_complete", lambda self, slot, *_: usual(self, slot, slot.pair, ())
    )
    assert broken() is Invariant.ENDS_AGREE


def test_skipping_the_correction(monkeypatch):
    monkeypatch.setattr(ObservedHost, "correct", lambda *_: None)
    assert broken() is Invariant.CORRECTED


@pytest.mark.parametrize("remembered", [lambda path: path[-2:], lambda path: path])
def test_a_search_that_forgets_where_it_has_been(monkeypatch, remembered):
    usual = Channel.send

    def forgetful(self, message, *urgent):
        if isinstance(message, Search):
            message = replace(message, visited=frozenset({"S", *remembered(message.path)}))
        usual(self, message, *urgent)

    monkeypatch.setattr(Channel, "send", forgetful)
    assert broken(DETOUR) is Invariant.NO_LOOP


def test_a_source_that_reads_the_failure_schedule(monkeypatch):
    def tell_source(self, fault):
        source = self._nodes["S"].agent
        source.signalling.failures.learn(Notice(fault.node, None, True, fault.at_s, 1), fault.at_s)
        source.review_flows()

    after(monkeypatch, Faults, "begin", tell_source)
    assert broken() is Invariant.CAUSALITY


def test_notices_faster_than_light(monkeypatch):
    after(
        monkeypatch,
        ClassicalLink,
        "__init__",
        lambda self, *_: setattr(self, "delay", self.delay // 2),
    )
    assert broken() is Invariant.CAUSALITY


def test_never_moving_to_another_path(monkeypatch):
    usual = Flow._move_to
    monkeypatch.setattr(Flow, "_move_to", lambda self, path, *_: "b" in path and usual(self, path))
    monkeypatch.setattr(Forwarding, "begin", lambda *_: None)
    assert broken() is Invariant.DELIVERY_RESUMES


def test_never_searching(monkeypatch):
    monkeypatch.setattr(Forwarding, "begin", lambda *_: None)
    assert broken(DETOUR) is Invariant.DELIVERY_RESUMES
