"""``plan SCENARIO``, the advice of ``plan`` and ``run``, and ``init``."""

import re

import pytest

import netsquid_qmroute as qm
from tests.experiments.small import HOSTILE, brief, hostile, written
from tests.reading import pairs_of
from tests.scenarios import paths, scenario


def long_or_many(**keys):
    """The shortest path is one slow link, and two shorter links would be far faster."""
    lengths_km = {"ST": 90, "Sa": 50, "aT": 50}
    links = [{"a": a, "b": b, "length_km": km} for (a, b), km in lengths_km.items()]
    demand = {"source": "S", "target": "T"}
    return {"network": {"links": links}, "demands": [demand], "duration_s": 0.01, **keys}


def advice(answer):
    assert answer.status == 0, answer.err
    return [line for line in answer.err.splitlines() if "objective: rate" in line]


def figures(text):
    return [float(x.replace(",", "")) for x in re.findall(r"\d[\d,]*(?:\.\d+)?", text)]


def test_a_plan_of_a_scenario_knows_its_hardware_and_yields_to_options(qmroute, tmp_path):
    keys = scenario(paths("ST", "SaT"), "ST", hardware={"link_fidelity": 0.8}, routing={"z": 1})
    file = written(tmp_path / "s.json", keys)
    (only,) = qmroute("plan", file, "--objective", "km", "--json").json["summaries"]
    assert only["fidelity"] == pytest.approx(0.8, abs=1e-3)
    other = qmroute("plan", file, "-z", 2, "--from", "a", "--to", "T", "--json").json
    assert sorted(other["paths"]) == [["a", "S", "T"], ["a", "T"]]


def test_a_plan_warns_once_of_hardware_that_was_probably_not_meant(qmroute, tmp_path):
    keys = scenario(paths("SaT"), "ST", "TS", hardware={"cutoff_on": "pair"}, routing={"z": 1})
    answer = qmroute("plan", written(tmp_path / "s.json", keys))
    assert answer.err.count("has no effect without a cutoff") == 1


@pytest.mark.parametrize(("minimum", "warns"), [(0.9, True), (0.6, False)])
def test_a_plan_warns_of_ideal_gates_only_if_the_ends_purify(qmroute, tmp_path, minimum, warns):
    demand = {"source": "S", "target": "T", "min_fidelity": minimum}
    hardware = {"link_fidelity": 0.94, "swap_error": 0.001, "memories_per_link": 4}
    keys = scenario(paths("SaT"), demand, hardware=hardware, routing={"z": 1})
    answer = qmroute("plan", written(tmp_path / "s.json", keys))
    assert ("purifies with ideal gates" in answer.err) == warns


@pytest.mark.filterwarnings("ignore:.*has nothing to lose")
@pytest.mark.parametrize(
    "routing",
    [{}, {"objective": "rate"}, {"strategy": "recompute"}, {"strategy": "multipath", "z": 3}],
    ids=str,
)
def test_a_plan_of_a_scenario_has_the_paths_of_its_run(qmroute, tmp_path, routing):
    ends = {"source": "S", "target": "T"}
    demands = ends, ends, {**ends, "min_fidelity": 0.99999}, {**ends, "paths": [[*"SxyT"]]}
    keys = scenario(paths("SaT", "SbT", "SxyT"), *demands, routing=routing, duration_s=0.02)
    file = written(tmp_path / "s.json", keys)
    answer, result, assessed = qmroute("plan", file, "--json"), qm.simulate(keys), qm.assess(keys)
    (refused,) = answer.json["refusals"]
    assert refused["demand"] == 2 and "0.99999" in refused["reason"] in answer.err
    assert [plan["demand"] for plan in answer.json["plans"]] == [0, 1, 3]
    for plan in answer.json["plans"]:
        ran = result.demands[plan["demand"]]
        assert plan["paths"] == [ran["main_path"], *ran["replacement_paths"]]
        used = {tuple(pair["path"]) for pair in pairs_of(result, plan["demand"])}
        assert set(map(tuple, plan["in_use"])) == used
        assert plan["shared_good_per_s"] == assessed.demands[plan["demand"]].good_per_s
    assert qmroute("plan", file).out.count("Shared with the other demands") == 3
    picked = qmroute("plan", file, "--from", "S", "--to", "T", "--json").json
    assert picked == answer.json["plans"][0] | {"upper_bound": answer.json["upper_bound"]}
    assert picked["upper_bound"]["share"] == assessed.bound_share.share


@pytest.mark.parametrize("options", [(), ("--objective", "key")], ids=str)
def test_a_plan_gives_its_pairs_as_a_share_of_the_bound(qmroute, tmp_path, options):
    network = written(tmp_path / "n.json", paths("ST", "SaT", "SbT"))
    plan = ("plan", network, "--from", "S", "--to", "T", *options)
    shown = qmroute(*plan, "--json").json
    per_s, bound = shown["summaries"][0]["rate_per_s"], shown["upper_bound"]
    assert shown["main"] == [*"ST"] and bound["share"] == pytest.approx(1 / 3)
    assert bound["rate_per_s"] == pytest.approx(3 * per_s) and ["S", "T"] in bound["links"]
    (line,) = (line for line in qmroute(*plan).out.splitlines() if "hardware allows" in line)
    assert figures(line)[:3] == pytest.approx([per_s, 33, 3 * per_s], rel=0.01)
    assert "set by the slots of S - T" in line


def test_a_plan_lists_the_bypasses_of_its_run(qmroute, tmp_path):
    routing = {"repair": "local", "objective": "km"}
    keys = scenario(paths("SabcT", "Sxb", "byzT"), "ST", routing=routing, duration_s=1e-3)
    file = written(tmp_path / "s.json", keys)
    plan, ran = qmroute("plan", file, "--json").json, qm.simulate(keys).demands[0]
    assert plan["paths"][1:] + plan["bypass_paths"] == ran["replacement_paths"]
    assert "With a bypass: S > a > b > y > z > T" in qmroute("plan", file).out


def test_a_plan_of_a_scenario_keeps_the_planner_s_own_figures(qmroute, tmp_path):
    network = paths("SaT", "SxyT")
    file = written(tmp_path / "s.json", scenario(network, "ST", routing={"method": "paper"}))
    shown, plan = qmroute("plan", file, "--json").json, qm.load_scenario(file).service().plan
    assert plan("S", "T", method="paper").to_dict().items() <= shown.items()


def test_a_scenario_without_lengths_is_planned_though_it_cannot_run(qmroute, tmp_path):
    file = written(tmp_path / "s.json", scenario(paths("SaT", km=None), "ST"))
    answer = qmroute("plan", file, "--json")
    assert answer.json["main"] == [*"SaT"] and "a run would not start" in answer.err
    assert answer.json["upper_bound"] is None


def test_a_plan_gives_the_rate_that_a_minimum_fidelity_leaves(qmroute, tmp_path):
    demand = {"source": "S", "target": "T", "min_fidelity": 0.92}
    keys = scenario(paths("SaT"), demand, hardware={"link_fidelity": 0.95}, duration_s=0.1)
    said = qmroute("plan", written(tmp_path / "s.json", keys)).out.splitlines()[-1]
    simulated_per_s = qm.simulate(keys).demands[0]["delivered"] / 0.1
    assert figures(said) == [0.92, pytest.approx(simulated_per_s, rel=0.25)]


@pytest.mark.parametrize("command", ["plan", "run"])
def test_a_poor_path_gets_one_line_of_advice_unless_an_objective_is_set(qmroute, tmp_path, command):
    file = written(tmp_path / "s.json", long_or_many())
    (line,) = advice(qmroute(command, file, "--json"))
    service = qm.load_scenario(file).service()
    expected = [service.evaluate(list(path)).rate_per_s for path in ("ST", "SaT")]
    assert figures(line) == pytest.approx(expected, rel=0.02)
    for keys in (long_or_many(routing={"objective": "paper"}), brief()):
        assert not advice(qmroute(command, written(tmp_path / "s.json", keys)))


def test_the_suggested_spacing_gives_the_rate_that_was_promised(qmroute, tmp_path):
    network = written(tmp_path / "far.json", paths("ST", km=300))
    plan = ("plan", network, "--from", "S", "--to", "T")
    spacing_km, per_s, *_ = figures(qmroute(*plan).err.partition("repeater spacing")[2])
    spaced = qmroute(*plan, "--repeater-spacing-km", spacing_km, "--json")
    assert len(spaced.json["paths"][0]) == 1 + -(-300 // spacing_km)
    assert spaced.json["summaries"][0]["rate_per_s"] == pytest.approx(per_s, rel=0.02)
    assert "repeater spacing" not in spaced.err


@pytest.mark.parametrize(
    "network",
    [paths("ST"), paths("SaT", "SbT", km=None), paths("SaT", km=400), hostile()["network"]],
    ids=["one link", "no lengths", "far", "odd names"],
)
def test_init_writes_a_scenario_that_delivers_from_any_folder(qmroute, tmp_path, network):
    written(tmp_path / "my net.json", network)
    assert qmroute("init", "my net.json", "--out", "new/s.yaml").status == 0
    made = qm.load_scenario(tmp_path / "new" / "s.yaml")
    assert made.routing.objective == "rate"
    result = qm.simulate(made.with_values({"duration_s": made.failures[0].at_s * 1.1}))
    assert result.demands[0]["good"] > 20 and len(result["failures"]) == 1
    assert HOSTILE[4] not in (tmp_path / "new" / "s.yaml").read_text(encoding="utf-8")


def test_init_takes_ends_that_have_a_second_path(qmroute, tmp_path):
    (tmp_path / "links.txt").write_text("A B 5\nB C 5\nC A 5\nX Y 1\n")
    assert qmroute("init", "links.txt").status == 0
    assert qm.load_scenario(tmp_path / "scenario.yaml").demands[0].source in "ABC"


def test_a_warning_about_the_network_is_printed_once(qmroute, tmp_path):
    (tmp_path / "links.csv").write_text("source,target,length_km,T2\nA,B,5,0.1\n")
    written(
        tmp_path / "s.json", {"network": "links.csv", "demands": [{"source": "A", "target": "B"}]}
    )
    assert qmroute("assess", "s.json").err.count("'T2'") == 1


def test_init_overwrites_nothing(qmroute, tmp_path):
    (tmp_path / "scenario.yaml").write_text("mine")
    assert qmroute("init").status == 2
    assert (tmp_path / "scenario.yaml").read_text() == "mine"


def test_a_plan_warns_of_a_stream_that_arrives_too_fast(qmroute, tmp_path):
    stream = {"source": "S", "target": "T", "pairs": 10, "arrivals_per_s": 1000}
    answer = qmroute("plan", written(tmp_path / "s.json", scenario(paths("ST"), stream)))
    assert "arrivals_per_s is 1000, and about 300 requests a second" in answer.err
