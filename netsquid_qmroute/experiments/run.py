"""Run one scenario."""

from __future__ import annotations

import gc
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from ..engines.admission.path_warnings import stations_that_cannot_fail
from ..engines.clock import Clock, to_ticks
from ..engines.embedded import EmbeddedBackend
from ..engines.fault_schedule import Fault, strikes_of
from ..engines.recording.demand_log import DemandLog, Recording
from ..engines.recording.events import Observer
from ..engines.result import Result
from ..engines.simulation import Plugins, Simulation
from ..engines.world.classical_channels import MessageRule
from ..errors import InputError, NoRouteError, did_you_mean
from ..protocols import Policies, Strategy
from ..protocols.user.protocol import ProtocolChoice
from .metrics.confidence import LONG_RUN_ADVICE
from .scenario import Scenario, load_scenario
from .slow_run_notice import LongRunWarner

ENGINES = ("embedded", "netsquid")
# The run pauses about this often, in wall time, to report progress and to heed Ctrl-C.
_STRETCH_S = 0.1
_OBJECTS_PER_COLLECTION = 50_000
_MOST_LATE_FAULTS = 3
_FIRST_STRETCH_TICKS = to_ticks(1e-4)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. ``result`` covers the time simulated until then."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def simulate(
    scenario: Scenario | Mapping[str, Any] | str | os.PathLike[str],
    engine: str = "embedded",
    *,
    seed: int | None = None,
    strategy: str | Strategy | type[Strategy] | None = None,
    progress: Callable[[float], None] | None = None,
    policies: Policies | None = None,
    message_rules: Sequence[MessageRule] = (),
    observers: Sequence[Observer] = (),
    protocols: Sequence[ProtocolChoice] = (),
) -> Result:
    """Simulate a scenario, given as a path, a mapping or a Scenario.

    ``seed`` and ``strategy`` replace the scenario's. ``progress`` is called with the share of the
    run that is done. ``protocols`` are your own ``UserProtocol``s, to run at every node. For
    ``policies``, ``message_rules`` and ``observers`` see ``netsquid_qmroute.testing``. Raises
    InputError for a bad scenario, NoRouteError if no demand has a route, and Interrupted on Ctrl-C.
    """
    scenario = load_scenario(scenario)
    if seed is not None:
        scenario = scenario.with_values({"seed": seed})
    if strategy is not None:
        scenario = scenario.with_values({"routing.strategy": strategy})
    checker = None
    if scenario.check_invariants:
        from ..testing.invariants import InvariantChecker

        checker = InvariantChecker()
        observers = (*observers, checker)
    scenario.checked_demands()
    faults = scenario.faults()
    plugins = Plugins(policies, message_rules, observers, protocols)
    with open_engine(engine, scenario, plugins) as simulation:
        for fault in faults:
            if fault.at_s < scenario.duration_s:
                simulation.add_fault(fault)
        for warning in (*_late_faults(scenario, faults), *_idle_processes(scenario, faults)):
            simulation.warn(warning)
        paths = [path for log in add_demands(scenario, simulation) for path in log.admission.paths]
        if scenario.failures or scenario.random_failures:
            for warning in stations_that_cannot_fail(paths, scenario.service().network):
                simulation.warn(warning)
        if checker:
            checker.watch(simulation)
        simulation.start()
        finished = _advance(simulation.clock, to_ticks(scenario.duration_s), progress)
        result = Result.of_run(scenario, simulation, not finished, policies)
        if not finished:
            raise Interrupted(result)
        if checker:
            checker.finish()
        return result


def add_demands(scenario: Scenario, simulation: Simulation) -> list[DemandLog]:
    """Plan and schedule a scenario's demands. NoRouteError if none has a route."""
    with scenario.placing("demands"):
        logs = simulation.add_demands(scenario.demands)
        if all(log.admission.unroutable for log in logs):
            raise NoRouteError(logs[0].admission.refusal)
    return logs


def _late_faults(scenario: Scenario, faults: Sequence[Fault]) -> Iterator[str]:
    """A warning for each failure that comes after the run, or one for all if they are many."""
    late = [fault for fault in faults if fault.at_s >= scenario.duration_s]
    cause = f"duration_s is {scenario.duration_s:g}"
    if len(late) > _MOST_LATE_FAULTS:
        yield (
            f"Each of {len(late):,} failures, from {late[0].at_s:g} s to {late[-1].at_s:g} s, "
            f"never happens: {cause}."
        )
    else:
        for fault in late:
            yield f"The failure of {fault.part} at {fault.at_s:g} s never happens: {cause}."


def _idle_processes(scenario: Scenario, faults: Sequence[Fault]) -> Iterator[str]:
    """A warning for each entry of ``random_failures`` that strikes nothing."""
    struck = {id(fault.entry) for fault in faults}
    for index, process in enumerate(scenario.random_failures):
        if id(process) in struck:
            continue
        if any(strikes_of(process, scenario.service().network, scenario.end_nodes)):
            cause = "No failure falls within the run; lower mtbf_s or raise duration_s. "
            cause += LONG_RUN_ADVICE
        elif (process.nodes, process.links, process.risks) != (None, None, None):
            cause = "Its list of what may fail is empty."
        else:
            cause = "It spares the demands' ends, and every node is one; list its nodes."
        yield f"random_failures[{index}] strikes nothing. {cause}"


def open_engine(
    engine: str, scenario: Scenario, plugins: Plugins
) -> AbstractContextManager[Simulation]:
    """A simulation of the scenario's network, as yet without demands or failures."""
    if engine not in ENGINES:
        hint = did_you_mean(str(engine), ENGINES) or f" The engines are {' and '.join(ENGINES)}."
        raise InputError(f"There is no engine {engine!r}.{hint}")
    recording = Recording(scenario.record_pairs, scenario.good_fidelity, scenario.duration_s)
    parts = scenario.service(), scenario, scenario.seed, recording, plugins
    if engine == "embedded":
        return nullcontext(Simulation(EmbeddedBackend(scenario, scenario.seed), *parts))
    from ..engines.netsquid import open_simulation

    return open_simulation(*parts)


def _advance(clock: Clock, end: int, progress: Callable[[float], None] | None) -> bool:
    """Run in stretches, which changes no result. Return False if Ctrl-C came first."""
    stretch, warn_if_long = _FIRST_STRETCH_TICKS, LongRunWarner(end / to_ticks(1.0))
    with _deferred_interrupt() as interrupted, _rare_collections():
        while clock.now < end and not interrupted.is_set():
            began_s = time.perf_counter()
            clock.run_until(min(end, clock.now + stretch))
            quick = time.perf_counter() - began_s < _STRETCH_S
            stretch = stretch * 2 if quick else max(1, stretch // 2)
            warn_if_long(clock.now / end)
            if progress:
                progress(clock.now / end)
    return not interrupted.is_set()


@contextmanager
def _rare_collections() -> Iterator[None]:
    """A run leaves few cycles but many records, which the garbage collector need not search."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], _OBJECTS_PER_COLLECTION), *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """Hold back the first Ctrl-C, so that it cannot strike in the middle of an event."""
    interrupted = threading.Event()
    usual = signal.default_int_handler
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not usual:
        yield interrupted
        return

    def note(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, usual)

    signal.signal(signal.SIGINT, note)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, usual)
