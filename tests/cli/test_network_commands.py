import pytest

from netsquid_qmroute import RoutingService
from tests.experiments.small import HOSTILE, hostile, written
from tests.scenarios import paths

SURFNET = "topohub:topozoo/Surfnet"
PLAN = ("plan", SURFNET, "--from", "Delft", "--to", "Groningen")


@pytest.fixture(autouse=True)
def without_spacing_advice(monkeypatch):
    """Its search takes seconds on Surfnet; test_planning.py tries it on a small network."""
    monkeypatch.setattr("netsquid_qmroute.cli.plans.best_repeater_spacing", lambda *_, **__: None)


def test_inspect_gives_the_facts_of_surfnet(qmroute):
    facts = qmroute("inspect", SURFNET, "--json").json
    assert (len(facts["nodes"]), len(facts["links"]), facts["components"]) == (50, 68, 1)
    assert facts["hubs"] == ["Amsterdam", "Utrecht"]
    assert "50 nodes, 68 links, 1 component" in qmroute("inspect", SURFNET).out
    assert qmroute("inspect", SURFNET, "--json", "--degree-threshold", 99).json["hubs"] == []


def test_an_unknown_length_is_null_until_a_default_is_given(qmroute, tmp_path):
    network = written(tmp_path / "network.json", paths("ABC", km=None))
    assert qmroute("inspect", network, "--json").json["links"][0]["length_km"] is None
    plan = ("plan", network, "--from", "A", "--to", "C", "--json")
    assert qmroute(*plan).json["summaries"][0]["length_km"] is None
    assert qmroute(*plan, "--default-length-km", 7).json["summaries"][0]["length_km"] == 14


def test_plan_prints_what_the_service_plans(qmroute):
    plan = RoutingService(SURFNET).plan("Delft", "Groningen")
    shown = qmroute(*PLAN, "--json").json
    assert 0 < shown.pop("upper_bound")["share"] < 1 and shown == plan.to_dict()
    assert " > ".join(plan.main) in qmroute(*PLAN).out


def test_plan_heeds_its_options(qmroute):
    options = ("-z", 1, "--objective", "km", "--degree-threshold", 99, "--length-scale", 0.5)
    plan = qmroute(*PLAN, *options, "--json").json
    assert plan["paths"] == [["Delft", "Amsterdam", "Dwingeloo", "Assen", "Groningen"]]
    assert plan["summaries"][0]["length_km"] == pytest.approx(107, abs=0.1)
    assert qmroute(*PLAN, "--method", "kpi", "--json").json["method"] == "kpi"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--to", "Gronningen"), "Did you mean 'Groningen'"),
        (("--to", "Delft"), "same node"),
        (("-z", 0), "z"),
        (("-z", 9, "--strict"), "9"),
        (("--method", "exakt"), "exact"),
        (("--objective", "miles"), "objective"),
        (("--min-fidelity", 0.9999), "0.9999"),
        (("--length-scale", 0), "--length-scale"),
        (("--length-scale", "nan"), "--length-scale"),
        (("--length-scale", 1e300), "length_scale 1e+300 makes link"),
        (("--default-length-km", -1), "--default-length-km"),
        (("--degree-threshold", -1), "degree_threshold"),
        (("--frm", "Delft"), "--from"),
    ],
)
def test_bad_options_end_with_status_2(qmroute, options, message):
    answer = qmroute(*PLAN, *options, "--json")
    assert (answer.status, answer.out) == (2, "")
    assert message in answer.err


@pytest.mark.parametrize("topology", ["missing.gml", ".", "topohub:no/such", "\x1b[2J"])
def test_an_unreadable_topology_ends_with_status_2(qmroute, topology):
    answer = qmroute("inspect", topology)
    assert (answer.status, answer.out) == (2, "")
    assert answer.err.startswith("Error: ")
    assert "\x1b" not in answer.err


def test_names_stay_text(qmroute, tmp_path):
    network = written(tmp_path / "network.json", hostile()["network"])
    plan = qmroute("plan", network, "--from", HOSTILE[0], "--to", HOSTILE[3])
    for answer in (qmroute("inspect", network), plan):
        assert all(name.replace("\x1b", "\\x1b") in answer.out for name in HOSTILE)
        assert "\x1b" not in answer.out + answer.err
