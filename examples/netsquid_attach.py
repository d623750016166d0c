"""Add failure-tolerant routing to a NetSquid network that you have built yourself."""

from collections import Counter

import netsquid as ns
from netsquid.components import QuantumChannel, QuantumMemory
from netsquid.components.models import T1T2NoiseModel
from netsquid.nodes import DirectConnection, Network, Node

import netsquid_qmroute as qm
from netsquid_qmroute.protocols import DetectionProtocol

ns.sim_reset()
ns.set_qstate_formalism(ns.QFormalism.DM)

# Your network: a square, with position 0 of each memory kept for your own use.
network = Network("square")
for name in ("Alice", "North", "South", "Bob"):
    noise = [T1T2NoiseModel(T1=1e9, T2=2e8)] * 6
    memory = QuantumMemory(f"{name}_memory", num_positions=6, memory_noise_models=noise)
    network.add_nodes([Node(name, qmemory=memory)])
for repeater, length_km in (("North", 10), ("South", 20)):
    for end in ("Alice", "Bob"):
        label = f"{end}_{repeater}"
        fibre = QuantumChannel(f"{label}_fibre", length=length_km)
        network.add_connection(
            network.get_node(end),
            network.get_node(repeater),
            connection=DirectConnection(label, channel_AtoB=fibre),
            label=label,
            port_name_node1=f"to_{repeater}",
            port_name_node2=f"to_{end}",
        )


class LoudDetection(DetectionProtocol):
    def on_failure_detected(self, event):
        print(f"{event.time_s * 1e3:.2f} ms: {event.node} finds its memory failed")

    def on_restored(self, event):
        print(f"{event.time_s * 1e3:.2f} ms: {event.node} is restored")


paths = Counter()


def use(pair):
    # The qubits are in pair.positions["Alice"] and pair.positions["Bob"] until you release them.
    paths[" - ".join(pair.path)] += 1
    pair.release()


routing = qm.attach(network, positions=range(1, 6), protocols=[LoudDetection], seed=1)
request = routing.request("Alice", "Bob", on_pair=use)
routing.fail(request.paths[0][1], at_s=0.02, repair_s=0.02)
ns.sim_run(duration=60e6)

for path, count in paths.items():
    print(f"{count} pairs by {path}")
print(f"mean fidelity {routing.results()['demands'][0]['mean_fidelity']:.4f}")
