"""Imports run one way and never in a circle, folders stay small, and names say one thing."""

import ast
import shutil
import subprocess
import sys
from collections import Counter, defaultdict
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx

from netsquid_qmroute._moved import MOVED
from tests import standin

ROOT = Path(__file__).parents[1]
PACKAGE = "netsquid_qmroute"
# From the bottom up.
LAYERS = [
    *(
        "version",
        "_moved",
        "errors",
        "phrases",
        "display",
        "safe_writing",
        "quantities",
        "validation",
    ),
    *("network", "physics", "routing", "spacing"),
    *("protocols", "engines", "testing", "experiments", "report", "cli", "__main__"),
]


def modules():
    for folder, prefix in ((ROOT / PACKAGE, PACKAGE), (ROOT / "protocols", f"{PACKAGE}.protocols")):
        for path in folder.rglob("*.py"):
            parts = [prefix, *path.relative_to(folder).with_suffix("").parts]
            yield ".".join(parts).removesuffix(".__init__"), ".".join(parts[:-1]), path


def parsed(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def imports():
    """Each (module, module that it imports), also for typing and inside functions."""
    known = {name for name, _, _ in modules()}
    for name, package, path in modules():
        for node in ast.walk(parsed(path)):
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


def test_no_two_folders_import_each_other_in_a_circle():
    package_of = {name: package for name, package, _ in modules()}
    edges = {(package_of[name], package_of[other]) for name, other in imports()}
    # A package's own files both serve and use the folders in it.
    apart = [(a, b) for a, b in edges if not (a + ".").startswith(b + ".")]
    apart = [(a, b) for a, b in apart if not b.startswith(a + ".")]
    assert len(apart) > 50
    assert list(nx.simple_cycles(nx.DiGraph(apart))) == []


def test_no_folder_has_more_than_about_twenty_files():
    counts = Counter(package for name, package, _ in modules() if name != package)
    assert {package: count for package, count in counts.items() if count > 21} == {}


def test_every_package_says_what_belongs_in_it():
    packages = [path for name, package, path in modules() if name == package]
    assert [path for path in packages if not ast.get_docstring(parsed(path))] == []


def test_only_released_classes_share_a_name():
    homes = defaultdict(list)
    for name, _, path in modules():
        for node in ast.walk(parsed(path)):
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(name)
    shared = {name: len(found) for name, found in homes.items() if len(found) > 1}
    assert shared == {"Demand": 2, "Search": 2}


def test_an_old_name_gives_the_module_itself():
    with standin.netsquid_or_standin():
        assert [old for old in MOVED if import_module(old) is not import_module(MOVED[old])] == []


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
