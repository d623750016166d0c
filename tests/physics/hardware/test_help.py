"""``help`` on a class of settings opens with its keys and its own description."""

import pydoc

import pytest

from netsquid_qmroute import Hardware, Scenario
from netsquid_qmroute.engines.settings import Demand, Failure, RandomFailures
from netsquid_qmroute.physics import Heralding
from netsquid_qmroute.protocols.settings import RoutingSettings


@pytest.mark.parametrize(
    "settings", [Hardware, Scenario, Demand, Failure, RandomFailures, Heralding, RoutingSettings]
)
def test_help_opens_with_the_keys_and_our_words(settings):
    text = pydoc.render_doc(settings, renderer=pydoc.plaintext)
    opening = text[: text.index(settings.__doc__.splitlines()[0])]
    assert all(key in opening for key in settings.model_fields)
    assert "Annotated" not in opening
    assert len(opening) < 1000
