"""With NetSquid, without it and with a broken one: imports, the doctor and the examples."""

import re
import runpy
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

import netsquid_qmroute as qm
from netsquid_qmroute import cli, protocols
from netsquid_qmroute.engines.netsquid import attach
from netsquid_qmroute.experiments.doctor import run_doctor
from netsquid_qmroute.protocols.netsquid_import import INSTALL_COMMAND, broken_library
from tests import standin
from tests.scenarios import two_paths

ROOT = Path(__file__).parents[4]
WAYS_IN = [
    lambda: qm.simulate(two_paths(), engine="netsquid"),
    lambda: attach([]),
    lambda: protocols.DetectionProtocol,
]


@pytest.fixture
def importing_fails(monkeypatch):
    """Make ``import netsquid`` raise the given error."""

    def arrange(error):
        class Finder:
            def find_spec(self, name, *_):
                if name == "netsquid":
                    raise error

        monkeypatch.delitem(sys.modules, "netsquid", raising=False)
        monkeypatch.setattr(sys, "meta_path", [Finder(), *sys.meta_path])

    return arrange


def test_planning_and_the_embedded_engine_never_import_netsquid():
    script = """
import sys
tried = []
class Finder:
    def find_spec(self, name, *_):
        tried.append(name)
sys.meta_path.insert(0, Finder())
import netsquid_qmroute as qm, netsquid_qmroute.engines.netsquid
from netsquid_qmroute.protocols import *
from tests.scenarios import two_paths
assert qm.simulate(two_paths(duration_s=0.01)).demands[0]["delivered"]
assert "pydantic" in tried and "netsquid" not in tried and "pydynaa" not in tried
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


@pytest.mark.parametrize("way_in", WAYS_IN)
def test_without_netsquid_there_is_one_message(importing_fails, way_in):
    importing_fails(ModuleNotFoundError("No module named 'netsquid'", name="netsquid"))
    with pytest.raises(qm.QmrouteError, match=r"not installed.*netsquid\.org") as caught:
        way_in()
    assert "numpy" not in str(caught.value)
    assert str(caught.value).endswith(INSTALL_COMMAND)
    assert caught.value.__suppress_context__


@pytest.fixture
def installed(monkeypatch):
    """Pretend to have this numpy, beside a pandas that declares these needs."""
    # The libraries choose their code by numpy's version, so they are imported under the true one.
    assert broken_library() is None

    def arrange(numpy_version, *needs):
        monkeypatch.setattr(np, "__version__", numpy_version)
        monkeypatch.setattr(metadata, "requires", lambda name: needs if name == "pandas" else None)

    return arrange


def test_the_install_command_is_the_same_everywhere():
    assert re.fullmatch(r"pip install .*pypi\.netsquid\.org '\.\[netsquid\]'", INSTALL_COMMAND)
    for page in ("README.md", "docs/netsquid.md", "docs/how-to/my-own-netsquid-script.md"):
        assert re.findall(r"pip install --extra[^`\n]*", (ROOT / page).read_text()) == [
            INSTALL_COMMAND
        ]


@pytest.mark.parametrize(("version", "blamed"), [("2.4.6", True), ("1.26.4", False)])
def test_numpy_is_blamed_when_it_is_too_new(importing_fails, installed, version, blamed):
    importing_fails(TypeError("only 0-dimensional arrays can be converted to Python scalars"))
    installed(version, "numpy>=1.26", 'numpy>=3; python_version < "3"', 'numpy>=3; extra == "x"')
    with pytest.raises(qm.QmrouteError, match="NetSquid fails to import") as caught:
        attach([])
    assert str(caught.value).endswith(INSTALL_COMMAND)
    assert ("numpy<2" in str(caught.value)) == ("numpy<2" in run_doctor().text) == blamed


@pytest.mark.parametrize("declared", [True, False])
def test_a_library_that_needs_numpy_2_is_blamed(importing_fails, installed, monkeypatch, declared):
    importing_fails(AttributeError("module 'numpy' has no attribute 'long'"))
    installed("1.26.4", *['numpy>=2.0.2; python_version >= "3"'] * declared)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(qm.QmrouteError) as caught:
        attach([])
    report = run_doctor()
    assert not report.ok
    cause = r"1\.26\.4, but pandas \S+ needs numpy>=2" if declared else "pandas does not work"
    for text in (str(caught.value), report.text):
        assert re.search(cause, text)
        assert INSTALL_COMMAND in text
        assert "NetSquid fails" not in text


@pytest.mark.parametrize("error", [AttributeError("no long"), qm.StrategyError("no long")])
def test_a_command_that_fails_names_a_mismatched_numpy(installed, monkeypatch, capsys, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(cli, "app", fail)
    installed("1.26.4", "numpy>=2.0.2")
    with pytest.raises(SystemExit, match="2"):
        cli.main(["demo"])
    assert re.search(r"(?s)(?=.*no long).*needs numpy>=2\.0\.2", capsys.readouterr().err)
    installed("1.26.4")
    with pytest.raises((AttributeError, SystemExit)):
        cli.main(["demo"])
    assert "numpy" not in capsys.readouterr().err


def test_the_doctor_without_netsquid(importing_fails):
    importing_fails(ModuleNotFoundError("No module named 'netsquid'", name="netsquid"))
    report = run_doctor()
    assert report.ok
    assert re.search(rf"numpy +{np.__version__}", report.text)
    assert "ok      failover on the embedded engine" in report.text
    assert "NetSquid is absent" in report.text


def test_the_doctor_with_a_netsquid_that_does_not_import(importing_fails):
    importing_fails(TypeError("no scalars"))
    report = run_doctor()
    assert not report.ok
    assert "FAILED  NetSquid imports: NetSquid fails to import (TypeError" in report.text


@pytest.mark.parametrize("switched_on", [(), standin.NAMES], ids=["usual", "all switches"])
def test_the_doctor_passes_and_says_what_it_ran_on(switched_on):
    with standin.netsquid_or_standin(*switched_on):
        report = run_doctor()
    assert report.ok, report.text
    assert "ok      failover on the NetSquid engine" in report.text
    assert ("ran on: netsquid stand-in" in report.text) != standin.netsquid_is_installed()


def test_the_doctor_finds_a_netsquid_that_behaves_otherwise(netsquid, only_standin, monkeypatch):
    model = netsquid.components.models.DepolarNoiseModel
    operation = model.error_operation
    monkeypatch.setattr(
        model,
        "error_operation",
        lambda self, qubits, delta_time: operation(self, qubits, 2 * delta_time),
    )
    monkeypatch.setattr(netsquid, "S", netsquid.H)
    report = run_doctor()
    assert not report.ok
    for check in (
        "depolarising noise",
        "both engines give",
        "both agree on",
        "BBPSSW purification",
    ):
        assert f"FAILED  {check}" in report.text
    assert "ok      dephasing noise" in report.text


@pytest.mark.filterwarnings("ignore:No memory position is spare", "ignore:These.*\n- in planning")
@pytest.mark.filterwarnings("error::netsquid_qmroute.QmrouteWarning")
@pytest.mark.parametrize("switched_on", [(), standin.NAMES], ids=["usual", "all switches"])
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("quickstart", r"\('A', 'B', 'D'\) .* 0\.98(.|\n)*\('A', 'C', 'D'\) .* 0\.98"),
        ("ring", r"0\.9\d\d  Alice - North(.|\n)*0\.9\d\d  Alice - South2(.|\n)*Alice - North"),
        ("nv_programs", r"fidelity 0\.98\d after 2\.\d\d ms"),
        ("signals", r"B finds its memory failed at 0\.002\d* s\n$"),
        ("scenario", r"embedded: (.*)\nnetsquid: \1\n"),
        ("attach", r"North finds its memory failed(.|\n)*\d pairs by Alice - South - Bob"),
        (
            "own_link",
            r"\d\d pairs by Repeater, the best with fidelity 0\.99.*\n\d\d pairs by Spare",
        ),
        (
            "teleport",
            r"North - Bob, with mean fidelity 0\.98(.|\n)*South - Bob, with mean fidelity 0\.98",
        ),
    ],
)
def test_example(capsys, name, expected, switched_on):
    with standin.netsquid_or_standin(*switched_on):
        runpy.run_path(str(ROOT / "examples" / f"netsquid_{name}.py"))
    assert re.search(expected, capsys.readouterr().out)


def test_the_ring_needs_at_most_ten_more_lines():
    _, added = (ROOT / "examples" / "netsquid_ring.py").read_text().split("# Everything below")
    assert len(added.splitlines()) <= 10
