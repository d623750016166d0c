"""Swaps and corrections as programs on the user's processors."""

import random
import warnings

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.netsquid import Programs, attach
from netsquid_qmroute.testing import InvariantChecker
from tests import standin
from tests.engines.netsquid.user_devices import (
    US,
    NVPrograms,
    attach_line,
    demand_of,
    fidelities_of,
    nv_nodes,
    processors,
    run_program,
    with_sources,
)
from tests.engines.netsquid.users import CERTAIN, MS, SQUARE, contents

pytestmark = pytest.mark.filterwarnings(
    "error::netsquid_qmroute.QmrouteWarning", "ignore:No memory position is spare"
)


@pytest.mark.parametrize(("kinds", "steps"), [("X Z MEASURE_BELL", 1), ("X Z CNOT H MEASURE", 4)])
def test_a_pair_comes_later_by_the_swap_and_its_correction(any_netsquid, kinds, steps):
    delays = set()
    # Enough swaps to meet every outcome, whichever generator NetSquid measures with.
    for seed in range(40):
        any_netsquid.sim_reset()
        any_netsquid.set_random_state(seed=seed)
        nodes = processors("ABC", 3, kinds, duration=7 * US)
        routing = attach_line(nodes, use=["gates"], seed=seed)
        routing.request("A", "C", hand_over=False, pairs=1)
        any_netsquid.sim_run()
        (pair,) = demand_of(routing)["pairs"]
        assert pair["fidelity"] == pytest.approx(1)
        # The set-up's way to C, one attempt, and the outcome's way to the ends.
        delays.add(round((pair["time_s"] - 3.5e-4) / 7e-6, 6))
    assert delays == {steps, steps + 1, steps + 2}
    assert routing.service.equipment.node("B").swap_duration_s == pytest.approx(steps * 7e-6)


def test_the_noise_is_the_instructions_and_not_swap_error(any_netsquid):
    nodes = processors("ABC", error=0.1)
    routing = attach_line(nodes, use=["gates"], hardware={**CERTAIN, "swap_error": 0.3})
    routing.request("A", "C", hand_over=False, pairs=30)
    any_netsquid.sim_run()
    # Both measured qubits are struck, and then the target's once for each gate of its correction.
    expected = [(1 + 3 * 0.9**strikes) / 4 for strikes in (4, 3, 2)]
    assert sorted({round(f, 6) for f in fidelities_of(routing)}) == pytest.approx(expected)


def test_a_swap_waits_for_the_users_program_and_says_so(any_netsquid):
    nodes = processors("ABC", 4)
    routing = attach_line(nodes, positions=range(3), use=["gates"])
    request = routing.request("A", "C", pairs=1)
    nodes["B"].qmemory.put(any_netsquid.qubits.create_qubits(1), positions=[3])
    run_program(nodes["B"].qmemory, 3, instructions=20)
    any_netsquid.sim_run(end_time=2 * MS)
    assert "waits for your programs at B" in demand_of(routing)["reason"]
    any_netsquid.sim_run()
    assert 2.2e-3 + 1.6e-4 <= round(request.held[0].time_s, 9) <= 2.2e-3 + 3.8e-4
    assert request.held[0].fidelity == pytest.approx(1)


def test_an_nv_device_needs_programs_of_its_own(any_netsquid):
    nodes = nv_nodes("ABC")
    with pytest.raises(qm.InputError, match=r"'B' has no INSTR_MEASURE_BELL for position.s. 2, 3"):
        attach_line(nodes, positions=[1, 2, 3], use=["gates"], hardware={"memories_per_link": 1})
    with pytest.raises(qm.InputError, match="also uses position 0 of 'B'"):
        attach_line(nodes, programs=NVPrograms)
    routing = attach_line(nodes, positions=[1, 2, 3], programs=NVPrograms)
    routing.request("A", "C", hand_over=False, pairs=16)
    any_netsquid.sim_run()
    assert fidelities_of(routing) == pytest.approx([1] * 16)
    assert routing.service.equipment.node("B").swap_duration_s == pytest.approx(222e-6)


@pytest.mark.parametrize(
    ("kinds", "message"),
    [
        ("X Z", "'B' has no INSTR_MEASURE_BELL .* a swap needs"),
        ("X Z CNOT MEASURE", "'B' has no INSTR_H"),
        ("X MEASURE_BELL", "'C' has no INSTR_Z .* a correction needs"),
    ],
)
def test_a_missing_instruction_is_named_before_the_run(any_netsquid, kinds, message):
    with pytest.raises(qm.InputError, match=message):
        attach_line(processors("ABC", kinds=kinds), use=["gates"]).request("A", "C")


def test_what_contradicts_the_gates_is_refused_or_pointed_out(netsquid):
    class Idle(Programs):
        def swap(self, program, first, second):
            pass

    nodes = processors("ABC", error=0.1)
    for keys, message in [
        ({"programs": print}, "takes a subclass of Programs"),
        ({"programs": {"B": Idle}}, "Idle.swap must call program.apply"),
        ({"use": "gates", "hardware": {"swap_duration_s": 1e-3}}, "take swap_duration_s"),
    ]:
        with pytest.raises(qm.InputError, match=message):
            attach_line(nodes, **keys)
    with pytest.warns(qm.QmrouteWarning, match="min_fidelity is judged without the noise"):
        attach_line(nodes, use="gates").request("A", "C", min_fidelity=0.9)


def test_a_degradation_between_a_swaps_instructions_marks_its_pair(any_netsquid):
    nodes = processors("ABC", 3, "X Z H CNOT MEASURE")
    routing = attach_line(nodes, use="gates")
    request = routing.request("A", "C", pairs=1)
    while not nodes["B"].qmemory.busy:
        any_netsquid.sim_run(duration=10 * US)
    routing.fail("B", "degraded", rate_per_s=1e3, repair_s=4e-4)
    any_netsquid.sim_run()
    (pair,) = request.held
    assert pair.fidelity < 0.99 and pair.damaged


def test_the_gates_overrule_a_presets_swap_duration(netsquid):
    nodes = processors("ABC", duration=7 * US)
    with pytest.warns(qm.QmrouteWarning, match="memory setting is not used"):
        routing = attach_line(nodes, use="gates", hardware={"preset": "avis_ion"})
    assert routing.service.equipment.node("B").swap_duration_s == pytest.approx(7e-6)


@pytest.mark.parametrize("seed", range(4))
def test_failures_at_any_moment_leave_pairs_sound_or_marked(seed):
    warnings.simplefilter("ignore", qm.QmrouteWarning)
    rng = random.Random(seed)
    with standin.netsquid_or_standin(*rng.sample(standin.NAMES, 12)) as ns:
        nodes = processors("SaxT", rng.choice([2, 5]), duration=rng.choice([1, 30, 110]) * US)
        network = with_sources(nodes, "SaTxS", loss=(0.1, 0)) if rng.random() < 0.5 else nodes
        keys = {"hardware": CERTAIN} if network is nodes else {}
        watching = {"observers": [InvariantChecker()], "detection": {"good_in_a_row": 2}}
        routing = attach(network, SQUARE, use=["gates"], seed=seed, **watching, **keys)
        request = routing.request("S", "T", hand_over=False)
        for _ in range(20):
            ns.sim_run(duration=rng.random() * MS)
            kind = rng.choice(["memory", "slots", "degraded", "crash"])
            routing.fail(rng.choice("SaxT"), kind, repair_s=rng.choice([1e-6, 5e-5, 1e-3]))
        ns.sim_run(duration=30 * MS)
        before = request.delivered
        ns.sim_run(duration=(3 + rng.random()) * MS)
        assert request.delivered > before
        sound = [p["fidelity"] for p in demand_of(routing)["pairs"] if not p["damaged"]]
        assert sound == pytest.approx([1] * (request.delivered - demand_of(routing)["damaged"]))
        routing.stop()
        if network is nodes:
            ns.sim_run(duration=MS)
            assert [contents(node) for node in nodes.values()] == [[]] * 4
