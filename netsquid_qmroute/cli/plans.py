"""What ``qmroute plan`` works out and prints, for a network or for a scenario."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any, cast

from ..display import as_text, number
from ..engines.admission.path_warnings import cautions_about
from ..engines.settings import Demand
from ..errors import InputError, NoRouteError, QmrouteError, QmrouteWarning
from ..experiments.assess.bound_share import share_alone
from ..experiments.scenario import Scenario, load_scenario
from ..network import load_network
from ..network.parsing.yaml_json import read_document
from ..phrases import route, scale_note
from ..routing import Needs, Tune
from ..routing.path_utility import is_by_delivery
from ..routing.service import RoutingService
from ..spacing import best_repeater_spacing
from . import terminal
from .advice import UntunedDemand, advise_rate, advise_tuning, leaves_objective_unset
from .plugins import load_plugins
from .scenario_plans import Planned, Refused, plans_of_run

_MOST_IN_FULL = 4
# To tune the paths of every spacing takes a minute, which only a slower path than this is worth.
_SLOW_PER_S = 1.0
# A larger file is taken for a scenario only if its name ends as one does.
_SMALL_FILE_BYTES = 2**16


@dataclass(frozen=True)
class PlanArguments:
    """The command's options. None stands for one that was not given."""

    source: str | None
    target: str | None
    z: int | None
    method: str | None
    objective: str | None
    min_fidelity: float | None
    strict: bool | None
    degree_threshold: float | None
    hub_tolerance: float | None
    length_scale: float | None
    default_length_km: float | None
    repeater_spacing_km: float | None
    tune: bool | None = None

    def given(self, *names: str, prefix: str = "") -> dict[str, Any]:
        """Those of these options that were given."""
        return {prefix + n: getattr(self, n) for n in names if getattr(self, n) is not None}


@dataclass(frozen=True)
class _Setting:
    """What was planned, and on what. ``unspaced`` is the service without added repeaters."""

    service: RoutingService
    unspaced: RoutingService
    answers: Sequence[Planned | Refused]
    options: PlanArguments
    objective_unset: bool
    hardware: str
    scenario: Scenario | None = None


def show_plans(
    place: str, options: PlanArguments, plugins: Sequence[str] | None, as_json: bool
) -> None:
    """Plan between the two nodes given, or else for each of a scenario's demands, and print it."""
    _check_lengths(options)
    if _is_scenario(place):
        load_plugins(plugins)
        setting = _of_scenario(load_scenario(place), options)
    else:
        setting = _of_network(place, options)
    plans = [answer for answer in setting.answers if isinstance(answer, Planned)]
    refusals = [answer for answer in setting.answers if isinstance(answer, Refused)]
    if not plans:
        _advise_tuning(setting)
        raise NoRouteError(refusals[0].reason)
    terminal.warn(
        f"The demand from {r.source} to {r.target} is refused. {r.reason}" for r in refusals
    )
    terminal.warn(dict.fromkeys(_cautions(setting.service, plans)))
    if as_json:
        documents, scale = [one.to_dict() for one in plans], setting.options.length_scale or 1.0
        document = {"plans": documents, "refusals": list(map(asdict, refusals))}
        shown: dict[str, Any] = documents[0] if len(setting.answers) == 1 else document
        shown = {**shown, "upper_bound": (share := plans[0].bound_share) and share.to_dict()}
        terminal.show_json(shown if scale == 1 else {**shown, "length_scale": scale})
    else:
        terminal.show(_in_words(setting, plans))
        for one in plans[:_MOST_IN_FULL]:
            _show_cost_of_minimum(setting.service, one)
    if setting.objective_unset:
        advise_rate(setting.service, ((one.plan.main, one.needs) for one in plans))
    _advise_tuning(setting)
    _suggest_spacing(setting, min(plans, key=lambda one: one.plan.summaries[0].rate_per_s or 0.0))


def _cautions(service: RoutingService, plans: Sequence[Planned]) -> Iterator[str]:
    for one in plans:
        # A path of unknown length has no hardware to judge.
        if one.plan.summaries[0].rate_per_s is not None:
            yield from cautions_about(service.utility(one.plan.main, one.needs))


def _advise_tuning(setting: _Setting) -> None:
    options, scenario = setting.options, setting.scenario

    def untuned(one: Planned | Refused) -> UntunedDemand:
        if scenario and one.demand is not None:
            times = dict.fromkeys(one.in_use if isinstance(one, Planned) else (), 1.0)
            return UntunedDemand.of(scenario, scenario.demands[one.demand], times)
        main, needs = cast(Planned, one).plan.main, cast(Planned, one).needs
        tune = Tune.suited_to(options.objective, needs.use)
        return UntunedDemand(Demand(source=main[0], target=main[-1]), needs, tune, {main: 1.0})

    if not options.tune:
        advise_tuning(
            *(setting.service, map(untuned, setting.answers), is_by_delivery(options.objective)),
            is_shared=bool(scenario and scenario.demands[1:]),
            key="routing.tune: true" if scenario else "--tune",
        )


def _check_lengths(options: PlanArguments) -> None:
    for name, value in options.given("length_scale", "repeater_spacing_km").items():
        if not 0 < value < math.inf:
            raise InputError(f"--{name.replace('_', '-')} must be a number above 0, not {value:g}.")
    if not 0 <= (default_km := options.default_length_km or 0.0) < math.inf:
        raise InputError(f"--default-length-km must be 0 or more, not {default_km:g}.")


def _is_scenario(place: str) -> bool:
    named_so = place.lower().endswith((".yaml", ".yml", ".json"))
    if not os.path.isfile(place) or not (named_so or os.path.getsize(place) < _SMALL_FILE_BYTES):
        return False
    with suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", QmrouteWarning)
        keys = set(document) if isinstance(document := read_document(place), dict) else set()
        return "network" in keys and not keys & {"nodes", "links", "edges"}
    return False


def _ends(options: PlanArguments) -> tuple[str, str]:
    if options.source is None or options.target is None:
        missing = "--from" if options.source is None else "--to"
        raise InputError(f"Missing option '{missing}'. Give both ends, or a scenario and neither.")
    return options.source, options.target


def _of_network(topology: str, options: PlanArguments) -> _Setting:
    ends, scale = _ends(options), options.length_scale or 1.0
    network = load_network(topology).with_lengths(scale, options.default_length_km)
    hubs = options.given("degree_threshold", "strict", "hub_tolerance")
    service = RoutingService(network, repeater_spacing_km=options.repeater_spacing_km, **hubs)
    unspaced = RoutingService(network, **hubs) if options.repeater_spacing_km else service
    terminal.warn(service.network.extras.warnings)
    answer = _alone(service, ends, Needs(options.min_fidelity), options)
    if answer.plan.summaries[0].rate_per_s is not None:
        answer = replace(answer, bound_share=share_alone(service, answer.plan.main, answer.needs))
    hardware = "the default hardware, or for what the file gives"
    return _Setting(service, unspaced, [answer], options, options.objective is None, hardware)


def _alone(
    service: RoutingService, ends: tuple[str, str], needs: Needs, options: PlanArguments
) -> Planned:
    choices = options.given("z", "method", "objective")
    if options.tune:
        needs = replace(needs, tune=Tune.suited_to(options.objective, needs.use))
    return Planned(service.plan(*ends, needs=needs, **choices), needs)


def _of_scenario(as_written: Scenario, options: PlanArguments) -> _Setting:
    routing_keys = ("z", "method", "objective", "strict", "degree_threshold", "hub_tolerance")
    scenario = as_written.with_values(
        options.given("length_scale", "default_length_km", "repeater_spacing_km")
        | options.given(*routing_keys, "tune", prefix="routing.")
    )
    demands = [dict(demand) for demand in scenario.demands]
    shown = list(range(len(demands)))
    if options.source is not None or options.target is not None:
        source, target = map(scenario.service().network.require, _ends(options))
        ends = [(demand.source, demand.target) for demand in scenario.checked_demands()]
        if (source, target) in ends:
            shown = [ends.index((source, target))]
        else:
            demands, shown = [{"source": source, "target": target}], [0]
    for index in shown:
        demands[index] |= options.given("min_fidelity")
    scenario = scenario.with_values({"demands": demands})
    service, routing = scenario.service(), scenario.routing
    terminal.warn(service.network.extras.warnings)
    unspaced = service
    # Hardware that is set for an added repeater has no meaning without it.
    with suppress(InputError):
        unspaced = scenario.with_values({"repeater_spacing_km": None}).service()
    chosen = replace(
        options,
        z=routing.z,
        method=routing.method,
        objective=routing.objective,
        tune=routing.tune,
        length_scale=scenario.length_scale,
        repeater_spacing_km=scenario.repeater_spacing_km,
    )
    unset = options.objective is None and leaves_objective_unset(as_written)
    answers = _answers(scenario, shown, chosen)
    return _Setting(service, unspaced, answers, chosen, unset, "the scenario's hardware", scenario)


def _answers(
    scenario: Scenario, shown: Sequence[int], options: PlanArguments
) -> Sequence[Planned | Refused]:
    """The run's plans. Links of unknown length can be planned on, though no run can use them."""
    service, demands = scenario.service(), scenario.checked_demands()
    try:
        return list(plans_of_run(scenario, shown))
    except InputError as error:
        if all(link.length_km is not None for link in service.network.links):
            raise
        terminal.warn([f"Each demand is planned by itself, since a run would not start: {error}"])
    needs = Needs(options.min_fidelity)
    return [_alone(service, (demands[i].source, demands[i].target), needs, options) for i in shown]


def _in_words(setting: _Setting, plans: Sequence[Planned]) -> str:
    notes = [f"Predictions are for {setting.hardware}."]
    if plans[0].shared_per_s is not None:
        notes.append("A path's pairs/s are what it gives with the network to itself.")
    notes.append(scale_note(setting.options.length_scale or 1.0))
    few = len(plans) <= _MOST_IN_FULL
    text = "\n\n".join(map(_in_full, plans)) if few else as_text([list(_rows(plans))])
    if share := plans[0].bound_share:
        text += f"\n{as_text([str(share)])}"
    return f"{text}\n{' '.join(filter(None, notes))}"


def _in_full(one: Planned) -> str:
    lines = [f"With a bypass: {route(path)}" for path in one.bypass_paths]
    if one.in_use[1:] and one.in_use == one.plan.paths:
        lines.append(f"All {len(one.in_use)} planned paths are in use from the start.")
    elif one.in_use and one.in_use != one.plan.paths[:1]:
        lines.append(f"In use from the start: {'; '.join(map(route, one.in_use))}.")
    if one.shared_per_s is not None:
        lines.append(f"Shared with the other demands: {number(one.shared_per_s)} good pairs/s.")
    return "\n".join([str(one.plan), *(as_text([line]) for line in lines)])


def _show_cost_of_minimum(service: RoutingService, one: Planned) -> None:
    """The table has the rate before purification, which such a demand never sees."""
    least, main = one.needs.min_fidelity, one.plan.main
    if least and (fidelity := one.plan.summaries[0].fidelity) is not None and fidelity < least:
        terminal.show(
            f"{main[0]} to {main[-1]} asks for a fidelity of {least:g}, which leaves about "
            f"{number(service.worth(main, needs=one.needs))} good pairs/s on the main path."
        )


def _rows(plans: Sequence[Planned]) -> Iterator[tuple[str, ...]]:
    yield "from", "to", "pairs/s", "fidelity", "shared, good pairs/s", "replacements", "in use"
    for one in plans:
        main, in_use = one.plan.summaries[0], one.in_use or one.plan.paths[:1]
        figures = main.rate_per_s, main.fidelity, one.shared_per_s
        yield (
            *(main.path[0], main.path[-1]),
            *("unknown" if figure is None else number(figure) for figure in figures),
            str(len({*one.plan.paths, *one.bypass_paths} - set(in_use))),
            "; ".join(map(route, in_use)),
        )


def _suggest_spacing(setting: _Setting, slowest: Planned) -> None:
    options, source, target = setting.options, slowest.plan.main[0], slowest.plan.main[-1]
    if options.tune and (slowest.plan.summaries[0].rate_per_s or 0.0) > _SLOW_PER_S:
        return
    with suppress(QmrouteError):
        choices = options.given("z", "objective")
        best = best_repeater_spacing(
            setting.unspaced, source, target, needs=slowest.needs, **choices
        )
        if best and best.spacing_km != options.repeater_spacing_km:
            which = f"For {source} to {target}: " if len(setting.answers) > 1 else ""
            terminal.tell(
                f"Note: {which}{best} Try --repeater-spacing-km {best.spacing_km:g}, or "
                "repeater_spacing_km in a scenario."
            )
