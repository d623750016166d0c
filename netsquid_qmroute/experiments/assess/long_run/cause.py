"""What can be down independently of all else: how often, for how long, and what it does."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ....engines.fault_schedule import Fault
from ....network.spanning import LinkEnds
from ....routing.selection.link_state import LinkStateView, Part


@dataclass(frozen=True)
class News:
    """What a source can hear of a failure: parts ``failed``, live ``slots`` and rate ``shares``."""

    failed: frozenset[Part] = frozenset()
    slots: frozenset[tuple[LinkEnds, int]] = frozenset()
    shares: frozenset[tuple[LinkEnds, float]] = frozenset()

    def __add__(self, other: News) -> News:
        return News(
            self.failed | other.failed, self.slots | other.slots, self.shares | other.shares
        )

    @property
    def view(self) -> LinkStateView:
        """Of several faults of one link, the worst alone counts."""
        slots, shares = sorted(self.slots, reverse=True), sorted(self.shares, reverse=True)
        return LinkStateView(self.failed, live_slots=dict(slots), rate_shares=dict(shares))


@dataclass(frozen=True, eq=False)
class Cause:
    """Parts that fail together. They are down for a share of the time, in spells of ``lasts_s``.

    The nodes notice a spell after ``noticed_s`` and its end after ``cleared_s``. The hardware
    suffers the ``faults`` whether or not there is ``news`` of them, and no node ever notices that
    the ``unseen`` parts have failed.
    """

    name: str
    kind: str
    down_share: float
    lasts_s: float
    news: News = News()
    faults: tuple[Fault, ...] = ()
    noticed_s: float = 0.0
    cleared_s: float = 0.0
    unseen: frozenset[Part] = frozenset()

    @cached_property
    def parts(self) -> frozenset[Part]:
        """A path is touched if it has one of these."""
        weakened = ((a, None if a == b else b) for (a, b), _ in self.news.slots)
        worse = ((fault.node, fault.neighbour) for fault in self.faults)
        return self.news.failed.union(weakened, worse, self.unseen)

    @property
    def strikes_per_s(self) -> float:
        """How often it goes down, for each second that it is up."""
        up_share = 1 - self.down_share
        return self.down_share / self.lasts_s / up_share if up_share else 0.0
