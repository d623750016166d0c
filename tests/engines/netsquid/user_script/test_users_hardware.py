"""The user's fibres, sources and memories: used, or named in one warning."""

import math
import warnings
from types import SimpleNamespace

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.netsquid import attach
from tests.engines.netsquid.user_devices import (
    US,
    attach_line,
    demand_of,
    fibre_models,
    fidelities_of,
    processors,
    with_fibres,
    with_sources,
)
from tests.engines.netsquid.users import (
    MS,
    SQUARE,
    contents,
    join,
    line,
    make_network,
    make_nodes,
    paths_of,
)

pytestmark = [
    pytest.mark.filterwarnings("error::netsquid_qmroute.QmrouteWarning"),
    pytest.mark.filterwarnings("ignore:No memory position is spare"),
    pytest.mark.filterwarnings("ignore:These parts.*\n- in planning, the source[^\n]*$"),
]


@pytest.mark.parametrize("links", [None, [("A", "B", 10), ("B", "C", 10)]])
def test_one_warning_lists_all_that_is_unused(any_netsquid, links):
    noise = any_netsquid.components.models.DepolarNoiseModel(5.0)
    network = with_sources(processors("ABC"), on=False, c=2e4, loss=(0.5, 1), noise=noise)
    with pytest.warns(qm.QmrouteWarning) as caught:
        routing = attach(network, links, seed=1)
    (text,) = routing.results()["warnings"]
    assert len(caught) == 1
    for words in (
        "gates at A, B, C: pass use=['gates']",
        "loss of A - B, B - C: pass use=['fibres']",
        "delay of A - B, B - C: pass use=['fibres']",
        "source of A - B, B - C: pass use=['sources']",
        "noise of A - B, B - C: set hardware's link_fidelity",
    ):
        assert words in text


def test_a_classical_channels_errors_and_jitter_are_listed_too(any_netsquid):
    from netsquid.components import ClassicalChannel
    from netsquid.components.models import GaussianDelayModel
    from netsquid.nodes import DirectConnection

    network = with_fibres(make_nodes("AB"))
    wire = ClassicalChannel("wire", models={"delay_model": GaussianDelayModel(8e4, 1e3)})
    wire.models["a_loss_model_of_theirs"] = object()
    join(network, "A", "B", DirectConnection("wire", wire), "classical")
    with pytest.warns(qm.QmrouteWarning, match=r"set classical's loss\.\n.*classical's jitter_s"):
        routing = attach(network, use=["fibres"], seed=1)
    assert routing.service.equipment.link("A", "B").delay_s == pytest.approx(8e-5)


def test_explicit_links_that_differ_from_the_wiring_are_pointed_out(netsquid):
    with pytest.warns(qm.QmrouteWarning, match=r"length for A - B(.|\n)*connection of B - C: add"):
        attach(with_fibres(make_nodes("ABC")), [("A", "B", 20)], seed=1)


@pytest.mark.parametrize(("c", "loss"), [(2e5, (0.5, 0.2)), (2e4, (0.5, 0.2)), (2e5, (0.2, 1.0))])
def test_loss_and_delay_come_from_the_channels(any_netsquid, c, loss):
    routing = attach(with_fibres(make_nodes("AB", 2), c=c, loss=loss), use=["fibres"], seed=1)
    routing.request("A", "B", hand_over=False, pairs=100)
    any_netsquid.sim_run()
    success, period_s = (1 - loss[0]) * 10 ** -loss[1], 2 * 10 / c + 1e-5
    link = routing.service.equipment.link("A", "B")
    assert (link.success, link.period_s) == pytest.approx((success, period_s))
    assert demand_of(routing)["pairs"][-1]["time_s"] == pytest.approx(
        100 * period_s / success, rel=0.3
    )


def test_the_arms_losses_multiply_with_a_stated_efficiency(netsquid):
    network = with_sources(make_nodes("AB"), on=False, arms=(3, 7), loss=(0.1, 0.3))
    with pytest.warns(qm.QmrouteWarning, match="the source of A - B"):
        routing = attach(network, use="fibres", hardware={"efficiency": 0.5}, seed=1)
    link = routing.service.equipment.link("A", "B")
    assert (link.length_km, link.success) == pytest.approx((10, 0.5 * 0.9**2 * 10**-0.3))


def test_what_cannot_be_used_is_refused_or_named(netsquid):
    class Mine(netsquid.components.models.FibreLossModel):
        pass

    network = with_fibres(make_nodes("AB"), loss=(0.1, 0.2))
    for use, message in [
        ("fibre", "Did you mean 'fibres'"),
        ("gates", "no node has a QuantumProcessor"),
        ("sources", "no link has a QSource"),
    ]:
        with pytest.raises(qm.InputError, match=message):
            attach(network, use=[use])
    with pytest.warns(qm.QmrouteWarning, match="take link_success out"):
        attach(network, use=["fibres"], hardware={"link_success": 0.5}, seed=1).stop()
    fibre = network.get_node("A").ports["fibre_B"].connected_port.component
    fibre.subcomponents["channel_AtoB"].models["quantum_loss_model"] = Mine(0.1, 0.2)
    with pytest.raises(qm.InputError, match="Mine of 'AB' cannot be read"):
        attach(network, use=["fibres"])


@pytest.mark.parametrize("in_node", [False, True])
def test_a_source_between_two_channels_makes_one_link(netsquid, in_node):
    parts, nodes = netsquid.components, make_nodes("AB")
    middle = source = parts.QSource("source", None, num_ports=2)
    if in_node:
        middle = nodes["M"] = netsquid.nodes.Node("M", port_names=["qout0", "qout1"])
        middle.add_subcomponent(source)
    for number, name in enumerate("AB"):
        arm = parts.QuantumChannel(name, length=3 + number, models=fibre_models())
        nodes[name].add_ports(["in"])
        nodes[name].ports["in"].connect(arm.ports["recv"])
        middle.ports[f"qout{number}"].connect(arm.ports["send"])
    (link,) = qm.load_network(make_network(nodes)).links
    assert (link.a, link.b, link.length_km) == ("A", "B", 7)


@pytest.mark.parametrize("arms", [(5, 5), (2, 8)])
def test_a_running_source_gives_its_own_rate_delay_and_noise(any_netsquid, arms):
    noise = any_netsquid.components.models.DepolarNoiseModel(2e3)
    routing = attach(with_sources(make_nodes("AB", 2), arms=arms, noise=noise), seed=1)
    routing.request("A", "B", hand_over=False)
    any_netsquid.sim_run(end_time=2 * MS)
    # The later qubit's flight, and then the news of it. The first emission precedes the request.
    expected = [2e-4 * number + 5e-6 * max(arms) + 5e-5 for number in range(1, 10)]
    assert [pair["time_s"] for pair in demand_of(routing)["pairs"]] == pytest.approx(expected)
    assert fidelities_of(routing) == pytest.approx([(1 + 3 * math.exp(-0.1)) / 4] * 9)


def test_a_slow_source_gives_the_share_that_both_arms_pass(netsquid):
    network = with_sources(make_nodes("AB", 2), loss=(0.1, 0.2))
    request = attach(network, seed=1).request("A", "B", hand_over=False)
    netsquid.sim_run(end_time=400 * 200 * US)
    assert request.delivered == pytest.approx(400 * 0.81 * 10**-0.2, rel=0.15)


def test_with_a_fast_source_each_round_succeeds_if_both_ends_catch_the_same_emission(netsquid):
    network = with_sources(make_nodes("AB", 2), period=15.1 * US, loss=(0.5, 0))
    request = attach(network, seed=1).request("A", "B", hand_over=False)
    # Four periods cover the news, and a third of one more goes to emissions that neither end gets.
    netsquid.sim_run(end_time=600 * (4 + 1 / 3) * 15.1 * US)
    assert request.delivered == pytest.approx(600 * 0.5 / (2 - 0.5), rel=0.17)


@pytest.mark.parametrize("kind", ["memory", "crash", "degraded"])
def test_a_ring_of_sources_fails_over(any_netsquid, kind):
    network = with_sources(make_nodes("SaTxy", 2), "SaTxyS", loss=(0.1, 0.2))
    routing = attach(network, detection={"heartbeat_interval_s": 1e-3, "wrong_in_a_row": 1}, seed=1)
    routing.request("S", "T", hand_over=False)
    routing.fail("a", kind, at_s=0.004, **({"rate_per_s": 1e6} if kind == "degraded" else {}))
    any_netsquid.sim_run(end_time=30 * MS)
    assert (paths_of(routing, 0, 0.004), paths_of(routing, 0.005)) == ({"SaT"}, {"SyxT"})
    good = [pair["fidelity"] for pair in demand_of(routing)["pairs"] if pair["good"]]
    assert good == pytest.approx([1] * len(good))


@pytest.mark.parametrize(("size", "period_us"), [(2, 15.1), (2, 200), (4, 200)])
def test_planning_knows_the_pace_of_a_source(netsquid, size, period_us):
    network = with_sources(make_nodes("AB", size), period=period_us * US, loss=(0.3, 0))
    routing = attach(network, seed=1)
    request = routing.request("A", "B", hand_over=False)
    duration_s = 300 / routing.service.evaluate(["A", "B"]).rate_per_s
    netsquid.sim_run(duration=duration_s * 1e9)
    assert request.delivered == pytest.approx(300, rel=0.15)
    with pytest.warns(qm.QmrouteWarning, match="as if the sources of A - B gave pairs of fid"):
        routing.request("A", "B", min_fidelity=0.9)


def test_keys_that_count_attempts_are_refused_where_attempts_are_unknown(netsquid):
    with pytest.raises(qm.InputError, match="emitters at 'A' counts attempts"):
        attach(with_sources(make_nodes("AB")), hardware={"emitters": 1})
    with pytest.raises(qm.InputError, match="attempt_dephasing at 'A' counts attempts"):
        line("AB", hardware={"attempt_dephasing": 0.01})[1].own_link("A", "B")


def test_a_source_that_is_silent_or_emits_another_state_is_named(netsquid):
    silent = attach(with_sources(make_nodes("AB"), on=False), use=["sources"], seed=1)
    silent.request("A", "B")
    attach(with_sources(make_nodes("CD"), state="b01"), seed=1).request("C", "D")
    with pytest.warns(qm.QmrouteWarning, match="source of C - D emits psi_plus"):
        netsquid.sim_run(duration=MS)
    assert "source of A - B gave no pair" in demand_of(silent)["reason"]


def test_a_netbuilder_network_gives_its_end_nodes(netsquid):
    built = SimpleNamespace(end_nodes=make_nodes("SaxT"), egp={}, node_name_id_mapping={})
    with pytest.raises(qm.InputError, match="List the links"):
        attach(built)
    with pytest.warns(qm.QmrouteWarning, match="network.egp.: report its pairs through own_link"):
        request = attach(built, SQUARE, seed=1).request("S", "T", pairs=1)
    netsquid.sim_run()
    assert request.delivered == 1


def test_two_positions_a_node_say_what_probing_costs(netsquid):
    def pairs(size, length_km):
        netsquid.sim_reset()
        nodes, links = make_nodes("ABC", size), [("A", "B", length_km), ("B", "C", length_km)]
        hardware = {"link_success": 0.5, "memories_per_link": 1}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            routing = attach(nodes, links, hardware=hardware, seed=1)
        assert ["10% of one slot's time" in str(w.message) for w in caught] == [True] * (size == 2)
        request = routing.request("A", "C", hand_over=False)
        netsquid.sim_run(duration=length_km * 4 * MS)
        assert routing.results()["false_alarms"] == 0
        return request.delivered

    assert 0.8 < pairs(2, 5) / pairs(3, 5) < 1.05
    # An attempt that outlasts the probe interval is never cut short.
    assert pairs(2, 120) > 0.7 * pairs(3, 120)


@pytest.mark.parametrize("busy", [False, True])
@pytest.mark.parametrize("kind", ["memory", "slots", "degraded"])
def test_a_borrowed_position_notices_each_kind_of_failure_and_its_end(any_netsquid, kind, busy):
    _, routing = line("ABC", size=2, detection={"good_in_a_row": 10, "wrong_in_a_row": 1})
    if busy:
        routing.request("A", "C", hand_over=False)
    routing.fail("B", kind, at_s=0.002, repair_s=0.012 if kind == "degraded" else 0.004)
    any_netsquid.sim_run(duration=(28 if kind == "degraded" else 12) * MS)
    (failure,) = routing.results()["failures"]
    assert 0 < failure["detected_s"] - 0.002 < (0.012 if kind == "degraded" else 0.0013)
    assert not busy or paths_of(routing, failure["repaired_s"]) == {"ABC"}
    verdicts = ("failure_detected", "restored", "slots_changed")
    last = [event for event in routing.results()["events"] if event["kind"] in verdicts][-1]
    assert last["kind"] == "restored" or last["dead_slots"] == []


@pytest.mark.parametrize("kind", ["T1T2", "own", "one bad position"])
def test_detection_follows_the_users_memory(netsquid, kind):
    models = netsquid.components.models

    class Own(models.QuantumErrorModel):
        def error_operation(self, qubits, delta_time=0, **kwargs):
            models.T1T2NoiseModel(T1=0, T2=1e6).error_operation(qubits, delta_time)

    nodes = make_nodes("AB", 3, Own() if kind == "own" else models.T1T2NoiseModel(T1=0, T2=1e6))
    if kind == "one bad position":
        for place in nodes["A"].qmemory.mem_positions[1:]:
            place.models["noise_model"] = models.DepolarNoiseModel(1.0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The memory noise at .* an exponential decay")
        routing = attach_line(nodes)
    assert routing.service.equipment.node("A").memory.transverse_rate_per_s == pytest.approx(1e3)
    netsquid.sim_run(duration=100 * MS)
    assert routing.results()["false_alarms"] == 0


def test_a_node_that_reboots_does_not_read_the_probe_that_it_had_borrowed(netsquid):
    nodes, routing = line("AB", size=1)
    while not contents(nodes["A"]):
        netsquid.sim_run(duration=0.02 * MS)
    routing.fail("A", "crash", repair_s=1e-6)
    netsquid.sim_run(duration=2 * MS)
    assert routing.results()["false_alarms"] == 0
