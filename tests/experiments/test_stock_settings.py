"""Thresholds on the predicted held_share, and warnings about a stock that is of no use."""

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.network.generators import figure_1, lattice_overlay
from tests.scenarios import chain, paths, scenario

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")

STOCK = {"stock": 1, "max_age_s": 0.01}


def shortcut(threshold, stated=None, **keys):
    """S - T takes 30 ms for a pair and keeps it for 10, so it holds one a quarter of the time."""
    network = paths("SaT", km=0)
    network["links"].append({"a": "S", "b": "T", "length_km": 0, **(stated or {})})
    hardware = {"links": [{"a": "T", "b": "S", "link_success": 0.01, "attempt_period_s": 3e-4}]}
    routing = {"level_thresholds": {1: threshold}, "objective": "paper"}
    return scenario(network, "ST", hardware=hardware, routing=routing, duration_s=0.005, **keys)


@pytest.mark.parametrize(
    ("document", "main"),
    [
        (shortcut(0.24, overlay=STOCK), "ST"),
        (shortcut(0.26, overlay=STOCK), "SaT"),
        (shortcut(0.26, {"probability": 1}, overlay=STOCK), "ST"),
        (shortcut(1.0), "ST"),
    ],
)
def test_a_threshold_goes_by_the_predicted_share_unless_a_probability_is_stated(document, main):
    result = qm.simulate(document)
    assert result.demands[0]["main_path"] == list(main)
    note = "leaves out 1 contact, such as S - T, whose predicted held_share is 0.25."
    assert any(note in text for text in result["warnings"]) == (main == "SaT")


def test_a_contact_stays_left_out_when_a_result_is_saved_run_again_or_assessed(tmp_path):
    qm.simulate(shortcut(0.26, overlay=STOCK)).save(tmp_path / "run")
    saved = qm.load_result(tmp_path / "run")
    assert saved.equipment.link("S", "a").success == 0.3
    assert qm.simulate(saved["scenario"]).demands[0]["main_path"] == list("SaT")
    assessed = qm.assess(saved["scenario"])
    assert assessed.table().set_index("part")["lost_share"]["a"] == 1


def test_a_variant_with_another_age_is_judged_anew():
    first = qm.load_scenario(shortcut(0.26, overlay=STOCK))
    variants = first, first.with_values({"overlay.max_age_s": 0.02})
    assert [len(variant.service().network.links) for variant in variants] == [2, 3]


def test_a_lattice_can_leave_its_probabilities_to_the_prediction():
    def levels(hop_probability):
        network = lattice_overlay(3, hop_probability=hop_probability)
        keys = {"overlay": STOCK, "routing": {"level_thresholds": {2: 0.99}}}
        document = scenario(network, {"source": "0.0", "target": "2.2"}, **keys)
        return {link.level for link in qm.load_scenario(document).service().network.links}

    assert (levels(1), levels(None)) == ({1, 2}, {1})


def said(overlay, hardware=None, min_fidelity=None):
    demand = {"source": "A", "target": "C", "min_fidelity": min_fidelity, "start_s": 0.005}
    keys = {"overlay": overlay, "hardware": hardware, "duration_s": 0.01}
    return qm.simulate(scenario(chain(10, 10, 10), demand, **keys))["warnings"]


@pytest.mark.parametrize(
    ("words", "arguments"),
    [
        ("max_age_s does nothing", [{"max_age_s": 0.01}]),
        ("does not fit 3 contacts, such as A - B, which has room for 2", [{"stock": 3}]),
        ("C - D, which has room for 0", [{"stock": 1}, {"nodes": {"C": {"memories_per_node": 1}}}]),
        ("3 contacts, such as A - B, whose pairs are already", [{"stock": 1, "max_age_s": 1e-5}]),
        (
            "ever held by 1 contact, such as C - D",
            [STOCK, {"links": [{"a": "C", "b": "D", "link_success": 1e-9}]}],
        ),
        ("seldom use the stock", [{"stock": 1, "max_age_s": 10}, None, 0.9]),
    ],
)
def test_a_stock_that_is_of_no_use_gets_one_warning(words, arguments):
    (warning,) = said(*arguments)
    assert words in warning


@pytest.mark.parametrize("via", [False, True])
def test_an_ordinary_stock_gets_none(via):
    demands = [{"source": "A", "target": "B", "min_fidelity": 0.7}]
    keys = {"overlay": {"stock": 2}, "duration_s": 0.01}
    assert not qm.simulate({"network": figure_1(via=via), "demands": demands, **keys})["warnings"]


def test_stations_that_cannot_fail_are_counted_once_over_all_paths():
    network = paths("SabT", "SxT")
    levels = {"Sa": 3, "ab": 1, "Tb": 2, "Sx": 4, "Tx": 1}
    for link in network["links"]:
        link["level"] = levels[link["a"] + link["b"]]
    network["links"].append({"a": "a", "b": "off", "length_km": 10, "level": 5})
    keys = {"failures": [{"node": "b", "at_s": 0}], "duration_s": 0.001}
    warnings = qm.simulate(scenario(network, "ST", "TS", **keys))["warnings"]
    (warning,) = [text for text in warnings if "cannot fail" in text]
    assert warning.startswith(f"{3 + 1 + 7} stations") and "S - x" in warning
