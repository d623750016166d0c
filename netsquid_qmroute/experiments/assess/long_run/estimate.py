"""Turn the losses of a scenario's random failures into figures, intervals and caveats."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ....engines.randomness import stream
from ....physics.states import Reals
from ....protocols import Policies
from ...scenario import Scenario
from ..outset import Outset
from .backlogs import made_up_later
from .cause import Cause
from .figures import ExpectedLoss, KeptByDemand, LongRun
from .losses import Losses, weigh
from .outcomes import GOOD, KEY, UP
from .processes import FALSE_ALARMS, causes_of, false_alarms

# How far runs have been from predicted rates: alone, for a demand that shares, and for the total.
_ERROR_ALONE, _ERROR_SHARING, _ERROR_OF_TOTAL = 0.05, 0.2, 0.1
# Likewise for the loss to switching, and for it where its assumptions fail.
_ERROR_OF_SWITCHING, _ERROR_IF_HURRIED = 0.5, 1.0
# Beyond this share of the time in switching, recoveries run into each other.
_MOST_SWITCHING = 0.1
# A smaller part of the whole loss is not worth a caveat.
_NOTICEABLE = 0.05


def long_run(scenario: Scenario, outset: Outset, policies: Policies | None) -> LongRun:
    """Weigh what the strategy delivers in each state of the scenario's ``random_failures``."""
    atlas, demands = outset.rates.atlas, outset.demands
    causes = list(causes_of(scenario, atlas, outset.simulation.warn))
    if not (own_detection := bool(policies and policies.detection)):
        causes += false_alarms(atlas)
    losses = weigh(outset, causes, stream(scenario.seed, "long run"))
    doubts = list(_doubts(scenario, losses, causes, own_detection))

    lost = losses.steady + losses.switching
    made_up = made_up_later(outset, losses, causes)
    errors = _prediction_errors(outset)
    of_switching = _ERROR_IF_HURRIED if doubts else _ERROR_OF_SWITCHING
    margin = losses.margin + of_switching * abs(losses.switching) + errors * losses.moved
    margin += np.minimum(made_up, abs(lost - made_up))
    kept = np.maximum(losses.healthy - lost + made_up, 0.0)
    counted = [1] * len(demands) + [sum(d.start_s < scenario.duration_s for d in demands)]
    *each, total = map(_figures, losses.healthy.T, kept.T, margin.T, errors.T, counted)
    return LongRun(
        **total,
        demands=tuple(
            KeptByDemand(**own, source=demand.source, target=demand.target)
            for demand, own in zip(demands, each, strict=True)
        ),
        parts=_ranked(causes, losses, scenario.routing.objective == "key"),
        caveats=(*_unrepaired(scenario), *doubts),
        switching_share=float(losses.switching[GOOD, -1] / (losses.healthy[GOOD, -1] or 1.0)),
        sampled_share=losses.sampled_share,
    )


def _figures(
    healthy: Reals, kept: Reals, margin: Reals, error: Reals, count: int
) -> dict[str, Any]:
    """The error of the prediction for nothing down cancels in a share."""
    found: dict[str, Any] = {"kept_share": None, "kept_key_share": None, "intervals": {}}

    def note(name: str, mean: float, within: float, most: float = np.inf) -> None:
        found[name] = float(min(mean, most))
        found["intervals"][name] = float(max(0, mean - within)), float(min(mean + within, most))

    for row, rate, share in (
        (GOOD, "good_per_s", "kept_share"),
        (KEY, "key_per_s", "kept_key_share"),
    ):
        note(rate, kept[row], margin[row] + error[row] * kept[row])
        if healthy[row]:
            note(share, kept[row] / healthy[row], margin[row] / healthy[row])
    note("availability", kept[UP] / count, margin[UP] / count, most=1.0)
    return found


def _prediction_errors(outset: Outset) -> Reals:
    """By figure and demand, as shares."""
    uses = [[r for one in own for r in one.utility.footprint.uses] for own in outset.traffic]
    users = Counter(resource for own in uses for resource in own)
    errors = [_ERROR_SHARING if any(users[r] > 1 for r in own) else _ERROR_ALONE for own in uses]
    errors.append(min(max(errors), _ERROR_OF_TOTAL))
    return np.array([errors, errors, [1.0] * len(errors)])


def _ranked(causes: Sequence[Cause], losses: Losses, by_key: bool) -> tuple[ExpectedLoss, ...]:
    """A part that fails in several ways has one row."""
    up_shares: defaultdict[tuple[str, str], float] = defaultdict(lambda: 1.0)
    lost: defaultdict[tuple[str, str], Reals] = defaultdict(lambda: np.zeros(3))
    for cause, own in zip(causes, losses.by_cause, strict=True):
        up_shares[cause.name, cause.kind] *= 1 - cause.down_share
        lost[cause.name, cause.kind] += own
    rows = (
        ExpectedLoss(*part, 1 - up_shares[part], own[GOOD].item(), own[KEY].item())
        for part, own in lost.items()
    )

    def rank(row: ExpectedLoss) -> list[float]:
        figures = [row.expected_lost_key_per_s] * by_key + [row.expected_lost_per_s]
        return [-float(f"{figure:.9g}") for figure in figures]

    return tuple(sorted(rows, key=rank))


def _unrepaired(scenario: Scenario) -> Iterator[str]:
    for index, process in enumerate(scenario.random_failures):
        if process.mttr_s is None:
            yield (
                f"random_failures[{index}] has no mttr_s, so in the long run all that it strikes "
                "is down for good."
            )


def _doubts(
    scenario: Scenario, losses: Losses, causes: Sequence[Cause], own_detection: bool
) -> Iterator[str]:
    """The assumptions that fail, where what rests on them matters."""
    switching, lost = abs(losses.switching[:, -1]), abs(losses.steady[:, -1])
    enough = _NOTICEABLE * (switching + lost)
    real = [cause.name != FALSE_ALARMS for cause in causes]
    advice = "The long run's intervals are wider for that; simulate to be sure."
    if (losses.hurried_by_cause[real].sum(axis=0) > enough).any():
        yield f"Repairs are about as quick as a recovery, but are taken to be much slower. {advice}"
    elif (switching > _MOST_SWITCHING * losses.healthy[:, -1]).any():
        yield f"Failures come so often that one recovery runs into the next. {advice}"
    if any(cause.unseen for cause in causes):
        yield "No probe looks for failures, so the damaged pairs of each cost some more key."
    if own_detection:
        yield "The long run takes the built-in detection; only a simulation uses your own."
    if scenario.classical.loss and (switching > enough).any():
        yield f"Lost messages make a recovery slower than it is taken to be. {advice}"
