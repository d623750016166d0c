from collections import Counter

import pytest

from netsquid_qmroute import InputError, RoutingService
from netsquid_qmroute.network import generators
from netsquid_qmroute.network.generators import figure_1, lattice_overlay, usable_contacts


@pytest.mark.parametrize(
    "network", [figure_1(), lattice_overlay(20, 1), lattice_overlay(9), lattice_overlay(5, 3)]
)
def test_a_contact_of_level_l_spans_its_hops(network):
    assert {link.level for link in network.links} >= {1, 2, 3}
    for link in network.links:
        ends = zip(network.nodes[link.a].position, network.nodes[link.b].position, strict=True)
        hops = sum(abs(a - b) for a, b in ends)
        assert (hops, link.length_km) == (2 ** (link.level - 1), 10 * hops)


def test_the_lattice_is_whole_and_levels_are_about_equally_common():
    levels = Counter(link.level for link in lattice_overlay(60, levels=3).links)
    assert levels[1] == 2 * 60 * 59
    assert levels[2] == pytest.approx(levels[3], rel=0.15)
    assert set(levels) == {1, 2, 3}


def test_the_seed_decides():
    one, same, other = (lattice_overlay(8, seed=seed).links for seed in (1, 1, 2))
    assert one == same != other


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"side": 1}, "side"),
        ({"side": 4, "levels": 3}, "at most 2"),
        ({"side": 2000}, "limit"),
        ({"side": 4, "hop_probability": 2}, "hop_probability"),
    ],
)
def test_bad_lattices(arguments, message):
    with pytest.raises(InputError, match=message):
        lattice_overlay(**arguments)


def test_thresholds_select_by_level():
    network = lattice_overlay(9, hop_probability=0.5)
    usable = usable_contacts(network, {2: 0.25, 3: 0.1})
    assert usable.links == tuple(link for link in network.links if link.level != 3) != network.links
    assert usable_contacts(network, {1: 1}).nodes == network.nodes
    with pytest.raises(InputError, match="thresholds"):
        usable_contacts(network, {1: 1.5})


@pytest.mark.parametrize("lookahead", [True, False])
def test_figure_1_keeps_off_hubs_until_a_failure(lookahead):
    service = RoutingService(figure_1())
    assert service.hubs == ("H1", "H2")
    assert service.plan("A", "B").main == generators.FIGURE_1_MAIN_PATH
    route = service.greedy_route("R2", "B", [generators.FIGURE_1_FAILING_NODE], lookahead=lookahead)
    assert route.path == generators.FIGURE_1_DETOUR == ("R2", "H1", "H2", "R5", "B")
