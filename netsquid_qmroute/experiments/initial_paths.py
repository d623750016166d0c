"""The paths that a scenario's demands start on, without the wait for a run."""

from __future__ import annotations

import warnings

from ..errors import QmrouteWarning
from .run import simulate
from .scenario import Scenario

_INSTANT_S = 1e-9


def planned_paths(scenario: Scenario) -> list[list[list[str]]]:
    """For each demand its paths, main first; none if it is refused. Raises as ``simulate`` does."""
    instant = {"duration_s": _INSTANT_S, "failures": [], "random_failures": []}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QmrouteWarning)
        result = simulate(scenario.with_values({**instant, "check_invariants": False}))
    return [
        [list(path) for path in (demand.main_path, *demand.replacement_paths) if path]
        for demand in result.findings.demands
    ]
