"""The manual's code runs and prints what it shows, its links lead somewhere, and examples run."""

import json
import math
import re
import runpy
import sys
from contextlib import nullcontext
from importlib import import_module

import pytest
import yaml

import netsquid_qmroute as qm
from docs import generate
from docs.generate import PAGES, ROOT
from netsquid_qmroute.engines.settings import Demand, Failure, RandomFailures
from netsquid_qmroute.protocols import settings
from tests import standin
from tests.scenarios import two_paths

NUMBER = r"(\d[\d,]*\.?\d*)"
STALE = "is stale: run `make pages`, and read the text around what changes"

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", text_of(page), re.DOTALL | re.MULTILINE)


def says_the_same(shown, printed):
    """Libraries space their tables differently, and may sample a prediction differently."""
    old, new = (re.split(NUMBER, " ".join(text.split())) for text in (shown, printed))
    figures = ([float(n.replace(",", "")) for n in parts[1::2]] for parts in (old, new))
    return old[::2] == new[::2] and all(
        math.isclose(a, b, rel_tol=0.02) for a, b in zip(*figures, strict=True)
    )


@pytest.mark.parametrize(
    ("printed", "same"),
    [("main  1,410\n0.944", True), ("main 1,503 0.944", False), ("detour 1,403 0.944", False)],
)
def test_outputs_differ_by_words_and_figures_but_not_by_spacing(printed, same):
    assert says_the_same("main 1,403 0.944", printed) is same


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_blocks_run_and_print_what_is_shown(page, tmp_path):
    cells = generate.cells(page)
    assert sum(cell["output"] is not None for cell in cells) == len(blocks(page, "output"))
    needs_netsquid = any("import netsquid as" in cell["code"] for cell in cells)
    with standin.netsquid_or_standin() if needs_netsquid else nullcontext():
        printed = generate.run(page, tmp_path)
    for cell, output in zip(cells, printed, strict=True):
        if cell["output"] is not None:
            assert says_the_same(cell["output"], output), f"{page.name} {STALE}\n{output}"
    for name, picture in generate.pictures(page).items():
        assert (tmp_path / name).exists()
        assert generate.stamp_of(picture) == generate.fingerprint(page), f"{picture} {STALE}"
    if page.name == "README.md":
        recovery, most, pairs = printed
        assert "R2 > H1 > H2 > R5" in recovery
        assert "back on the main path" in recovery
        assert "strategy maxflow, objective rate" in most
        assert len(pairs.splitlines()) == 50
        assert "'C'" in pairs


def test_the_readme_has_the_whole_quickstart():
    _, script = text_of(ROOT / "examples" / "netsquid_quickstart.py").split('"""\n\n')
    assert script in blocks(ROOT / "README.md", "python")


def test_the_index_lists_every_page_once():
    docs = ROOT / "docs"
    listed = re.findall(r"^- \[.*?\]\((.*?)\)", text_of(docs / "index.md"), re.MULTILINE)
    pages = [page for page in docs.rglob("*.md") if page.name != "index.md"]
    assert sorted(docs / name for name in listed) == sorted(pages)


def public_names():
    """The names in the tables of the API page, by module."""
    _, *parts = re.split(r"^## `(.*)`\n", text_of(ROOT / "docs" / "api.md"), flags=re.MULTILINE)
    rows = ("".join(re.findall(r"^\|.*", body, re.MULTILINE)) for body in parts[1::2])
    return dict(zip(parts[::2], (re.findall(r"`(\w+)`", table) for table in rows), strict=True))


def test_the_api_reference_covers_what_is_exported():
    listed = public_names()
    assert sorted([*listed["netsquid_qmroute"], "__version__"]) == sorted(qm.__all__)
    everywhere = {name for names in listed.values() for name in names}
    assert {*qm.report.__all__, *qm.testing.__all__} - everywhere == set()


@pytest.mark.parametrize(("module", "names"), public_names().items(), ids=list(public_names()))
def test_public_names_have_docstrings(module, names):
    with standin.netsquid_or_standin():
        things = {name: getattr(import_module(module), name) for name in names}
    # A type alias can carry no docstring, and a dataclass without one repeats its signature.
    own = {
        name: thing.__doc__ or ""
        for name, thing in things.items()
        if thing.__module__.startswith("netsquid_qmroute")
    }
    assert [name for name, doc in own.items() if not doc or doc.startswith(f"{name}(")] == []


def test_the_notebook_is_stored_without_outputs():
    cells = json.loads(text_of(ROOT / "examples" / "network_to_figure.ipynb"))["cells"]
    assert {len(cell["outputs"]) for cell in cells if cell["cell_type"] == "code"} == {0}


def test_the_citation_names_this_release():
    assert yaml.safe_load(text_of(ROOT / "CITATION.cff"))["version"] == qm.__version__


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


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda p: p.name)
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
        ("drift_warning", [], "s: A - C - D\n0.5"),
        ("own_policies", [], "own policies"),
        ("own_strategy", [], "q-cast"),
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
