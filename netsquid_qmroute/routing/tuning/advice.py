"""Whether tuning would give a demand much more than it gets."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from ..path_utility import Names, Needs, PathUtility
from ..service import RoutingService
from ..sharing.rates import Traffic
from .choices import Tune
from .search import SettingSearch

# A rough prediction may be this much too high.
_ROUGH_EXCESS = 1.15
# To tune a longer path takes too long for somebody who has not asked for it.
MOST_HOPS_UNASKED = 16


class TuningGain(NamedTuple):
    """Predicted good pairs, or secret bits, per second: with the usual values, and tuned."""

    usual_per_s: float
    tuned_per_s: float


def gain_from(
    tune: Tune,
    service: RoutingService,
    times: Mapping[Names, float],
    needs: Needs,
    factor: float,
    asked_per_s: float | None = None,
    is_shared: bool = False,
) -> TuningGain | None:
    """The gain over paths that are used for these ``times``, if it is by at least ``factor``.

    A demand that ``is_shared`` with others must gain as much on its fewest lanes.
    """
    usual = {path: service.utility(path, needs) for path in times}
    if not any(_may_gain(one, tune, factor / _ROUGH_EXCESS) for one in usual.values()):
        return None

    def mean_per_s(utilities: Mapping[Names, PathUtility], on_fewest: bool) -> float:
        total = 0.0
        for path, utility in utilities.items():
            used = utility.on_fewest_lanes if on_fewest else utility
            one = Traffic(used, 1.0, asked_per_s or float("inf"), tune.objective, rough=False)
            total += times[path] * min(one.alone_per_s, one.most_per_s)
        return total / sum(times.values())

    tuned = {path: service.utility(path, replace(needs, tune=tune)) for path in times}
    if all(tuned[path].needs == needs for path in times):
        return None
    for on_fewest in (True, False) if is_shared else (False,):
        gain = TuningGain(mean_per_s(usual, on_fewest), mean_per_s(tuned, on_fewest))
        if gain.tuned_per_s <= factor * gain.usual_per_s:
            return None
    return gain


def _may_gain(usual: PathUtility, tune: Tune, factor: float) -> bool:
    """First by a closed form, and then by a rough search, which may miss a very small worth."""
    search = SettingSearch(usual, replace(tune, rough=True))
    if not search.could_give(factor):
        return False
    usual_per_s = usual.per_s(tune.objective, rough=True, capped=False)
    return (
        not usual_per_s or search.best().per_s(tune.objective, True, False) > factor * usual_per_s
    )
