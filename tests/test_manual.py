"""The manual's code runs, its links lead somewhere, and the examples run."""

import re
import runpy
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.settings import Demand, Failure, RandomFailures
from netsquid_qmroute.protocols import settings
from tests import standin
from tests.scenarios import two_paths

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", text_of(page), re.DOTALL | re.MULTILINE)


def users_network():
    """What the README takes the reader to have built already."""
    import netsquid as ns
    from netsquid.components import QuantumMemory
    from netsquid.nodes import Network, Node

    ns.set_qstate_formalism(ns.QFormalism.DM)
    network = Network("mine")
    network.add_nodes([Node(name, qmemory=QuantumMemory(name, num_positions=6)) for name in "ABCD"])
    return network


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_blocks_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code = blocks(page, "python")
    needs_netsquid = any("import netsquid as" in block for block in code)
    with standin.netsquid_or_standin() if needs_netsquid else nullcontext():
        names = {"__name__": "page"}
        if page.name == "README.md":
            names["network"] = users_network()
        for number, block in enumerate(code, start=1):
            exec(compile(block, f"{page.name}, block {number}", "exec"), names)
    if page.name == "README.md":
        printed = capsys.readouterr().out.splitlines()
        assert len(printed) == 50
        assert any("'C'" in line for line in printed)


@pytest.mark.parametrize(
    "block",
    [
        pytest.param(block, id=page.name)
        for page in PAGES
        for block in blocks(page, "yaml")
        if re.search("^network:", block, re.MULTILINE)
    ],
)
def test_scenario_blocks_run(block, tmp_path):
    (tmp_path / "scenario.yaml").write_text(block, encoding="utf-8")
    scenario = qm.load_scenario(tmp_path / "scenario.yaml")
    assert qm.simulate(scenario.with_values({"duration_s": 0.05})).demands[0]["delivered"]


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", text_of(linked), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", h).lower().replace(" ", "-") for h in headings
            ]


def test_every_scenario_key_is_described():
    blocks = settings.ClassicalSettings, settings.DetectionSettings, settings.RoutingSettings
    models = qm.Scenario, Demand, Failure, RandomFailures, *blocks
    page = text_of(ROOT / "docs" / "scenarios.md")
    assert [key for model in models for key in model.model_fields if f"`{key}`" not in page] == []


def test_every_result_key_is_described():
    result = qm.simulate(two_paths(failures=[{"node": "b", "at_s": 0.05}])).to_dict()
    (demand,) = result["demands"]
    parts = result, demand, demand["outages"][0], demand["pairs"][0], result["failures"][0]
    page = text_of(ROOT / "docs" / "results.md")
    assert [key for part in parts for key in part if f"`{key}`" not in page] == []


# The NetSquid examples are run with that engine's tests.
@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("compare_strategies", [], "adaptive"),
        ("own_policies", [], "own policies"),
        ("paper_figure_1", [], "H1"),
        ("study_hubs", ["--pairs", "2", "--duration-s", "0.02"], "around hubs"),
    ],
)
def test_examples_run(name, arguments, words, tmp_path, monkeypatch, capsys):
    script = str(ROOT / "examples" / f"{name}.py")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(script, run_name="__main__")
    assert words in capsys.readouterr().out
