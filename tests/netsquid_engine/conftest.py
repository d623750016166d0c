import pytest

from tests import standin

SETTINGS = {"usual": (), **{name: (name,) for name in standin.NAMES}, "all": standin.NAMES}


@pytest.fixture(params=SETTINGS)
def any_netsquid(request):
    """``netsquid``, with each of the stand-in's switches on in turn, and then all of them."""
    if SETTINGS[request.param] and standin.netsquid_is_installed():
        pytest.skip("The real NetSquid has no switches.")
    with standin.netsquid_or_standin(*SETTINGS[request.param]) as module:
        yield module


@pytest.fixture
def only_standin():
    if standin.netsquid_is_installed():
        pytest.skip("This is about the stand-in, and the real NetSquid is installed.")
