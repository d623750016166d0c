import gzip
import json
import math
import unicodedata

import networkx as nx
import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.errors import InputError, QmrouteWarning
from netsquid_qmroute.network import load_network
from netsquid_qmroute.physics import Equipment
from tests.network.samples import LENGTHS, SAMPLES, STATED, lengths, said

DEGREE_KM = 6371 * math.pi / 180
SAVED_AS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "latin-1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "empty lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "loose accents": lambda text: unicodedata.normalize("NFD", text),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("kind", STATED)
def test_stated_lengths(load, kind):
    assert lengths(load(STATED[kind])) == LENGTHS


@pytest.mark.parametrize("kind", ["gml", "graphml", "node-link", "csv", "squidasm"])
@pytest.mark.parametrize("suffix", ["gml", "json", "csv", "yaml"])
def test_content_decides_the_format(load, kind, suffix):
    assert lengths(load(STATED[kind], f"network.{suffix}")) == LENGTHS


@pytest.mark.parametrize("way", SAVED_AS)
def test_ways_of_saving(load, way):
    for text in SAMPLES.values():
        clean, saved = load(text), load(SAVED_AS[way](text))
        assert (saved.nodes, saved.links) == (clean.nodes, clean.links)


def test_mixed_encodings_give_one_node_and_a_warning(write):
    with pytest.warns(QmrouteWarning, match="Line 2 is not UTF-8"):
        network = load_network(write("Évora A 1\n".encode() + "Évora B 2\n".encode("latin-1")))
    assert list(network.nodes) == ["A", "B", "Évora"]


def test_declared_xml_encoding(load):
    text = STATED["graphml"].replace("UTF-8", "ISO-8859-2").replace("Évora", "Łódź")
    assert "Łódź" in load(text.encode("iso-8859-2"))


@pytest.mark.parametrize("kind", ["sndlib", "sndlib xml"])
def test_sndlib(load, kind):
    network = load(SAMPLES[kind])
    assert lengths(network) == {("Aa", "Bb"): pytest.approx(DEGREE_KM), ("Bb", "Évora"): None}
    assert network.extras.demands == ({"source": "Aa", "target": "Évora"},)
    assert "traffic volumes, not pair rates" in said(network)


@pytest.mark.parametrize(
    "text",
    [
        SAMPLES["sndlib"].replace("1.50", "248.50"),
        SAMPLES["sndlib"].replace(".50", ".00"),
        SAMPLES["sndlib xml"].replace("geographical", "pixel"),
    ],
)
def test_pixels_give_no_lengths(load, text):
    network = load(text)
    assert network.link("Aa", "Bb").length_km is None
    assert network.nodes["Aa"].coordinates is None
    assert network.nodes["Aa"].drawing is not None


def test_sequence_hardware(load):
    network = load(STATED["sequence"])
    assert network.extras.hardware == {"link_fidelity": 0.9, "memories_per_link": 5}
    # 1 dB on one arm and 8 dB on the other, at the default efficiency of a half.
    assert Equipment(network).link("Bb", "Évora").success == pytest.approx(0.5 * 10**-0.9)
    assert "frequency" in said(network)


def test_squidasm_hardware(load):
    network = load(STATED["squidasm"])
    assert [node.hardware["memory"] for node in network.nodes.values()] == [
        {"model": "t1_t2", "t1_s": 2.0, "t2_s": 1.0},
        {"model": "dephasing", "rate_per_s": 1.0},
        {"model": "depolarising", "rate_per_s": 0.0},
    ]
    equipment = Equipment(network)
    simple, heralded = equipment.link("Aa", "Bb"), equipment.link("Bb", "Évora")
    assert (simple.success, simple.period_s, simple.slots) == (0.3, 62.5e-6, 2)
    assert simple.fresh.fidelity == pytest.approx(0.9)
    assert heralded.success == pytest.approx(0.8 * 0.8 / 2 * 10**-0.9)
    assert all(key in said(network) for key in ("init_time", "visibility", "clinks"))


def heralded(load, settings, ends=("P", "Q")):
    return load(
        "stacks: [{name: P}, {name: Q}]\n"
        f"links: [{{stack1: {ends[0]}, stack2: {ends[1]}, typ: heralded, cfg: {{{settings}}}}}]\n"
    )


LOSSY = "length: 4, p_loss_init: 0.3, p_loss_length: 0.2, visibility: 0.8"
LOSSY_SUCCESS = 0.7**2 / 2 * 10**-0.08


@pytest.mark.parametrize(
    ("settings", "success", "fidelity"),
    [
        (LOSSY, LOSSY_SUCCESS, 0.9),
        (LOSSY + ", detector_efficiency: 0.5", LOSSY_SUCCESS / 4, 0.9),
        (LOSSY + ", p_loss_init_B: 0", LOSSY_SUCCESS / 0.7, 0.9),
        ("length: 4, p_loss_length: 0", 0.5, 1),
        ("length: 4, p_loss_length: 0, emission_fidelity_B: 0.85", 0.5, 0.85),
        # No photon arrives, so each of two windows needs a dark count in one of two detectors.
        ("length: 4, p_loss_init: 1, dark_count_probability: 0.1", (2 * 0.1 * 0.9) ** 2, 0.25),
        (
            "length: 4, p_loss_length: 0, dark_count_probability: 0.1, num_resolving: true",
            0.9**4 / 2,
            1,
        ),
    ],
)
def test_a_heralded_link_is_double_click(load, settings, success, fidelity):
    network = heralded(load, settings)
    link = Equipment(network).link("P", "Q")
    assert (link.success, link.fresh.fidelity) == pytest.approx((success, fidelity))
    assert link.herald_s == pytest.approx(4 / 200_000)
    assert not network.extras.warnings


@pytest.mark.parametrize(("ends", "station"), [("PQ", 0.25), ("QP", 0.75)])
def test_a_herald_waits_for_the_longer_arm(load, ends, station):
    network = heralded(load, "length_A: 1, length_B: 3, speed_of_light: 100_000", ends)
    assert network.links[0].hardware == {"heralding": {"station": station}}
    assert Equipment(network).link("P", "Q").herald_s == pytest.approx(2 * 3 / 100_000)
    assert not network.extras.warnings


@pytest.mark.parametrize(
    ("hardware", "success", "fidelity"),
    [
        ({"link_fidelity": 0.7}, LOSSY_SUCCESS, 0.7),
        ({"link_success": 0.1}, 0.1, 0.9),
        ({"links": [{"a": "Q", "b": "P", "link_fidelity": 0.7}]}, LOSSY_SUCCESS, 0.7),
        ({"heralding": {"visibility": 0.5}}, LOSSY_SUCCESS, 0.75),
        ({"efficiency": 0.3}, 0.3 * 10**-0.08, 0.9),
        ({"links": [{"a": "Q", "b": "P", "efficiency": 0.3}]}, 0.3 * 10**-0.08, 0.9),
        ({"efficiency": 0.3, "heralding": {"scheme": "double_click"}}, 0.045 * 10**-0.08, 0.9),
    ],
)
def test_a_scenario_overrides_one_figure_of_a_heralded_link(load, hardware, success, fidelity):
    network = heralded(load, LOSSY + ", length_A: 1, length_B: 3")
    equipment = Equipment(network, hardware)
    saved = Equipment(network, equipment.hardware.model_dump(mode="json"))
    for link in (equipment.link("P", "Q"), saved.link("P", "Q")):
        assert (link.success, link.fresh.fidelity) == pytest.approx((success, fidelity))
        assert link.herald_s == pytest.approx(2 * 3 / 200_000)


@pytest.mark.parametrize("visibility", [0.8, 0.6])
@pytest.mark.parametrize("hardware", [{}, {"link_success": None, "link_fidelity": 0.7}], ids=str)
def test_heralded_links_keep_their_own_losses_beside_a_scenarios_fidelity(
    load, hardware, visibility
):
    other = f"length: 4, p_loss_init: 0.5, p_loss_length: 0.2, visibility: {visibility}"
    network = load(
        "stacks: [{name: P}, {name: Q}, {name: R}]\nlinks:\n"
        f"- {{stack1: P, stack2: Q, typ: heralded, cfg: {{{LOSSY}}}}}\n"
        f"- {{stack1: Q, stack2: R, typ: heralded, cfg: {{{other}}}}}\n"
    )
    equipment = Equipment(network, hardware)
    for each in (equipment, Equipment(network, equipment.hardware.model_dump(mode="json"))):
        successes = [link.success for link in each.links_on("PQR")]
        assert successes == pytest.approx([LOSSY_SUCCESS, 0.5**2 / 2 * 10**-0.08])


@pytest.mark.parametrize(
    ("degraded", "success", "fidelity"),
    [
        ({}, LOSSY_SUCCESS / 100, 0.9),
        ({"hardware": {"link_fidelity": 0.7}}, LOSSY_SUCCESS, 0.7),
        ({"hardware": {"efficiency": 0.1}}, 0.1 * 10**-0.08, 0.9),
        ({"hardware": {"heralding": {"visibility": 0.5}}}, LOSSY_SUCCESS, 0.75),
    ],
    ids=str,
)
def test_a_heralded_link_degrades_as_any_other(load, degraded, success, fidelity):
    """One lane tries every 30 µs, and its pairs hardly age."""
    duration_s = 1000 * 30e-6 / success
    result = qm.simulate(
        {
            "network": heralded(load, LOSSY),
            "hardware": {"memories_per_link": 1},
            "demands": [{"source": "P", "target": "Q"}],
            "failures": [{"link": ["P", "Q"], "kind": "degraded", "at_s": 0, **degraded}],
            "duration_s": duration_s,
        }
    )
    assert result["link_pairs"] == pytest.approx(1000, rel=0.2)
    assert result.demands[0]["mean_fidelity"] == pytest.approx(fidelity, abs=0.005)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("swap_error", "ec_gate_depolar_prob carbon_z_rot_depolar_prob gate_fidelity"),
        ("swap_error", "electron_single_qubit_depolar_prob two_qubit_gate_depolar_prob"),
        ("swap_duration_s", "two_qubit_gate_time measure_time ec_controlled_dir_x measure"),
        ("readout_error", "prob_error_0 measurement_fidelity meas_fidelity"),
        ("link_fidelity", "electron_init_depolar_prob prob_max_mixed"),
        ("preparation_s", "init_time carbon_init emission_duration"),
        ("memory or cutoff_s", "carbon_T2 depolar_rate memory_time"),
        ("efficiency", "p_loss_init collection_efficiency"),
        ("heralding", "coin_prob_ph_dc emission_fidelity num_resolving"),
    ],
)
def test_an_unused_figure_points_to_our_key_for_it(load, ours, theirs):
    device = dict.fromkeys(theirs.split(), 0.05)
    network = load(json.dumps({"stacks": [{"name": "P", "qdevice_cfg": device}]}))
    assert [key for key in device if f"'{key}' (see {ours})" not in said(network)] == []


def test_what_is_unused_of_a_chain_is_named(load):
    unused = "    clink_cfg: {delay: 5}\n    qrep_chain_control_cfg: {cutoff_time: 9}\n"
    (warning,) = load(STATED["netbuilder"] + unused).extras.warnings
    assert "'clink_cfg' (see classical.delay_s)" in warning
    assert "'qrep_chain_control_cfg.cutoff_time' (see cutoff_s)" in warning


@pytest.mark.parametrize(
    ("key", "ours"),
    [
        ("cconnections_table", "classical.delay_s"),
        ("cchannels_table", "classical.delay_s"),
        ("qchannels_table", "attempt_period_s"),
    ],
)
def test_sequence_tables_of_delays_are_named_in_a_warning(load, key, ours):
    document = {
        "nodes": [{"name": name, "type": "QuantumRouter"} for name in "PQ"],
        "qconnections": [{"node1": "P", "node2": "Q", "distance": 8000}],
        key: {"type": "RT", "labels": ["P", "Q"], "table": [[0, 4e9], [4e9, 0]]},
        "is_parallel": False,
    }
    (warning,) = load(json.dumps(document)).extras.warnings
    assert f"not used: '{key}' (see {ours})." in warning


def test_impossible_coherence_times_are_ignored_aloud(load):
    network = load(STATED["squidasm"].replace("T2: 1e9", "T2: 5e9"))
    assert network.nodes["Aa"].hardware is None
    assert "at most 2 T1" in network.extras.warnings[0]


def test_a_scenario_overrides_figures_that_all_links_share(load):
    network = load(STATED["netbuilder"])
    assert Equipment(network).link("Aa", "Bb").period_s == 1e-4
    assert Equipment(network, {"attempt_period_s": 0.5}).link("Aa", "Bb").period_s == 0.5


def test_a_hub_joins_every_pair(load):
    network = load(
        "processing_nodes: [{name: A}, {name: B}, {name: C}]\n"
        "hubs:\n- name: H\n  connections:\n"
        "  - {node: A, length: 1}\n  - {node: B, length: 2}\n  - {node: C, length: 4}\n"
    )
    assert lengths(network) == {("A", "B"): 3, ("A", "C"): 5, ("B", "C"): 6}


def test_netqasm(load):
    links = load(SAMPLES["netqasm"]).links
    assert [(link.length_km, link.hardware["link_fidelity"]) for link in links] == [
        (None, 0.9),
        (None, 1.0),
    ]


def test_untidy_gml(load):
    network = load(
        """graph [
        node [ id 0 label "X" Longitude 179.5 Latitude 0 ]
        node [ id 1 label "X" Longitude -179.5 Latitude 0 ]
        node [ id 2 ]  node [ id 3 label "2" ]  node [ id 4 label "X#0" ]
        node [ id 5 label "AT&amp;T &#233; [a]" ]  node [ id 6 label 007 ]
        edge [ source 0 target 1 ]  edge [ source 1 target 0 ]  edge [ source 2 target 2 ]
        edge [ source 2 target 3 length 5 ]  edge [ source 3 target 2 length 0 ]
        edge [ source 3 target 2 ]  edge [ source 1 target 4 ]
        ]"""
    )
    assert set(network.nodes) == {"X#0#0", "X#1", "2#2", "2", "X#0", "AT&T é [a]", "007"}
    assert lengths(network) == {
        ("X#0#0", "X#1"): pytest.approx(DEGREE_KM),
        ("2", "2#2"): 0,
        ("X#0", "X#1"): None,
    }
    assert all(word in said(network) for word in ("Merged 3", "self-loops", "shortest"))


def test_names_that_differ_in_case_stay_apart(write):
    with pytest.warns(QmrouteWarning, match="ASD / Asd"):
        assert len(load_network(write("Asd X 1\nASD X 2\n")).nodes) == 3


@pytest.mark.parametrize(
    ("far", "length_km"),
    [("[4.5, 53.5]", pytest.approx(DEGREE_KM)), ("[4.5, 353.5]", None)],
)
def test_positions_without_a_unit(load, far, length_km):
    network = load(
        f'{{"nodes": [{{"id": "A", "pos": [4.5, 52.5]}}, {{"id": "B", "pos": {far}}}],'
        '"links": [{"source": "A", "target": "B"}]}'
    )
    assert network.link("A", "B").length_km == length_km
    assert bool(network.extras.warnings) == (length_km is not None)


def test_a_layout_is_not_a_map(load):
    graph = nx.random_geometric_graph(6, 2, seed=1)
    assert set(lengths(load("\n".join(nx.generate_gml(graph)))).values()) == {None}


def test_links_by_index(load):
    text = '{"nodes": [{"name": "A"}, {"name": "B"}], "links": [{"source": 1, "target": 0}]}'
    assert lengths(load(text)) == {("A", "B"): None}


def test_yed(load):
    network = load(
        '<graphml xmlns:y="y"><key id="g" for="node"/><graph><node id="n0"><data key="g">'
        '<y:ShapeNode><y:Geometry x="3" y="4"/><y:NodeLabel>Delft<y:LabelModel/></y:NodeLabel>'
        '</y:ShapeNode></data></node><node id="n1"/><edge source="n0" target="n1"/>'
        "</graph></graphml>"
    )
    assert network.nodes["Delft"].drawing == (3, 4)
    assert lengths(network) == {("Delft", "n1"): None}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("# only this\n", "empty"),
        ("graph [ ]", "empty"),
        ("{}", "empty"),
        ("[1, 2]", "not a network"),
        (b"PK\x03\x04\0\0\x08\x01", "not a text file"),
        ("<html/>", "'html' is not a network"),
        ("*Vertices 2\n1 a\n2 b\n", "Pajek"),
        ("network: a.gml\ndemands: []\n", "a scenario"),
        (STATED["gml"][:-3], "line 2: .* never closed"),
        (STATED["gml"] + "graph [ ]", "second graph"),
        (STATED["gml"].replace("target 2", "target 9"), "'9', which is not among the nodes"),
        (STATED["gml"].replace("id 2", "id 1"), "line 6: .* listed twice"),
        (STATED["gml"].replace("12.5", "-1"), "line 7: length must be 0 or more"),
        (STATED["gml"].replace("12.5", "12,5"), "line 7: length must be a number"),
        (STATED["gml"].replace('"Bb" ]', '"Bb"'), "line 6: .* missing or extra"),
        (STATED["graphml"][:-12], "cut short"),
        (STATED["graphml"].replace('<edge source="n2"', "<hyperedge "), "hyperedge"),
        (SAMPLES["sndlib"].partition("  L2")[0], "LINKS is never closed"),
        (SAMPLES["sndlib"].replace("( Aa Bb )", "( Aa Bbb )"), "Did you mean 'Bb'"),
        (
            STATED["sequence"].replace(
                '"source": "Bb", "destination": "M"', '"source": "Bb", "destination": "Aa"'
            ),
            "1 router; it needs exactly 2",
        ),
        (STATED["squidasm"].replace("0.3}", "3}"), r"links\[0\]: prob_success must be between"),
        (STATED["netbuilder"].replace("[10, 25]", "[10]"), "one more length"),
        (STATED["netbuilder"].replace("hub1: west", "hub1: wets"), "Did you mean 'west'"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_faults_name_the_file_and_the_cause(load, text, message):
    with pytest.raises(InputError, match=f"faulty.*{message}"):
        load(text, "faulty")


def test_a_missing_file_suggests_its_neighbour(write, tmp_path):
    write("A B", "surfnet.gml")
    with pytest.raises(InputError, match=r"Did you mean 'surfnet\.gml'"):
        load_network(tmp_path / "surfnt.gml")
    with pytest.raises(InputError, match="cannot be read"):
        load_network(tmp_path)
