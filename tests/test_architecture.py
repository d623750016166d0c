"""Imports run one way, and never in a circle."""

import ast
import shutil
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx

ROOT = Path(__file__).parents[1]
PACKAGE = "netsquid_qmroute"
# From the bottom up.
LAYERS = [
    *("version", "_moved", "errors", "phrases", "quantities", "validation"),
    *("network", "physics", "routing", "spacing"),
    *("protocols", "engines", "testing", "experiments", "report", "cli", "__main__"),
]


def modules():
    for folder, prefix in ((ROOT / PACKAGE, PACKAGE), (ROOT / "protocols", f"{PACKAGE}.protocols")):
        for path in folder.rglob("*.py"):
            parts = [prefix, *path.relative_to(folder).with_suffix("").parts]
            yield ".".join(parts).removesuffix(".__init__"), ".".join(parts[:-1]), path


def imports():
    """Each (module, module that it imports), also for typing and inside functions."""
    known = {name for name, _, _ in modules()}
    for name, package, path in modules():
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), package)
                for alias in node.names:
                    imported = f"{base}.{alias.name}" if f"{base}.{alias.name}" in known else base
                    if imported in known:
                        yield name, imported


def test_no_package_imports_one_above_it():
    def layer(name):
        return LAYERS.index(name.split(".")[1])

    found = [pair for pair in imports() if PACKAGE not in pair]
    assert len(found) > 100
    assert [(name, other) for name, other in found if layer(other) > layer(name)] == []


def test_no_import_runs_in_a_circle():
    graph = nx.DiGraph(imports())
    assert graph.number_of_nodes() > 50
    circles = [sorted(names) for names in nx.strongly_connected_components(graph) if len(names) > 1]
    assert circles == []


def test_the_wheel_takes_every_package():
    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    assert [name for _, name, _ in modules() if f'    "{name}",' not in project] == []


def test_a_checkout_without_symbolic_links_can_be_imported(tmp_path):
    junk = shutil.ignore_patterns("protocols")
    shutil.copytree(ROOT / PACKAGE, tmp_path / PACKAGE, ignore=junk)
    shutil.copytree(ROOT / "protocols", tmp_path / "protocols")
    (tmp_path / PACKAGE / "protocols").write_text("../protocols")
    code = f"import {PACKAGE}.protocols as protocols; print(protocols.__file__)"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert Path(printed.strip()).samefile(tmp_path / "protocols" / "__init__.py")
