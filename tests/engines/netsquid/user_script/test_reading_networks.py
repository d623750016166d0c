"""Links and lengths from a NetSquid Network."""

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.netsquid import attach
from netsquid_qmroute.network.formats.builder import Draft
from netsquid_qmroute.network.formats.netsquid import read_netsquid
from tests.engines.netsquid.users import join, make_network, make_nodes


@pytest.fixture
def network(netsquid):
    return make_network(make_nodes("ABC"))


def direct(network, a, b, kind, back=None, **keys):
    from netsquid import components, nodes

    make = getattr(components, f"{kind}Channel")
    channels = {
        "channel_AtoB": make("forth", **keys),
        "channel_BtoA": back and make("back", **back),
    }
    join(network, a, b, nodes.DirectConnection(kind + a + b, **channels), kind)


def midpoint(network, a, b, length_km):
    from netsquid import components, nodes

    connection = nodes.Connection("source in the middle")
    for side in "AB":
        connection.add_subcomponent(components.QuantumChannel(side, length=length_km / 2))
    join(network, a, b, connection, "heralded")


def read(source):
    draft = Draft()
    read_netsquid(source, draft)
    found = draft.finish()
    return {link.a + link.b: link.length_km for link in found.links}, found.extras.warnings


def test_only_quantum_connections_are_links(network):
    direct(network, "A", "B", "Quantum", length=12)
    direct(network, "C", "B", "Quantum", {"length": 7}, length=7)
    for ends in ("AB", "AC"):
        direct(network, *ends, "Classical", length=99)
    expected = {"AB": 12, "BC": 7}, ()
    assert read(network) == read(list(network.nodes.values())) == expected
    assert qm.load_network(network).link("A", "B").length_km == 12
    assert qm.RoutingService(network).plan("A", "C", z=1).main == ("A", "B", "C")
    assert len(attach(network, seed=1).service.network.links) == 2
    assert read(network) == expected


def test_classical_connections_serve_if_there_are_no_others(network):
    direct(network, "A", "B", "Classical", length=5)
    links, (warning,) = read(network)
    assert links == {"AB": 5}
    assert "classical ones are links" in warning


def test_a_midpoint_link_takes_its_length_from_the_classical_channel_or_is_refused(network):
    midpoint(network, "A", "B", 20)
    with pytest.raises(qm.InputError, match=r"A - B do not state its length\. List the links"):
        read(network)
    direct(network, "A", "B", "Classical", length=20)
    assert read(network) == ({"AB": 20}, ())


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"delay": 500}, "do not state"), ({"length": 3, "back": {"length": 4}}, "3 km and 4 km")],
)
def test_a_length_is_never_guessed(network, keys, message):
    direct(network, "A", "B", "Quantum", **keys)
    with pytest.raises(qm.InputError, match=message):
        read(network)


def test_bare_channels_are_read_but_not_chains_of_them(netsquid):
    nodes = make_nodes("AB")
    for node in nodes.values():
        node.add_ports(["one", "two"])
    whole, first, second = (netsquid.components.QuantumChannel(n, length=8) for n in "wfs")
    nodes["A"].ports["one"].connect(whole.ports["send"])
    nodes["B"].ports["one"].connect(whole.ports["recv"])
    assert read(nodes) == ({"AB": 8}, ())
    nodes["A"].ports["two"].connect(first.ports["send"])
    first.ports["recv"].connect(second.ports["send"])
    nodes["B"].ports["two"].connect(second.ports["recv"])
    with pytest.raises(qm.InputError, match="cannot tell which link 'f' at A"):
        read(nodes)


def test_unused_channel_models_are_pointed_out(netsquid, network):
    loss = netsquid.components.models.FibreLossModel(p_loss_init=0.5, p_loss_length=0.2)
    direct(network, "A", "B", "Quantum", length=5, models={"quantum_loss_model": loss})
    with pytest.warns(qm.QmrouteWarning, match="models of A - B are not used"):
        qm.load_network(network)
