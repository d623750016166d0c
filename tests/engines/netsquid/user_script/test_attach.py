"""Routing on a user's own nodes."""

import math
import warnings

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.netsquid import attach
from tests.engines.netsquid.users import (
    CERTAIN,
    MS,
    SQUARE,
    contents,
    line,
    make_network,
    make_nodes,
    paths_of,
    square,
    true_fidelity,
)

pytestmark = pytest.mark.filterwarnings("error::netsquid_qmroute.QmrouteWarning")


def test_failover_in_a_network_from_a_late_start(any_netsquid):
    ns = any_netsquid
    network = make_network(make_nodes("SaxT"))
    ns.sim_run(duration=1000 * MS + 0.1234)
    routing = attach(network, SQUARE, hardware=CERTAIN, seed=1)
    ns.sim_run(duration=MS)
    request = routing.request("S", network.get_node("T"), lambda pair: pair.release())
    ns.sim_run(duration=2 * MS)
    routing.fail("a")
    assert contents(network.get_node("a")) == []
    ns.sim_run(duration=4 * MS)
    routing.repair("a")
    ns.sim_run(duration=5 * MS)
    assert request.paths == (tuple("SaT"), tuple("SxT"))
    assert paths_of(routing, 1.001, 1.003) == paths_of(routing, 1.011) == {"SaT"}
    assert paths_of(routing, 1.004, 1.007) == {"SxT"}
    (failure,) = routing.results()["failures"]
    assert (failure["at_s"], failure["repaired_s"]) == pytest.approx((1.003, 1.007))
    assert 0 < failure["detected_s"] - failure["at_s"] <= 1e-3


def test_it_gives_the_run_that_a_scenario_gives(netsquid):
    model = netsquid.components.models.DepolarNoiseModel(depolar_rate=20)
    _, routing = square(model, hardware={"link_success": 0.4}, seed=7, duration_s=0.02)
    routing.request("S", "T", hand_over=False)
    routing.fail("a", "crash", at_s=0.005, repair_s=0.005)
    routing.cut("x", "T", at_s=0.012, repair_s=0.001)
    netsquid.sim_run()
    scenario = {
        "network": {"links": [{"a": a, "b": b, "length_km": km} for a, b, km in SQUARE]},
        "duration_s": 0.02,
        "seed": 7,
        "hardware": {"link_success": 0.4, "memories_per_link": 2, "memory": {"rate_per_s": 20}},
        "demands": [{"source": "S", "target": "T"}],
        "failures": [
            {"node": "a", "kind": "crash", "at_s": 0.005, "repair_s": 0.005},
            {"link": ["x", "T"], "at_s": 0.012, "repair_s": 0.001},
        ],
    }
    expected, found = qm.simulate(scenario), routing.results()
    assert (found["simulated_s"], found["failures"]) == (0.02, expected["failures"])
    assert found["demands"][0]["delivered"] > 10
    assert found["demands"][0]["pairs"] == [
        {**pair, "fidelity": pytest.approx(pair["fidelity"], abs=1e-9)}
        for pair in expected.demands[0]["pairs"]
    ]


def test_a_pair_waits_in_its_positions_until_released(any_netsquid):
    model = any_netsquid.components.models.DepolarNoiseModel(depolar_rate=50)
    nodes, routing = line("ABC", model=model)
    request = routing.request("A", "C")
    any_netsquid.sim_run(end_time=3 * MS)
    pair, _ = request.held
    assert "not released" in routing.results()["demands"][0]["reason"]
    # Four qubits age from emission, 0.1 ms before the herald, and the ends wait for the outcome.
    assert pair.fidelity == pytest.approx((1 + 3 * math.exp(-50 * 5.5e-4)) / 4, abs=2e-3)
    decay = math.exp(-2 * 50 * (3e-3 - pair.time_s))
    assert true_fidelity(nodes, pair) == pytest.approx(0.25 + (pair.fidelity - 0.25) * decay)
    pair.release("A")
    assert not pair.released
    assert pair.positions["A"] not in contents(nodes["A"])
    assert pair.positions["C"] in contents(nodes["C"])
    with pytest.raises(qm.InputError, match="no end at 'Z'"):
        pair.release("Z")
    pair.release()
    pair.release()
    any_netsquid.sim_run(duration=2 * MS)
    assert (request.delivered, pair.damaged, pair in request.held) == (3, False, False)


def test_a_qubit_that_the_user_took_out_survives_release_and_failure(netsquid):
    nodes, routing = line("ABC")
    request = routing.request("A", "C", pairs=1)
    netsquid.sim_run()
    (pair,) = request.held
    qubits = [nodes[name].qmemory.pop(place)[0] for name, place in pair.positions.items()]
    routing.fail("A")
    pair.release()
    assert netsquid.qubits.fidelity(qubits, netsquid.b00, squared=True) == pytest.approx(1)


@pytest.mark.parametrize("kind", ["memory", "slots", "degraded", "crash"])
@pytest.mark.parametrize("release_ms", [1, 30])
def test_a_held_pair_is_damaged_by_a_later_failure_and_safe_to_release(netsquid, kind, release_ms):
    nodes, routing = line("AB", size=2, detection={"good_in_a_row": 2})
    request = routing.request("A", "B")
    netsquid.sim_run(duration=MS)
    (pair,) = request.held
    assert not pair.damaged
    routing.fail("B", kind, repair_s=0.002)
    netsquid.sim_run(duration=release_ms * MS)
    assert pair.damaged
    if kind == "degraded":
        assert true_fidelity(nodes, pair) < 0.26
    else:
        assert pair.positions["B"] not in contents(nodes["B"])
    pair.release()
    netsquid.sim_run(duration=30 * MS)
    request.held[0].release()
    netsquid.sim_run(duration=MS)
    (fresh,) = request.held
    assert pair.damaged
    assert not fresh.damaged
    assert true_fidelity(nodes, fresh) == pytest.approx(1)


def test_a_position_held_through_a_crash_is_not_reused(netsquid):
    nodes, routing = line("AB", size=2)
    request = routing.request("A", "B")
    netsquid.sim_run(duration=MS)
    (pair,) = request.held
    pair.release("A")
    routing.fail("B", "crash", repair_s=0.001)
    netsquid.sim_run(duration=30 * MS)
    assert (request.delivered, contents(nodes["B"])) == (1, [0])
    pair.release("B")
    netsquid.sim_run(duration=MS)
    assert request.delivered == 2


def test_other_positions_ports_and_the_random_state_are_left_alone(any_netsquid):
    from netsquid.util.simtools import get_random_state

    ns, nodes = any_netsquid, make_nodes("SaxT", size=7)
    nodes["a"].add_ports(["mine"])
    mine = ns.qubits.create_qubits(2)
    nodes["a"].qmemory.put(mine, positions=[0, 6])
    before = repr(get_random_state().get_state())
    routing = attach(nodes, SQUARE, range(1, 6), hardware=CERTAIN, seed=1)
    routing.request("S", "T", hand_over=False, pairs=20)
    routing.fail("a", "degraded", at_s=0.0005)
    routing.fail("a", at_s=0.001)
    ns.sim_run(duration=10 * MS)
    routing.stop()
    assert routing.results()["demands"][0]["delivered"] == 20
    assert repr(get_random_state().get_state()) == before
    assert [contents(node) for node in nodes.values()] == [[], [0, 6], [], []]
    assert all(ns.qubits.reduced_dm(qubit)[0, 0] == pytest.approx(1) for qubit in mine)
    assert nodes["a"].ports["mine"].connected_port is None


@pytest.mark.parametrize("position", [0, 1])
def test_a_users_qubit_in_our_position_is_never_overwritten(netsquid, position):
    nodes, routing = line("AB")
    routing.request("A", "B", hand_over=False)
    (mine,) = netsquid.qubits.create_qubits(1)
    nodes["A"].qmemory.put(mine, positions=position)
    with pytest.raises(qm.QmrouteError, match=f"position {position} of 'A'"):
        netsquid.sim_run(duration=2 * MS)
    assert nodes["A"].qmemory.peek(position) == [mine]
    assert netsquid.qubits.reduced_dm(mine)[0, 0] == pytest.approx(1)


def test_the_users_own_noise_model_ages_qubits_from_emission(netsquid):
    waits_ns = []

    class Watching(netsquid.components.models.QuantumErrorModel):
        def error_operation(self, qubits, delta_time=0, **kwargs):
            waits_ns.append(delta_time)
            netsquid.qubits.depolarize(qubits[0], prob=min(1, delta_time / MS))

    with pytest.warns(qm.QmrouteWarning, match="planning and min_fidelity assume"):
        _, routing = line("AB", size=2, model=Watching())
    request = routing.request("A", "B", pairs=1)
    netsquid.sim_run()
    assert waits_ns.count(pytest.approx(0.1 * MS)) == 2
    assert request.held[0].fidelity == pytest.approx((1 + 3 * 0.9**2) / 4)


def test_noise_that_strikes_at_every_access_is_pointed_out(netsquid):
    model = netsquid.components.models.DepolarNoiseModel(depolar_rate=0.01, time_independent=True)
    with pytest.warns(qm.QmrouteWarning, match="at every access"):
        line("AB", model=model, hardware={"memory": {"rate_per_s": 1}})


def test_planning_takes_noise_and_slots_from_the_memories(netsquid):
    model = netsquid.components.models.T1T2NoiseModel(T1=2e9, T2=5e8)
    with pytest.warns(qm.QmrouteWarning, match="memory setting is not used at A, B, C"):
        _, routing = line("ABC", size=8, model=model, hardware={"memory": {"rate_per_s": 3}})
    equipment = routing.service.equipment
    assert (equipment.node("B").memory.t1_s, equipment.node("B").memory.t2_s) == (2, 0.5)
    assert equipment.link("A", "B").slots == 3


def test_ket_is_kept_with_a_warning_and_is_right_on_average(netsquid):
    nodes = make_nodes("ABC", exact=False)
    with pytest.warns(qm.QmrouteWarning, match="formalism is not DM"):
        hardware = {**CERTAIN, "link_fidelity": 0.85}
        routing = attach(nodes, [("A", "B", 1), ("B", "C", 1)], hardware=hardware, seed=1)
    routing.request("A", "C", hand_over=False, pairs=500)
    netsquid.sim_run()
    assert netsquid.get_qstate_formalism() == netsquid.QFormalism.KET
    expected = (1 + 3 * 0.8**2) / 4
    error = math.sqrt(expected * (1 - expected) / 500)
    assert routing.results()["demands"][0]["mean_fidelity"] == pytest.approx(
        expected, abs=4 * error
    )


def test_the_seed_follows_netsquids_random_state(netsquid):
    def seed_after(reseeding):
        netsquid.sim_reset()
        if reseeding is not None:
            netsquid.set_random_state(seed=reseeding)
        return line("AB", seed=None)[1].results()["seed"]

    first, second, third = seed_after(101), seed_after(102), seed_after(101)
    assert first == third != second
    with pytest.warns(qm.QmrouteWarning, match="same random draws"):
        assert seed_after(None) == first


def test_an_unbounded_run_ends_with_the_requests_and_routing_goes_on_later(any_netsquid):
    _, routing = square(detection={"wrong_in_a_row": 1})
    routing.request("S", "T", hand_over=False, pairs=3)
    any_netsquid.sim_run()
    routing.fail("a")
    any_netsquid.sim_run()
    assert routing.results()["failures"][0]["detected_s"] is not None
    request = routing.request("S", "T", pairs=2)
    any_netsquid.sim_run()
    assert [pair.path for pair in request.held] == [tuple("SxT")] * 2


def test_stop_and_cancel_from_a_callback(netsquid):
    def cancel(pair):
        pair.release()
        first.cancel()
        routing.request("T", "S", lambda _pair: routing.stop())

    nodes, routing = square()
    first = routing.request("S", "T", cancel)
    netsquid.sim_run()
    assert first.delivered <= 2
    assert contents(nodes["a"]) == []
    assert not routing.protocols("a").swapping.is_running
    with pytest.raises(qm.QmrouteError, match="has ended"):
        routing.request("S", "T")


def test_a_cancelled_request_is_not_said_to_have_run_out_of_time(netsquid):
    def cancel(pair):
        pair.release()
        unfinished.cancel()
        not_begun.cancel()

    _, routing = square()
    unfinished = routing.request("S", "T", cancel, pairs=100)
    not_begun = routing.request("T", "S", start_s=1)
    too_brief = routing.request("a", "x")
    netsquid.sim_run(duration=1)
    too_brief.cancel()
    netsquid.sim_run(duration=0.1e9)
    reasons = [demand["reason"] for demand in routing.results()["demands"]]
    assert (
        reasons[0] == f"It was cancelled after {unfinished.delivered} of the 100 pairs asked for."
    )
    assert reasons[1] == "It was cancelled before the demand's start_s of 1."
    assert reasons[2].startswith("It was cancelled after ")


def test_the_run_goes_on_after_a_callback_raises(netsquid):
    def fussy(pair):
        pair.release()
        if request.delivered == 1:
            raise ZeroDivisionError

    _, routing = line("AB", size=2)
    request = routing.request("A", "B", fussy, pairs=3)
    with pytest.raises(ZeroDivisionError):
        netsquid.sim_run()
    netsquid.sim_run()
    assert request.delivered == 3


def test_a_reset_after_attach_explains_its_zero(netsquid):
    _, routing = square()
    routing.request("S", "T")
    netsquid.sim_reset()
    netsquid.sim_run(duration=5 * MS)
    with pytest.warns(qm.QmrouteWarning, match="sim_reset"):
        assert "sim_reset" in routing.results()["demands"][0]["reason"]


def test_a_message_that_never_arrives_is_an_error_and_not_a_stall(netsquid, only_standin):
    nodes, routing = line("AB")
    nodes["A"].ports["qmroute_B"].connected_port = None
    routing.request("A", "B")
    with pytest.raises(qm.QmrouteError, match="never came out"):
        netsquid.sim_run(duration=5 * MS)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"network": "S"}, "NetSquid Network or NetSquid nodes"),
        ({"links": None}, "no connection joins"),
        ({"links": [("S", "t", 1)]}, "no node 't'. Did you mean 'T'"),
        ({"links": {"links": [{"a": "S", "b": "Q", "length_km": 1}]}}, "no node 'Q'"),
        ({"links": [("S", "T")]}, r"\(a, b, length_km\)"),
        ({"links": [{"a": "S", "b": "T"}]}, "has no length"),
        ({"policies": {"sharing": print}}, "takes a Policies"),
        ({"positions": 3}, "a list or a range"),
        ({"positions": range(9)}, "has 0 to 4, not 5"),
        ({"positions": [1, 1, 2]}, "each only once"),
        ({"positions": [0, 1], "hardware": {"memories_per_link": 2}}, "needs 4 memory positions"),
        ({"hardware": {"memories_per_node": 6}}, "a pool of 6 memory positions, but may use 5"),
        ({"positions": {"S": range(5)}}, "no entry for T, a, x"),
        ({"hardware": {"memories_per_link": 3}}, "needs 6 memory positions"),
        ({"hardware": {"link_fidelty": 1}}, "Did you mean 'link_fidelity'"),
        ({"memories": {"S": None}}, "'S' has no quantum memory"),
        ({"routing": {"z": 0}}, "routing.z"),
        ({"protocols": [int]}, "subclasses of DetectionProtocol"),
    ],
)
def test_bad_arguments_are_refused_and_change_nothing(netsquid, keys, message):
    nodes = make_nodes("SaxT")
    with pytest.raises(qm.InputError, match=message):
        attach(**{"network": nodes, "links": SQUARE, "seed": 1, **keys})
    assert attach(nodes, SQUARE, seed=1).service.network.nodes.keys() == nodes.keys()


def test_memories_that_cannot_be_shared_are_refused(netsquid):
    nodes = make_nodes("AB")
    links, memory = [("A", "B", 1)], nodes["A"].qmemory
    memory.put(netsquid.qubits.create_qubits(1), positions=[2])
    with pytest.raises(qm.InputError, match="position 2 of 'A' holds a qubit"):
        attach(nodes, links)
    spare = netsquid.components.QuantumMemory("spare", num_positions=2)
    request = attach(nodes, links, memories={"A": spare}, seed=1).request("A", "B", pairs=1)
    netsquid.sim_run()
    assert spare.peek(request.held[0].positions["A"]) != [None]
    with pytest.raises(qm.InputError, match="attached already"):
        attach(nodes, links)


def test_bad_calls_on_the_handle(netsquid):
    _, routing = square(hardware={"link_fidelity": 0.9})
    netsquid.sim_run(duration=2 * MS)
    for call, message in [
        (lambda: routing.request("S", "t"), "Did you mean 'T'"),
        (lambda: routing.request("S", "T", pair=1), "Did you mean 'pairs'"),
        (lambda: routing.request("S", "T", 5), "on_pair must be a function"),
        (lambda: routing.request("S", "T", end_s=0.001), "clock is at 0.002 s"),
        (lambda: routing.fail("a", at_s=0.001), "clock is at 0.002 s"),
        (lambda: routing.fail("a", "melted"), "kind"),
        (lambda: routing.cut("S", "T"), "no link between"),
    ]:
        with pytest.raises(qm.InputError, match=message):
            call()
    with pytest.raises(qm.NoRouteError, match="out of reach"):
        routing.request("S", "T", min_fidelity=0.999)
    with warnings.catch_warnings(record=True):
        warnings.simplefilter("always")
        routing.cut("T", "a")
        routing.repair("a", "T")
        routing.repair("a")
    assert routing.results()["failures"][0]["repaired_s"] == 0.002
    assert "nothing to repair at a." in routing.results()["warnings"][-1]


def test_a_links_use_counts_from_the_attachment(netsquid):
    netsquid.sim_run(duration=5000 * MS)
    _, routing = line("AB", size=2, duration_s=0.002)
    routing.request("A", "B", hand_over=False)
    netsquid.sim_run()
    # The lane attempts from the arrival of the set-up, 50 us in, until the end.
    assert routing.results()["links"][0]["use"] == pytest.approx(0.975, abs=0.01)


def test_a_stop_for_held_pairs_is_explained_after_their_release(netsquid):
    _, routing = line("AB", size=2)
    request = routing.request("A", "B")
    netsquid.sim_run(duration=20 * MS)
    request.held[0].release()
    assert "pairs that you held" in routing.results()["demands"][0]["reason"]


@pytest.mark.parametrize("balance", [False, True])
def test_a_stream_of_requests_starts_when_it_is_asked_for(any_netsquid, balance):
    ns = any_netsquid
    nodes = make_network(make_nodes("SaxT"))
    routing = attach(nodes, SQUARE, hardware=CERTAIN, routing={"balance": balance}, seed=1)
    ns.sim_run(duration=50 * MS)
    keys = {"pairs": 2, "arrivals_per_s": 400, "deadline_s": 0.01}
    request = routing.request("S", "T", lambda pair: pair.release(), **keys)
    ns.sim_run(duration=50 * MS)
    (got,) = routing.results()["demands"]
    assert 8 < got["completed"] == request.delivered // 2 >= got["arrived"] - 1
    assert min(one["arrival_s"] for one in got["requests"]) > 0.05
    with pytest.raises(qm.InputError, match="requests unserved"):
        routing.request("S", "T", pairs=1, arrivals_per_s=1e12)
