"""Fixtures for the two engines. NetSquid is used where it is installed, else its stand-in."""

import gc
import signal

import pytest

from netsquid_qmroute.physics.prediction import paths
from tests import standin


def pytest_configure():
    # A shell's background jobs ignore Ctrl-C, and the tests that send it would run to their end.
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    # By default an eighth of the time goes into looking for garbage, mostly where there is none.
    gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()


def pytest_report_header():
    if standin.netsquid_is_installed():
        return "NetSquid engine: tested on the real NetSquid"
    return "NetSquid engine: tested on the stand-in in tests/standin, not on NetSquid"


@pytest.fixture
def netsquid():
    """The ``netsquid`` module, importable for the length of one test, with its clock at zero."""
    with standin.netsquid_or_standin() as module:
        yield module


@pytest.fixture
def rough_predictions(monkeypatch):
    """Rough predictions stand in for full ones, which would take most of the time."""
    for name in ("_predict", "_checked"):
        predict = getattr(paths, name)
        monkeypatch.setattr(paths, name, lambda *given, f=predict: f(*given[:-1], True))


@pytest.fixture(params=["embedded", "netsquid"])
def engine(request):
    """The name of each engine in turn."""
    if request.param == "netsquid":
        request.getfixturevalue("netsquid")
    return request.param
