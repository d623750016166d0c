"""Stand-in memories, processors, instructions and programs."""

from inspect import isgenerator

from . import qubits as qapi
from .components import Component
from .scheduler import EventExpression, EventType, schedule, world
from .switches import switches


class MemPositionBusyError(Exception):
    pass


class MemPositionEmptyError(Exception):
    pass


class MissingInstructionError(Exception):
    pass


class ProcessorBusyError(Exception):
    pass


class _Position:
    def __init__(self, model):
        self.models = {"noise_model": model}
        self.in_use = False
        self._first_model = model
        self._qubit, self._since, self._busy = None, 0.0, False

    @property
    def is_empty(self):
        return self._qubit is None

    def _access(self, skip_noise=False):
        model = self._first_model if switches.noise_model_is_fixed else self.models["noise_model"]
        qubit = self._qubit
        if model and qubit and not skip_noise:
            if world.now < self._since:
                raise ValueError("The qubit was stored in the future.")
            if qubit.qstate or not switches.memory_skips_discarded_qubits:
                model.error_operation([qubit], delta_time=world.now - self._since)
        self._since = world.now
        return qubit

    def _set(self, qubit):
        self._qubit, self._since, self.in_use = qubit, world.now, qubit is not None


class QuantumMemory(Component):
    """Noise is applied on access, and ``put`` overwrites without a word."""

    def __init__(self, name, num_positions=1, memory_noise_models=None, *, models=None):
        super().__init__(name, port_names=["qout"])
        noise = memory_noise_models
        noise = noise if isinstance(noise, list) else [noise] * num_positions
        if len(noise) != num_positions:
            raise ValueError("There must be one noise model for each position.")
        self._add_models(["qout_noise_model"], models)
        self.num_positions = num_positions
        self.mem_positions = [_Position(model) for model in noise]
        for position in range(num_positions):
            self.add_ports([f"qin{position}", f"qout{position}"])
            self.ports[f"qin{position}"]._on_input = lambda message, position=position: self.put(
                message.items[0], position
            )

    @property
    def unused_positions(self):
        return [number for number, place in enumerate(self.mem_positions) if not place.in_use]

    @property
    def num_used_positions(self):
        return self.num_positions - len(self.unused_positions)

    def _at(self, positions):
        positions = qapi.as_list(positions)
        for position in positions:
            if not 0 <= position < self.num_positions:
                raise IndexError(f"No such position: {position}.")
            if self.mem_positions[position]._busy:
                raise MemPositionBusyError(f"Position {position} of {self.name} is busy.")
        return [self.mem_positions[position] for position in positions]

    def put(self, qubits, positions=None):
        qubits = qapi.as_list(qubits)
        places = self._at(self.unused_positions[: len(qubits)] if positions is None else positions)
        for qubit, place in zip(qubits, places, strict=True):
            if switches.put_refuses_reserved_position and place.in_use and place.is_empty:
                raise ValueError("The position is in use.")
            if switches.put_discards_old_qubit and place._qubit not in (None, qubit):
                qapi.discard(place._access())
            place._set(qubit)

    def peek(self, positions, skip_noise=False):
        places = self._at(positions)
        if switches.peek_refuses_reserved_empty and any(p.in_use and p.is_empty for p in places):
            raise MemPositionEmptyError(f"A position among {positions} is reserved but empty.")
        return [place._access(skip_noise) for place in places]

    def pop(self, positions):
        qubits = self.peek(positions)
        for place in self._at(positions):
            place._set(None)
        if present := [qubit for qubit in qubits if qubit is not None]:
            if model := self.models["qout_noise_model"]:
                model.error_operation(present, delta_time=0)
            number = qapi.as_list(positions)[0] if switches.pop_uses_numbered_outlets else ""
            self.ports[f"qout{number}"].tx_output(present)
        return qubits

    def _filled(self, positions):
        if None in (qubits := self.peek(positions)):
            raise MemPositionEmptyError(f"No qubit in {positions} of {self.name}.")
        return qubits

    def discard(self, positions):
        places = self._at(positions)
        if any(place.is_empty for place in places):
            raise MemPositionEmptyError(f"No qubit in {positions} of {self.name}.")
        qubits = [place._qubit for place in places]
        if switches.memory_discard_pops:
            self.pop(positions)
        for place, qubit in zip(places, qubits, strict=True):
            place._set(None)
            qapi.discard(qubit)

    def operate(self, operator, positions):
        qapi.operate(self._filled(positions), operator)

    def measure(self, positions, observable=qapi.Z, discard=False):
        qubits = self._filled(positions)
        results = [qapi.measure(qubit, observable, discard=discard) for qubit in qubits]
        for place in self._at(positions) if discard else ():
            place._set(None)
        return [outcome for outcome, _ in results], [chance for _, chance in results]


class Instruction:
    def __init__(self, name, act):
        self.name, self._act = name, act

    def __call__(self, memory, positions, **parameters):
        return self._act(memory._at(positions), memory._filled(positions), **parameters)


def _gate(name, operator):
    return Instruction(name, lambda _places, qubits: qapi.operate(qubits, operator))


def _turn(name, operator):
    def act(_places, qubits, *, angle):
        qapi.operate(qubits, operator(angle))

    return Instruction(name, act)


def _initialise(places, _qubits):
    for place in places:
        if place._qubit is not None:
            qapi.discard(place._qubit)
        place._set(*qapi.create_qubits(1))


def _measure(places, qubits, *, inplace=True):
    outcomes = [qapi.measure(qubit, discard=not inplace)[0] for qubit in qubits]
    for place in () if inplace or switches.bell_leaves_stateless_qubits else places:
        place._set(None)
    return outcomes


def _measure_bell(places, qubits, *, inplace=True):
    qapi.operate(qubits, qapi.CNOT)
    qapi.operate(qubits[0], qapi.H)
    z, x = _measure(places, qubits, inplace=inplace)
    if inplace:
        qapi.operate(qubits[0], qapi.H)
        qapi.operate(qubits, qapi.CNOT)
    return [qapi.bell_index()[f"B{z}{x}"].value]


INSTR_INIT = Instruction("init_op", _initialise)
INSTR_X, INSTR_Y = _gate("x_gate", qapi.X), _gate("y_gate", qapi.Y)
INSTR_Z, INSTR_H = _gate("z_gate", qapi.Z), _gate("h_gate", qapi.H)
INSTR_S, INSTR_CNOT = _gate("s_gate", qapi.S), _gate("cnot_gate", qapi.CNOT)
INSTR_ROT_X = _turn("x_rot_gate", lambda angle: qapi.rotation(qapi.X, angle))
INSTR_ROT_Y = _turn("y_rot_gate", lambda angle: qapi.rotation(qapi.Y, angle))
INSTR_ROT_Z = _turn("z_rot_gate", lambda angle: qapi.rotation(qapi.Z, angle))
INSTR_CXDIR = _turn("controlled_dir_x_gate", lambda angle: qapi.rotation(qapi.X, angle, True))
INSTR_MEASURE = Instruction("measurement_op", _measure)
INSTR_MEASURE_BELL = Instruction("bell_measurement_op", _measure_bell)


class PhysicalInstruction:
    def __init__(
        self,
        instruction,
        duration,
        *,
        topology=None,
        parallel=False,
        quantum_noise_model=None,
        q_noise_model=None,
        apply_q_noise_after=True,
    ):
        self.instruction, self.duration, self.topology = instruction, duration, topology
        self.q_noise_model = quantum_noise_model or q_noise_model
        self._noise_after = apply_q_noise_after

    def _serves(self, instruction, positions):
        place = positions[0] if len(positions) == 1 else tuple(positions)
        return instruction is self.instruction and (self.topology is None or place in self.topology)

    def _add_noise(self, places):
        qubits = [place._qubit for place in places if place._qubit]
        if self.q_noise_model and qubits:
            self.q_noise_model.error_operation(qubits, delta_time=self.duration)


class QuantumProgram:
    """Instructions are applied beforehand, or in a ``program`` that yields ``run()``."""

    default_num_qubits = -1

    def __init__(self, num_qubits=None):
        self.num_qubits = self.default_num_qubits if num_qubits is None else num_qubits
        self.output = {}
        self._steps = []

    def get_qubit_indices(self, num_qubits):
        return list(range(num_qubits))

    def apply(self, instruction, qubit_indices, output_key="last", **parameters):
        self._steps.append((instruction, qapi.as_list(qubit_indices), output_key, parameters))

    def run(self):
        return self._steps

    def program(self):
        return None

    def _all_steps(self):
        self.output, given = {}, self._steps
        self._steps = []
        if not isgenerator(parts := self.program()):
            parts = [given]
        for part in parts:
            self._steps = []
            yield from part
        self._steps = given


class QuantumProcessor(QuantumMemory):
    """Runs one instruction at a time. Its positions are busy, and free of noise, meanwhile."""

    evtype_program_done = EventType("PROGRAM_DONE", "A program has ended.")

    def __init__(
        self,
        name,
        num_positions=1,
        *,
        mem_noise_models=None,
        memory_noise_models=None,
        phys_instructions=None,
        fallback_to_nonphysical=False,
        models=None,
    ):
        noise = mem_noise_models or memory_noise_models
        super().__init__(name, num_positions, noise, models=models)
        self.busy = False
        self._instructions = list(phys_instructions or ())
        self._improvises = lambda: fallback_to_nonphysical
        if not switches.fallback_is_hidden:
            self.fallback_to_nonphysical = fallback_to_nonphysical

    def add_physical_instruction(self, physical_instruction):
        self._instructions.append(physical_instruction)

    def get_physical_instructions(self):
        return list(self._instructions)

    def get_instruction_duration(self, instruction, positions):
        improvise = self._improvises() and switches.fallback_has_durations
        return self._physical(instruction, qapi.as_list(positions), improvise).duration

    def _physical(self, instruction, positions, improvise):
        for physical in self._instructions:
            if physical._serves(instruction, positions):
                return physical
        if improvise:
            return PhysicalInstruction(instruction, 0)
        raise MissingInstructionError(f"{self.name} has no {instruction.name} for {positions}.")

    def execute_instruction(self, instruction, positions, **parameters):
        program = QuantumProgram(len(positions))
        program.apply(instruction, list(range(len(positions))), "instr", **parameters)
        self.execute_program(program, qubit_mapping=positions)

    def execute_program(self, program, qubit_mapping=None):
        if self.busy:
            raise ProcessorBusyError(f"{self.name} is running a program.")
        self.busy = True
        mapping = list(range(self.num_positions)) if qubit_mapping is None else qubit_mapping
        self._continue(self._execute(program, mapping))
        return EventExpression(source=self, event_type=self.evtype_program_done)

    def _continue(self, steps):
        if (duration := next(steps, None)) is not None:
            schedule(world.now + duration, action=lambda: self._continue(steps))
        else:
            self.busy = False
            self._schedule_now(self.evtype_program_done)

    def _execute(self, program, mapping):
        for instruction, indices, key, parameters in program._all_steps():
            positions = [mapping[index] for index in indices]
            try:
                physical = self._physical(instruction, positions, self._improvises())
            except MissingInstructionError:
                if switches.unsupported_instruction_is_skipped:
                    continue
                raise
            places = occupied = self._at(positions)
            if instruction is INSTR_INIT:
                for place in places:
                    place._access(skip_noise=True)
            else:
                self._filled(positions)
            if switches.program_occupies_every_position:
                occupied = self.mem_positions
            elif switches.program_occupies_its_positions:
                occupied = self._at(list(mapping))
            early = switches.gates_act_when_they_begin
            if early:
                program.output[key] = _perform(physical, places, parameters)
            for place in occupied:
                place._busy = True
            if physical.duration or not switches.instant_programs_end_at_once:
                yield physical.duration
            for place in occupied:
                place._busy = False
            for place in places:
                place._since = world.now
            if not early:
                program.output[key] = _perform(physical, places, parameters)


def _perform(physical, places, parameters):
    if not physical._noise_after:
        physical._add_noise(places)
    output = physical.instruction._act(places, [place._qubit for place in places], **parameters)
    if physical._noise_after:
        physical._add_noise(places)
    return output
