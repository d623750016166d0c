import pytest

from tests import standin

# test_switches.py takes them one at a time.
SETTINGS = {"usual": (), "all": standin.NAMES}


@pytest.fixture(params=SETTINGS)
def any_netsquid(request):
    """``netsquid``, with none of the stand-in's harmless switches on, and with all."""
    if SETTINGS[request.param] and standin.netsquid_is_installed():
        pytest.skip("The real NetSquid has no switches.")
    with standin.netsquid_or_standin(*SETTINGS[request.param]) as module:
        yield module


@pytest.fixture
def only_standin():
    if standin.netsquid_is_installed():
        pytest.skip("This is about the stand-in, and the real NetSquid is installed.")
