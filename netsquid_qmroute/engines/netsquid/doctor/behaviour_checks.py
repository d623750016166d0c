"""Each behaviour of NetSquid that the plugin relies on, as a check for ``qmroute doctor``.

A check runs on a reset NetSquid in the DM formalism, and returns what it found and what it
expected.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import netsquid as ns
import numpy as np
from netsquid.components import QuantumMemory
from netsquid.components.models import DepolarNoiseModel
from netsquid.nodes import Node
from netsquid.protocols import NodeProtocol
from netsquid.qubits import qubitapi as qapi
from netsquid.util.simtools import get_random_state

from ....physics import T1T2, Dephasing, Depolarising, MemoryNoise, PairState
from ..clock import TICKS_PER_NS, PydynaaClock
from ..devices.channels import Channels
from ..devices.memory import Site, lose
from ..devices.noise import is_time_independent, noise_model, noise_of, same_noise, storage_error
from ..devices.random_state import OwnGenerator
from .script_checks import SCRIPT_CHECKS

Check = Callable[[], tuple[Any, Any]]
_DIGITS = 9


def _site(name: str, rate_per_s: float = 0.0) -> Site:
    models = [DepolarNoiseModel(depolar_rate=rate_per_s)] * 5
    memory = QuantumMemory(f"{name}_memory", num_positions=5, memory_noise_models=models)
    return Site(Node(name, qmemory=memory), memory, range(5))


def _pair() -> list[Any]:
    qubits = list(qapi.create_qubits(2, no_state=True))
    qapi.assign_qstate(qubits, PairState.werner(1.0).matrix)
    return qubits


def _end_time() -> tuple[Any, Any]:
    clock, ran = PydynaaClock(), list[int]()
    for time_ns in (0, 50, 100):
        clock.after(time_ns * TICKS_PER_NS, ran.append, time_ns)
    ns.sim_run(end_time=100)
    return (ran, ns.sim_time()), ([0, 50], 100)


def _uneven_times(start_ns: float) -> tuple[Any, Any]:
    """Floats round such times, and more so when they are late or lie far ahead."""
    ns.sim_run(end_time=start_ns)
    clock, rng, off_ns = PydynaaClock(), random.Random(1), list[float]()

    def note(_: object) -> None:
        off_ns.append(abs(ns.sim_time() - clock.now / TICKS_PER_NS))

    def book(span: int) -> None:
        for _ in range(40):
            clock.after(rng.randrange(span, 4 * span), note, None)

    for span in (10_007 * 3**power for power in range(15)):
        clock.after(span, book, span)
    ns.sim_run()
    return (len(off_ns), max(off_ns) <= 1 + 4 * math.ulp(ns.sim_time())), (600, True)


def _life_cycle() -> tuple[Any, Any]:
    steps: list[Any] = []

    class Sleeper(NodeProtocol):  # type: ignore[misc]
        def run(self) -> Iterator[Any]:
            steps.append("began")
            yield self.await_timer(10)
            steps.append("woke")

    sleeper = Sleeper(Node("A"), "sleeper")
    sleeper.start()
    steps.append(sleeper.is_running)
    sleeper.stop()
    ns.sim_run()
    steps.append(sleeper.is_running)
    sleeper.start()
    ns.sim_run()
    return steps, ["began", True, False, "began", "woke"]


def _messages(delay_ns: int) -> tuple[Any, Any]:
    clock, arrivals = PydynaaClock(), []
    channels = Channels(clock, {name: _site(name) for name in "AB"})
    delay = delay_ns * TICKS_PER_NS
    carry: Any = channels.carrier("A", "B", delay)

    def receive(text: str) -> None:
        arrivals.append((text, ns.sim_time()))
        if text == "first":
            carry(delay, receive, "third")

    carry(delay, receive, "first")
    carry(delay, receive, "second")
    ns.sim_run()
    return arrivals, [("first", delay_ns), ("second", delay_ns), ("third", 2 * delay_ns)]


def _positions() -> tuple[Any, Any]:
    memory, (qubit,) = _site("A").memory, qapi.create_qubits(1)
    empty = list(memory.peek(1))
    memory.put(qubit, positions=1)
    same = memory.peek(1)[0] is qubit
    memory.discard(1)
    return (empty, same, list(memory.peek(1))), ([None], True, [None])


def _storage(noise: MemoryNoise) -> tuple[Any, Any]:
    read = noise_of(noise_model(noise))
    at_every_access = is_time_independent(DepolarNoiseModel(0.5, time_independent=True))
    found = round(storage_error(noise), _DIGITS), read and same_noise(read, noise), at_every_access
    return found, (0, True, True)


def _degrading() -> tuple[Any, Any]:
    site, qubits = _site("A", rate_per_s=1e6), _pair()
    site.put(1, qubits[0])
    for model in (DepolarNoiseModel(depolar_rate=4e6), None, None):
        ns.sim_run(duration=100)
        site.degrade(model)
    found = qapi.fidelity([site.look(1), qubits[1]], ns.b00, squared=True)
    return round(found, _DIGITS), round((1 + 3 * math.exp(-0.6)) / 4, _DIGITS)


def _losing() -> tuple[Any, Any]:
    lost, partner = _pair()
    lose(lost)
    return (lost.qstate, np.allclose(qapi.reduced_dm(partner), np.eye(2) / 2)), (None, True)


def _own_generator() -> tuple[Any, Any]:
    def outcomes() -> list[int]:
        with OwnGenerator(1):
            return [qapi.measure(_pair()[0], discard=True)[0] for _ in range(40)]

    before = repr(get_random_state().get_state())
    repeatable = outcomes() == outcomes()
    return (repeatable, repr(get_random_state().get_state()) == before), (True, True)


CHECKS: dict[str, Check] = {
    "events run on time, and not at end_time": _end_time,
    "events at uneven times all run": partial(_uneven_times, 0.1),
    "events at uneven times all run after 1,000 hours": partial(_uneven_times, 3.6e15),
    "protocols start at once, stop and start afresh": _life_cycle,
    "messages sent in one instant all arrive": partial(_messages, 50),
    "a channel of no delay carries messages": partial(_messages, 0),
    "a memory gives back the qubit put in, or None": _positions,
    "depolarising noise": partial(_storage, Depolarising(1e3)),
    "dephasing noise": partial(_storage, Dephasing(1e3)),
    "T1 and T2 noise": partial(_storage, T1T2(2e-3, 1e-3)),
    "a position's noise model can change in a run": _degrading,
    "a lost qubit leaves its partner mixed": _losing,
    "measurements can draw from a generator of our own": _own_generator,
    **SCRIPT_CHECKS,
}
