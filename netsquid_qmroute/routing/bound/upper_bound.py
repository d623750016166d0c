"""The bound as users see it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...display import number
from ...errors import InputError
from ...network.spanning import LinkEnds
from ...phrases import counted, listed
from ..graph import Ends
from ..sharing.resources import Resource
from .capacities import MOST_NODES_WITH_FAILING_SWAPS, Capacities

_NO_WAY = (
    "No path joins the ends of any demand, but for those with a part that is avoided, or with a "
    "link or swap that never succeeds."
)
_LOOSER = "This is a looser bound, since the exact one would be slow to find"
_KINDS = {"lanes": "slots", "emitters": "emitters", "positions": "pooled positions"}
_MOST_NAMED = 3


@dataclass(frozen=True)
class UpperBound:
    """The pairs a second, for all demands together, that no protocol can beat in the long run.

    Attributes:
        rate_per_s: The bound. It counts pairs of any fidelity.
        limits: The lanes of links, and the emitters and positions of nodes, that set it, each with
            its part in it, largest first: 1% more of one whose part is 0.3 adds at most 0.3%.
            Where several tie, as equal links in a row do, it takes more of all of them.
        exact: Whether it is the programme's own optimum, and not a looser bound.
        note: Why it is looser, or why it is 0.
    """

    rate_per_s: float
    limits: dict[Resource, float] = field(default_factory=dict, hash=False)
    exact: bool = True
    note: str | None = None

    @property
    def links(self) -> tuple[LinkEnds, ...]:
        """The links whose slots set it."""
        return tuple((nodes[0], nodes[1]) for kind, nodes in self.limits if kind == "lanes")

    @property
    def nodes(self) -> tuple[str, ...]:
        """The nodes whose emitters or pools set it."""
        return tuple(dict.fromkeys(nodes[0] for kind, nodes in self.limits if kind != "lanes"))

    @property
    def cause(self) -> str:
        """What sets it, in words."""
        names: dict[str, list[str]] = {}
        for kind, nodes in self.limits:
            names.setdefault(_KINDS[kind], []).append(" - ".join(nodes))
        causes = (f"the {kind} of {listed(own, _MOST_NAMED)}" for kind, own in names.items())
        return ", and ".join(causes)

    def after(self, claim: str) -> str:
        """A claim about the bound, followed by what sets it and by the note."""
        sentence = f"{claim}, set by {self.cause}." if self.limits else f"{claim}."
        return f"{sentence} {self.note}" if self.note else sentence

    def __str__(self) -> str:
        return self.after(f"The hardware allows at most {number(self.rate_per_s)} pairs/s")


def bound_of(capacities: Capacities, ends: Sequence[Ends], barred: Sequence[int]) -> UpperBound:
    """The bound between numbered ends without some links, with what there is to say of it."""
    flow = capacities.max_flow(ends, barred, {})
    if not flow.bound_per_s:
        return UpperBound(0.0, note=_NO_WAY)
    note = None
    if not capacities.heeds_every_swap:
        note = (
            f"This is a looser bound: beyond {counted(MOST_NODES_WITH_FAILING_SWAPS, 'node')} it "
            "counts only one swap that may fail for each link pair."
        )
    elif flow.reached_per_s < flow.bound_per_s:
        note = f"{_LOOSER}: that is at least {number(flow.reached_per_s)} pairs/s."
    return UpperBound(flow.bound_per_s, _largest_first(capacities.limits(flow)), note is None, note)


def mean_of(bounds: Sequence[UpperBound], weights: Sequence[float]) -> UpperBound:
    """The bound on a mean rate, if each bound holds for such a share of the time."""
    rates_per_s = [bound.rate_per_s * w for bound, w in zip(bounds, weights, strict=True)]
    if sum(rates_per_s) == bounds[0].rate_per_s == rates_per_s[0]:
        return bounds[0]
    limits: dict[Resource, float] = defaultdict(float)
    for bound, per_s in zip(bounds, rates_per_s, strict=True):
        for limit, part in bound.limits.items():
            limits[limit] += part * per_s / sum(rates_per_s)
    exact = all(bound.exact for bound in bounds)
    note = None if exact else f"{_LOOSER}."
    return UpperBound(sum(rates_per_s), _largest_first(limits), exact, note)


def _largest_first(limits: Mapping[Resource, float]) -> dict[Resource, float]:
    """Limits in order of their parts, and of their names where those tie."""
    return dict(sorted(limits.items(), key=lambda item: (-round(item[1], 4), item[0])))


def pairs_of_ends(demands: Iterable[Sequence[str]]) -> list[tuple[str, str]]:
    """The demands of ``upper_bound``; InputError if they are anything else."""
    given: list[Any] = list(demands) if isinstance(demands, Iterable) else [demands]
    if not given:
        raise InputError("upper_bound needs at least one pair of ends, such as [('A', 'B')].")
    for ends in given:
        if isinstance(ends, str) or not isinstance(ends, Sequence) or len(ends) != 2:
            raise InputError(
                f"upper_bound takes pairs of ends, such as [('A', 'B')], not {ends!r:.60}."
            )
    return [(source, target) for source, target in given]
