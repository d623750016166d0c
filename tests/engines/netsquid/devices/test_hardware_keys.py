"""Every hardware key gives the embedded engine's run on the NetSquid engine too."""

import pytest

import netsquid_qmroute as qm
from tests.engines.netsquid.test_agreement import DEAF, assert_same_run, failure
from tests.engines.netsquid.user_devices import US, fidelities_of, processors, with_sources
from tests.engines.netsquid.users import CERTAIN, MS, contents, line, true_fidelity
from tests.scenarios import chain, scenario

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")
USUAL = {"memories_per_link": 2, "memory": {"rate_per_s": 30}}
TILTED = [[0.7, 0, 0, 0.4], [0, 0.05, 0.01j, 0], [0, -0.01j, 0.01, 0], [0.4, 0, 0, 0.24]]
# Keys of the hardware, of the routing and of the demand.
SAME = {
    "speed": ({"speed_km_per_s": 1e5}, {}, {}),
    "double click": (
        {"heralding": {"scheme": "double_click", "visibility": 0.9}, "efficiency": 1},
        {},
        {},
    ),
    "Bell weights": (
        {"link_state": {"phi_plus": 0.9, "phi_minus": 0.07, "psi_plus": 0.03}},
        {},
        {},
    ),
    "slow swaps": ({"swap_duration_s": 1.3e-4, "swap_success": 0.8, "swap_error": 0.02}, {}, {}),
    "readout": ({"readout_error": 0.03}, {}, {}),
    "one emitter": ({"emitters": 1, "attempt_dephasing": 0.02, "link_success": 0.9}, {}, {}),
    "attempts and slow swaps": ({"attempt_dephasing": 0.01, "swap_duration_s": 1e-4}, {}, {}),
    "old pairs, nested": ({"cutoff_s": 6e-4, "cutoff_on": "pair"}, {"swap_order": "nested"}, {}),
    "measuring ends": ({"attempt_dephasing": 0.01}, {}, {"measure": True}),
    "measuring in flight": ({"attempt_period_s": 2e-5}, {}, {"measure": True}),
}


def run(hardware, routing, demand, lengths=(10, 5, 7), **keys):
    return scenario(
        chain(*lengths),
        {"source": "A", "target": "ABCDE"[len(lengths)], **demand},
        **{"duration_s": 0.012, "detection": DEAF, **keys},
        hardware={
            **USUAL,
            **hardware,
            **({"link_success": None} if "heralding" in hardware else {}),
        },
        routing=routing,
    )


@pytest.mark.parametrize("name", SAME)
def test_the_same_run_through_failures(netsquid, name):
    failures = [
        failure("memory", 2.07, 0.2, node="B"),
        failure("degraded", 5.5, 0.3, node="C"),
        failure("memory", 7.3, 0.1, node="A"),
        failure("crash", 9.1, 0.2, node="C"),
    ]
    both = run(*SAME[name], failures=failures)
    assert_same_run(qm.simulate(both).to_dict(), qm.simulate(both, "netsquid").to_dict())


@pytest.mark.parametrize(
    "hardware",
    [
        {"link_state": TILTED},
        {"heralding": {"scheme": "single_click", "alpha": 0.2, "station": 0.3}},
    ],
)
def test_states_that_are_no_bell_mixtures(any_netsquid, hardware):
    """A swap's state depends on its outcome, so beyond one link only their sets agree."""
    direct, swapped = run(hardware, {}, {}, [5]), run(hardware, {}, {}, [1, 1], duration_s=0.003)
    assert_same_run(qm.simulate(direct).to_dict(), qm.simulate(direct, "netsquid").to_dict())
    swapped["hardware"]["memory"] = {"rate_per_s": 0}
    ours, theirs = fidelity_sets(swapped)
    assert ours == theirs


@pytest.mark.parametrize(
    "errors", [{"gate_error": 0.03}, {"gate_error": 0.01, "readout_error": 0.02}]
)
def test_noisy_purification(any_netsquid, errors):
    hardware = {"link_fidelity": 0.85, "memory": {"rate_per_s": 0}, **errors}
    ours, theirs = fidelity_sets(run(hardware, {}, {"min_fidelity": 0.853, "pairs": 4}, [1]))
    assert ours == theirs
    assert 0.853 < min(ours) < 0.88


def test_purified_links_with_measuring_ends(any_netsquid):
    hardware = {"link_fidelity": 0.9, "memory": {"rate_per_s": 0}, "gate_error": 0.01}
    both = run(hardware, {"link_purification": 1}, {"measure": True, "pairs": 3}, [1, 1])
    ours, theirs = fidelity_sets(both)
    assert ours == theirs != set()


def test_a_measured_pair_holds_no_position_and_does_not_age(any_netsquid):
    ns = any_netsquid
    nodes, routing = line("AB", model=ns.components.models.DepolarNoiseModel(100))
    request = routing.request("A", "B", measure=True, pairs=10)
    ns.sim_run(duration=5 * MS)
    assert [contents(node) for node in nodes.values()] == [[0], [0]]
    routing.fail("B")
    assert len(request.held) == 10
    for pair in request.held:
        assert (pair.positions, pair.damaged) == ({}, False)
        pair.release()
        qubits = [pair.measured[name] for name in "AB"]
        assert ns.qubits.fidelity(qubits, ns.b00, squared=True) == pytest.approx(1)


def test_ends_that_measure_a_sources_qubits_need_no_memory_and_no_correction(any_netsquid):
    nodes = {**processors("AC", 3, "MEASURE_BELL", rate=300), **processors("B", 3, duration=US)}
    routing = qm.attach(with_sources(nodes, "ABC"), use=["gates"], seed=1)
    routing.request("A", "C", hand_over=False, measure=True)
    any_netsquid.sim_run(duration=2 * MS)
    assert fidelities_of(routing)[:5] == pytest.approx([1] * 5)


def test_attempts_go_on_dephasing_a_pair_that_the_user_holds(any_netsquid):
    nodes, routing = line("ABC", size=3, hardware={**CERTAIN, "attempt_dephasing": 0.01})
    held = routing.request("A", "B", pairs=1)
    any_netsquid.sim_run()
    # Each of these pairs takes B one attempt, and A none.
    routing.request("B", "C", hand_over=False, pairs=30)
    any_netsquid.sim_run()
    (pair,) = held.held
    coherence = (2 * true_fidelity(nodes, pair) - 1) / (2 * pair.fidelity - 1)
    assert coherence == pytest.approx(0.99**30, rel=0.011)


def fidelity_sets(both):
    return (
        {round(pair["fidelity"], 9) for pair in qm.simulate(both, engine).demands[0]["pairs"]}
        for engine in ("embedded", "netsquid")
    )
