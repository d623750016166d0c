"""A protocol of the user's own, on both engines and on a scripted node."""

import math
import threading
from collections import Counter, deque
from dataclasses import dataclass

import numpy as np
import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.protocols.messages import Circuit, Setup, UserMessage
from netsquid_qmroute.report import files, write_run_report
from netsquid_qmroute.testing import JsonLinesTrace, ScriptedNode, delay, drop, read_trace
from tests.scenarios import paths, scenario, two_paths

# Light takes this long over each link of 10 km.
HOP_S = 5e-5


@dataclass
class Ping:
    sent_s: float


@dataclass
class Pong:
    sent_s: float


class RoundTrip(qm.UserProtocol):
    def on_start(self):
        if self.node == "S":
            self.call_later(0.002, lambda: self.send("T", Ping(self.now_s)))

    def on_message(self, sender, message):
        if isinstance(message, Ping):
            self.send(sender, Pong(message.sent_s))
        else:
            self.note(sender, self.now_s - message.sent_s)


class Drain(qm.UserProtocol):
    """The middle repeater asks its sources to leave."""

    def on_start(self):
        if self.node == "b":
            self.call_later(0.005, self.ask)

    def ask(self):
        for path in self.paths:
            self.send(path[0], "leave")

    def on_message(self, sender, message):
        self.note(sender, message)


class Obliging(qm.Strategy):
    def decide(self, view):
        return qm.Use(next(path for path in view.plans if view.notes.keys().isdisjoint(path)))


def protocol(**hooks):
    return type("Mine", (qm.UserProtocol,), hooks)


def run(*protocols, engine="embedded", keys=None, **more):
    keys = two_paths(**{"duration_s": 0.01, **(keys or {})})
    return qm.simulate(keys, engine, protocols=protocols, **more)


def notes(result):
    events = (event for event in result.findings.events if event.kind == "note")
    return [(event.time_s, event.node, event.details["value"]) for event in events]


def test_a_message_and_its_answer_take_the_time_of_light(engine):
    result = run(RoundTrip, engine=engine, keys={"check_invariants": True})
    assert notes(result) == [(pytest.approx(0.002 + 8 * HOP_S), "S", pytest.approx(8 * HOP_S))]
    assert result.conditions.protocols == ("RoundTrip",)


def test_a_note_moves_the_flow_as_it_arrives_and_before_the_failure(engine):
    keys = {"duration_s": 0.02, "failures": [{"node": "b", "at_s": 0.015}]}
    result = run(Drain, engine=engine, keys={**keys, "check_invariants": True}, strategy=Obliging)
    _, moved = (event for event in result.findings.events if event.kind == "route_changed")
    assert moved.time_s == pytest.approx(0.005 + 2 * HOP_S)
    assert moved.details["path"] == list("SxyzT") and result.demands[0]["outages"] == []


def test_a_strategy_sees_no_note_of_another_node():
    private = protocol(on_start=lambda self: self.node == "b" and self.note("b", "leave"))
    result = run(private, strategy=Obliging)
    assert {"".join(pair["path"]) for pair in result.demands[0]["pairs"]} == {"SabcT"}


def test_it_sees_each_herald_that_the_trace_has(engine):
    seen, traced = [], []
    watcher = protocol(on_herald=lambda self, other: seen.append((self.now_s, self.node, other)))
    run(watcher, engine=engine, observers=[traced.append])
    heralds = [(event.time_s, event.node) for event in traced if event.kind == "herald"]
    assert [entry[:2] for entry in seen] == heralds != []
    assert Counter(seen) == Counter((time_s, other, node) for time_s, node, other in seen)


@pytest.mark.parametrize("rule", ["consecutive", "cusum"])
def test_it_sees_every_reading_and_a_drifting_memory_reads_wrong_as_it_should(rule):
    seen = []
    watcher = protocol(on_reading=lambda self, r: self.node == "y" and seen.append((self.now_s, r)))
    drift = {"node": "y", "kind": "degraded", "rate_per_s": 200, "at_s": 0}
    demands = [{"source": "S", "target": "T", "pairs": 1}]
    keys = {"duration_s": 3, "failures": [drift], "demands": demands, "detection": {"rule": rule}}
    run(watcher, keys=keys)
    assert np.diff([time_s for time_s, _ in seen]) == pytest.approx([1e-3] * 2999)
    wrong = np.mean([reading.probe is qm.Probe.WRONG for _, reading in seen])
    assert wrong == pytest.approx(-math.expm1(-200 * 1e-3) / 2, abs=0.02)


def test_it_learns_of_a_failure_by_its_next_reading_and_its_specification_stays(engine):
    def on_reading(self, reading):
        if self.node == "y" and reading.probe is qm.Probe.LOST:
            self.note("lost", self.hardware.swap_success)

    worn = {"node": "y", "at_s": 0.001, "hardware": {"swap_success": 0.5}}
    keys = {"failures": [worn, {"node": "y", "at_s": 0.004}]}
    result = run(protocol(on_reading=on_reading), engine=engine, keys=keys)
    assert notes(result) == [(result.failures[1]["detected_s"], "y", 1.0)]


def test_one_that_only_listens_changes_no_pair():
    keys = {"duration_s": 0.05, "failures": [{"node": "b", "at_s": 0.01, "repair_s": 0.01}]}
    noting = protocol(on_herald=lambda self, other: self.note(other, self.now_s))
    assert run(noting, keys=keys).demands == run(keys=keys).demands


def test_a_crash_ends_its_timers_its_notes_and_all_that_it_knew(engine):
    class Counting(qm.UserProtocol):
        def __init__(self):
            self.ticks = []

        def on_start(self):
            if self.node == "y":
                self.send("x", "up")
                self.tick()

        def tick(self):
            self.ticks.append(self.now_s)
            self.note("ticks", len(self.ticks))
            self.call_later(0.002, self.tick)

        def on_message(self, sender, message):
            self.note(sender, self.now_s)

    crash = {"node": "y", "kind": "crash", "at_s": 0.003, "repair_s": 0.004}
    found = notes(run(Counting(), engine=engine, keys={"failures": [crash]}))
    ticks = [(round(time_s, 9), value) for time_s, node, value in found if node == "y"]
    assert ticks == [(0, 1), (0.002, 2), (0.007, 1), (0.009, 2)]
    heard_s = [value for _, node, value in found if node == "x"]
    assert heard_s == pytest.approx([HOP_S, 0.007 + HOP_S])


def test_what_is_sent_is_a_copy(engine):
    def on_start(self):
        if self.node == "S":
            self.send("a", letters := ["first"])
            letters.append("faster than light")

    mine = protocol(on_start=on_start, on_message=lambda self, _, letters: self.note("", letters))
    assert notes(run(mine, engine=engine)) == [(HOP_S, "a", ["first"])]


def test_two_protocols_keep_their_messages_apart():
    found = notes(run(RoundTrip, Drain))
    assert [value for *_, value in found] == [pytest.approx(8 * HOP_S), "leave"]


def test_messages_come_once_and_in_order_over_bad_channels():
    def on_start(self):
        for number in range(50 * (self.node == "S")):
            self.call_later(1e-5 * number, self.send, "x", number)

    mine = protocol(on_start=on_start, on_message=lambda self, _, number: self.note("n", number))
    classical = {"loss": 0.2, "duplication": 0.3, "reordering": 0.3}
    assert [value for *_, value in notes(run(mine, keys={"classical": classical}))] == [*range(50)]


def test_a_cut_link_carries_none():
    keys = {"failures": [{"link": ["b", "c"], "at_s": 0.002}]}
    assert notes(run(RoundTrip, keys=keys)) == []


def test_random_numbers_follow_the_seed_and_the_node():
    def drawn(seed):
        mine = protocol(on_start=lambda self: self.note("lot", self.random.random()))
        return [value for *_, value in notes(run(mine, seed=seed))]

    assert drawn(1) == drawn(1) and len({*drawn(1), *drawn(2)}) == 16


def test_rules_choose_its_messages_by_their_class(engine):
    def trip_s(*rules):
        return notes(run(RoundTrip, engine=engine, message_rules=rules))[0][2] - 8 * HOP_S

    assert trip_s(delay(1e-5, Pong)) == pytest.approx(4e-5)
    assert trip_s(delay(1e-5, "UserMessage", sender="b")) == pytest.approx(2e-5)
    assert trip_s(drop(Ping, where=lambda ping: ping.sent_s > 1)) == pytest.approx(0, abs=1e-12)
    assert trip_s(drop(Ping, times=1)) > 2 * HOP_S
    with pytest.raises(qm.InputError, match="Give one of your own as its class"):
        drop("Pong")


def test_any_object_goes_into_the_trace_the_result_and_the_page(tmp_path, monkeypatch):
    # Rendering the figures would take most of the time.
    monkeypatch.setattr(files, "_rendered", lambda *_: b"")

    class Plain:
        def __init__(self):
            self.parts = {1: {"b", "a"}, "counts": np.arange(2), "last": deque([qm.Probe.GOOD])}

    mine = protocol(
        on_start=lambda self: self.node == "S" and self.send("a", Plain()),
        on_message=lambda self, sender, message: self.note("<script>x", message),
    )
    with JsonLinesTrace(tmp_path / "trace.jsonl") as trace:
        result = run(mine, observers=[trace])
    data = {"type": "Plain", "parts": {"1": ["a", "b"], "counts": [0, 1], "last": ["good"]}}
    sent = [e["message"] for e in read_trace(tmp_path / "trace.jsonl") if "receiver" in e]
    assert {"type": "UserMessage", "protocol": "Mine", "path": ["S", "a"], "content": data} in sent
    result.save(tmp_path / "result.json")
    opened = qm.load_result(tmp_path / "result.json")
    assert notes(opened) == [(HOP_S, "a", data)] and "protocol Mine" in str(opened)
    assert opened.table("events")["value"].dropna().tolist() == [data]
    page = write_run_report(opened, tmp_path).read_text()
    assert "a notes" in page and "protocol Mine" in page and "<script>x" not in page


def yielding(self):
    yield


def looping(self):
    self.call_later(0, looping, self)


@pytest.mark.parametrize(
    ("deed", "words"),
    [
        (lambda self: 1 / 0, r"ZeroDivisionError \(test_user_protocols.py, line \d+\)"),
        (lambda self: self.send("y", "hello"), "b knows no way to 'y'"),
        (lambda self: self.send(["a"], "hello"), "b knows no way to"),
        (lambda self: self.send("a", self), "cannot hold a protocol"),
        (lambda self: self.send("a", threading.Lock()), "TypeError"),
        (lambda self: self.call_later(-1, print), "A delay must be 0 s or more"),
        (lambda self: self.call_later(print, 1), "takes a delay and a function"),
        (yielding, "cannot yield"),
        (looping, "100,000 times in a microsecond"),
    ],
)
def test_a_fault_ends_the_run_with_the_name_the_node_and_the_time(deed, words):
    mine = protocol(on_start=lambda self: self.node == "b" and self.call_later(0.004, deed, self))
    with pytest.raises(qm.ProtocolError, match=rf"'Mine' failed at node b at 0.004 s: .*{words}"):
        run(mine)


@pytest.mark.parametrize("hook", ["__init__", "on_start", "on_reading", "on_herald", "on_message"])
def test_a_fault_in_any_method_is_reported(hook, engine):
    hooks = {"on_start": lambda self: self.send(self.node, "hello"), hook: lambda *_: {}["key"]}
    with pytest.raises(qm.ProtocolError, match=r"'Mine' failed at node \w at [\d.e-]+ s.*KeyError"):
        run(protocol(**hooks), engine=engine)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ([Obliging], "takes subclasses of UserProtocol"),
        (["drain"], "takes subclasses of UserProtocol"),
        ([Drain, Drain()], "Two protocols are called 'Drain'"),
        ([protocol(run=yielding)], "would never run"),
        ([protocol(on_start=print, on_readings=print)], r"Did you mean on_reading\?"),
        ([protocol(on_start=print, __init__=lambda self: self.node)], "not in __init__"),
    ],
)
def test_one_that_could_not_work_is_refused(given, words):
    with pytest.raises(qm.InputError, match=words):
        run(*given)


def test_a_scripted_node_runs_it():
    node = ScriptedNode(paths("SabcT"), "b", protocols=[Drain])
    node.hear("a", Setup(Circuit("one", demand=0, path=tuple("SabcT"))))
    node.advance(0.005)
    assert node.sent(str, to="a") == ["leave"]
    assert node.sent(UserMessage) == [UserMessage("Drain", tuple("baS"), "leave")]
    node.hear("c", "stay")
    assert node.notes == {"c": "stay"}


def test_a_scripted_node_gives_it_readings_and_heralds_and_a_timer_can_be_cancelled():
    mine = protocol(
        on_start=lambda self: self.call_later(1, self.note, "late", True).cancel(),
        on_reading=lambda self, reading: self.note("probe", (self.now_s, reading.probe)),
        on_herald=lambda self, other: self.note(other, self.links[other].slots),
    )
    node = ScriptedNode(paths("SaT"), "a", {"memories_per_link": 3}, protocols=[mine])
    node.hear("S", Setup(Circuit("one", demand=0, path=tuple("SaT"))))
    node.herald("T", pair=1)
    node.advance(2)
    node.read(qm.Probe.WRONG)
    assert node.notes == {"T": 3, "probe": (2, qm.Probe.WRONG)}


def test_it_is_told_of_heralds_at_a_pool():
    seen = Counter()
    watcher = protocol(on_herald=lambda self, other: seen.update([self.node + other]))
    keys = scenario(paths("SaT"), "ST", hardware={"memories_per_node": 3, "emitters": 1})
    links = qm.simulate(keys, protocols=[watcher]).findings.links
    assert [seen[link.a + link.b] for link in links] == [link.link_pairs for link in links]
