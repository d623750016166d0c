"""Fixtures for the two engines. NetSquid is used where it is installed, else its stand-in."""

import pytest

from tests import standin


def pytest_report_header():
    if standin.netsquid_is_installed():
        return "NetSquid engine: tested on the real NetSquid"
    return "NetSquid engine: tested on the stand-in in tests/standin, not on NetSquid"


@pytest.fixture
def netsquid():
    """The ``netsquid`` module, importable for the length of one test, with its clock at zero."""
    with standin.netsquid_or_standin() as module:
        yield module


@pytest.fixture(params=["embedded", "netsquid"])
def engine(request):
    """The name of each engine in turn."""
    if request.param == "netsquid":
        request.getfixturevalue("netsquid")
    return request.param
