"""Add up what each state of failure loses, with its probability."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice
from random import Random
from typing import NamedTuple

import numpy as np

from ....physics.states import Reals
from ...metrics.confidence import margin_95
from ..outset import Outset
from .cause import Cause
from .outcomes import UP, Outcomes
from .states import FailureState, StateSpace
from .switching import Switching

# The work allowed beyond single failures. It is counted and not timed, so that results repeat.
_MOST_LISTED, _MOST_DRAWN, _LEAST_DRAWN = 700, 200, 30
_WORK_TO_LIST, _WORK_TO_DRAW = 200, 100
# States are listed until the rest cannot change a demand's time in outages by more than this share.
_ENOUGH = 1e-3
# Switching takes a spell of failure to be long, and not if it fills more than this share of one.
_HURRIED = 0.5
# Of n draws, an outcome that never came up is at most 3 / n likely, with 95% confidence.
_RULE_OF_THREE = 3


class Losses(NamedTuple):
    """Means by figure and demand. The last column is for all demands, as a sum.

    The ``steady`` loss is that of the states, once the flows have moved, and ``switching`` comes on
    top of it. ``moved`` is what rests on other predictions than those for nothing down. ``margin``
    is that of the sampling, at 95%. The last two are by cause and figure, for all demands.
    """

    healthy: Reals
    steady: Reals
    switching: Reals
    moved: Reals
    margin: Reals
    sampled_share: float
    by_cause: Reals
    hurried_by_cause: Reals


def weigh(outset: Outset, causes: Sequence[Cause], rng: Random) -> Losses:
    """List the likely states, and sample the others."""
    outcomes = Outcomes(outset, causes)
    account = _LossAccount(outcomes, Switching(outset, causes), causes)
    space = StateSpace([cause.down_share for cause in causes], outcomes.touching)
    healthy = _with_total(account.healthy)
    sums = np.zeros((3, *healthy.shape))
    for state in space.listed(most_down=1):
        sums += state.probability * account.add(state)

    def is_known_well() -> bool:
        down = (sums[0] + sums[1])[UP]
        return bool(space.unlisted <= _ENOUGH * down[healthy[UP] > 0].min(initial=math.inf))

    most = outcomes.work + _WORK_TO_LIST
    for state in islice(space.listed(), _MOST_LISTED):
        sums += state.probability * account.add(state)
        if outcomes.work >= most or is_known_well():
            break

    rest = space.unlisted
    margin = rest * healthy
    if not is_known_well():
        count = len(drawn := _draws(space, outcomes, rng))
        each = np.array([account.add(state._replace(probability=rest / count)) for state in drawn])
        sums += rest * each.mean(axis=0)
        spread = (each[:, 0] + each[:, 1]).std(axis=0, ddof=1)
        margin = rest * np.maximum(margin_95(spread, count), _RULE_OF_THREE / count * healthy)
    steady, switching, moved = sums
    by_cause = account.by_cause, account.hurried_by_cause
    return Losses(healthy, steady, switching, moved, margin, rest, *by_cause)


def _draws(space: StateSpace, outcomes: Outcomes, rng: Random) -> list[FailureState]:
    drawn: list[FailureState] = []
    most = outcomes.work + _WORK_TO_DRAW
    while len(drawn) < (_MOST_DRAWN if outcomes.work < most else _LEAST_DRAWN):
        drawn.append(space.draw(rng))
        outcomes.routes(drawn[-1].down)
    return drawn


class _LossAccount:
    """Works out what a state loses, and books it to the causes."""

    def __init__(self, outcomes: Outcomes, switching: Switching, causes: Sequence[Cause]) -> None:
        self._outcomes, self._switching, self._causes = outcomes, switching, causes
        self.healthy = outcomes.figures(frozenset())
        self.by_cause, self.hurried_by_cause = np.zeros((2, len(causes), len(self.healthy)))

    def add(self, state: FailureState) -> Reals:
        """Its steady loss, that of switching to it and back, and what it has moved."""
        outcomes = self._outcomes
        figures, switching = outcomes.figures(state.down), np.zeros_like(self.healthy)
        for cause in sorted(state.down):
            if cause in outcomes.touching(state.down - {cause}):
                switching += self._add_cause(state, cause, figures)
        routes = zip(outcomes.routes(state.down), outcomes.routes(frozenset()), strict=True)
        is_moved = [now.paths != usual.paths for now, usual in routes]
        steady = self.healthy - figures
        moved = np.where(is_moved, figures, abs(steady))
        # Only a path whose pairs are partly bad leaves its outages in doubt.
        moved[UP] = np.minimum(figures[UP], 1 - figures[UP])
        return _with_total(np.array([steady, switching, moved]))

    def _add_cause(self, state: FailureState, number: int, figures: Reals) -> Reals:
        """A state is entered by a cause's failure as often as it is left by its repair."""
        outcomes, cause, without = self._outcomes, self._causes[number], state.down - {number}
        before, after = outcomes.routes(without), outcomes.routes(state.down)
        hit = [demand for demand, route in enumerate(before) if number in route.touched_by]
        lags_s = np.zeros((2, *figures.shape))
        # A repair helps only if the paths that it opens have no other failure.
        opens = np.zeros(len(before))
        for demand in hit:
            of_rates, of_outages = self._switching.lags(
                demand, cause, before[demand], after[demand]
            )
            lags_s[:, :, demand] = np.transpose([of_rates, of_rates, of_outages])
            unknown = () if state.up is None else before[demand].touched_by - state.down - state.up
            opens[demand] = math.prod(1 - self._causes[other].down_share for other in unknown)
        rivals = np.ones(len(before), dtype=bool)
        rivals[hit] = False
        opens[rivals] = opens[hit].mean()
        gain = outcomes.figures(without) - figures
        away, back = lags_s / cause.lasts_s
        switching: Reals = opens * (away * figures + back * gain)
        self.by_cause[number] += state.probability * (opens * gain + switching).sum(axis=1)
        if (away + back).max() > _HURRIED:
            self.hurried_by_cause[number] += state.probability * abs(switching).sum(axis=1)
        return switching


def _with_total(figures: Reals) -> Reals:
    return np.concatenate([figures, figures.sum(axis=-1, keepdims=True)], axis=-1)
