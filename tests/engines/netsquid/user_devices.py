"""Processors, sources and protocols as users build them. NetSquid is imported late."""

import math
from collections import Counter
from itertools import combinations, pairwise

from netsquid_qmroute.engines.netsquid import Programs, attach
from tests.engines.netsquid.users import CERTAIN, join, make_network, make_nodes

US = 1e3


def processors(names, size=5, kinds="X Z H MEASURE_BELL", duration=110 * US, error=0, rate=1e-9):
    """Nodes whose every instruction takes ``duration`` and first depolarises by ``error``."""
    import netsquid as ns
    from netsquid.components import PhysicalInstruction, QuantumProcessor, instructions
    from netsquid.components.models import DepolarNoiseModel
    from netsquid.nodes import Node

    ns.set_qstate_formalism(ns.QFormalism.DM)
    noise = DepolarNoiseModel(error, time_independent=True) if error else None
    keys = {"duration": duration, "quantum_noise_model": noise, "apply_q_noise_after": False}

    def processor(name):
        physical = [
            PhysicalInstruction(getattr(instructions, f"INSTR_{kind}"), **keys)
            for kind in kinds.split()
        ]
        ageing = [DepolarNoiseModel(rate)] * size
        return QuantumProcessor(name, size, mem_noise_models=ageing, phys_instructions=physical)

    return {name: Node(name, qmemory=processor(name)) for name in names}


def attach_line(nodes, **keys):
    links = [(a, b, 10) for a, b in pairwise(nodes)]
    return attach(nodes, links, **{"hardware": CERTAIN, "seed": 1, **keys})


def run_program(processor, position, instructions=1):
    from netsquid.components import QuantumProgram
    from netsquid.components.instructions import INSTR_H

    program = QuantumProgram(num_qubits=1)
    for _ in range(instructions):
        program.apply(INSTR_H, program.get_qubit_indices(1))
    return processor.execute_program(program, qubit_mapping=[position])


def nv_nodes(names):
    """Position 0 is the electron: only it is measured, and it controls every two-qubit gate."""
    import netsquid as ns
    from netsquid.components import PhysicalInstruction, QuantumProcessor
    from netsquid.components import instructions as gates
    from netsquid.nodes import Node

    ns.set_qstate_formalism(ns.QFormalism.DM)

    def device(name):
        turns = gates.INSTR_ROT_X, gates.INSTR_ROT_Y, gates.INSTR_ROT_Z
        physical = [
            *(PhysicalInstruction(turn, duration=US) for turn in turns),
            PhysicalInstruction(gates.INSTR_INIT, duration=2 * US, topology=[0]),
            PhysicalInstruction(gates.INSTR_MEASURE, duration=4 * US, topology=[0]),
            PhysicalInstruction(
                gates.INSTR_CXDIR, duration=50 * US, topology=[(0, at) for at in (1, 2, 3)]
            ),
        ]
        return QuantumProcessor(name, 4, phys_instructions=physical)

    return {name: Node(name, qmemory=device(name)) for name in names}


class NVPrograms(Programs):
    """Reads the parities XX and ZZ of two carbons out through the electron."""

    def swap(self, program, first, second):
        from netsquid.components import instructions as gates

        for key in ("xx", "zz"):
            program.apply(gates.INSTR_INIT, 0)
            program.apply(gates.INSTR_ROT_Y, 0, angle=math.pi / 2)
            for carbon in (first, second):
                if key == "zz":
                    program.apply(gates.INSTR_ROT_Y, carbon, angle=math.pi / 2)
                program.apply(gates.INSTR_CXDIR, [0, carbon], angle=math.pi / 2)
                program.apply(gates.INSTR_ROT_X, carbon, angle=-math.pi / 2)
            program.apply(gates.INSTR_ROT_Y, 0, angle=math.pi / 2)
            program.apply(gates.INSTR_MEASURE, 0, output_key=key)

    def outcome(self, output):
        return ("phi", "psi")[output["zz"][0]] + ("_plus", "_minus")[output["xx"][0]]

    def correct(self, program, position, x, z):
        from netsquid.components import instructions as gates

        for wanted, turn in ((x, gates.INSTR_ROT_X), (z, gates.INSTR_ROT_Z)):
            if wanted:
                program.apply(turn, position, angle=math.pi)


def fibre_models(c=200_000, loss=None, noise=None, **by_key):
    from netsquid.components.models import FibreDelayModel, FibreLossModel

    return {
        "delay_model": FibreDelayModel(c=c),
        "quantum_loss_model": loss and FibreLossModel(*loss),
        "quantum_noise_model": noise,
        **by_key,
    }


def with_fibres(nodes, **models):
    """The nodes in a line, 10 km apart."""
    from netsquid.components import QuantumChannel
    from netsquid.nodes import DirectConnection

    network = make_network(nodes)
    for a, b in pairwise(nodes):
        fibre = QuantumChannel(a + b, length=10, models=fibre_models(**models))
        join(network, a, b, DirectConnection(a + b, fibre), "fibre")
    return network


def with_sources(nodes, route=None, period=200 * US, arms=(5, 5), state="b00", on=True, **models):
    """The nodes in a line, with sources between them that feed positions 0 and 1."""
    import netsquid as ns
    from netsquid.components import QSource, QuantumChannel, SourceStatus
    from netsquid.components.models import FixedDelayModel
    from netsquid.nodes import Connection
    from netsquid.qubits import StateSampler

    network = make_network(nodes)
    for a, b in pairwise(route or nodes):
        connection = Connection(a + b)
        source = QSource(
            "source",
            StateSampler([getattr(ns, state)], [1.0]),
            num_ports=2,
            timing_model=FixedDelayModel(period),
            status=SourceStatus.INTERNAL if on else SourceStatus.OFF,
        )
        connection.add_subcomponent(source)
        for number, side in enumerate("AB"):
            arm = QuantumChannel(side, length=arms[number], models=fibre_models(**models))
            connection.add_subcomponent(arm, forward_output=[(side, "recv")])
            source.ports[f"qout{number}"].connect(arm.ports["send"])
        join(network, a, b, connection, "source")
        for here, there, inlet in ((a, b, "qin0"), (b, a, "qin1")):
            nodes[here].ports[f"source_{there}"].forward_input(nodes[here].qmemory.ports[inlet])
    return network


def clocked_grid(size, period=100 * US, clocks=True, **models):
    """Nine nodes, "00" to "22". A Clock triggers each link's source, and each link has a position.

    Without ``clocks`` nothing triggers them. Gives the network and the sources.
    """
    import netsquid as ns
    from netsquid.components import Clock, FixedDelayModel, QSource, QuantumChannel, SourceStatus
    from netsquid.nodes import Connection
    from netsquid.qubits import StateSampler

    cells = [(row, column) for row in range(3) for column in range(3)]
    nodes = make_nodes([f"{row}{column}" for row, column in cells], size)
    network, sources, fed = make_network(nodes), [], Counter()
    for a, b in combinations(nodes, 2):
        if int(b) - int(a) not in (1, 10):
            continue
        connection = Connection(a + b)
        keys = {"num_ports": 2, "timing_model": FixedDelayModel(1), "status": SourceStatus.EXTERNAL}
        sources.append(source := QSource("source", StateSampler([ns.b00], [1.0]), **keys))
        connection.add_subcomponent(source)
        if clocks:
            connection.add_subcomponent(clock := Clock("clock", frequency=1e9 / period))
            clock.ports["cout"].connect(source.ports["trigger"])
            clock.start()
        for number, side in enumerate("AB"):
            arm = QuantumChannel(side, length=2, models=fibre_models(**models))
            connection.add_subcomponent(arm, forward_output=[(side, "recv")])
            source.ports[f"qout{number}"].connect(arm.ports["send"])
        join(network, a, b, connection, "source")
        for here, there in ((a, b), (b, a)):
            inlet = nodes[here].qmemory.ports[f"qin{fed[here] % size}"]
            nodes[here].ports[f"source_{there}"].forward_input(inlet)
            fed[here] += 1
    return network, sources


def demand_of(routing):
    return routing.results()["demands"][-1]


def fidelities_of(routing):
    return [pair["fidelity"] for pair in demand_of(routing)["pairs"]]
