"""Spreads the main paths of many demands over the network.

It seeks the greatest sum of weight times the logarithm of rate, given that those that run together
share fairly. So a demand moves if its own gain, as a factor, outweighs the others' losses.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..graph import Floats, Path
from ..sharing.expected import expected_per_s
from .crowd import Crowd
from .members import Member, Spans
from .path_options import LEAST_GAIN, Choices

# What the solver must show of a move in each sweep. The moves that it is sure of come first; then
# a prediction may find a gain in a seeming loss, since it counts the lanes left spare on the way.
_NEEDED = (LEAST_GAIN, LEAST_GAIN, -0.3, -0.3)
# A sweep that moves no more than this share of the demands is not repeated.
_SETTLED = 0.05
# Each sweep tries this many moves in full, shared among the demands.
_TRIALS, _FEWEST_TRIALS = 400, 1
# Up to so many demands that run together, a prediction of all their rates must bear a move out.
_MOST_PREDICTED = 24
# A move whose prospect shows such a loss is not tried.
_HOPELESS = 0.7
_LEAST_PER_S = 1e-300
_KEPT = 1024

# The demands that run together, each with its path; and a logarithm for each of them.
_Placed = tuple[tuple[Choices, Path], ...]
_Measure = Callable[[_Placed], Floats]


class _Measures(NamedTuple):
    """Many moves ask about the same paths, so one search keeps its answers."""

    log_met: _Measure
    log_rates: _Measure


def spread(members: Sequence[Member], spans: Spans) -> None:
    """Move the members that have a pool, one at a time, while that pays. Requests are left out."""
    places = [place for place, member in enumerate(members) if not member.load.is_request]
    trials = max(_FEWEST_TRIALS, _TRIALS // max(1, len(places)))
    measures = _Measures(lru_cache(_KEPT)(_log_met), lru_cache(_KEPT)(_log_rates))
    settled_at = None
    for needed in _NEEDED:
        if needed == settled_at:
            continue
        mains, ends_s = [member.main for member in members], spans.ends_s.copy()
        for place in places:
            member, move = members[place], _Mover(members, spans, place, measures)
            if spans.length_s(place) <= 0:
                continue
            if member.pool and any(company for company, _ in move.companies):
                move.make(trials, needed)
            if member.load.pairs:
                spans.finish(place, member.load.start_s + move.time_s())
        moves = sum(main != member.main for main, member in zip(mains, members, strict=True))
        if moves <= _SETTLED * len(places) and np.allclose(ends_s, spans.ends_s, LEAST_GAIN, 0):
            settled_at = needed


class _Mover:
    """One member's choice of main path, while the others stay where they are."""

    def __init__(
        self, members: Sequence[Member], spans: Spans, place: int, measures: _Measures
    ) -> None:
        self._members, self._spans, self._place = members, spans, place
        self._member, self._measures = members[place], measures
        self.companies = spans.companies(place)

    def make(self, trials: int, needed: float) -> None:
        """Try the most hopeful paths, and take each that pays."""
        few = all(len(company) < _MOST_PREDICTED for company, _ in self.companies)
        for path in islice(filter(self._member.choices.leaves_room, self._hopeful()), trials):
            if self._pays(path, few, needed if few else LEAST_GAIN):
                self._member.main = path

    def time_s(self) -> float:
        """How long the member's pairs take in its company."""
        main, met = self._member.main, 0.0
        for company, share in self.companies:
            present = sorted((*company, self._place))
            log_met = self._measures.log_met(self._placed(present, main))
            met += share * math.exp(log_met[present.index(self._place)])
        return self._member.time_s(main, math.log(met))

    def _hopeful(self) -> list[Path]:
        member, demand = self._member, self._member.choices
        company = next(company for company, _ in self.companies if company)
        others = member.among([self._members[other].bid for other in company])
        prices = others.prices(member.load.weight)
        found = filter(demand.may_be_main, demand.search((), prices, main=True))
        member.pool += [path for path in found if path not in member.pool]

        def hope(path: Path) -> float:
            log_met, harm = others.prospect(demand.bid(path))
            return demand.merit(path) + log_met - harm

        floor = hope(member.main) - _HOPELESS
        hopes = {p: hope(p) for p in member.pool if p != member.main and demand.merit(p) > floor}
        return sorted((p for p in hopes if hopes[p] > floor), key=lambda path: -hopes[path])

    def _pays(self, path: Path, few: bool, needed: float) -> bool:
        """The predictions are dear, so they come last."""
        demand, main = self._member.choices, self._member.main
        gain = self._gain(path, self._measures.log_met) - demand.merit(main, checked=True)
        if any(gain + demand.merit(path, checked) <= needed for checked in (False, True)):
            return False
        if not few:
            return True
        # The objective's toll is paid once: by the solver's gain, or else by the predicted one.
        paid = gain + demand.merit(path, checked=True) > LEAST_GAIN
        toll = 0.0 if paid else max(0.0, demand.toll(path) - demand.toll(main))
        return self._gain(path, self._measures.log_rates) - toll > LEAST_GAIN

    def _gain(self, path: Path, measure: _Measure) -> float:
        """The rise in the sum over all, for a weight like the member's."""
        gain, spans = 0.0, self._spans
        for company, share in self.companies:
            present = sorted((*company, self._place))
            weights = np.array([self._members[place].load.weight for place in present], float)
            # What happens in a small part of a demand's time counts for that part.
            lengths_s = spans.ends_s[present] - spans.starts_s[present]
            weights *= np.minimum(1.0, share * spans.length_s(self._place) / lengths_s)
            after, before = (measure(self._placed(present, p)) for p in (path, self._member.main))
            gain += float(weights @ (after - before))
        return gain / self._member.load.weight

    def _placed(self, present: Sequence[int], path: Path) -> _Placed:
        """The members' main paths, if this one's were ``path``."""
        members = (self._members[place] for place in present)
        return tuple((m.choices, path if m is self._member else m.main) for m in members)


def _log_met(placed: _Placed) -> Floats:
    graph = placed[0][0].problem.graph
    return Crowd([demand.bid(path) for demand, path in placed], graph).log_met()


def _log_rates(placed: _Placed) -> Floats:
    rates = expected_per_s([demand.traffic(path) for demand, path in placed])
    return np.log(np.maximum(rates, _LEAST_PER_S))
