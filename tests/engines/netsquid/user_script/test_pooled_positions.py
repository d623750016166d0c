"""A user's node whose few positions serve all its links."""

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.netsquid import attach
from netsquid_qmroute.testing import InvariantChecker
from tests.engines.netsquid.user_devices import processors, with_sources
from tests.engines.netsquid.users import CERTAIN, MS, line, make_nodes, true_fidelity

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")
STAR = [("R", end, 10) for end in "ABC"]


def star(nodes, **keys):
    return attach(nodes, STAR, hardware=CERTAIN, seed=1, observers=[InvariantChecker()], **keys)


@pytest.mark.parametrize("gates", [False, True])
def test_a_repeater_with_two_positions_serves_three_links(netsquid, gates):
    nodes = processors("RABC", 2) if gates else make_nodes("RABC", 2)
    routing, fidelities = star(nodes, use=["gates"] * gates), []

    def on_pair(pair):
        fidelities.append(true_fidelity(nodes, pair))
        pair.release()

    requests = [routing.request(*ends, on_pair) for ends in ("AB", "BC", "CA")]
    netsquid.sim_run(duration=60 * MS)
    assert min(request.delivered for request in requests) >= 10
    assert fidelities == pytest.approx([1] * len(fidelities))


def test_a_probe_that_borrows_from_a_pool_notices_a_failure(netsquid):
    routing = star(make_nodes("RABC", 2))
    routing.request("A", "B", hand_over=False)
    routing.fail("R", at_s=0.005, repair_s=0.005)
    netsquid.sim_run(duration=20 * MS)
    results = routing.results()
    assert 0.005 < results["failures"][0]["detected_s"] < 0.007
    assert results["demands"][0]["pairs"][-1]["time_s"] > 0.019


def test_a_held_pair_keeps_its_position_and_leaves_the_rest_of_the_pool_at_work(netsquid):
    nodes, routing = line("ARB", 4, hardware={**CERTAIN, "memories_per_node": 3})
    kept = routing.request("R", "A", pairs=1)
    netsquid.sim_run(duration=2 * MS)
    through = routing.request("A", "B", hand_over=False)
    netsquid.sim_run(duration=10 * MS)
    (pair,) = kept.held
    assert true_fidelity(nodes, pair) == pytest.approx(1)
    assert through.delivered > 20


def test_a_repeater_with_one_position_is_named(netsquid):
    _, routing = line("ARB", 1)
    with pytest.raises(qm.QmrouteError, match="pool of R has 1 working memory position"):
        routing.request("A", "B")


def test_a_link_of_the_users_own_cannot_end_in_a_pool(netsquid):
    with pytest.raises(qm.InputError, match="those of 'R' are pooled"):
        star(make_nodes("RABC", 2)).own_link("A", "R")


def test_a_wired_source_cannot_feed_a_pool(netsquid):
    network = with_sources(make_nodes("ARB", 2))
    with pytest.raises(qm.InputError, match=r"the source of link A - R .* are pooled"):
        attach(network, hardware={"memories_per_node": 2})
