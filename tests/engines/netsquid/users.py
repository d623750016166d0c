"""What a user's script builds. NetSquid is imported late, once a fixture has made it available."""

from itertools import pairwise

from netsquid_qmroute.engines.netsquid import attach

MS = 1e6
# A pair every 0.2 ms on each slot, without fail.
CERTAIN = {"link_success": 1.0, "attempt_period_s": 2e-4, "link_fidelity": 1.0}
SQUARE = [("S", "a", 10), ("a", "T", 10), ("S", "x", 20), ("x", "T", 20)]


def make_nodes(names, size=5, model=None, exact=True):
    import netsquid as ns
    from netsquid.components import QuantumMemory
    from netsquid.nodes import Node

    if exact:
        ns.set_qstate_formalism(ns.QFormalism.DM)
    models = None if model is None else [model] * size
    return {
        name: Node(
            name, qmemory=QuantumMemory(name, num_positions=size, memory_noise_models=models)
        )
        for name in names
    }


def make_network(nodes):
    from netsquid.nodes import Network

    network = Network("mine")
    network.add_nodes(list(nodes.values()))
    return network


def join(network, a, b, connection, label):
    ports = {"port_name_node1": f"{label}_{b}", "port_name_node2": f"{label}_{a}"}
    ends = network.get_node(a), network.get_node(b)
    network.add_connection(*ends, connection=connection, label=label, **ports)


def square(model=None, **keys):
    """S to T by a, the main path, or by x."""
    nodes = make_nodes("SaxT", model=model)
    return nodes, attach(nodes, SQUARE, **{"hardware": CERTAIN, "seed": 1, **keys})


def line(names, size=5, model=None, **keys):
    nodes = make_nodes(names, size, model)
    links = [(a, b, 10) for a, b in pairwise(names)]
    return nodes, attach(nodes, links, **{"hardware": CERTAIN, "seed": 1, **keys})


def contents(node):
    """The positions of a node's memory that hold a qubit."""
    from netsquid_qmroute.engines.netsquid.devices.memory import BLANKS

    memory = node.qmemory
    filled = [at for at, place in enumerate(memory.mem_positions) if not place.is_empty]
    qubits = zip(filled, memory.peek(filled), strict=True)
    return [at for at, qubit in qubits if qubit not in (None, BLANKS.get((id(memory), at)))]


def true_fidelity(nodes, pair):
    import netsquid as ns

    qubits = [nodes[name].qmemory.peek(place)[0] for name, place in pair.positions.items()]
    return ns.qubits.fidelity(qubits, ns.b00, squared=True)


def paths_of(routing, since_s=0.0, until_s=float("inf")):
    pairs = routing.results()["demands"][0]["pairs"]
    return {"".join(p["path"]) for p in pairs if p["good"] and since_s <= p["time_s"] < until_s}
