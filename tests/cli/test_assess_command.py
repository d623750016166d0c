"""The command ``assess``."""

import csv
import json
import sys
from collections import defaultdict

import pytest

from netsquid_qmroute.protocols import registry
from tests.cli.conftest import row
from tests.experiments.assess.test_assess import bridge
from tests.experiments.small import written

PLUGIN = """
import netsquid_qmroute as qm

class Slow(qm.Strategy):
    def plan(self, view):
        return [list("SxmT")]

    name = "by-x"
"""


def test_the_terminal_and_json_give_the_same_ranking(qmroute, tmp_path):
    path = written(tmp_path / "s.json", bridge())
    answer, (worst, *others) = (
        qmroute("assess", path),
        qmroute("assess", path, "--json").json["parts"],
    )
    assert row(answer, "m ") == ["repeater", f"{worst['lost_per_s']:,.0f}", "100.0%", "1", "0", "3"]
    assert (worst["part"], worst["cut_off"]) == ("m", [0])
    assert others[1]["rerouted"] == [{"demand": 0, "paths": [list("SxmT")]}]


def test_a_simulated_assessment_is_saved(qmroute, tmp_path, monkeypatch):
    monkeypatch.setattr("netsquid_qmroute.report.write_assessment_report", lambda *_: "page")
    options = "--simulate", "--top", 1, "--seeds", 2, "--jobs", 1, "--out", "out"
    assert qmroute("assess", written(tmp_path / "s.json", bridge()), *options).status == 0
    first, second, *_ = csv.DictReader((tmp_path / "out/results.csv").read_text().splitlines())
    saved = json.loads((tmp_path / "out/assessment.json").read_text())
    healthy = saved["simulation"]["healthy"]
    assert healthy["low"] < healthy["per_s"] < healthy["high"]
    assert float(first["simulated_lost_per_s"]) == pytest.approx(healthy["per_s"])
    assert second["simulated_lost_per_s"] == ""


def test_a_plugins_strategy_is_followed(qmroute, tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "_REGISTERED", defaultdict(dict))
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "mine.py").write_text(PLUGIN)
    path = written(tmp_path / "s.json", bridge(routing={"strategy": "by-x"}))
    parts = qmroute("assess", path, "--plugin", "mine.py", "--json").json["parts"]
    assert {part["part"] for part in parts if part["demands_cut_off"]} == {
        *("x", "m", "S - x", "m - x", "T - m")
    }
