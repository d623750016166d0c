"""What one node has heard about failures. It may be out of date."""

from __future__ import annotations

from ...network.spanning import in_name_order
from ...routing.selection.link_state import Part, parts_of
from ..messages import Notice, Path


class KnownFailures:
    """The latest notice on each part, and when each part was last heard to be restored."""

    def __init__(self) -> None:
        self._latest: dict[Part, tuple[float, int]] = {}
        self._failed: set[Part] = set()
        self._restored_s: dict[Part, float] = {}
        # By link or pool, when its slots were last reported, and how many work if some are lost.
        self._slots: dict[tuple[str, str], tuple[float, int | None]] = {}
        # By link, when its rate was last reported, and the share of it that is left.
        self._rates: dict[tuple[str, str], tuple[float, float]] = {}

    def learn(self, notice: Notice, now_s: float) -> bool:
        """Take a notice, unless a later one is known. Return whether a belief changed."""
        part, stamp = (notice.node, notice.neighbour), (notice.issued_s, notice.sequence)
        if part in self._latest and stamp <= self._latest[part]:
            return False
        self._latest[part] = stamp
        if not notice.failed:
            return self.restore(part, now_s)
        is_news = part not in self._failed
        self._failed.add(part)
        return is_news

    def learn_slots(self, notice: Notice) -> bool:
        """Take what a notice says of a link's or a pool's slots. Return whether that is news."""
        if notice.failed:
            return False
        link = in_name_order(notice.node, notice.neighbour or notice.node)
        issued_s, slots = self._slots.get(link, (0.0, None))
        if notice.issued_s < issued_s:
            return False
        self._slots[link] = notice.issued_s, notice.live_slots
        return notice.live_slots != slots

    def learn_rate(self, notice: Notice, now_s: float) -> bool:
        """Take what a notice says of a link's rate. Return whether that is news."""
        if notice.failed or notice.neighbour is None:
            return False
        link = in_name_order(notice.node, notice.neighbour)
        issued_s, share = self._rates.get(link, (0.0, 1.0))
        if notice.issued_s < issued_s:
            return False
        self._rates[link] = notice.issued_s, notice.rate_share
        if notice.rate_share > share:
            self._restored_s[link] = now_s
        return notice.rate_share != share

    def confirm_capacity(self, path: Path, started_s: float) -> None:
        """A survey has every weakened part of its path report again, so older reports are void."""
        for link in (*map(in_name_order, path, path[1:]), *((name, name) for name in path)):
            issued_s, _ = self._slots.get(link, (started_s, None))
            if issued_s < started_s:
                self._slots[link] = started_s, None
            if link in self._rates and self._rates[link][0] < started_s:
                self._rates[link] = started_s, 1.0

    def restore(self, part: Part, now_s: float) -> bool:
        """Stop believing a part failed. Return whether it was."""
        if part not in self._failed:
            return False
        self._failed.remove(part)
        self._restored_s[part] = now_s
        return True

    def confirm(self, path: Path, started_s: float, now_s: float) -> None:
        """A message sent at ``started_s`` found this path whole, so older notices are void."""
        for part in parts_of(path):
            if part in self._failed:
                issued_s, _ = self._latest[part]
                if issued_s <= started_s:
                    self.restore(part, now_s)

    def forget(self) -> None:
        """Presume everything healthy."""
        self._failed.clear()

    def broken_part(self, path: Path) -> Part | None:
        """A part of the path that is believed failed, if there is one."""
        return next((part for part in parts_of(path) if part in self._failed), None)

    def restored_after(self, time_s: float) -> dict[Part, float]:
        """The parts heard to be restored later than a time, each with its time."""
        return {part: at_s for part, at_s in self._restored_s.items() if at_s > time_s}

    @property
    def live_slots(self) -> dict[tuple[str, str], int]:
        """The working slots of each link, and as (node, node) each pool, that has lost some."""
        return {link: slots for link, (_, slots) in self._slots.items() if slots is not None}

    @property
    def rate_shares(self) -> dict[tuple[str, str], float]:
        """The share of its specified rate that each slow link still gives."""
        return {link: share for link, (_, share) in self._rates.items() if share < 1}

    @property
    def failed(self) -> frozenset[Part]:
        """Every part that is believed failed."""
        return frozenset(self._failed)
