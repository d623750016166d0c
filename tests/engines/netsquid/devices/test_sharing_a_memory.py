"""The routing beside a user who runs programs, pops, measures and resets."""

import random

import pytest

import netsquid_qmroute as qm
from tests.engines.netsquid.user_devices import (
    US,
    attach_line,
    demand_of,
    fidelities_of,
    processors,
    run_program,
)
from tests.engines.netsquid.users import MS, contents, line, make_network, make_nodes, true_fidelity

pytestmark = pytest.mark.filterwarnings(
    "error::netsquid_qmroute.QmrouteWarning",
    "ignore:These parts of your network",
    "ignore:A position of 'A' held another qubit",
)
ENDINGS = ("memory", "slots", "degraded", "crash", "stop", "duration_s")


@pytest.mark.parametrize("ending", ENDINGS)
def test_anything_may_happen_while_a_program_uses_a_pair(any_netsquid, ending):
    ns, nodes = any_netsquid, processors("AB", size=2)
    routing = attach_line(nodes, duration_s=1.15e-3 if ending == "duration_s" else None)
    request, processor = routing.request("A", "B"), nodes["A"].qmemory
    ns.sim_run(end_time=MS)
    (pair,) = request.held
    run_program(processor, pair.positions["A"], instructions=4)
    ns.sim_run(duration=150 * US)
    if ending == "stop":
        routing.stop()
    elif ending != "duration_s":
        routing.fail("A", ending, repair_s=0.001)
    ns.sim_run(duration=MS)
    assert not processor.busy
    failed = ending not in ("stop", "duration_s")
    assert pair.damaged == failed
    assert true_fidelity(nodes, pair) == pytest.approx(0.25 if failed else 1, abs=0.001)
    pair.release()
    ns.sim_run(duration=60 * MS)
    assert request.delivered == 1 + failed


@pytest.mark.parametrize("seed", range(20))
def test_a_user_who_runs_a_program_on_every_pair(netsquid, seed):
    nodes, rng = processors("ABC"), random.Random(seed)
    routing = attach_line(nodes, seed=seed, duration_s=rng.uniform(4e-3, 5e-3))
    request, processor = routing.request("A", "C"), nodes["A"].qmemory

    class User(netsquid.protocols.NodeProtocol):
        def run(self):
            while netsquid.sim_time() < 6 * MS:
                yield self.await_timer(7 * US)
                for pair in request.held:
                    if not pair.damaged:
                        yield run_program(processor, pair.positions["A"])
                    pair.release()

    User(nodes["A"]).start()
    routing.fail("A", at_s=rng.uniform(1e-3, 2e-3), repair_s=1e-4)
    netsquid.sim_run()
    assert request.delivered > 8
    assert [len(node.qmemory.unused_positions) for node in nodes.values()] == [5] * 3


def test_a_release_waits_for_the_program(any_netsquid):
    nodes = processors("AB", size=2)
    request = attach_line(nodes).request("A", "B")
    any_netsquid.sim_run(end_time=MS)
    (pair,) = request.held
    run_program(nodes["A"].qmemory, pair.positions["A"], instructions=10)
    pair.release()
    any_netsquid.sim_run(end_time=3 * MS)
    assert [pair.time_s for pair in request.held] == [pytest.approx(1e-3 + 1.1e-3 + 2e-4)]


def test_an_ion_traps_outlet_and_cavity_are_left_alone(any_netsquid):
    ns, sent = any_netsquid, []
    ns.set_qstate_formalism(ns.QFormalism.DM)

    class Emission(ns.components.models.QuantumErrorModel):
        def error_operation(self, qubits, delta_time=0, **kwargs):
            sent.extend(qubits)

    class IonTrap(ns.components.QuantumProcessor):
        pass

    nodes = {
        name: ns.nodes.Node(name, qmemory=IonTrap(name, 4, models={"qout_noise_model": Emission()}))
        for name in "ABC"
    }
    nodes["A"].qmemory.ports["qout"].bind_output_handler(sent.append)
    nodes["C"].add_ports(["out"])
    nodes["C"].qmemory.ports["qout"].forward_output(nodes["C"].ports["out"])
    routing = attach_line(nodes)
    routing.request("A", "C", hand_over=False, pairs=10)
    ns.sim_run()
    assert fidelities_of(routing) == pytest.approx([1] * 10)
    assert nodes["B"].qmemory.unused_positions == [3]
    assert sent == []
    assert (
        nodes["B"].qmemory.ports["qout"].rx_output() is nodes["C"].ports["out"].rx_output() is None
    )


def test_unused_positions_never_offers_ours(any_netsquid):
    ns, nodes = any_netsquid, make_nodes("ABC", size=7)
    memory = nodes["B"].qmemory
    memory.mem_positions[1].in_use = True
    routing = attach_line(nodes, hardware={"memories_per_link": 2})
    request = routing.request("A", "C", hand_over=False)
    routing.fail("B", at_s=0.001, repair_s=0.001)
    for _ in range(50):
        assert memory.unused_positions == [6]
        memory.put(ns.qubits.create_qubits(1), positions=[memory.unused_positions[0]])
        ns.sim_run(duration=0.1 * MS)
        memory.pop(6)
    assert request.delivered
    routing.stop()
    assert memory.unused_positions == [0, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("then", ["release", "memory", "degraded", "crash", "stop"])
@pytest.mark.parametrize("use", ["measure", "replace", "replace and measure"])
def test_a_held_position_is_the_users_to_do_anything_with(any_netsquid, use, then):
    ns = any_netsquid
    nodes, routing = line("AB", size=2, model=ns.components.models.DepolarNoiseModel(1.0))
    request, memory = routing.request("A", "B"), nodes["A"].qmemory
    ns.sim_run(duration=MS)
    (pair,) = request.held
    if "replace" in use:
        memory.put(ns.qubits.create_qubits(1), positions=[pair.positions["A"]])
    if "measure" in use:
        ns.qubits.measure(memory.peek(pair.positions["A"])[0], discard=True)
    ns.sim_run(duration=MS)
    if then == "stop":
        routing.stop()
    elif then != "release":
        routing.fail("A", then, repair_s=1e-5)
    ns.sim_run(duration=0.1 * MS)
    pair.release()
    ns.sim_run(duration=12 * MS)
    assert request.delivered == (1 if then == "stop" else 2)


def test_a_qubit_left_in_a_released_position_is_mentioned(netsquid):
    nodes, routing = line("AB", size=2)
    request = routing.request("A", "B", pairs=1)
    netsquid.sim_run()
    nodes["A"].qmemory.put(netsquid.qubits.create_qubits(1), positions=[1])
    with pytest.warns(qm.QmrouteWarning, match="no longer in the memory"):
        request.held[0].release()
    assert contents(nodes["A"]) == [0]


def test_a_reset_between_attach_and_the_request_does_no_harm(any_netsquid):
    _, routing = line("ABC")
    routing.fail("B", at_s=0.001, repair_s=0.001)
    any_netsquid.sim_reset()
    signals = []
    routing.protocols("B").detection.on_failure_detected = signals.append
    request = routing.request("A", "C", hand_over=False, pairs=20)
    any_netsquid.sim_run()
    assert (request.delivered, len(signals)) == (20, 1)
    assert all(protocol.is_running for protocol in routing.protocols("B"))


def test_a_reset_just_before_the_run_is_named_and_can_be_mended(any_netsquid):
    _, routing = line("ABC")
    request = routing.request("A", "C", hand_over=False, pairs=3)
    any_netsquid.sim_reset()
    any_netsquid.sim_run()
    assert "ns.sim_reset() came after" in demand_of(routing)["reason"]
    any_netsquid.sim_run()
    assert request.delivered == 3


@pytest.mark.parametrize("ending", ["stop", "reset", "stop and reset"])
def test_the_same_network_can_be_attached_again_and_again(any_netsquid, ending):
    ns = any_netsquid
    nodes = make_nodes("ABC", model=ns.components.models.DepolarNoiseModel(10.0))
    make_network(nodes)
    runs = []
    for _ in range(3):
        routing = attach_line(nodes)
        routing.request("A", "C", hand_over=False)
        routing.fail("B", "degraded", at_s=ns.sim_time() / 1e9 + 0.0019)
        ns.sim_run(duration=2.03 * MS)
        runs.append(fidelities_of(routing)[:10])
        if "stop" in ending:
            routing.stop()
        if "reset" in ending:
            ns.sim_reset()
    assert len(runs[0]) == 10
    assert runs == [pytest.approx(runs[0])] * 3


def test_sparse_density_matrices_are_exact(any_netsquid):
    any_netsquid.set_qstate_formalism(any_netsquid.QFormalism.SPARSEDM)
    routing = attach_line(make_nodes("ABC", exact=False), hardware={"link_fidelity": 0.85})
    routing.request("A", "C", hand_over=False, pairs=3)
    any_netsquid.sim_run()
    assert fidelities_of(routing) == pytest.approx([(1 + 3 * 0.8**2) / 4] * 3)


def test_ket_draws_a_state_that_is_no_bell_mixture_without_twirling_it(netsquid):
    nodes = make_nodes("AB", size=2, exact=False)
    state = [[0.4, 0, 0, 0.4], [0, 0.2, 0, 0], [0, 0, 0, 0], [0.4, 0, 0, 0.4]]
    with pytest.warns(qm.QmrouteWarning, match="formalism is not DM"):
        routing = attach_line(nodes, hardware={"link_state": state})
    seen = set()

    def look(pair):
        qubits = [nodes[name].qmemory.peek(1)[0] for name in "AB"]
        seen.add(tuple(netsquid.qubits.reduced_dm(qubits).diagonal().real.round(6)))
        pair.release()

    routing.request("A", "B", look, pairs=40)
    netsquid.sim_run()
    assert seen == {(0.5, 0, 0, 0.5), (0, 1, 0, 0)}


@pytest.mark.parametrize("formalism", ["STAB", "GSLC"])
def test_stabiliser_formalisms_keep_the_bell_weights_of_such_a_state(netsquid, formalism):
    netsquid.set_qstate_formalism(getattr(netsquid.QFormalism, formalism))
    state = [[0.4, 0, 0, 0.4], [0, 0.2, 0, 0], [0, 0, 0, 0], [0.4, 0, 0, 0.4]]
    with pytest.warns(qm.QmrouteWarning, match="only their weights on the four Bell states"):
        routing = attach_line(make_nodes("AB", size=2, exact=False), hardware={"link_state": state})
    routing.request("A", "B", hand_over=False, pairs=150)
    netsquid.sim_run()
    assert sum(fidelities_of(routing)) / 150 == pytest.approx(0.8, abs=0.1)
