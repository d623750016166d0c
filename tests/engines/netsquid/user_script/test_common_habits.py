"""Clocked sources, models under the other key, fallback processors, freed positions, and advice."""

import ast
import math
import re
from types import SimpleNamespace

import pytest

import netsquid_qmroute as qm
from tests import standin
from tests.engines.netsquid.user_devices import (
    US,
    attach_line,
    clocked_grid,
    demand_of,
    fidelities_of,
    processors,
    with_fibres,
    with_sources,
)
from tests.engines.netsquid.users import MS, SQUARE, line, make_nodes, paths_of

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")


def told(routing):
    return "\n".join(routing.results()["warnings"])


def advised_uses(text):
    return [ast.literal_eval(use) for use in re.findall(r"use=(\[.*?\])", str(text))]


def own_model(ns):
    return type("Own", (ns.components.models.QuantumErrorModel,), {})()


def test_a_clocked_grid_keeps_delivering_through_a_failure(any_netsquid):
    network, _ = clocked_grid(size=5, loss=(0.05, 0.2))
    with pytest.raises(qm.InputError, match="a Clock triggers the source of link 00 - 01") as error:
        qm.attach(network, seed=1)
    (use,) = advised_uses(error.value)
    routing = qm.attach(network, use=use, seed=1)
    main = routing.request("00", "12", hand_over=False).paths[0]
    routing.fail(main[1], at_s=0.004)
    any_netsquid.sim_run(duration=12 * MS)
    assert paths_of(routing, 0, 0.004) == {"".join(main)}
    later = [pair for pair in demand_of(routing)["pairs"] if pair["time_s"] > 0.006]
    # A source ticks 60 times in those 6 ms.
    assert 10 < len(later) <= 60
    assert all(main[1] not in pair["path"] and pair["fidelity"] > 0.999 for pair in later)
    # The source's own timing model of 1 ns is not its pace.
    assert routing.service.equipment.link("00", "01").period_s > 1e-5
    assert "in planning, the source of 00 - 01" in told(routing)


def test_a_source_that_a_protocol_triggers_names_its_cure_in_the_run(netsquid):
    from netsquid.protocols.protocol import Protocol

    def run(**keys):
        netsquid.sim_reset()
        network, sources = clocked_grid(size=5, clocks=False)

        class Ticker(Protocol):
            def run(self):
                while True:
                    for source in sources:
                        source.trigger()
                    yield self.await_timer(100 * US)

        Ticker().start()
        request = qm.attach(network, seed=1, **keys).request("00", "02", hand_over=False)
        netsquid.sim_run(duration=2 * MS)
        return request.delivered

    with pytest.raises(qm.QmrouteError, match="did not put there") as error:
        run()
    (use,) = advised_uses(error.value)
    assert run(use=use) > 5


def test_a_clocked_source_that_cannot_be_used_says_why(netsquid):
    with pytest.raises(qm.InputError, match=r"a Clock triggers.* are pooled") as error:
        qm.attach(clocked_grid(size=3)[0], seed=1)
    assert not advised_uses(error.value)


@pytest.mark.parametrize("key", ["quantum_loss_model", "quantum_noise_model"])
def test_a_models_class_and_not_its_key_says_what_it_does(any_netsquid, key):
    models = any_netsquid.components.models
    lossy, passes = {key: models.FibreLossModel(0.1, 0.2)}, 0.9 * 10**-0.2

    def attach(build, given, **keys):
        routing = qm.attach(build(make_nodes("AB"), **given), seed=1, **keys)
        return routing.service.equipment.link("A", "B").success, told(routing)

    assert "fibre loss of A - B: pass use=['fibres']" in attach(with_fibres, lossy)[1]
    assert attach(with_fibres, lossy, use="fibres") == (pytest.approx(passes), "")
    arm = 0.9 * 10**-0.1
    assert attach(with_sources, lossy)[0] == pytest.approx(arm / (2 - arm))
    success, text = attach(with_fibres, {key: models.DepolarNoiseModel(9.0)}, use="fibres")
    assert success == 1
    assert "fibre noise of A - B: set hardware's link_fidelity" in text


def test_two_loss_models_multiply_and_an_unknown_model_may_be_loss(netsquid):
    loss = netsquid.components.models.FibreLossModel(0.5, 0)
    routing = qm.attach(with_fibres(make_nodes("AB"), loss=(0.2, 0), noise=loss), use="fibres")
    assert routing.service.equipment.link("A", "B").success == pytest.approx(0.4)
    unknown = {"noise": own_model(netsquid)}
    assert "may also lose" in told(
        qm.attach(with_fibres(make_nodes("AB"), **unknown), use="fibres")
    )
    assert "in planning, the source" in told(qm.attach(with_sources(make_nodes("AB"), **unknown)))


def fallback_nodes(ns, kinds, **keys):
    parts = ns.components
    ns.set_qstate_formalism(ns.QFormalism.DM)

    def node(name):
        gates = (getattr(parts.instructions, f"INSTR_{kind}") for kind in kinds.split())
        physical = [parts.PhysicalInstruction(gate, duration=10 * US) for gate in gates]
        memory = parts.QuantumProcessor(name, 3, phys_instructions=physical, **keys)
        return ns.nodes.Node(name, qmemory=memory)

    return {name: node(name) for name in "ABC"}


@pytest.mark.parametrize(
    "switches",
    [(), standin.NAMES, ("instant_programs_end_at_once", "await_program_refuses_idle")],
    ids=["usual", "all", "instant"],
)
@pytest.mark.parametrize(("kinds", "swap_s"), [("", 0), ("X", 0), ("CNOT H MEASURE", 4e-5)])
def test_a_fallback_processor_runs_what_it_has_and_the_rest_at_once(switches, kinds, swap_s):
    with standin.netsquid_or_standin(*switches) as ns:
        routing = attach_line(fallback_nodes(ns, kinds, fallback_to_nonphysical=True), use="gates")
        routing.request("A", "C", hand_over=False, pairs=12)
        ns.sim_run()
        assert fidelities_of(routing) == pytest.approx([1] * 12)
        assert routing.service.equipment.node("B").swap_duration_s == pytest.approx(swap_s)


def test_a_processor_without_instructions_is_refused_unless_it_may_fall_back(only_standin):
    with standin.netsquid_or_standin() as ns, pytest.raises(qm.InputError, match="has no INSTR_"):
        attach_line(fallback_nodes(ns, ""), use="gates")
    with standin.netsquid_or_standin("fallback_is_hidden") as ns:
        attach_line(fallback_nodes(ns, "", fallback_to_nonphysical=True), use="gates")


@pytest.mark.parametrize("measured", [False, True])
def test_a_position_freed_by_its_flag_is_taken(any_netsquid, measured):
    ns = any_netsquid
    nodes = make_nodes("AB", 3, ns.components.models.DepolarNoiseModel(1e-9))
    memory, qubits = nodes["A"].qmemory, ns.qubits.create_qubits(3)
    memory.put(qubits, positions=[0, 1, 2])
    with pytest.raises(qm.InputError, match="holds a qubit"):
        attach_line(nodes)
    for qubit, place in zip(qubits, memory.mem_positions, strict=True):
        ns.qubits.measure(qubit, discard=measured)
        place.in_use = False
    routing = attach_line(nodes)
    assert memory.unused_positions == []
    routing.request("A", "B", hand_over=False, pairs=4)
    ns.sim_run()
    assert fidelities_of(routing) == pytest.approx([1] * 4)


def test_a_delivered_position_may_be_reused_and_freed_by_its_flag(any_netsquid):
    nodes, routing = line("AB", size=2)

    def use(pair):
        memory, position = nodes["A"].qmemory, pair.positions["A"]
        memory.put(any_netsquid.qubits.create_qubits(1), positions=position)
        memory.mem_positions[position].in_use = False
        pair.release()

    routing.request("A", "B", use, pairs=4)
    any_netsquid.sim_run()
    assert (fidelities_of(routing), told(routing)) == (pytest.approx([1] * 4), "")


def test_positions_may_be_iterators_although_advice_reads_them_again(netsquid):
    routing = attach_line(processors("AB"), positions={name: iter([1, 2]) for name in "AB"})
    assert advised_uses(told(routing)) == [["gates"]]


# How to build a network, what to attach it with, and the uses that can then be advised.
NETWORKS = {
    "sound": (lambda ns: with_sources(processors("ABC"), on=False, loss=(0.1, 0)), {}, 3),
    "own loss": (
        lambda ns: with_fibres(processors("ABC"), quantum_loss_model=own_model(ns)),
        {},
        1,
    ),
    "own delay": (lambda ns: with_fibres(make_nodes("ABC"), delay_model=own_model(ns)), {}, 0),
    "no swap": (lambda ns: with_fibres(processors("ABC", kinds="X Z")), {}, 0),
    "no correction": (lambda ns: with_fibres(processors("ABC", kinds="MEASURE_BELL")), {}, 0),
    "timed twice": (lambda ns: with_fibres(processors("ABC")), {"swap_duration_s": 1e-3}, 0),
    "pool": (lambda ns: with_sources(make_nodes("ABC"), on=False), {"memories_per_node": 3}, 0),
    "emitters": (lambda ns: with_sources(make_nodes("ABC"), on=False), {"emitters": 1}, 0),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_every_use_that_is_advised_works(netsquid, name):
    build, hardware, count = NETWORKS[name]
    text = told(qm.attach(build(netsquid), hardware=hardware, seed=1))
    assert len(advised_uses(text)) == count
    assert ("as things stand" in text) == (name != "sound")
    for use in advised_uses(text):
        qm.attach(build(netsquid), hardware=hardware, use=use, seed=1).request("A", "C")


def test_own_link_and_link_fidelity_are_advised_only_where_they_work(netsquid):
    built = SimpleNamespace(end_nodes=make_nodes("SaxT"), egp={})
    assert "own_link" not in told(qm.attach(built, SQUARE, hardware={"emitters": 1}, seed=1))
    noise = netsquid.components.models.DepolarNoiseModel(9.0)
    for hardware in ({"preset": "avis_ion"}, {"link_state": {"phi_plus": 0.9, "psi_plus": 0.1}}):
        text = told(qm.attach(with_fibres(make_nodes("AB"), noise=noise), hardware=hardware))
        assert "fibre noise of A - B" in text
        assert "link_fidelity" not in text


def test_the_advice_on_a_sources_pace_and_state_works(netsquid):
    hardware = {"link_success": 0.5, "attempt_period_s": 1e-4, "link_fidelity": 0.9}
    routing = qm.attach(clocked_grid(size=5)[0], use="sources", hardware=hardware, seed=1)
    routing.request("00", "01", min_fidelity=0.8)
    assert told(routing) == ""
    assert math.isclose(routing.service.equipment.link("00", "01").period_s, 1e-4)
