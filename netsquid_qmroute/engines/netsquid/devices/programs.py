"""What a node's processor runs for a swap and a correction. NetSquid is imported only on use."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from numbers import Integral
from typing import Any


@dataclass(frozen=True, slots=True)
class Step:
    """One instruction on some memory positions."""

    instruction: Any
    positions: tuple[int, ...]
    parameters: Mapping[str, Any]


class ProgramSteps:
    """A program being written. It is checked against the processor before it is ever run.

    A processor that ``falls_back`` runs what it lacks at once and without noise.
    """

    def __init__(self, processor: Any) -> None:
        self.processor = processor
        self.falls_back = _falls_back(processor)
        self.steps: list[Step] = []

    def apply(self, instruction: Any, positions: int | Sequence[int], **parameters: Any) -> None:
        """As ``QuantumProgram.apply``, but on memory positions in place of qubit indices."""
        places = [positions] if isinstance(positions, Integral) else positions
        self.steps.append(Step(instruction, tuple(map(int, places)), parameters))  # type: ignore[arg-type]

    def duration_ns(self, instruction: Any, positions: Sequence[int]) -> float | None:
        """How long the processor takes for an instruction there, or ``None`` if it has none."""
        if self.falls_back and not self._is_physical(instruction, positions):
            return None
        missing = import_module("netsquid.components.qprocessor").MissingInstructionError
        try:
            return float(self.processor.get_instruction_duration(instruction, list(positions)))
        except missing:
            return None

    def has(self, instruction: Any, *positions: int) -> bool:
        """Whether the processor has this physical instruction for these positions, in order."""
        return self.duration_ns(instruction, positions) is not None

    def _is_physical(self, instruction: Any, positions: Sequence[int]) -> bool:
        place = positions[0] if len(positions) == 1 else tuple(positions)
        return any(
            each.instruction.name == instruction.name
            and (each.topology is None or place in each.topology)
            for each in self.processor.get_physical_instructions()
        )


def _falls_back(processor: Any) -> bool:
    """The processor's ``fallback_to_nonphysical``. Under what name it keeps that is unconfirmed."""
    kept = {name: getattr(processor, name) for name in dir(processor) if "fallback" in name}
    kept |= {name: value for name, value in processor.properties.items() if "fallback" in name}
    flags = [value for value in kept.values() if isinstance(value, int)]
    return any(flags) if flags else not processor.get_physical_instructions()


class Programs:
    """The programs of a processor with a Bell measurement or a CNOT, and with X and Z.

    For another device, subclass this and give it to ``attach(programs=...)``. ``swap`` and
    ``correct`` are called once for each set of arguments, and their steps are kept.
    """

    def swap(self, program: ProgramSteps, first: int, second: int) -> None:
        """Apply a Bell measurement of two positions. They are emptied afterwards."""
        gates = import_module("netsquid.components.instructions")
        orders = (first, second), (second, first)
        for order in orders:
            if program.has(gates.INSTR_MEASURE_BELL, *order):
                program.apply(gates.INSTR_MEASURE_BELL, order, output_key="bell", inplace=False)
                return
        for control, target in orders:
            if program.has(gates.INSTR_CNOT, control, target):
                program.apply(gates.INSTR_CNOT, [control, target])
                program.apply(gates.INSTR_H, control)
                program.apply(gates.INSTR_MEASURE, control, output_key="z")
                program.apply(gates.INSTR_MEASURE, target, output_key="x")
                return
        program.apply(gates.INSTR_MEASURE_BELL, orders[0], output_key="bell", inplace=False)

    def outcome(self, output: Mapping[str, Any]) -> Any:
        """The Bell state that a swap's ``output`` stands for: a ``BellIndex``, or its name."""
        index = import_module("netsquid.qubits.ketstates").BellIndex
        if "bell" in output:
            return index(output["bell"][0])
        return getattr(index, f"B{output['z'][0]}{output['x'][0]}")

    def correct(self, program: ProgramSteps, position: int, x: bool, z: bool) -> None:
        """Apply X if ``x`` and Z if ``z``, and leave the qubit in its position."""
        gates = import_module("netsquid.components.instructions")
        if x:
            program.apply(gates.INSTR_X, position)
        if z:
            program.apply(gates.INSTR_Z, position)
