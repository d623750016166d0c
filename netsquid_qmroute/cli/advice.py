"""Lines that point to a better setting: the objective "rate", and tuning."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from ..engines.recording.records import DemandRecord
from ..engines.settings import Demand
from ..errors import QmrouteError
from ..experiments.scenario import Scenario
from ..phrases import counted, rate_in_words
from ..protocols.knowledge.static_map import Atlas
from ..protocols.registry import chosen
from ..protocols.strategies.side_by_side import SideBySide, side_by_side
from ..routing import Needs, Tune
from ..routing.path_utility import UNITS, Names
from ..routing.service import RoutingService
from ..routing.tuning.advice import MOST_HOPS_UNASKED, TuningGain, gain_from
from . import terminal

# Advice takes a search for each demand, and one good example makes the point.
_MOST_DEMANDS = 10
# Tuning takes about half a second a hop, unless it is ruled out at once.
_MOST_TUNED_HOPS = 40
_MOST_TUNED_PATHS = 3
_WORTH_A_NOTE = 2.0


class UntunedDemand(NamedTuple):
    """A demand that is not tuned, and the ``times`` that it spends on its paths, if it has any.

    It may run them ``at_once``.
    """

    demand: Demand
    needs: Needs
    tune: Tune
    times: Mapping[Names, float]
    at_once: bool = False

    @classmethod
    def of(cls, scenario: Scenario, demand: Demand, times: Mapping[Names, float]) -> UntunedDemand:
        """One of a scenario's demands."""
        tune = _atlas_of(scenario).tune(demand.measure)
        routing = scenario.routing.with_strategy(demand.strategy)
        runs_several = isinstance(chosen("strategy", routing.strategy), SideBySide)
        return cls(demand, needs_of(scenario, demand), tune, times, runs_several and len(times) > 1)


def needs_of(scenario: Scenario, demand: Demand) -> Needs:
    """What a scenario's demand asks of a path, just as in a run."""
    return _atlas_of(scenario).needs(demand.min_fidelity, demand.measure)


def _atlas_of(scenario: Scenario) -> Atlas:
    return Atlas(scenario.service(), scenario, good_fidelity=scenario.good_fidelity)


def leaves_objective_unset(scenario: Scenario) -> bool:
    """Whether a scenario, as loaded, chooses neither an objective nor a strategy that has one."""
    routing = scenario.routing
    return "objective" not in routing.model_fields_set and not side_by_side(routing)


def advise_on_run(scenario: Scenario, records: Sequence[DemandRecord]) -> None:
    """Advise tuning, and the objective "rate" for demands whose paths the user did not choose."""
    service, demands = scenario.service(), list(zip(scenario.demands, records, strict=True))
    if leaves_objective_unset(scenario) and not scenario.routing.own_code:
        planned = (
            (got.main_path, needs_of(scenario, demand))
            for demand, got in demands
            if got.main_path and not demand.paths and isinstance(demand.strategy, str | None)
        )
        advise_rate(service, planned)
    if not scenario.routing.tune:
        untuned = (UntunedDemand.of(scenario, d, _times_of(scenario, d, got)) for d, got in demands)
        advise_tuning(service, untuned, scenario.routing.by_delivery, len(demands) > 1)


def _times_of(scenario: Scenario, demand: Demand, got: DemandRecord) -> dict[Names, float]:
    """In proportion, how long a demand was on the paths that gave it most."""
    busiest = sorted(got.paths, key=lambda used: -used.delivered)[:_MOST_TUNED_PATHS]
    if not busiest[1:]:
        return {path: 1.0 for path in (busiest[0].path if busiest else got.main_path,) if path}
    needs, times = needs_of(scenario, demand), {}
    for used in busiest:
        pairs = scenario.service().utility(used.path, needs).delivered(rough=True)
        times[used.path] = used.delivered / ((pairs and pairs.rate_per_s) or 1 / got.active_s)
    return times


def advise_tuning(
    service: RoutingService,
    demands: Iterable[UntunedDemand],
    by_delivery: bool,
    is_shared: bool,
    key: str = "routing.tune: true",
) -> None:
    """One line, about the first demand to which tuning is predicted to give twice as much."""
    hops = 0
    for one in islice(demands, _MOST_DEMANDS):
        lengths = [len(service.network.spanning.unfold(path)) - 1 for path in one.times]
        if max(lengths, default=0) > MOST_HOPS_UNASKED:
            continue
        if (hops := hops + sum(lengths)) > _MOST_TUNED_HOPS:
            return
        with suppress(QmrouteError):
            if gain := _gain_of(service, one, by_delivery, is_shared):
                unit = UNITS[one.tune.objective] + " a path" * one.at_once
                terminal.tell(
                    f"Note: {'By itself, ' * is_shared}{one.demand.source} to {one.demand.target} "
                    f"is predicted to get {rate_in_words(gain.usual_per_s)} {unit}, and `{key}` "
                    f"would give {rate_in_words(gain.tuned_per_s)}{' a path' * one.at_once}."
                )
                return


def _gain_of(
    service: RoutingService, one: UntunedDemand, by_delivery: bool, is_shared: bool
) -> TuningGain | None:
    demand, needs, tune, times, _ = one
    gets_nothing = not any(service.utility(p, needs).per_s(tune.objective, True) for p in times)
    if gets_nothing and not demand.paths and (by_delivery or not times):
        # Once paths are tuned, the planner may take another.
        tuned = replace(needs, tune=tune)
        times = {service.best_path(demand.source, demand.target, tune.objective, needs=tuned): 1.0}
    return gain_from(tune, service, times, needs, _WORTH_A_NOTE, demand.rate_per_s, is_shared)


def advise_rate(service: RoutingService, paths: Iterable[tuple[Sequence[str], Needs]]) -> None:
    """One line, if a path is predicted to give under half of what "rate" would."""
    poor = []
    for path, needs in islice(paths, _MOST_DEMANDS):
        if needs.tune and needs.tune.objective == "key":
            continue  # It gives up pairs on purpose.
        # Without the links' lengths there is no prediction, and so no advice.
        with suppress(QmrouteError):
            if (advice := service.advice(path, needs=needs)).better_exists:
                poor.append(advice)
    if poor:
        worst, *others = sorted(poor, key=lambda advice: advice.path_per_s / advice.best_per_s)
        more = f" At least {counted(len(others), 'more demand')} would gain too." if others else ""
        terminal.tell(f"Note: {worst.sentence}{more}")
