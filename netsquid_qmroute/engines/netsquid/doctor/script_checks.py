"""Checks for ``qmroute doctor`` that attach to small networks, built as users' scripts build them.

They have the form of those in ``behaviour_checks``.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import netsquid as ns
from netsquid.components import (
    PhysicalInstruction,
    QSource,
    QuantumChannel,
    QuantumProcessor,
    QuantumProgram,
    SourceStatus,
)
from netsquid.components import instructions as gates
from netsquid.components.models import (
    DepolarNoiseModel,
    FibreDelayModel,
    FibreLossModel,
    FixedDelayModel,
)
from netsquid.nodes import Connection, DirectConnection, Network, Node
from netsquid.qubits import StateSampler, ketstates
from netsquid.qubits import qubitapi as qapi
from netsquid.util.datacollector import DataCollector

from ..devices.fresh_pairs import holds_only_stabilisers
from ..devices.memory import sent_out
from ..entry import attach
from ..user_script.attachment import Attachment

_DIGITS = 6
_MS = 1e6
_GATE_NS = 110_000
_PERFECT = {"link_success": 1.0, "link_fidelity": 1.0}


def _plain_fibre(name: str) -> Any:
    return DirectConnection(name, channel_AtoB=QuantumChannel(f"{name}_forth", length=10))


def _line(
    size: int = 5, connection: Callable[[str], Any] = _plain_fibre, swap_error: float = 0.0
) -> tuple[Any, list[Any]]:
    """A network A - B - C of processors. Their memory noise is too slight to see."""
    network, nodes = Network("line"), []
    for name in "ABC":
        kinds = gates.INSTR_X, gates.INSTR_Z, gates.INSTR_H
        # It strikes each of the two qubits.
        noise = DepolarNoiseModel(1 - math.sqrt(1 - swap_error), time_independent=True)
        swap = PhysicalInstruction(
            gates.INSTR_MEASURE_BELL,
            duration=_GATE_NS,
            quantum_noise_model=noise,
            apply_q_noise_after=False,
        )
        processor = QuantumProcessor(
            f"{name}_processor",
            num_positions=size,
            mem_noise_models=[DepolarNoiseModel(depolar_rate=1e-9)] * size,
            phys_instructions=[
                swap,
                *(PhysicalInstruction(one, duration=_GATE_NS) for one in kinds),
            ],
        )
        nodes.append(Node(name, qmemory=processor))
    network.add_nodes(nodes)
    for a, b in pairwise(nodes):
        name = f"fibre_{a.name}{b.name}"
        ports = {"port_name_node1": "right", "port_name_node2": "left"}
        network.add_connection(a, b, connection=connection(name), label=name, **ports)
    return network, nodes


def _fidelities(routing: Attachment) -> list[float]:
    pairs = routing.results()["demands"][-1]["pairs"]
    return [round(pair["fidelity"], _DIGITS) for pair in pairs]


def _handing_over(formalism: str) -> tuple[Any, Any]:
    ns.set_qstate_formalism(getattr(ns.QFormalism, formalism))
    network, nodes = _line()
    # No Bell state, so that it has to be assigned.
    tilted = [[0.8, 0, 0, 0.4], [0, 0, 0, 0], [0, 0, 0, 0], [0.4, 0, 0, 0.2]]
    fidelity = 1.0 if holds_only_stabilisers() else 0.9
    links = [{"a": "A", "b": "B", "link_state": tilted}] if fidelity < 1 else []
    routing = attach(network, hardware={**_PERFECT, "links": links}, seed=1)
    swapping, collected = routing.protocols("C").swapping, []

    def collect(_: Any) -> dict[str, int]:
        collected.append(swapping.get_signal_result(swapping.PAIR_DELIVERED))
        return {"pair": collected[-1].id}

    collector = DataCollector(collect)
    collector.collect_on(swapping.await_signal(swapping, swapping.PAIR_DELIVERED))
    request = routing.request("A", "C", pairs=2)
    ns.sim_run(duration=5 * _MS)
    fidelities = []
    for pair in request.held:
        qubits = [node.qmemory.peek(pair.positions[node.name])[0] for node in nodes[::2]]
        fidelities.append(round(qapi.fidelity(qubits, ns.b00, squared=True), _DIGITS))
    lengths_km = [link.length_km for link in routing.service.network.links]
    return (lengths_km, fidelities, collected == request.held), ([10, 10], [fidelity] * 2, True)


def _busy_position() -> tuple[Any, Any]:
    network, nodes = _line()
    routing = attach(network, hardware=_PERFECT, seed=1)
    request, processor = routing.request("A", "C", pairs=2), nodes[0].qmemory
    ns.sim_run(duration=_MS)
    used, idle = request.held
    program = QuantumProgram(num_qubits=1)
    for _ in range(20):
        program.apply(gates.INSTR_H, program.get_qubit_indices(1))
    processor.execute_program(program, qubit_mapping=[used.positions["A"]])
    ns.sim_run(duration=_GATE_NS / 2)
    idle.release()
    other = routing.request("A", "C", hand_over=False, pairs=1)
    ns.sim_run(duration=_MS)
    routing.fail("A")
    used.release()
    routing.stop()
    ns.sim_run(duration=2 * _MS)
    found = other.delivered, used.damaged, processor.busy, len(processor.unused_positions)
    return found, (1, True, False, processor.num_positions)


def _outlet() -> tuple[Any, Any]:
    network, nodes = _line()
    for node in nodes:
        node.qmemory.models["qout_noise_model"] = DepolarNoiseModel(0.5, time_independent=True)
    routing = attach(network, hardware=_PERFECT, seed=1)
    routing.request("A", "C", hand_over=False, pairs=2)
    ns.sim_run(duration=3 * _MS)
    sent = [sent_out(node.qmemory) for node in nodes]
    return (_fidelities(routing), sent), ([1, 1], [[]] * 3)


def _reserving() -> tuple[Any, Any]:
    network, nodes = _line(size=6)
    routing = attach(network, positions=range(5), hardware=_PERFECT, seed=1)
    request, memory = routing.request("A", "C", hand_over=False, pairs=3), nodes[1].qmemory
    unused = [list(memory.unused_positions)]
    ns.sim_run(duration=3 * _MS)
    return (request.delivered, [*unused, list(memory.unused_positions)]), (3, [[5], [5]])


def _used_up_qubits() -> tuple[Any, Any]:
    network, nodes = _line(size=3)
    routing = attach(network, hardware=_PERFECT, seed=1)
    request = routing.request("A", "C", pairs=2)
    ns.sim_run(duration=_MS)
    (pair,) = request.held
    qapi.measure(nodes[0].qmemory.peek(pair.positions["A"])[0], discard=True)
    nodes[2].qmemory.put(qapi.create_qubits(1)[0], positions=pair.positions["C"])
    ns.sim_run(duration=_MS)
    pair.release()
    ns.sim_run(duration=_MS)
    return _fidelities(routing), [1, 1]


def _attaching_again() -> tuple[Any, Any]:
    network, _ = _line()
    found: list[float] = []
    for _ in range(2):
        routing = attach(network, hardware=_PERFECT, seed=1)
        if not found:
            ns.sim_reset()
        routing.request("A", "C", hand_over=False, pairs=2)
        ns.sim_run(duration=_MS)
        routing.stop()
        found += _fidelities(routing)
    return found, [1] * 4


def _programs() -> tuple[Any, Any]:
    network, _ = _line(size=2, swap_error=0.2)
    routing = attach(network, use=["gates"], hardware=_PERFECT, seed=1)
    routing.request("A", "C", hand_over=False, pairs=12)
    ns.sim_run(duration=20 * _MS)
    return _fidelities(routing), [0.85] * 12


def _fallback() -> tuple[Any, Any]:
    nodes = []
    for name in "ABC":
        physical = [PhysicalInstruction(gates.INSTR_X, duration=_GATE_NS)]
        keys = {"phys_instructions": physical, "fallback_to_nonphysical": True}
        nodes.append(Node(name, qmemory=QuantumProcessor(name, num_positions=3, **keys)))
    links = [("A", "B", 10), ("B", "C", 10)]
    routing = attach(nodes, links, use=["gates"], hardware=_PERFECT, seed=1)
    routing.request("A", "C", hand_over=False, pairs=6)
    ns.sim_run(duration=5 * _MS)
    return _fidelities(routing), [1] * 6


def _fibres() -> tuple[Any, Any]:
    def fibre(name: str) -> Any:
        models = {
            "delay_model": FibreDelayModel(c=1e5),
            "quantum_loss_model": FibreLossModel(p_loss_init=0.5, p_loss_length=1.0),
        }
        forth = QuantumChannel(f"{name}_forth", length=10, models=models)
        back = QuantumChannel(f"{name}_back", length=10, delay=2e5)
        return DirectConnection(name, channel_AtoB=forth, channel_BtoA=back)

    network, _ = _line(connection=fibre)
    link = attach(network, use=["fibres"], seed=1).service.equipment.link("A", "B")
    return (round(link.success, _DIGITS), round(link.delay_s, 9)), (0.05, 2e-4)


def _midpoint(name: str) -> Any:
    connection = Connection(name)
    source = QSource(
        f"{name}_source",
        StateSampler([ns.b00], [1.0]),
        num_ports=2,
        timing_model=FixedDelayModel(delay=0.3 * _MS),
        status=SourceStatus.INTERNAL,
    )
    connection.add_subcomponent(source)
    for outlet, side, length_km in (("qout0", "A", 4), ("qout1", "B", 6)):
        models = {"delay_model": FibreDelayModel()}
        arm = QuantumChannel(f"{name}_{side}", length=length_km, models=models)
        connection.add_subcomponent(arm)
        source.ports[outlet].connect(arm.ports["send"])
        arm.ports["recv"].forward_output(connection.ports[side])
    return connection


def _sources() -> tuple[Any, Any]:
    network, nodes = _line(size=3, connection=_midpoint)
    for a, b in pairwise(nodes):
        a.ports["right"].forward_input(a.qmemory.ports["qin0"])
        b.ports["left"].forward_input(b.qmemory.ports["qin1"])
    routing = attach(network, seed=1)
    routing.request("A", "C", hand_over=False, pairs=2)
    ns.sim_run(duration=2 * _MS)
    routing.stop()
    ns.sim_run(duration=_MS)
    theirs_again = not nodes[0].qmemory.mem_positions[0].is_empty
    length_km = routing.service.network.link("A", "B").length_km
    return (length_km, _fidelities(routing), theirs_again), (10, [1, 1], True)


def _reporting() -> tuple[Any, Any]:
    network, nodes = _line(size=4)
    routing = attach(network, positions=range(3), hardware=_PERFECT, seed=1)
    link = routing.own_link("A", "B")
    routing.request("A", "B", hand_over=False)
    for number, name in enumerate(("b00", "b01", "b10", "b11")):
        ns.sim_run(duration=_MS / math.pi)
        qubits = qapi.create_qubits(2, no_state=True)
        qapi.assign_qstate(qubits, getattr(ketstates, name))
        for node, qubit in zip(nodes, qubits, strict=False):
            node.qmemory.put(qubit, positions=3)
            link.report(node, 3, number, getattr(ketstates.BellIndex, name.upper()))
    return _fidelities(routing), [1] * 4


SCRIPT_CHECKS: dict[str, Callable[[], tuple[Any, Any]]] = {
    **{
        f"attach reads a Network, and hands over and signals each pair, in {formalism}": partial(
            _handing_over, formalism
        )
        for formalism in ("DM", "KET", "SPARSEDM", "STAB", "GSLC")
    },
    "a failure, a release and stop() are safe while a program runs": _busy_position,
    "no qubit meets qout_noise_model or leaves by qout": _outlet,
    "our positions stay out of unused_positions": _reserving,
    "a pair can be released after it was measured or replaced": _used_up_qubits,
    "attach survives an early reset, and works again after stop()": _attaching_again,
    "swaps and corrections run as programs": _programs,
    "a processor may fall back to nonphysical instructions": _fallback,
    "the loss and delay of a channel can be read": _fibres,
    "a midpoint source's pairs are taken, and its ports given back": _sources,
    "a link layer's pairs are taken from their positions": _reporting,
}
