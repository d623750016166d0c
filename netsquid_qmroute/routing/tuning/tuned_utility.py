"""What a path delivers once it has the values that suit it, and the slots that it has."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

from ..path_utility import PathUtility
from .choices import TUNABLE, Tune, Tuned
from .search import SettingSearch


class TunedUtility(PathUtility):
    """A path whose ``needs`` hold the chosen values, and leave nothing to tune."""

    def __init__(self, chosen: PathUtility, tune: Tune) -> None:
        healthy = None if chosen.healthy is chosen else chosen.healthy
        super().__init__(chosen.equipment, chosen.path, chosen.needs, healthy)
        self._tune, use = tune, chosen.needs.use
        order = use.swap_order if isinstance(use.swap_order, str) else "own"
        self.tuned = Tuned(use.cutoff_s, order, use.link_purification)

    @classmethod
    def of(cls, plain: PathUtility, tune: Tune, healthy: PathUtility | None) -> TunedUtility:
        """A path that has lost slots changes only the cutoff of the ``healthy`` one, if it can."""
        tune = tune.heeding(plain.needs.use)
        if healthy and (like := _with_values_of(healthy, plain)).can_meet:
            chosen = _with_new_cutoff(like, tune)
            if chosen.per_s(tune.objective, rough=True, capped=False):
                return cls(chosen, tune)
        chosen = _best(plain, tune)
        if chosen.needs == plain.needs and not plain.per_s(tune.objective, True, capped=False):
            tune = replace(tune, objective="rate")
            chosen = _best(plain, tune)
        return cls(chosen, tune)

    @cached_property
    def on_fewest_lanes(self) -> PathUtility:
        """Its pairs come more slowly there, so it has a cutoff of its own."""
        if (fewest := self.on_lanes(self.footprint.needs)) is self:
            return self
        # That cutoff need not reach the minimum fidelity on all lanes, where it is never used.
        by_itself = PathUtility(self.equipment, self.path, fewest.needs)
        return _with_values_of(_with_new_cutoff(by_itself, self._tune), fewest)


def _with_new_cutoff(start: PathUtility, tune: Tune) -> PathUtility:
    return _best(start, replace(tune, rough=True).keeping("swap_order", "link_purification"))


def _best(start: PathUtility, tune: Tune) -> PathUtility:
    judged = start if tune.extra_delay_s is None else start.using(extra_delay_s=tune.extra_delay_s)
    return _with_values_of(SettingSearch(judged, tune).best(), start)


def _with_values_of(other: PathUtility, utility: PathUtility) -> PathUtility:
    return utility.using(**{key: getattr(other.needs.use, key) for key in TUNABLE})
