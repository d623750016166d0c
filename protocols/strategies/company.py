"""Demands that each run several paths, and must not crowd each other out.

Like a joint plan, this is configuration. Every answer follows from the demands and from the
failures that the asking source has heard of, so sources that know the same agree without a message.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

from ...routing.selection.link_state import HEALTHY, LinkStateView
from ...routing.selection.path_sets import PathSet, SetJudge
from ...routing.selection.selector import PathSelector
from ...routing.sharing.overlaps import Stretch, stretches_of
from ...routing.sharing.rates import Traffic, split, taken_by
from ...routing.sharing.resources import Resource, lanes_of
from ..knowledge.static_map import Atlas
from ..messages import Path
from ..registry import chosen
from ..settings import RoutingSettings
from .side_by_side import SideBySide, side_by_side
from .view import View

# Beside more demands than this, a path is added only where it meets none of them.
_MOST_RIVALS = 30
# So few choose a second time, when they know what the others have taken.
_MOST_CHOOSING_TWICE = 12
# A number of pairs is taken to last this many times as long as on its main path alone.
_SLOWED = 2

Sets = Mapping["Companion", PathSet]
# What is known of live slots and of slow links, in a form that can be a key.
_Losses = tuple[tuple[tuple[tuple[str, str], Any], ...], ...]


@dataclass(eq=False)
class Companion:
    """A demand in a company. One that ``keeps`` to its ``plans`` takes no other while they work.

    One whose strategy does not choose in company only takes up room, which the others allow for.
    """

    routing: RoutingSettings
    selector: PathSelector
    plans: tuple[Path, ...]
    keeps: bool
    weight: float
    rate_per_s: float | None
    pairs: int | None
    start_s: float
    end_s: float | None
    company: Company = field(init=False, repr=False)

    def best_paths(self, known: LinkStateView) -> tuple[Path, ...]:
        """Its paths in the latest company that it has joined: planned ones first, then the best."""
        paths, worth = self.company.paths_of(self, known), self.selector.worth
        planned = [path for path in self.plans if path in paths]
        return (*planned, *sorted(paths - {*planned}, key=lambda path: (-worth(path, known), path)))


class Company:
    """Each demand starts from the path that ``adaptive`` would take, and they choose in turn."""

    def __init__(self, members: Sequence[Companion], atlas: Atlas) -> None:
        self._members, self._atlas = members, atlas
        self._traffic, self._flows = cache(self._traffic_of), cache(self._flows_of)
        self._healthy: dict[Companion, PathSet] = {}
        self._answers: dict[object, PathSet] = {}
        ends_s = list(map(_expected_end_s, members))
        times_s = (*ends_s, *(member.start_s for member in members))
        # No choice may rest on how long a run lasts.
        horizon_s = 2 * max(filter(math.isfinite, times_s), default=0.0) or 1.0
        self._spans_s = {
            member: (member.start_s, min(end_s, horizon_s))
            for member, end_s in zip(members, ends_s, strict=True)
        }
        usual = {member: self._sole(member, HEALTHY) for member in members}
        self._healthy.update(usual)
        for member in [*members] * (2 if 1 < len(members) <= _MOST_CHOOSING_TWICE else 1):
            self._healthy[member] = self._choose(member, HEALTHY, self._healthy, usual)

    def take_charge(self) -> None:
        """Have the members ask this company from now on."""
        for member in self._members:
            member.company = self

    def paths_of(self, member: Companion, known: LinkStateView) -> PathSet:
        """A source hears only of failures on its own paths, so only those hit choose anew."""
        if not self._is_hit(member, known):
            return self._healthy[member]
        key = member, known.failed, known.held_off, known.refused, _losses(known)
        if key not in self._answers:
            rivals = self._rivals(member)
            asked = (m for m in self._members if m is member or m in rivals)
            hit = [m for m in asked if self._is_hit(m, known)]
            hit = hit if len(rivals) <= _MOST_RIVALS else [member]
            usual = self._healthy | {other: self._sole(other, known) for other in hit}
            sets = dict(usual)
            for other in hit[: hit.index(member) + 1]:
                sets[other] = self._choose(other, known, sets, usual)
            self._answers[key] = sets[member]
        return self._answers[key]

    def _is_hit(self, member: Companion, known: LinkStateView) -> bool:
        unfold, paths = self._atlas.network.spanning.unfold, self._healthy[member]
        return any(not known.allows(p) or known.weakened_on(unfold(p)) for p in paths)

    def _sole(self, member: Companion, known: LinkStateView) -> PathSet:
        view, strategy = self._view(member, known), chosen("strategy", member.routing.strategy)
        if not side_by_side(member.routing):
            if isinstance(strategy, SideBySide):
                return frozenset(strategy.alone(view))
            planned = view.first_usable(member.plans)
            if not strategy.finds_any_path or (planned and not member.routing.by_delivery):
                return frozenset(filter(None, [planned]))
        # The best path may just have been refused, which is no reason to leave the others.
        path = view.main_or_best() or view.first_usable(sorted(self._healthy.get(member, ())))
        return frozenset(filter(None, [path]))

    def _choose(self, member: Companion, known: LinkStateView, sets: Sets, usual: Sets) -> PathSet:
        """A member's best paths while the others are on their ``sets``."""
        if not (strategy := side_by_side(member.routing)):
            return sets[member]
        now, rivals, view = sets[member], self._rivals(member), self._view(member, known)
        flows = partial(self._flows, losses=_losses(known))
        running = [one for other in rivals for one in flows(other, sets[other])]
        if len(rivals) > _MOST_RIVALS:
            busy = {resource for one in running for resource in one.utility.footprint.uses}
            taken, rivals = dict.fromkeys(busy, math.inf), []
        else:
            taken, busy = taken_by(running), set()
        if not now or any(self._is_hemmed_in(end, busy) for end in (view.source, view.target)):
            return now

        def is_open(path: Path) -> bool:
            uses = member.selector.utility(path, known).footprint.uses
            return path in now or (view.usable(path) and busy.isdisjoint(uses))

        left = tuple(filter(view.usable, sorted(self._healthy[member])))
        offers: Iterable[Sequence[Path]] = [member.plans]
        if not (member.keeps and all(map(view.usable, member.plans))):
            offers = strategy.offers(replace(view, in_use=left, _taken=taken))
        group, others = [member, *rivals], [flows(other, sets[other]) for other in rivals]
        weights, before = [one.weight for one in group], [flows(one, usual[one]) for one in group]
        judge = SetJudge(partial(flows, member), others, before, weights, self._stretches(group))
        pools = ([*filter(is_open, offer)] for offer in offers)
        return judge.choose(pools, frozenset(left), now, strategy.runs_spare_paths)

    def _is_hemmed_in(self, end: str, busy: set[Resource]) -> bool:
        return all(lanes_of(end, other) in busy for other in self._atlas.network.contacts(end))

    def _rivals(self, member: Companion) -> list[Companion]:
        start_s, end_s = self._spans_s[member]
        spans_s = self._spans_s.items()
        return [m for m, (a, b) in spans_s if m is not member and max(a, start_s) < min(b, end_s)]

    def _stretches(self, group: Sequence[Companion]) -> list[Stretch]:
        """Those of the first member's time."""
        (start_s, end_s), *spans_s = map(self._spans_s.__getitem__, group)
        within_s = [(max(a, start_s), min(b, end_s)) for a, b in spans_s]
        return stretches_of([(start_s, end_s), *within_s] if spans_s else [(0.0, 1.0)])

    def _view(self, member: Companion, known: LinkStateView) -> View:
        selector, plans, routing = member.selector, member.plans, member.routing
        ends = selector.source, selector.target
        return View(*ends, member.start_s, plans, selector, lambda: plans, known, _settings=routing)

    def _flows_of(self, member: Companion, paths: PathSet, losses: _Losses) -> list[Traffic]:
        each = [self._traffic(member, path, losses) for path in sorted(paths)]
        return split(each, member.rate_per_s)

    def _traffic_of(self, member: Companion, path: Path, losses: _Losses) -> Traffic:
        atlas, needs = self._atlas, member.selector.needs
        utility = atlas.in_practice(path, needs.min_fidelity, needs.use.measure, *map(dict, losses))
        return replace(atlas.traffic(utility, member.weight), objective=member.selector.objective)


def _losses(known: LinkStateView) -> _Losses:
    return tuple(sorted(known.live_slots.items())), tuple(sorted(known.rate_shares.items()))


def _expected_end_s(member: Companion) -> float:
    end_s = math.inf if member.end_s is None else member.end_s
    if member.pairs and (per_s := member.selector.utility(member.plans[0]).per_s(rough=True)):
        per_s = min(per_s / _SLOWED, member.rate_per_s or math.inf)
        return min(end_s, member.start_s + member.pairs / per_s)
    return end_s
