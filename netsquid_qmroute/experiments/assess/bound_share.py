"""A prediction as a share of what the hardware allows."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...display import number
from ...engines.settings import Demand
from ...network.spanning import in_name_order
from ...routing import Needs, UpperBound
from ...routing.bound.upper_bound import mean_of
from ...routing.service import RoutingService
from ...routing.sharing.overlaps import Stretch

_AllEnds = frozenset[tuple[str, str]]
# Beyond these, the bound would take longer than the plan.
_MOST_LINKS, _MOST_BOUNDS = 10_000, 5
_SAMPLING_ERROR = 0.005
_JOINED = "This is a looser bound: it counts some demands for longer than they run."
_UNKNOWN = "Links of unknown length are left out."
_PACED = "A demand with a rate_per_s takes only what it asks for."


@dataclass(frozen=True)
class BoundShare:
    """The predicted ``good_per_s`` of so many ``demands``, beside the ``bound`` on their pairs."""

    good_per_s: float
    bound: UpperBound
    demands: int

    @property
    def share(self) -> float | None:
        """None if the bound is 0. It is at most 1, even if the prediction is too high."""
        return min(1.0, self.good_per_s / most) if (most := self.bound.rate_per_s) else None

    def to_dict(self) -> dict[str, Any]:
        """As plain JSON values."""
        keys = "rate_per_s", "exact", "links", "nodes", "cause", "note"
        figures = {"predicted_good_per_s": self.good_per_s, "share": self.share}
        return figures | {key: getattr(self.bound, key) for key in keys}

    def __str__(self) -> str:
        if self.share is None:
            return str(self.bound)
        percent = format(100 * self.share, ".0f" if self.share >= 0.1 else ".2g")
        is_above = self.good_per_s > self.bound.rate_per_s * (1 + _SAMPLING_ERROR)
        part = "too high: more than" if is_above else f"{percent}% of"
        whose = f" of {self.demands:,} demands together" if self.demands > 1 else ""
        return self.bound.after(
            f"The predicted {number(self.good_per_s)} good pairs/s{whose} are {part} "
            f"the {number(self.bound.rate_per_s)} that the hardware allows"
        )


def share_of_bound(
    service: RoutingService,
    good_per_s: float,
    served: Mapping[int, Demand],
    stretches: Sequence[Stretch],
) -> BoundShare | None:
    """Set a mean over stretches of time against the same mean of the bounds of those ``served``.

    It is None if there are none, or if the network is too large.
    """
    links = service.network.links
    if len(links) > _MOST_LINKS or not served:
        return None
    ends = {i: in_name_order(d.source, d.target) for i, d in served.items()}
    spells = [
        (length_s, own)
        for length_s, running in stretches
        if (own := frozenset(ends[index] for index in running if index in served))
    ]
    lengths_s, total_s = _by_ends(spells), sum(stretch.length_s for stretch in stretches)
    unknown = [(link.a, link.b) for link in links if link.length_km is None]
    bounds = [service.upper_bound(own, avoid_links=unknown) for own in lengths_s]
    bound = mean_of(bounds, [length_s / total_s for length_s in lengths_s.values()])
    if len({own for _, own in spells}) > _MOST_BOUNDS:
        bound = replace(bound, exact=False, note=_JOINED)
    notes = [
        bound.note,
        _UNKNOWN * bool(unknown),
        _PACED * any(d.rate_per_s for d in served.values()),
    ]
    bound = replace(bound, note=" ".join(filter(None, notes)) or None)
    return BoundShare(good_per_s, bound, len(served))


def _by_ends(spells: Sequence[tuple[float, _AllEnds]]) -> dict[_AllEnds, float]:
    """How long each set of ends runs. If there are many sets, those next in time are joined."""
    is_few = len({ends for _, ends in spells}) <= _MOST_BOUNDS
    step = 1 if is_few else math.ceil(len(spells) / _MOST_BOUNDS)
    joined: dict[_AllEnds, float] = defaultdict(float)
    for first in range(0, len(spells), step):
        lengths_s, ends = zip(*spells[first : first + step], strict=True)
        joined[frozenset().union(*ends)] += sum(lengths_s)
    return joined


def share_alone(service: RoutingService, path: Sequence[str], needs: Needs) -> BoundShare | None:
    """The share of one path that has the network to itself."""
    served = {0: Demand(source=path[0], target=path[-1])}
    return share_of_bound(service, service.worth(path, needs=needs), served, [Stretch(1.0, [0])])
