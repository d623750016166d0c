"""The three usual kinds of network survive a failure, in either formalism."""

import pytest

import netsquid_qmroute as qm
from tests import standin
from tests.engines.netsquid.users import MS, line, make_nodes, paths_of
from tests.engines.netsquid.usual_networks import DOWN_S, SCRIPTS

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")


def check(script, formalism, switched_on, seed):
    """Nothing is noisy, so every pair that no failure touched is perfect."""
    with standin.netsquid_or_standin(*switched_on) as ns:
        ns.set_random_state(seed=seed)
        routing, agreed = script(ns, getattr(ns.QFormalism, formalism))
        results = routing.results()
        pairs = [pair for pair in results["demands"][0]["pairs"] if not pair["damaged"]]
        assert [pair["fidelity"] for pair in pairs] == pytest.approx([1] * len(pairs))
        assert len(agreed) >= len(pairs) - 2 > 15
        assert all(agreed)
        assert paths_of(routing, 0, DOWN_S) == {"SaT"}
        assert paths_of(routing, 1.5 * DOWN_S, 2 * DOWN_S) == {"SxT"}
        assert results["false_alarms"] == 0
        routing.stop()


@pytest.mark.parametrize("switched_on", [(), standin.NAMES], ids=["usual", "all switches"])
@pytest.mark.parametrize("formalism", ["KET", "DM"])
@pytest.mark.parametrize("script", SCRIPTS)
def test_pairs_keep_coming_through_a_failure(script, formalism, switched_on):
    check(script, formalism, switched_on, seed=1)


@pytest.mark.parametrize(
    ("script", "formalism"), [*zip(SCRIPTS, ["STAB", "GSLC", "STAB"], strict=True)]
)
def test_so_they_do_among_stabiliser_states(script, formalism):
    check(script, formalism, (), seed=1)


def test_loose_nodes_whose_script_stops_the_run_at_each_pair(netsquid):
    from netsquid.components.qchannel import QuantumChannel
    from netsquid.nodes.connections import DirectConnection

    a, b = make_nodes("AB").values()
    fibre = DirectConnection("fibre", QuantumChannel("forth", length=10))
    a.connect_to(b, fibre, local_port_name="right", remote_port_name="left")
    routing = qm.attach([a, b], seed=1)
    request = routing.request(a, b, on_pair=lambda _pair: netsquid.sim_stop())
    for _ in range(3):
        netsquid.sim_run()
        assert request.held[0].time_s == pytest.approx(netsquid.sim_time(magnitude=netsquid.SECOND))
        for pair in request.held:
            pair.release()
    assert routing.results()["warnings"] == []


def test_a_link_layer_that_finds_no_unused_position_is_told_why(netsquid):
    _, routing = line("AB")
    routing.own_link("A", "B")
    routing.request("A", "B")
    netsquid.sim_run(duration=MS)
    assert "unused_positions finds none at A, B" in routing.results()["demands"][0]["reason"]
