"""A user's link layer in place of sampled links."""

import numpy as np
import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.physics import PairState, purify
from tests.engines.netsquid.users import MS, line, paths_of, square


def pair_in(ns, state):
    qubits = ns.qubits.create_qubits(2, no_state=True)
    ns.qubits.assign_qstate(qubits, state.matrix)
    return qubits


def supply(ns, state, bell_state="phi_plus"):
    return lambda link: link.hand_over(*pair_in(ns, state), bell_state)


def test_their_pairs_are_swapped_in_place_of_ours(any_netsquid):
    ns, (_, routing) = any_netsquid, line("ABC")
    links = [routing.own_link("A", "B"), routing.own_link("C", "B")]
    request = routing.request("A", "C")
    ns.sim_run(duration=2 * MS)
    assert (request.delivered, [link.wanted for link in links]) == (0, [2, 2])
    assert "No pair was handed over on A - B" in routing.results()["demands"][0]["reason"]
    assert supply(ns, PairState.werner(0.9))(links[0])
    assert supply(ns, PairState.werner(0.8))(links[1])
    ns.sim_run(duration=MS)
    (pair,) = request.held
    assert pair.time_s == pytest.approx(2.05e-3)
    assert pair.fidelity == pytest.approx(0.9 * 0.8 + 0.1 * 0.2 / 3)


@pytest.mark.parametrize("bell_state", ["phi_plus", "phi_minus", "psi_plus", "psi_minus"])
def test_any_heralded_bell_state_becomes_phi_plus(netsquid, bell_state):
    _, routing = line("ABC")
    routing.own_link(
        "B", "A", supply(netsquid, PairState.bell_diagonal(**{bell_state: 1}), bell_state)
    )
    request = routing.request("A", "C", pairs=2)
    netsquid.sim_run()
    assert [pair.fidelity for pair in request.held] == pytest.approx([1, 1])


@pytest.mark.parametrize("protocol", ["dejmps", "bbpssw"])
def test_purifying_lopsided_pairs_needs_the_rotation_or_the_twirl(netsquid, protocol):
    """Without them, the CNOTs would make pairs with mostly phase errors worse."""
    state = PairState.bell_diagonal(phi_plus=0.8, phi_minus=0.16, psi_plus=0.03, psi_minus=0.01)
    hardware = {"link_fidelity": 0.8, "link_success": 1.0}
    _, routing = line("AB", size=3, hardware=hardware, routing={"purification": protocol})
    routing.own_link("A", "B", supply(netsquid, state))
    routing.request("A", "B", hand_over=False, min_fidelity=0.82, pairs=600)
    netsquid.sim_run()
    (demand,) = routing.results()["demands"]
    found = np.array([pair["fidelity"] for pair in demand["pairs"]])
    chance, expected = purify(state, state, protocol)
    tries = 600 + demand["discarded"]["purification_failed"]
    assert 600 / tries == pytest.approx(chance, abs=4 * np.sqrt(chance * (1 - chance) / tries))
    assert found.mean() == pytest.approx(expected.fidelity, abs=4 * found.std() / 600**0.5 + 1e-9)


def test_each_qubit_goes_to_its_own_end(netsquid):
    nodes, routing = line("AB", size=2)
    link, request = routing.own_link("B", "A"), routing.request("A", "B")
    netsquid.sim_run(duration=MS)
    qubits = pair_in(netsquid, PairState.werner(1))
    link.hand_over(*qubits)
    positions = request.held[0].positions
    assert [nodes[name].qmemory.peek(positions[name])[0] for name in "BA"] == qubits


def test_an_unwanted_pair_stays_the_users(netsquid):
    _, routing = line("AB")
    link, qubits = routing.own_link("A", "B"), pair_in(netsquid, PairState.werner(1))
    assert not link.hand_over(*qubits, "psi_minus")
    routing.request("A", "B")
    netsquid.sim_run(duration=MS)
    assert link.wanted
    routing.fail("B")
    assert not link.hand_over(*qubits)
    assert (link.accepted, link.declined) == (0, 2)
    assert netsquid.qubits.fidelity(qubits, netsquid.b00) == pytest.approx(1)


def test_failover_between_their_links(netsquid):
    _, routing = square()
    for ends in ("Sa", "aT", "Sx", "xT"):
        routing.own_link(*ends, supply(netsquid, PairState.werner(0.99)))
    routing.request("S", "T", hand_over=False)
    routing.fail("a", at_s=0.001, repair_s=0.002)
    netsquid.sim_run(duration=7 * MS)
    assert paths_of(routing, 0.0025, 0.003) == {"SxT"}
    assert paths_of(routing, 0.006) == {"SaT"}


def test_misuse_is_refused(netsquid, monkeypatch):
    monkeypatch.setattr("netsquid_qmroute.engines.netsquid.user_script.own_link._MOST_AT_ONCE", 50)
    _, routing = line("AB")
    link = routing.own_link("A", "B", supply(netsquid, PairState.werner(1)))
    one, other = netsquid.qubits.create_qubits(2)
    for qubits in ((one, one), (one, None), ([one], [other])):
        with pytest.raises(qm.InputError, match="two different qubits"):
            link.hand_over(*qubits)
    with pytest.raises(qm.InputError, match="Did you mean 'psi_plus'"):
        link.hand_over(one, other, "psi_plu")
    with pytest.raises(qm.InputError, match="yours already"):
        routing.own_link("B", "A")
    routing.request("A", "B", hand_over=False)
    with pytest.raises(qm.QmrouteError, match="never move on"):
        netsquid.sim_run(duration=MS)
