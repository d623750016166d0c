"""The paths that a scenario's demands start on, without the wait for a run."""

from __future__ import annotations

import warnings

from ..errors import QmrouteWarning
from .assess.outset import Outset
from .scenario import Scenario


def quiet_outset(scenario: Scenario) -> Outset:
    """The planned run, without the warnings that are the run's to give."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QmrouteWarning)
        return Outset(scenario)


def planned_paths(scenario: Scenario) -> list[list[list[str]]]:
    """For each demand its paths, main first; none if it is refused. Raises as ``simulate`` does."""
    return [list(map(list, admission.paths)) for admission in quiet_outset(scenario).admissions]
