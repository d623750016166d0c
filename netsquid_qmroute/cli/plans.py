"""What ``qmroute plan`` works out and prints, for a network or for a scenario."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from ..display import as_text, number
from ..errors import InputError, NoRouteError, QmrouteError, QmrouteWarning
from ..experiments.initial_paths import planned_paths
from ..experiments.scenario import Scenario, load_scenario
from ..network import load_network
from ..network.parsing.yaml_json import read_document
from ..phrases import counted, route, scale_note
from ..routing import Needs, Plan
from ..routing.path_utility import is_by_delivery
from ..routing.service import RoutingService
from ..spacing import best_repeater_spacing
from . import terminal
from .advice import advise_rate, leaves_objective_unset, needs_of
from .plugins import load_plugins

_MOST_IN_FULL = 4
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

    def given(self, *names: str, prefix: str = "") -> dict[str, Any]:
        """Those of these options that were given."""
        return {prefix + n: getattr(self, n) for n in names if getattr(self, n) is not None}


@dataclass(frozen=True)
class _Wish:
    source: str
    target: str
    needs: Needs


@dataclass(frozen=True)
class _Setting:
    """What to plan, and on what. ``unspaced`` is the service without added repeaters."""

    service: RoutingService
    unspaced: RoutingService
    wishes: Sequence[_Wish]
    options: PlanArguments
    objective_unset: bool
    scenario: Scenario | None = None

    def plan(self, wish: _Wish) -> Plan:
        needs, options = wish.needs, self.options
        # Only "rate" and "key" allow for purification, as a run does, when they meet a minimum.
        if not is_by_delivery(options.objective):
            needs = replace(needs, min_fidelity=options.min_fidelity)
        choices = options.given("z", "method", "objective")
        return self.service.plan(wish.source, wish.target, needs=needs, **choices)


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
    terminal.warn(setting.service.network.extras.warnings)
    plans = _plans(setting)
    scale = setting.options.length_scale or 1.0
    if as_json:
        documents = [plan.to_dict() for _, plan in plans]
        document = documents[0] if len(setting.wishes) == 1 else {"plans": documents}
        terminal.show_json(document if scale == 1 else {**document, "length_scale": scale})
    else:
        terminal.show(_in_words(setting, [plan for _, plan in plans]))
        for wish, plan in plans[:_MOST_IN_FULL]:
            _show_cost_of_minimum(setting, wish, plan)
    if setting.scenario:
        _tell_where_a_run_differs(setting.scenario, [plan for _, plan in plans])
    if setting.objective_unset:
        advise_rate(setting.service, ((plan.main, wish.needs) for wish, plan in plans))
    rates_per_s = [plan.summaries[0].rate_per_s or 0.0 for _, plan in plans]
    slowest, _ = plans[rates_per_s.index(min(rates_per_s))]
    _suggest_spacing(setting, slowest)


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
    wish = _Wish(*_ends(options), Needs(options.min_fidelity))
    scale = options.length_scale or 1.0
    network = load_network(topology).with_lengths(scale, options.default_length_km)
    hubs = options.given("degree_threshold", "strict", "hub_tolerance")
    service = RoutingService(network, repeater_spacing_km=options.repeater_spacing_km, **hubs)
    unspaced = RoutingService(network, **hubs) if options.repeater_spacing_km else service
    return _Setting(service, unspaced, [wish], options, options.objective is None)


def _of_scenario(as_written: Scenario, options: PlanArguments) -> _Setting:
    routing_keys = ("z", "method", "objective", "strict", "degree_threshold", "hub_tolerance")
    scenario = as_written.with_values(
        options.given("length_scale", "default_length_km", "repeater_spacing_km")
        | options.given(*routing_keys, prefix="routing.")
    )
    demands = scenario.to_dict()["demands"]
    if options.source is not None or options.target is not None:
        source, target = map(scenario.service().network.require, _ends(options))
        same = [d for d in demands if (d["source"], d["target"]) == (source, target)]
        demands = same[:1] or [{"source": source, "target": target}]
    scenario = scenario.with_values(
        {"demands": [demand | options.given("min_fidelity") for demand in demands]}
    )
    wishes = [_Wish(d.source, d.target, needs_of(scenario, d)) for d in scenario.checked_demands()]
    service, routing = scenario.service(), scenario.routing
    unspaced = service
    # Hardware that is set for an added repeater has no meaning without it.
    with suppress(InputError):
        unspaced = scenario.with_values({"repeater_spacing_km": None}).service()
    chosen = replace(
        options,
        z=routing.z,
        method=routing.method,
        objective=routing.objective,
        length_scale=scenario.length_scale,
        repeater_spacing_km=scenario.repeater_spacing_km,
    )
    unset = options.objective is None and leaves_objective_unset(as_written)
    return _Setting(service, unspaced, wishes, chosen, unset, scenario)


def _plans(setting: _Setting) -> list[tuple[_Wish, Plan]]:
    """A demand without a route is a warning, unless none has one."""
    plans, refusals = [], []
    for wish in setting.wishes:
        try:
            plans.append((wish, setting.plan(wish)))
        except NoRouteError as refusal:
            refusals.append(refusal)
    if not plans:
        raise refusals[0]
    terminal.warn(map(str, refusals))
    return plans


def _in_words(setting: _Setting, plans: Sequence[Plan]) -> str:
    hardware = "the default hardware, or for what the file gives"
    if setting.scenario:
        hardware = "the scenario's hardware"
    notes = [f"Predictions are for {hardware}."]
    if len(plans) > 1:
        notes.append("Each path is predicted as if it had its links to itself.")
    notes.append(scale_note(setting.options.length_scale or 1.0))
    few = len(plans) <= _MOST_IN_FULL
    text = "\n\n".join(map(str, plans)) if few else as_text([list(_rows(plans))])
    return f"{text}\n{' '.join(filter(None, notes))}"


def _show_cost_of_minimum(setting: _Setting, wish: _Wish, plan: Plan) -> None:
    """The table has the rate before purification, which such a demand never sees."""
    least, fidelity = wish.needs.min_fidelity, plan.summaries[0].fidelity
    if least and fidelity is not None and fidelity < least:
        good_per_s = setting.service.worth(plan.main, needs=wish.needs)
        terminal.show(
            f"{wish.source} to {wish.target} asks for a fidelity of {least:g}, which leaves about "
            f"{number(good_per_s)} good pairs/s on the main path."
        )


def _rows(plans: Sequence[Plan]) -> Iterator[tuple[str, ...]]:
    yield "from", "to", "pairs/s", "fidelity", "replacements", "main path"
    for plan in plans:
        main = plan.summaries[0]
        figures = ("unknown" if x is None else number(x) for x in (main.rate_per_s, main.fidelity))
        yield plan.main[0], plan.main[-1], *figures, str(len(plan.replacements)), route(plan.main)


def _tell_where_a_run_differs(scenario: Scenario, plans: Sequence[Plan]) -> None:
    shown = {plan.main for plan in plans}
    with suppress(QmrouteError):
        others = [
            paths[0] for paths in planned_paths(scenario) if paths and tuple(paths[0]) not in shown
        ]
        if others:
            terminal.tell(
                f"Note: a run starts {counted(len(others), 'demand')} on another path, such as "
                f"{route(others[0])}. It also heeds strategy, paths, min_fidelity and balance."
            )


def _suggest_spacing(setting: _Setting, wish: _Wish) -> None:
    options = setting.options
    with suppress(QmrouteError):
        best = best_repeater_spacing(
            setting.unspaced,
            wish.source,
            wish.target,
            needs=wish.needs,
            **options.given("z", "objective"),
        )
        if best and best.spacing_km != options.repeater_spacing_km:
            which = f"For {wish.source} to {wish.target}: " if len(setting.wishes) > 1 else ""
            terminal.tell(
                f"Note: {which}{best} Try --repeater-spacing-km {best.spacing_km:g}, or "
                "repeater_spacing_km in a scenario."
            )
