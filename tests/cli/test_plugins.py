import sys
from collections import defaultdict

import pytest

from netsquid_qmroute import load_result
from netsquid_qmroute.cli.plugins import ENTRY_POINTS
from netsquid_qmroute.protocols import registry
from tests.cli.conftest import row
from tests.experiments.small import DRAINING, ORDER, PLUGIN, brief, written

COMPARE = ("compare", "scenario.json", "--seeds", 1)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "_REGISTERED", defaultdict(dict))
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "mine.py").write_text(PLUGIN + "print('chatter')")
    written(tmp_path / "scenario.json", brief())
    written(tmp_path / "own.json", brief(routing={"strategy": "backwards"}))


def install(folder, entries):
    (about := folder / "site" / "theirs-1.0.dist-info").mkdir(parents=True)
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1.0\n")
    (about / "entry_points.txt").write_text(f"[{ENTRY_POINTS}]\n{entries}")
    (folder / "site" / "their_routing.py").write_text(PLUGIN)
    sys.path.append(str(folder / "site"))


def test_a_file_gives_its_strategy_and_policies_to_the_workers(qmroute):
    options = ("--plugin", "mine.py", "--strategies", "backwards, none", "--jobs", 2)
    answer = qmroute(*COMPARE, *options)
    assert row(answer, "Outages") == ["0", "1"]
    assert row(answer, "Missed failures") == ["1", "1"]
    assert "Own policies: detection" in answer.out
    assert "chatter" not in answer.out


def test_a_scenario_loads_no_code_and_a_result_opens_without_it(qmroute, tmp_path, quick_reports):
    for name in ("backwards", "mine.py", "mine:Backwards", "mine.Backwards"):
        answer = qmroute("run", written(tmp_path / "s.json", brief(routing={"strategy": name})))
        assert answer.status == 2
        assert "--plugin" in answer.err and "chatter" not in answer.out + answer.err
    printed = qmroute("run", "own.json", "--plugin", "mine.py", "--json", "--out", "out").json
    assert printed["demands"][0]["main_path"] == list("SxyzT")
    registry._REGISTERED.clear()
    assert "backwards" in str(load_result("out"))


def test_a_plugins_swap_order_is_used_and_named(qmroute, tmp_path):
    (tmp_path / "order.py").write_text(ORDER)
    written(tmp_path / "s.json", brief(routing={"swap_order": "one_by_one"}))
    assert "swap order one_by_one" in qmroute("run", "s.json", "--plugin", "order.py").out


def test_an_installed_plugin_gives_its_strategies_but_policies_only_when_named(qmroute, tmp_path):
    install(tmp_path, "theirs = their_routing\nbroken = no_such_module\n")
    answer = qmroute("run", "own.json", "--json")
    assert answer.json["missed_failures"] == 0
    assert "plugin broken cannot be loaded" in answer.err
    assert qmroute("run", "own.json", "--plugin", "theirs", "--json").json["missed_failures"] == 1
    assert qmroute("run", "own.json", "--plugin", "broken").status == 2


def test_an_edited_plugin_does_not_resume_a_sweep(qmroute, tmp_path, quick_reports):
    sweep = ("sweep", "own.json", "--vary", "seed=1", "--plugin", "mine.py", "--out", "out")
    assert [qmroute(*sweep).status for _ in range(2)] == [0, 0]
    (tmp_path / "mine.py").write_text(PLUGIN.replace("[::-1]", "[::1]"))
    assert "other code of yours" in qmroute(*sweep).err


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1\n1 / 0", "bad.py, line 2, cannot be loaded: ZeroDivisionError"),
        ("def (", "SyntaxError"),
        ("raise SystemExit", "SystemExit"),
        ("from netsquid_qmroute import Strategy", "defines no Strategy"),
        (PLUGIN + "more = qm.Policies()", "several Policies"),
        (PLUGIN.replace("Backwards", "Greedy"), "a name of its own"),
        (None, "no such file"),
    ],
)
def test_a_bad_plugin_ends_with_status_2(qmroute, tmp_path, source, message):
    if source:
        (tmp_path / "bad.py").write_text(source)
    answer = qmroute(*COMPARE, "--plugin", "bad.py")
    assert (answer.status, answer.out) == (2, "")
    assert message in answer.err


def test_compare_takes_in_the_strategies_of_a_plugin_and_of_the_scenario(qmroute, tmp_path):
    written(tmp_path / "scenario.json", brief(duration_s=0.005, routing={"strategy": "multipath"}))
    runs = qmroute(*COMPARE, "--plugin", "mine.py", "--jobs", 1, "--json").json["runs"]
    assert [run["strategy"] for run in runs][3:] == ["none", "multipath", "backwards"]


def test_a_file_gives_its_protocols_to_every_command(qmroute, tmp_path, quick_reports):
    (tmp_path / "drain.py").write_text(DRAINING)
    demands = [{"source": "S", "target": "T", "strategy": "obliging"}]
    late = brief(demands=demands, failures=[{"node": "b", "at_s": 0.012}])
    given = written(tmp_path / "late.json", late), "--plugin", "drain.py"
    printed = qmroute("run", *given, "--json").json
    assert printed["protocols"] == ["Drain"] and printed["demands"][0]["outages"] == []
    vary = "--vary", "demands.0.strategy=none,obliging", "--seeds", 1, "--json"
    for command in (("compare", "--jobs", 2), ("sweep", "--jobs", 1, "--out", "swept")):
        assert [run["outages"] for run in qmroute(*command, *given, *vary).json["runs"]] == [1, 0]
    assert "without your protocols" in qmroute("assess", *given).err
    assert qmroute("plan", *given).status == 0


def test_an_instance_or_a_subclass_of_a_protocol_stands_for_its_class(qmroute, tmp_path):
    more = "class Early(Drain):\n    pass\nearly = Early(0.002)\n"
    (tmp_path / "drain.py").write_text(DRAINING + more)
    printed = qmroute("run", "scenario.json", "--plugin", "drain.py", "--json").json
    (note,) = (event for event in printed["events"] if event["kind"] == "note")
    assert (note["protocol"], note["time_s"]) == ("Early", pytest.approx(0.0021))
