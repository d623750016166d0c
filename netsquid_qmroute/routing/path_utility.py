"""What a path delivers to a demand, and whether it can serve that demand at all."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

from ..errors import InputError
from ..phrases import route
from ..physics import (
    Equipment,
    PathUse,
    Prediction,
    predict,
    predict_purified,
    purification_rounds,
    secret_key_fraction,
)
from ..physics.hardware.multilevel_links import NEVER_S
from ..physics.prediction import obstacles
from ..physics.prediction.chain import Chain
from ..physics.prediction.floor import least_good_per_s
from ..physics.prediction.lanes import lane_cycles_s
from ..physics.prediction.paths import use_for
from ..physics.purification import MOST_ROUNDS, require_protocol
from ..physics.states import require_probability
from .sharing.resources import Footprint
from .tuning.choices import Tune, Tuned

Names = tuple[str, ...]
# Beyond so many hops of all paths, predicting them in full takes longer than many a run.
_MOST_HOPS_IN_FULL = 8
UNITS = {"rate": "good pairs/s", "key": "secret bits/s"}


@dataclass(frozen=True)
class Needs:
    """What a demand asks of its pairs, and how it uses a path.

    Attributes:
        min_fidelity: Pairs below it are purified from end to end, or else dropped.
        purification: The protocol for that, ``"dejmps"`` or ``"bbpssw"``, or None for none.
        good_fidelity: A delivered pair counts as good if its fidelity is above this.
        use: The swap order, the purification on links, and whether the ends measure at once.
        tune: What is left for the service to choose for each path, if anything.
    """

    min_fidelity: float | None = None
    purification: str | None = "dejmps"
    good_fidelity: float = 0.5
    use: PathUse = field(default_factory=PathUse)
    tune: Tune | None = None

    def __post_init__(self) -> None:
        require_probability("good_fidelity", self.good_fidelity)
        if self.min_fidelity is not None:
            require_probability("min_fidelity", self.min_fidelity)
        if self.purification is not None:
            require_protocol(self.purification)
        if not isinstance(self.tune, Tune | None):
            raise InputError(f"tune takes a Tune, such as Tune('key'), not {self.tune!r:.60}.")

    @property
    def roughly_tuned(self) -> Needs:
        """The same for a search among many paths, which has no time to tune each in full."""
        return replace(self, tune=replace(self.tune, rough=True)) if self.tune else self

    @property
    def purifies(self) -> bool:
        """Whether the ends can purify: not if they measure their qubits at once."""
        return self.purification is not None and not self.use.measure


class PathUtility:
    """One path, with the slots that work on it, as one demand would use it.

    Get it from ``RoutingService.utility``, so that each figure is worked out once. ``healthy`` is
    the same path with all its slots. A ``rough`` figure is good to about 5%, and ten times quicker.
    If the demand asked for that, it is ``tuned``, and its ``needs`` hold the values chosen.
    """

    tuned: Tuned | None = None

    def __init__(
        self, equipment: Equipment, path: Names, needs: Needs, healthy: PathUtility | None = None
    ) -> None:
        self.equipment, self.path, self.needs = equipment, path, needs
        self.healthy = healthy or self
        self._raw: dict[bool, Prediction] = {}
        self._delivered: dict[bool, Prediction | None] = {}

    def raw(self, rough: bool = False) -> Prediction:
        """The prediction before any pair is purified or dropped at the ends."""
        if rough not in self._raw:
            self._raw[rough] = predict(self.equipment, self.path, self._use, rough=rough)
        return self._raw[rough]

    def delivered(self, rough: bool = False) -> Prediction | None:
        """The prediction at the demand's minimum fidelity; None if that is out of reach."""
        if (minimum := self.needs.min_fidelity) is None:
            return self.raw(rough)
        if rough not in self._delivered:
            self._delivered[rough] = predict_purified(
                *(self.equipment, self.path, minimum, self.needs.purification, self._use),
                rough=rough,
            )
        return self._delivered[rough]

    def per_s(self, objective: object = "rate", rough: bool = False, capped: bool = True) -> float:
        """Secret bits per second under the objective "key", and good pairs under any other.

        It is ``capped`` by the links' ``throughput_per_s``, which binds plans but not a run.
        """
        delivered, needs = self.delivered(rough), self.needs
        if delivered is None or delivered.state is None or self.early_cutoff:
            return 0.0
        rate_per_s = delivered.rate_per_s
        if capped:
            rate_per_s *= min(1.0, self.throughput_per_s / self.raw(rough).rate_per_s)
        if objective == "key":
            return rate_per_s * secret_key_fraction(*delivered.state.error_rates)
        if (needs.min_fidelity or 0.0) > needs.good_fidelity:
            return rate_per_s
        return rate_per_s * delivered.share_above(needs.good_fidelity)

    def surely_gives(self, per_s: float, objective: object = "rate") -> bool:
        """Whether it is plain without a prediction that ``per_s`` would give more than this."""
        return objective != "key" and self._least_good_per_s > per_s

    @cached_property
    def throughput_per_s(self) -> float:
        """The least ``throughput_per_s`` of its links; infinite if none states one."""
        given = (link.throughput_per_s for link in self.equipment.network.links_on(self.path))
        return min((limit for limit in given if limit is not None), default=math.inf)

    @cached_property
    def rounds(self) -> int | None:
        """The rounds of purification that an average pair needs; None if none will do."""
        if (minimum := self.needs.min_fidelity) is None:
            return 0
        protocol, use = self.needs.purification, self._use
        return purification_rounds(self.equipment, self.path, minimum, protocol, use)

    @cached_property
    def max_rounds(self) -> int | None:
        """The rounds to allow: one more than an average pair needs, if the ends have the slots.

        It is None if the demand's pairs need no check of their fidelity.
        """
        if self.needs.min_fidelity is None:
            return None
        if not self.needs.purifies:
            return 0
        wanted = MOST_ROUNDS if (rounds := self.healthy.rounds) is None else rounds + 1
        return max(0, min(wanted, self._slots_at_ends - 1))

    @cached_property
    def can_meet(self) -> bool:
        """Whether it has the slots left to purify its links, and to reach the minimum fidelity."""
        if self.lack_of_slots:
            return False
        rounds = self.healthy.rounds
        return rounds is not None and (not rounds or rounds < self._slots_at_ends)

    @cached_property
    def lack_of_slots(self) -> str | None:
        """Names a pool that is too small, or a link with too few slots for its purification."""
        if self.needs.use.link_purification or self.equipment.has_pools:
            return obstacles.lack_of_slots(self.chain)
        return None

    @cached_property
    def early_cutoff(self) -> str | None:
        """Names a node whose cutoff comes too early for any pair to be delivered."""
        if (minimum := self.needs.min_fidelity) is None:
            return obstacles.early_cutoff(self.chain)
        if cause := obstacles.early_cutoff(self.chain, checked=True):
            return cause
        cause = obstacles.early_cutoff(self.chain, checked=True, purified=True)
        # Even if an average pair needs purifying, the better ones may pass as they are.
        if cause and self.healthy.rounds and not self.healthy.raw().share_above(minimum):
            return cause
        return None

    @cached_property
    def is_quick(self) -> bool:
        """Whether its prediction needs no event model, which takes twenty times as long."""
        if not self.chain.in_step:
            return False
        minimum = self.needs.min_fidelity
        if not minimum or (fidelity := self.raw(True).fidelity) is None:
            return True
        # Pairs below the minimum need it too, and a full sample has worse pairs than a rough one.
        return self.raw(True).share_above((minimum + fidelity) / 2) == 1

    @property
    def lanes(self) -> tuple[int, ...]:
        """The lanes that it has on each link when it is alone."""
        return tuple(link.slots for link in self.chain.links)

    @property
    def pools(self) -> tuple[int | None, ...]:
        """The working positions of each of its nodes that pools them."""
        return tuple(node.memories_per_node for node in self.chain.nodes)

    @cached_property
    def footprint(self) -> Footprint:
        """What it takes of lanes, emitters and positions. It needs a lane on every link."""
        chain, links = self.chain, self.chain.links
        live = self.needs.use.live_slots or (None,) * len(links)
        slots = (
            min([self.equipment.link(link.a, link.b).slots, *filter(None, pools)])
            for link, pools in zip(links, pairwise(self.pools), strict=True)
        )
        # Each round of purification holds one more lane: on every link, or on those at the ends.
        needs = [1 + chain.rounds] * len(links)
        needs[0] = needs[-1] = needs[0] + (self.max_rounds or 0)
        # The chain's delays have the extra one in them.
        use = replace(self._use, extra_delay_s=0.0)
        cycles_s = lane_cycles_s(chain.nodes, links, use, chain.ranks)
        return Footprint(
            self.path,
            slots=tuple(min(built, left or built) for built, left in zip(slots, live, strict=True)),
            needs=tuple(max(1, min(pair)) for pair in zip(needs, self.lanes, strict=True)),
            link_times_s=tuple(min(link.mean_time_s, NEVER_S) for link in links),
            # A source may claim in the instant between news of a dead pool and leaving the path.
            lanes=tuple(max(1, lanes) for lanes in self.lanes),
            emitters=tuple(node.emitters for node in chain.nodes),
            pools=tuple(None if pool is None else max(1, pool) for pool in self.pools),
            cycles_s=tuple(min(cycle_s, NEVER_S) for cycle_s in cycles_s),
            link_rounds=chain.rounds,
        )

    @cached_property
    def on_fewest_lanes(self) -> PathUtility:
        """The same path with only the lanes that it cannot do without."""
        return self.on_lanes(self.footprint.needs)

    @property
    def cutoffs_s(self) -> tuple[float, float] | None:
        """The cutoffs that its use adds on its fewest lanes and on all; None if it adds none."""
        fewest_s, all_s = (one.needs.use.cutoff_s for one in (self.on_fewest_lanes, self))
        return (fewest_s or math.inf, all_s or math.inf) if fewest_s or all_s else None

    def on_lanes(self, lanes: tuple[int, ...]) -> PathUtility:
        """The same path with only so many lanes on each link."""
        if lanes == self.lanes:
            return self
        needs = replace(self.needs, use=replace(self.needs.use, live_slots=lanes))
        return PathUtility(self.equipment, self.path, needs, self.healthy)

    def using(self, **values: Any) -> PathUtility:
        """The same path and slots, with other values in its ``PathUse``."""
        needs = replace(self.needs, use=replace(self.needs.use, **values))
        healthy = None if self.healthy is self else self.healthy.using(**values)
        return PathUtility(self.equipment, self.path, needs, healthy)

    def is_one_of_few(self, paths: int) -> bool:
        """Whether there is time to predict so many paths of its length in full."""
        return paths * (len(self.path) - 1) <= _MOST_HOPS_IN_FULL

    def why_out_of_reach(self) -> str:
        """What keeps it from the demand's minimum fidelity."""
        raw, needs = self.raw(), self.needs
        if raw.fidelity is None:
            return str(raw.note)
        slots = f"r + {1 + needs.use.link_purification} slots at each end"
        cause = f"purification does not close the gap (r rounds need {slots})"
        if needs.purification is None:
            cause = "purification is off"
        elif needs.use.measure:
            cause = "ends that measure cannot purify (link_purification can)"
        path = route(self.path, " - ")
        return f"the path {path} is predicted to give {raw.fidelity:.4f}, and {cause}."

    @cached_property
    def _least_good_per_s(self) -> float:
        if self.needs.min_fidelity is not None:
            return 0.0
        return least_good_per_s(self.chain, self.needs.good_fidelity, self.throughput_per_s)

    @cached_property
    def _use(self) -> PathUse:
        """Pools keep the lanes for purification that they keep on the healthy path."""
        needs = self.needs
        if self.healthy is not self:
            return replace(needs.use, end_rounds=self.healthy._use.end_rounds)
        return use_for(self.equipment, self.path, needs.min_fidelity, needs.purification, needs.use)

    @cached_property
    def chain(self) -> Chain:
        """The models along it, with the cutoffs, ranks and lanes that are in force."""
        return Chain.along(self.equipment, self.path, self._use)

    @property
    def _slots_at_ends(self) -> int:
        """Those of the two end links that their own purification leaves for finished pairs."""
        return self.chain.slots_at_ends - self.chain.rounds


def is_by_delivery(objective: object) -> bool:
    """Whether an objective is what a path delivers: "rate" or "key"."""
    return isinstance(objective, str) and objective in UNITS


def delivery_objective(objective: object) -> str:
    """The objective that values paths: "key" under "key", and "rate" under any other."""
    return "key" if objective == "key" else "rate"
