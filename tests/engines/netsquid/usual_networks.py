"""Three scripts, one for each usual kind of network, that take a ring through a failure.

Each returns the routing and what the script's own protocols saw. NetSquid is imported late.
"""

from itertools import count, pairwise
from types import SimpleNamespace

from qlink_interface import BellState, ResCreateAndKeep

import netsquid_qmroute as qm
from tests.engines.netsquid.user_devices import US, processors, with_sources
from tests.engines.netsquid.users import MS, join, make_network

RING = "SaTxS"
# The repeater on the main path is down from 4 to 8 ms of 12.
DOWN_S = 0.004


def run_through_failure(ns, routing, on_pair, **keys):
    request = routing.request("S", "T", on_pair, paths=[list("SaT"), list("SxT")], **keys)
    routing.fail("a", at_s=DOWN_S, repair_s=DOWN_S)
    ns.sim_run(duration=12 * MS)
    return request


def measure_both(ns, nodes, pair, outcomes):
    """Measure a pair where it lies, as most scripts do, and note whether its ends agree."""
    ends = [nodes[name].qmemory.peek(at)[0] for name, at in pair.positions.items()]
    if not pair.damaged:
        outcomes.append(len({ns.qubits.measure(end, discard=True)[0] for end in ends}) == 1)
    pair.release()


def repeater_chain(ns, formalism):
    """Two positions a node, timed gates, and a source that runs by itself in each link's middle."""
    nodes, agreed = processors("SaTx", 2, "X Z MEASURE_BELL", duration=20 * US), []
    ns.set_qstate_formalism(formalism)
    network = with_sources(nodes, RING, period=110 * US, loss=(0.1, 0.1))
    routing = qm.attach(network, use=["gates"])
    run_through_failure(ns, routing, lambda pair: measure_both(ns, nodes, pair, agreed))
    return routing, agreed


def ion_traps(ns, formalism):
    """Traps whose outlet spoils qubits, joined by lossy fibres. Both ends run programs on pairs."""
    from netsquid.components import PhysicalInstruction, QuantumChannel, QuantumProcessor
    from netsquid.components import QuantumProgram as Program
    from netsquid.components import instructions as gates
    from netsquid.components.models import DepolarNoiseModel, FibreDelayModel, FibreLossModel
    from netsquid.nodes import DirectConnection, Node
    from netsquid.protocols import NodeProtocol

    class IonTrap(QuantumProcessor):
        def __init__(self, name, ions):
            kinds = "X Z H CNOT MEASURE".split()  # noqa: SIM905
            physical = [PhysicalInstruction(getattr(gates, f"INSTR_{k}"), 30 * US) for k in kinds]
            super().__init__(name, num_positions=ions + 1, phys_instructions=physical)
            self.models["qout_noise_model"] = DepolarNoiseModel(0.5, time_independent=True)

    class Reader(NodeProtocol):
        """Measures this end of each pair in X, by a program."""

        def run(self):
            swapping, trap = routing.protocols(self.node).swapping, self.node.qmemory
            while True:
                if not (mine := [p for p in waiting if self.node.name not in waiting[p]]):
                    yield self.await_signal(swapping, swapping.PAIR_DELIVERED)
                    waiting.setdefault(swapping.get_signal_result(swapping.PAIR_DELIVERED), {})
                elif trap.busy:
                    yield self.await_program(trap)
                else:
                    yield from self.read(mine[0], trap)

        def read(self, pair, trap):
            name, program = self.node.name, Program(num_qubits=1)
            program.apply(gates.INSTR_H, [0])
            program.apply(gates.INSTR_MEASURE, [0], output_key="x", inplace=False)
            yield trap.execute_program(program, qubit_mapping=[pair.positions[name]])
            waiting[pair][name] = program.output["x"][0]
            pair.release(name)
            if pair.released and not pair.damaged:
                agreed.append(len(set(waiting[pair].values())) == 1)

    ns.set_qstate_formalism(formalism)
    nodes = {name: Node(name, qmemory=IonTrap(name, ions=3)) for name in "SaTx"}
    network, waiting, agreed = make_network(nodes), {}, []
    for a, b in pairwise(RING):
        models = {"delay_model": FibreDelayModel(), "quantum_loss_model": FibreLossModel(0.1, 0.2)}
        fibre = QuantumChannel(a + b, length=5, models=models)
        join(network, a, b, DirectConnection(a + b, channel_AtoB=fibre), "photons")
    routing = qm.attach(network, use=["gates", "fibres"], hardware={"link_fidelity": 1})
    for name in "ST":
        Reader(nodes[name]).start()
    run_through_failure(ns, routing, lambda pair: waiting.setdefault(pair, {}))
    assert [node.qmemory.ports["qout"].rx_output() for node in nodes.values()] == [None] * 4
    return routing, agreed


def link_layer(ns, formalism):
    """A netbuilder network. Its link layer takes unused positions, and answers at each end."""
    from netsquid.protocols import Protocol
    from netsquid.util.simtools import get_random_state

    kets = {"PHI_PLUS": ns.b00, "PSI_PLUS": ns.b01, "PHI_MINUS": ns.b10, "PSI_MINUS": ns.b11}

    class MagicLink(Protocol):
        def run(self):
            link = self.link
            for number in count():
                yield self.await_timer(130 * US)
                free = [nodes[end].qmemory.unused_positions for end in (link.a, link.b)]
                if not link.wanted or not all(free):
                    continue
                state = get_random_state().choice(list(kets))
                qubits = ns.qubits.create_qubits(2, no_state=True)
                ns.qubits.assign_qstate(qubits, kets[state])
                halves = list(zip((link.a, link.b), free, qubits, strict=True))
                for end, (position, *_), qubit in halves:
                    nodes[end].qmemory.put(qubit, positions=position)
                for end, (position, *_), _ in halves:
                    yield self.await_timer(25 * US)
                    keys = {"sequence_number": number, "bell_state": BellState[state]}
                    link.report(end, ResCreateAndKeep(logical_qubit_id=position, **keys))

    nodes, agreed = processors("SaTx", 5, "X Z H CNOT MEASURE", duration=10 * US), []
    ns.set_qstate_formalism(formalism)
    network = SimpleNamespace(end_nodes=nodes, egp={})
    links = [(a, b, 5) for a, b in pairwise(RING)]
    routing = qm.attach(network, links, positions=range(2, 5), use=["gates"])
    for a, b, _ in links:
        layer = MagicLink()
        layer.link = routing.own_link(a, b)
        layer.start()
    run_through_failure(ns, routing, lambda pair: measure_both(ns, nodes, pair, agreed))
    return routing, agreed


SCRIPTS = [repeater_chain, ion_traps, link_layer]
