"""For each unconfirmed behaviour, either the binding does not care or the doctor notices."""

from functools import partial

import pytest

from netsquid_qmroute.experiments.doctor import on_fresh_netsquid, problem_of
from tests import standin

pytestmark = pytest.mark.usefixtures("only_standin")
NOTICED_BY = {
    "times_are_rounded_up": "events at uneven times all run",
    "fallback_is_hidden": "a processor may fall back",
    "sparse_refuses_arrays": "attach reads a Network, and hands over and signals each pair, in SP",
    "stabilisers_refuse_arrays": "attach reads a Network, and hands over and signals each pair",
    "figures_are_hidden": "the loss and delay of a channel can be read",
    "connections_drop_meta": "a midpoint source's pairs are taken",
    "put_refuses_reserved_position": "our positions stay out of unused_positions",
    "noise_model_is_fixed": "a position's noise model can change in a run",
    "program_occupies_every_position": "a failure, a release and stop() are safe",
}


def problems(*beginnings):
    """What the doctor finds wrong in the checks whose titles begin so, or in all."""
    from netsquid_qmroute.engines.netsquid.doctor.behaviour_checks import CHECKS

    found = {
        title: problem_of(partial(on_fresh_netsquid, check))
        for title, check in CHECKS.items()
        if title.startswith(beginnings or "")
    }
    return {title: problem for title, problem in found.items() if problem}


@pytest.mark.parametrize("switch", standin.NAMES)
def test_the_binding_does_not_care(switch):
    """The doctor's checks of the binding compare with closed forms, and cover every way in."""
    with standin.netsquid_or_standin(switch):
        assert problems() == {}


@pytest.mark.parametrize("switch", standin.FATAL)
def test_the_doctor_notices(switch):
    with standin.netsquid_or_standin(switch):
        assert problems(NOTICED_BY[switch])


def test_the_doctor_notices_the_faults_that_the_binding_once_had(netsquid, monkeypatch):
    from netsquid_qmroute.engines.netsquid.devices.memory import Site

    def pop_first(site, position, empty=Site.empty):
        site.memory.pop(position)
        empty(site, position)

    monkeypatch.setattr(Site, "is_busy", lambda site, position: False)
    monkeypatch.setattr(
        Site, "_peek", lambda site, position, skip=False: site.memory.peek(position)
    )
    assert problems("a failure, a release and stop() are safe")
    monkeypatch.undo()
    monkeypatch.setattr(Site, "empty", pop_first)
    assert len(problems("no qubit meets qout_noise_model", "a pair can be released after")) == 2
