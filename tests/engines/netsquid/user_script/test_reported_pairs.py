"""A node-local link layer, whose ends each report their half."""

import pytest
from qlink_interface import BellState, ResCreateAndKeep

import netsquid_qmroute as qm
from tests.engines.netsquid.user_devices import fidelities_of
from tests.engines.netsquid.users import MS, contents, line

pytestmark = pytest.mark.filterwarnings("ignore:No memory position is spare")
# Written out, so that no library's numbering is taken on trust.
KETS = {
    "PHI_PLUS": [1, 0, 0, 1],
    "PHI_MINUS": [1, 0, 0, -1],
    "PSI_PLUS": [0, 1, 1, 0],
    "PSI_MINUS": [0, 1, -1, 0],
}


def place_pair(ns, nodes, positions, name="PHI_PLUS"):
    qubits = ns.qubits.create_qubits(2, no_state=True)
    ns.qubits.assign_qstate(qubits, [entry / 2**0.5 for entry in KETS[name]])
    for (node, position), qubit in zip(positions.items(), qubits, strict=True):
        nodes[node].qmemory.put(qubit, positions=position)


@pytest.fixture
def waiting(any_netsquid):
    nodes, routing = line("AB", positions=range(3))
    link = routing.own_link("A", "B")
    routing.request("A", "B", hand_over=False)
    any_netsquid.sim_run(duration=MS)
    return any_netsquid, nodes, routing, link


@pytest.mark.parametrize("form", ["name", "BellIndex", "BellState", "ResCreateAndKeep"])
def test_every_bell_state_in_every_form_becomes_phi_plus(waiting, form):
    ns, nodes, routing, link = waiting
    for number, name in enumerate(KETS):
        positions = {"A": 3, "B": 4}
        place_pair(ns, nodes, positions, name)
        states = {"name": name.lower(), "BellIndex": ns.qubits.ketstates.BellIndex[name]}
        state = states.get(form, BellState[name])
        for end, position in positions.items():
            assert link.accepted == number
            if form == "ResCreateAndKeep":
                keys = {"directionality_flag": end == "B", "sequence_number": number}
                link.report(
                    end, ResCreateAndKeep(logical_qubit_id=position, bell_state=state, **keys)
                )
            else:
                link.report(nodes[end], position, number, state)
            ns.sim_run(duration=0.1 * MS)
    assert fidelities_of(routing) == pytest.approx([1] * 4)
    assert [node.qmemory.unused_positions for node in nodes.values()] == [[3, 4]] * 2
    assert nodes["A"].qmemory.ports["qout"].rx_output() is None


def test_halves_are_matched_by_number_in_any_order(waiting):
    ns, nodes, routing, link = waiting
    place_pair(ns, nodes, {"A": 3, "B": 4})
    place_pair(ns, nodes, {"A": 4, "B": 3}, "PSI_MINUS")
    link.report("A", 3, 7)
    link.report("B", 3, 8)
    link.report("A", 4, 8, "psi_minus")
    link.report("B", 4, 7)
    assert fidelities_of(routing) == pytest.approx([1, 1])


def test_pairs_made_crosswise_in_the_routings_own_positions(waiting):
    ns, nodes, routing, link = waiting
    assert link.positions("A") == link.positions("B") == [1, 2]
    place_pair(ns, nodes, {"A": 2, "B": 1})
    place_pair(ns, nodes, {"A": 1, "B": 2})
    link.report("A", 2, 0)
    assert link.positions("A") == [1]
    for end, position, number in (("A", 1, 1), ("B", 1, 0), ("B", 2, 1)):
        link.report(end, position, number)
    assert fidelities_of(routing) == pytest.approx([1, 1])


def test_a_link_layer_on_two_positions_a_node_and_a_failure(any_netsquid):
    ns, (nodes, routing) = any_netsquid, line("ABC", size=2)

    class LinkLayer(ns.protocols.Protocol):
        def run(self):
            for number in range(80):
                places = {end: self.link.positions(end) for end in (self.link.a, self.link.b)}
                yield self.await_timer(0.07 * MS)
                if all(places.values()):
                    place_pair(ns, nodes, {end: free[0] for end, free in places.items()})
                    yield self.await_timer(0.05 * MS)
                    for end, free in places.items():
                        self.link.report(end, free[0], number)

    for ends in ("AB", "BC"):
        layer = LinkLayer()
        layer.link = routing.own_link(*ends)
        layer.start()
    routing.request("A", "C", hand_over=False)
    routing.fail("B", at_s=0.004)
    ns.sim_run(duration=7 * MS)
    results = routing.results()
    assert fidelities_of(routing)[:10] == pytest.approx([1] * 10)
    assert results["false_alarms"] == 0
    assert 0.004 < results["failures"][0]["detected_s"] < 0.0054


def test_an_unwanted_or_replaced_half_is_discarded(waiting):
    ns, nodes, routing, link = waiting
    place_pair(ns, nodes, {"A": 3, "B": 3})
    link.report("A", 3, 0)
    place_pair(ns, nodes, {"A": 3, "B": 4})
    link.report("A", 3, 1)
    link.report("B", 4, 1)
    assert (link.accepted, link.declined, fidelities_of(routing)) == (1, 1, [pytest.approx(1)])
    routing.fail("B")
    place_pair(ns, nodes, {"A": 3, "B": 3})
    link.report("A", 3, 2)
    link.report("B", 3, 2)
    assert (link.declined, contents(nodes["A"]), contents(nodes["B"])) == (2, [0], [])


def test_bad_reports_are_refused(waiting):
    ns, nodes, _, link = waiting
    place_pair(ns, nodes, {"A": 3, "B": 3})
    for arguments, message in [
        (("C", 3, 0), "no end at 'C'"),
        (("A", 3), "the pair's number"),
        (("A", 9, 0), "no position 9"),
        (("A", 4, 0), "holds no qubit of yours"),
        (("A", 0, 0), "holds no qubit of yours"),
        (("A", 3, 0, 2), r"ambiguous.*BellIndex\(2\) or BellState\(2\)"),
        (("A", ResCreateAndKeep(logical_qubit_id=3, bell_state=1)), "ambiguous"),
    ]:
        with pytest.raises(qm.InputError, match=message):
            link.report(*arguments)
    link.report("A", 3, 0, "psi_plus")
    with pytest.raises(qm.InputError, match="different Bell states"):
        link.report("B", 3, 0, "psi_minus")
