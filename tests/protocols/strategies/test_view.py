"""What a strategy's view says of paths."""

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.protocols import Atlas, ProtocolSettings
from netsquid_qmroute.routing.selection.link_state import HEALTHY


def view_after_cut(risky_nodes=(), risky_links=()):
    """S - A - T has lost S - A, which lies in a duct. The contact S - T runs over S - X - T."""
    nodes = [qm.Node(name, risks=("duct",)) for name in risky_nodes]
    links = [
        qm.Link(*ends, length_km=10, risks=("duct",) * (ends in ("SA", *risky_links)))
        for ends in ("SA", "AT", "SX", "XT")
    ]
    network = qm.Network(nodes, [*links, qm.Link("S", "T", level=2, via=("X",))])
    selector = Atlas(qm.RoutingService(network), ProtocolSettings()).selector("S", "T", None, False)
    return qm.View("S", "T", 0.0, (), selector, tuple, HEALTHY.without((), [("S", "A")]))


@pytest.mark.parametrize("path", ["SXT", "ST"])
@pytest.mark.parametrize("risky", [{}, {"risky_nodes": ["X"]}, {"risky_links": ["XT"]}])
def test_a_contact_is_as_suspect_as_the_nodes_and_fibres_beneath_it(path, risky):
    assert view_after_cut(**risky).is_suspect(tuple(path)) == bool(risky)
