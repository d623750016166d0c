"""Fail each part in turn, on paper, and rank the parts by the good pairs that are lost."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...engines.admission.path_warnings import stations_that_cannot_fail
from ...engines.saving.saved_files import PathName, begin_output, claim_folder
from ...errors import InputError
from ...protocols import Policies
from ...protocols.user.protocol import ProtocolChoice
from ..batch.executors import Progress, open_pool
from ..batch.grid import Grid
from ..batch.user_code import policy_names
from ..metrics.run_tables import write_csv
from ..scenario import Scenario, load_scenario
from .assessment import Assessment, Loss, Served
from .confirmation import confirm
from .long_run.estimate import long_run
from .outset import Outset
from .parts import parts_in
from .shared_rates import Rates, Routes, Wear
from .upgrades import best_upgrades

# Sums of the same rates in another order differ by less than this share.
_ROUNDING = 1e-9


def assess(
    scenario: Scenario | Mapping[str, Any] | PathName,
    *,
    simulate: bool = False,
    top: int = 3,
    seeds: int | Iterable[int] = 3,
    policies: Policies | None = None,
    protocols: Sequence[ProtocolChoice] = (),
    engine: str = "embedded",
    jobs: int | None = None,
    out: PathName | None = None,
    progress: Progress | None = None,
) -> Assessment:
    """Rank every repeater, link and shared risk by the good pairs per second that it would cost.

    Each part fails alone and stays down, and the loss is what remains once the scenario's strategy
    has rerouted. Under the objective ``key`` the parts are ranked by key. ``random_failures`` add a
    ``long_run``. The figures are predictions. With ``simulate``, the ``top`` rows are simulated as
    well; the arguments after that are those of ``compare``.

    Raises InputError for a bad scenario, and NoRouteError if no demand has a route.
    """
    scenario = load_scenario(scenario)
    if isinstance(top, bool) or not isinstance(top, int) or top < 1:
        raise InputError(f"top must be a whole number of 1 or more, not {top!r:.60}.")
    grid = Grid(scenario, {}, seeds, policies, protocols)
    opening = open_pool(engine, len(grid.seeds) * (top + 1), jobs) if simulate else None
    folder = None if out is None else claim_folder(out, "assessment")
    found = _predict(scenario, grid)
    if opening:
        with opening as pool:
            pool.passes_on_warnings = False
            parts = [loss.part for loss in found.leading(top)]
            checked = confirm(parts, scenario.demands, grid, pool, engine, progress)
        found = replace(found, confirmation=checked)
    if folder:
        begin_output(folder, "assessment", {**found.to_dict(), "networks": grid.networks})
        write_csv(found.table(), folder / "results.csv")
    return found


def _predict(scenario: Scenario, grid: Grid) -> Assessment:
    demands, network = scenario.checked_demands(), scenario.service().network
    policies = grid.policies
    if all(demand.start_s >= scenario.duration_s for demand in demands):
        raise InputError(
            f"No demand starts within duration_s ({scenario.duration_s:g} s), so there is nothing "
            "to lose. Raise duration_s."
        )
    outset = Outset(scenario, policies)
    simulation, sources, choices = outset.simulation, outset.sources, outset.choices
    rates, routes, healthy = outset.rates, outset.routes, outset.good_per_s
    unfold = network.spanning.unfold
    repeating = {name for paths in routes for path in paths for name in unfold(path)[1:-1]}
    key = rates.per_s(routes, "key") if scenario.routing.objective == "key" else None
    losses = []
    for part in parts_in(network, without=scenario.end_nodes - repeating):
        truth = part.truth
        settled = [s.after(truth, c) for s, c in zip(sources, choices, strict=True)]
        moved = [tuple(own.in_use) for own in settled]
        wear = [Wear(orders=own.orders) for own in settled]
        left = healthy if moved == routes else rates.per_s(moved, "rate", wear)
        hit = [
            index for index, rate in enumerate(healthy) if rate and moved[index] != routes[index]
        ]
        loss = Loss(
            part,
            _lost_per_s(healthy, left),
            cut_off=tuple(index for index in hit if not left[index]),
            rerouted={index: moved[index] for index in hit if left[index]},
            contacts_lost=part.contacts_lost(network),
            lost_key_per_s=_lost_per_s(key, rates.per_s(moved, "key", wear)) if key else None,
        )
        if loss.ranked_per_s < 0:
            is_faster = _gains_by_faster_paths(rates, routes, moved, "key" if key else "rate")
            loss = replace(loss, by_faster_paths=is_faster)
        losses.append(loss)
    for caution in _cautions(scenario, outset):
        simulation.warn(caution)
    if policies and policies.sharing and len(demands) > 1:
        simulation.warn("The prediction assumes fair turns; only a simulation uses your sharing.")
    if grid.plugins.protocols:
        simulation.warn("The prediction is without your protocols; only a simulation runs them.")
    kept = long_run(scenario, outset, policies) if scenario.random_failures else None
    for caveat in kept.caveats if kept else ():
        simulation.warn(caveat)
    served = zip(demands, routes, healthy, strict=True)
    return Assessment(
        losses=tuple(sorted(losses, key=_rank)),
        upgrades=tuple(best_upgrades(rates, routes)),
        demands=tuple(Served(d.source, d.target, paths, rate) for d, paths, rate in served),
        warnings=tuple(simulation.journal.warnings),
        network=network,
        scenario=grid.scenario,
        policies=policy_names(policies),
        bound_share=outset.bound_share,
        healthy_key_per_s=sum(key) if key else None,
        long_run=kept,
    )


def _lost_per_s(healthy: Sequence[float], left: Sequence[float]) -> float:
    lost_per_s = sum(healthy) - sum(left)
    return lost_per_s if abs(lost_per_s) > _ROUNDING * sum(healthy) else 0.0


def _gains_by_faster_paths(rates: Rates, before: Routes, after: Routes, objective: str) -> bool:
    """Whether most of what demands gain is owed to new paths that are faster even when alone."""

    def alone_per_s(routes: Routes, index: int) -> float:
        only = [paths if place == index else () for place, paths in enumerate(routes)]
        return rates.per_s(only, objective)[index]

    both = zip(rates.per_s(before, objective), rates.per_s(after, objective), strict=True)
    gains = {index: new - old for index, (old, new) in enumerate(both) if new > old}
    owed_per_s = sum(
        gain
        for index, gain in gains.items()
        if after[index] != before[index]
        and alone_per_s(after, index) > alone_per_s(before, index) * (1 + _ROUNDING)
    )
    return owed_per_s > sum(gains.values()) / 2


def _rank(loss: Loss) -> tuple[float, ...]:
    """Losses that differ only by rounding tie, so that the other figures decide."""
    losses = (-float(f"{per_s:.9g}") for per_s in (loss.ranked_per_s, loss.lost_per_s))
    return *losses, -len(loss.cut_off), -len(loss.rerouted), -loss.contacts_lost


def _cautions(scenario: Scenario, outset: Outset) -> Iterator[str]:
    planned = zip(scenario.demands, outset.admissions, outset.good_per_s, strict=True)
    for demand, admission, rate_per_s in planned:
        reason = admission.refusal
        if demand.start_s >= scenario.duration_s:
            reason = "It starts after duration_s."
        if not reason and outset.rates.misses_deadlines(demand, admission.paths[:1]):
            yield (
                f"Many requests from {demand.source} to {demand.target} will miss their "
                "deadline_s. That makes its predicted rate rough; simulate to be sure."
            )
        elif not rate_per_s:
            yield (
                f"The demand from {demand.source} to {demand.target} has nothing to lose. "
                + (reason or "Its path is predicted to give no good pair; see `qmroute plan`.")
            )
    paths = (path for admission in outset.admissions for path in admission.paths)
    yield from stations_that_cannot_fail(paths, scenario.service().network)
    if any(source.asks_for_review() for source in outset.sources):
        yield "The prediction holds a strategy to its first choice; only a run heeds review_in_s."
    if any(demand.pairs and not demand.arrivals_per_s for demand in scenario.demands):
        yield "A demand for a number of pairs is assessed as if it never had them all."
