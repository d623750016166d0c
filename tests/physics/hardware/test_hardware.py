"""Hardware settings: their layers, their saved form and their errors."""

import json

import pytest

from netsquid_qmroute.errors import InputError, UnknownNodeError
from netsquid_qmroute.network import Extras, Link, Network, Node
from netsquid_qmroute.physics import T1T2, Dephasing, Depolarising, Equipment, Hardware
from netsquid_qmroute.physics.hardware.presets import PRESETS


def network(node=None, link=None, extras=None):
    links = [Link("Delft", "Leiden", 10, hardware=link), Link("Leiden", "Zwolle", 20)]
    return Network([Node("Leiden", hardware=node)], links, extras=Extras(hardware=extras or {}))


def named_link(**keys):
    return {"a": "Leiden", "b": "Delft", **keys}


def models(equipment):
    nodes = [equipment.node(name) for name in equipment.network.nodes]
    return nodes, [equipment.link(link.a, link.b) for link in equipment.network.links]


@pytest.mark.parametrize("layers", range(5))
def test_each_layer_beats_those_before(layers):
    def keys(layer, *names):
        return dict.fromkeys(names, layer / 10) if layer <= layers else {}

    both = ("swap_error", "link_success")
    equipment = Equipment(
        network(keys(3, "swap_error"), keys(3, "link_success"), keys(1, *both)),
        {
            **keys(2, *both),
            "nodes": {"Leiden": keys(4, "swap_error")},
            "links": [named_link(**keys(4, "link_success"))],
        },
    )
    assert equipment.node("Leiden").swap_error == layers / 10
    assert equipment.node("Delft").swap_error == min(layers, 2) / 10
    success = equipment.link("Delft", "Leiden").success
    assert success == pytest.approx(layers / 10 or 0.5 * 10**-0.2)


def test_null_overrides_and_an_absent_key_does_not():
    nodes = {"Leiden": {"cutoff_s": None}, "Delft": {"swap_error": 0.1}}
    equipment = Equipment(network(), {"cutoff_s": 1, "nodes": nodes})
    assert [equipment.node(name).cutoff_s for name in ("Leiden", "Delft")] == [None, 1]


def test_a_link_has_the_fewer_slots_of_its_ends_unless_it_says_otherwise():
    nodes = {"Leiden": {"memories_per_link": 6}, "Zwolle": {"memories_per_link": 9}}
    _, links = models(Equipment(network(), {"nodes": nodes}))
    assert [link.slots for link in links] == [4, 6]
    _, links = models(Equipment(network(link={"memories_per_link": 7}), {"nodes": nodes}))
    assert [link.slots for link in links] == [7, 6]


@pytest.mark.parametrize(
    "data",
    [
        {},
        {"link_success": None, "memory": T1T2(1, 0.5)},
        {"preset": "nv", "swap_error": 0},
        {"cutoff_s": 1, "nodes": {"Leiden": {"cutoff_s": None}, "Delft": {"preset": "nv"}}},
        {"preset": "nv", "links": [named_link(preset="trapped_ion", efficiency=0.1)]},
    ],
)
def test_saved_settings_mean_the_same(data):
    graph = network(node={"swap_error": 0.3}, extras={"link_success": 0.2, "swap_success": 0.9})
    hardware = Hardware.parse(data, "x")
    equipment = Equipment(graph, hardware)
    for settings in (hardware, equipment.hardware):
        again = Hardware.parse(json.loads(json.dumps(settings.model_dump(mode="json"))), "x")
        assert again == settings
        assert models(Equipment(graph, again)) == models(equipment)
    assert set(equipment.hardware.model_dump()) == set(Hardware.model_fields)


def test_keys_beside_a_preset_override_it_and_it_overrides_lower_layers():
    graph = network(node={"preset": "trapped_ion"}, extras={"link_success": 1, "cutoff_s": 2})
    equipment = Equipment(graph, {"preset": "nv", "swap_error": 0})
    assert Hardware(preset="nv").link_fidelity == equipment.hardware.link_fidelity == 0.8
    assert equipment.hardware.link_success is None
    delft, leiden = equipment.node("Delft"), equipment.node("Leiden")
    assert (delft.memory, delft.swap_error, delft.cutoff_s) == (Depolarising(2.5), 0, 2)
    assert (leiden.memory, leiden.swap_error) == (T1T2(0.958, 0.366), 0.05)


def test_presets_are_valid_and_replace_each_other_completely():
    assert len({frozenset(Hardware.parse(keys, "x").given()) for keys in PRESETS.values()}) == 1


@pytest.mark.parametrize(
    ("memory", "noise"),
    [
        ({"model": "depolarizing", "rate_per_s": 2}, Depolarising(2)),
        ({"model": "dephasing", "rate_per_s": 2}, Dephasing(2)),
        (Dephasing(3), Dephasing(3)),
    ],
)
def test_forms_of_memory(memory, noise):
    assert Equipment(network(), {"memory": memory}).node("Delft").memory == noise


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"link_fidelty": 1}, "Did you mean 'link_fidelity'"),
        ({"link_success": 1.2}, "link_success: must be less than or equal to 1"),
        ({"cutoff_s": -1}, "cutoff_s: must be greater than 0"),
        ({"attempt_period_s": 1e-12}, "attempt_period_s: must be greater"),
        ({"memories_per_link": 10**6}, "1024"),
        ({"preset": "trapped-ion"}, "Did you mean 'trapped_ion'"),
        ({"memory": {"model": "t1_t2", "t1_s": 1, "t2_s": 3}}, "T2 cannot exceed 2 T1"),
        ({"memory": {"model": "t1_t2", "t1_s": 1}}, "needs t2_s"),
        ({"memory": {"t1_s": 1, "t2_s": 1}}, "takes rate_per_s, not t1_s or t2_s"),
        ({"memory": {"rate": 1}}, "Did you mean 'rate_per_s'"),
        ({"nodes": {"Delft": {"link_success": 1}}}, "link_success belongs to a link"),
        ({"nodes": {"Delft": {"swap_eror": 1}}}, "Did you mean 'swap_error'"),
        ({"nodes": {"Delft": {"swap_error": None}}}, "nodes.Delft.swap_error: must be a"),
        ({"links": [named_link(cutoff_s=1)]}, "cutoff_s belongs to a node"),
        ({"links": [{"a": "Delft"}]}, "needs a and b"),
        ({"links": named_link()}, "must be a list"),
        ({"links": [named_link(), {"a": "Delft", "b": "Leiden"}]}, "given twice"),
        ({"links": [{"a": "Delft", "b": "Zwolle"}]}, r"links\[0\]: .* no link between"),
    ],
)
def test_bad_settings_name_their_cause(data, message):
    with pytest.raises(InputError, match=message):
        Equipment(network(), data)


def test_an_unknown_node_suggests_the_nearest():
    with pytest.raises(UnknownNodeError, match=r"hardware\.nodes.*Did you mean 'Leiden'"):
        Equipment(network(), {"nodes": {"Leyden": {}}})


def test_bad_settings_on_a_link_name_the_link():
    with pytest.raises(InputError, match="Link Delft - Leiden: hardware: efficiency"):
        Equipment(network(link={"efficiency": 2})).link("Delft", "Leiden")


def test_an_unknown_length_names_the_link_and_the_mend():
    equipment = Equipment(Network(links=[Link("A", "B")]))
    with pytest.raises(InputError, match=r"A - B.*default_length_km"):
        equipment.link("B", "A")
