"""Swaps and corrections as programs on a node's own QuantumProcessor."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import netsquid as ns
from netsquid.components import QuantumProgram, instructions

from ....errors import InputError, QmrouteError
from ....protocols.host import FLIP_X, FLIP_Z
from ...world.nodes import MemoryPosition
from ..clock import NS_PER_S, PydynaaClock
from .bell import flips_of
from .memory import Site
from .programs import Programs, ProgramSteps, Step
from .qubit_history import Half
from .qubits import MemoryQubits


class Repertoire:
    """One node's programs, each written and checked once.

    NetSquid may skip an instruction that the processor lacks without a word, so ``cannot_swap`` and
    ``cannot_correct`` say beforehand which one that is, or are ``None``. A processor that falls
    back to nonphysical instructions lacks none.
    """

    def __init__(self, site: Site, programs: Programs) -> None:
        self.site = site
        self.programs = programs
        self._written: dict[tuple[Any, ...], ProgramSteps] = {}

    def swap(self, first: int, second: int) -> ProgramSteps:
        """The swap of two positions."""
        return self._write(self.programs.swap, min(first, second), max(first, second))

    def correction(self, position: int, flips: int) -> ProgramSteps:
        """The correction of one position."""
        x, z = bool(flips & FLIP_X), bool(flips & FLIP_Z)
        return self._write(self.programs.correct, position, x, z)

    @cached_property
    def cannot_swap(self) -> str | None:
        return self._missing(self._swaps(), "a swap")

    @cached_property
    def cannot_correct(self) -> str | None:
        places, flips = self.site.slot_positions, (FLIP_X, FLIP_Z, FLIP_X | FLIP_Z)
        needed = (self.correction(place, each) for place in places for each in flips)
        return self._missing(needed, "a correction")

    @property
    def is_noisy(self) -> bool:
        """Whether any of the processor's instructions has a noise model, or may have one."""
        physical = self.site.memory.get_physical_instructions()
        return any(getattr(each, "q_noise_model", True) is not None for each in physical)

    @property
    def swap_duration_s(self) -> float:
        """How long the slowest swap takes on an idle processor."""
        durations_ns = (
            sum(swap.duration_ns(step.instruction, step.positions) or 0 for step in swap.steps)
            for swap in self._swaps()
        )
        return max(durations_ns, default=0) / NS_PER_S

    def _swaps(self) -> Iterator[ProgramSteps]:
        return (self.swap(*places) for places in combinations(self.site.slot_positions, 2))

    def _write(self, write: Callable[..., None], *arguments: Any) -> ProgramSteps:
        key = (write, *arguments)
        if key not in self._written:
            program = ProgramSteps(self.site.memory)
            write(program, *arguments)
            own = {argument for argument in arguments if type(argument) is int}
            name = f"{type(self.programs).__name__}.{write.__name__}"
            if not program.steps:
                raise InputError(f"{name} must call program.apply; it applied nothing.")
            if taken := set(_positions(program)).intersection(self.site.positions) - own:
                raise InputError(
                    f"{name} also uses position {min(taken)} of {self.site.node.name!r}, where the "
                    "routing keeps other qubits. Leave it out of attach(positions=...)."
                )
            self._written[key] = program
        return self._written[key]

    def _missing(self, programs: Iterator[ProgramSteps], purpose: str) -> str | None:
        for program in programs:
            for step in program.steps:
                if not (program.falls_back or program.has(step.instruction, *step.positions)):
                    return (
                        f"The processor of {self.site.node.name!r} has no {_name(step)} for "
                        f"position(s) {', '.join(map(str, step.positions))}, which {purpose} "
                        "needs. Add that PhysicalInstruction, or give attach programs of your own."
                    )
        return None


def _positions(program: ProgramSteps) -> list[int]:
    return sorted({position for step in program.steps for position in step.positions})


def _name(step: Step) -> str:
    known = (name for name, value in vars(instructions).items() if value is step.instruction)
    return next(known, str(getattr(step.instruction, "name", step.instruction)))


@dataclass(frozen=True, slots=True)
class _Job:
    """``finish`` gets the program's output, or ``None`` if the slots were emptied meanwhile."""

    program: ProgramSteps
    halves: dict[MemoryPosition, Half]
    finish: Callable[[Any], None]

    @property
    def stands(self) -> bool:
        return all(slot.qubit is half for slot, half in self.halves.items())


class ProcessorGates:
    """Runs one node's programs in turn, each when the processor is free.

    A program is started from the clock and never from another's end, so that a protocol of the
    user's that was waiting for the processor gets it first.
    """

    def __init__(self, repertoire: Repertoire, clock: PydynaaClock, qubits: MemoryQubits) -> None:
        self.repertoire = repertoire
        self._site = repertoire.site
        self._clock = clock
        self._qubits = qubits
        self._jobs: deque[_Job] = deque()
        self._running: Any = None
        self._started_ns = 0.0

    @property
    def is_kept_waiting(self) -> bool:
        """Whether a program of ours waits for one of the user's."""
        return bool(self._jobs) and self._running is None and self._site.runs_program

    def swap(
        self, first: MemoryPosition, second: MemoryPosition, done: Callable[[int | None], None]
    ) -> None:
        """Bell-measure two slots, empty them, and report the outcome."""
        one, two = first.qubit, second.qubit

        def finish(output: Any) -> None:
            if output is None:
                flips = None
            else:
                flips = self._flips(output)
                # Between its instructions a program leaves each qubit to the memory's noise.
                for half in (one, two):
                    half.note_storage(self._clock.now)
                Half.join(one, two)
            for slot, half in ((first, one), (second, two)):
                if slot.qubit is half:
                    self._qubits.discard(slot)
            done(flips)

        positions = (self._qubits.position(slot) for slot in (first, second))
        self._submit(_Job(self.repertoire.swap(*positions), {first: one, second: two}, finish))

    def correct(self, slot: MemoryPosition, flips: int, done: Callable[[], None]) -> bool:
        """Begin a correction, unless the qubit is measured already and it is only on paper."""
        if slot.qubit.suspended:
            return False
        program = self.repertoire.correction(self._qubits.position(slot), flips)
        self._submit(_Job(program, {slot: slot.qubit}, lambda _output: done()))
        return True

    def _flips(self, output: Any) -> int:
        programs = self.repertoire.programs
        try:
            return flips_of(programs.outcome(output))
        except LookupError as error:
            raise QmrouteError(
                f"The swap at {self._site.node.name!r} gave the output {dict(output)!r}, in which "
                f"{type(programs).__name__}.outcome does not find {error}. Did the program fail?"
            ) from error

    def _submit(self, job: _Job) -> None:
        self._jobs.append(job)
        if len(self._jobs) == 1:
            self._start_soon()

    def _start_soon(self) -> None:
        if self._jobs and self._clock.catch_up():
            self._clock.after(0, ProcessorGates._start, self)

    def _start(self) -> None:
        job, site = self._jobs[0], self._site
        if not job.stands:
            self._finish(None)
            return
        if site.runs_program:
            site.programs.when_ended(self._start_soon)
            return
        with self._qubits.generator:
            for slot in job.halves:
                self._qubits.look(slot)
        self._qubits.in_program.update(job.halves)
        mapping = _positions(job.program)
        self._running = program = QuantumProgram(num_qubits=len(mapping))
        indices = dict(zip(mapping, program.get_qubit_indices(len(mapping)), strict=True))
        for step in job.program.steps:
            qubits = [indices[position] for position in step.positions]
            program.apply(step.instruction, qubits, **step.parameters)
        self._started_ns = ns.sim_time()
        site.memory.execute_program(program, qubit_mapping=mapping)
        site.programs.when_ended(self._on_end)

    def _on_end(self) -> None:
        # News of the program before ours may still be on its way in the instant that ours began.
        if self._site.runs_program and ns.sim_time() == self._started_ns:
            self._site.programs.when_ended(self._on_end)
            return
        job, running = self._jobs[0], self._clock.catch_up()
        self._qubits.in_program.difference_update(job.halves)
        for slot, half in job.halves.items():
            site, position = self._qubits.place(slot)
            with self._qubits.generator:
                if slot.qubit is half:
                    site.adopt(position)
                else:
                    site.empty(position)
            if running and slot.qubit is not half:
                slot.lane.on_offer()
        if running:
            self._clock.after(0, self._finish, self._running.output)

    def _finish(self, output: Any) -> None:
        job, self._running = self._jobs.popleft(), None
        self._start_soon()
        job.finish(output if job.stands else None)
