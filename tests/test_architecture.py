"""Imports run one way, and never in a circle."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx

ROOT = Path(__file__).parents[1]
PACKAGE = "netsquid_qmroute"
# From the bottom up.
LAYERS = [
    *("version", "errors", "phrases", "validation", "network", "physics", "routing", "service"),
    *("protocols", "engines", "testing", "experiments", "report", "cli", "__main__"),
]


def modules():
    for folder, prefix in ((ROOT / PACKAGE, PACKAGE), (ROOT / "protocols", f"{PACKAGE}.protocols")):
        for path in folder.rglob("*.py"):
            parts = [prefix, *path.relative_to(folder).with_suffix("").parts]
            yield ".".join(parts).removesuffix(".__init__"), ".".join(parts[:-1]), path


def imports(only_at_load):
    """Each (module, module that it imports)."""
    known = {name for name, _, _ in modules()}
    for name, package, path in modules():
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for node in tree.body if only_at_load else ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), package)
                for alias in node.names:
                    imported = f"{base}.{alias.name}" if f"{base}.{alias.name}" in known else base
                    if imported in known:
                        yield name, imported


def test_no_package_imports_one_above_it():
    def layer(name):
        return LAYERS.index(name.split(".")[1])

    found = [pair for pair in imports(only_at_load=False) if PACKAGE not in pair]
    assert len(found) > 100
    assert [(name, other) for name, other in found if layer(other) > layer(name)] == []


def test_no_import_runs_in_a_circle():
    graph = nx.DiGraph(imports(only_at_load=True))
    assert graph.number_of_nodes() > 50
    assert list(nx.simple_cycles(graph)) == []
