"""Lines that point to a better setting: the objective "rate", and a spacing of repeaters."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice

from ..engines.settings import Demand
from ..errors import QmrouteError
from ..experiments.scenario import Scenario
from ..phrases import counted
from ..protocols.knowledge.static_map import Atlas
from ..routing import Needs
from ..routing.service import RoutingService
from . import terminal

# Advice takes a search for each demand, and one good example makes the point.
_MOST_DEMANDS = 10


def needs_of(scenario: Scenario, demand: Demand) -> Needs:
    """What a scenario's demand asks of a path, just as in a run."""
    atlas = Atlas(scenario.service(), scenario, good_fidelity=scenario.good_fidelity)
    return atlas.needs(demand.min_fidelity, demand.measure)


def leaves_objective_unset(scenario: Scenario) -> bool:
    """Whether a scenario, as it was loaded, does not choose an objective."""
    return "objective" not in scenario.routing.model_fields_set


def advise_on_run(scenario: Scenario, main_paths: Sequence[Sequence[str] | None]) -> None:
    """Advise the objective "rate" for demands whose paths the user did not choose."""
    if leaves_objective_unset(scenario) and not scenario.routing.own_code:
        planned = (
            (path, needs_of(scenario, demand))
            for demand, path in zip(scenario.demands, main_paths, strict=True)
            if path and not demand.paths
        )
        advise_rate(scenario.service(), planned)


def advise_rate(service: RoutingService, paths: Iterable[tuple[Sequence[str], Needs]]) -> None:
    """One line, if a path is predicted to give under half of what "rate" would."""
    poor = []
    for path, needs in islice(paths, _MOST_DEMANDS):
        # Without the links' lengths there is no prediction, and so no advice.
        with suppress(QmrouteError):
            if (advice := service.advice(path, needs=needs)).better_exists:
                poor.append(advice)
    if poor:
        worst, *others = sorted(poor, key=lambda advice: advice.path_per_s / advice.best_per_s)
        more = f" At least {counted(len(others), 'more demand')} would gain too." if others else ""
        terminal.tell(f"Note: {worst.sentence}{more}")
