"""Teleport qubits from Alice to Bob over delivered pairs, while a repeater fails and recovers."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import mean

import netsquid as ns
import numpy as np
from netsquid.components import ClassicalChannel, QuantumMemory
from netsquid.components.models import DepolarNoiseModel
from netsquid.nodes import DirectConnection, Node
from netsquid.protocols import NodeProtocol
from netsquid.qubits import qubitapi as qapi

import netsquid_qmroute as qm

PLUS_Y = np.array([[1], [1j]]) / np.sqrt(2)


@dataclass(frozen=True)
class Outcomes:
    pair_id: int
    x: int
    z: int


class Sender(NodeProtocol):
    def run(self):
        swapping = routing.protocols(self.node).swapping
        while True:
            yield self.await_signal(swapping, swapping.PAIR_DELIVERED)
            pair = swapping.get_signal_result(swapping.PAIR_DELIVERED, receiver=self)
            (data,) = qapi.create_qubits(1)
            qapi.operate(data, ns.H)
            qapi.operate(data, ns.S)
            (half,) = self.node.qmemory.pop(pair.positions["Alice"])
            qapi.operate([data, half], ns.CNOT)
            qapi.operate(data, ns.H)
            z, x = (qapi.measure(qubit, discard=True)[0] for qubit in (data, half))
            pair.release("Alice")
            self.node.ports["teleport"].tx_output(Outcomes(pair.id, x, z))


class Receiver(NodeProtocol):
    def run(self):
        port = self.node.ports["teleport"]
        while True:
            yield self.await_port_input(port)
            while message := port.rx_input():
                for outcomes in message.items:
                    self.finish_teleport(outcomes)

    def finish_teleport(self, outcomes):
        pair = next(pair for pair in request.held if pair.id == outcomes.pair_id)
        (qubit,) = self.node.qmemory.peek(pair.positions["Bob"])
        if outcomes.x:
            qapi.operate(qubit, ns.X)
        if outcomes.z:
            qapi.operate(qubit, ns.Z)
        way = "damaged pairs" if pair.damaged else " - ".join(pair.path)
        fidelities[way].append(qapi.fidelity(qubit, PLUS_Y, squared=True))
        pair.release("Bob")


ns.sim_reset()
ns.set_qstate_formalism(ns.QFormalism.DM)

nodes = {}
for name in ("Alice", "North", "South", "Bob"):
    noise = [DepolarNoiseModel(depolar_rate=5)] * 5
    memory = QuantumMemory(f"{name}_memory", num_positions=5, memory_noise_models=noise)
    nodes[name] = Node(name, qmemory=memory, port_names=["teleport"])
wire = DirectConnection("wire", channel_AtoB=ClassicalChannel("outcomes", delay=100_000))
nodes["Alice"].ports["teleport"].connect(wire.ports["A"])
nodes["Bob"].ports["teleport"].connect(wire.ports["B"])

links = [(end, middle, 10) for end in ("Alice", "Bob") for middle in ("North", "South")]
routing = qm.attach(nodes, links, seed=1)
request = routing.request("Alice", "Bob", pairs=100)
routing.fail(request.paths[0][1], at_s=0.01, repair_s=0.02)

fidelities = defaultdict(list)
protocols = Sender(nodes["Alice"]).start(), Receiver(nodes["Bob"]).start()
ns.sim_run()

for way, values in fidelities.items():
    print(f"{len(values)} qubits teleported by {way}, with mean fidelity {mean(values):.4f}")
