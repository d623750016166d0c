"""The record of what has befallen a qubit."""

from __future__ import annotations

from typing import Any

from ...world.nodes import PhysicalNode


class Half:
    """What NetSquid does not keep of a qubit: its partner, and whether a failure has touched it.

    Once ``suspended`` the qubit is in no memory, so that it cannot age, and is kept as ``loose``.
    """

    __slots__ = ("damaged", "loose", "node", "partner", "since", "suspended")
    partner: Half

    def __init__(self, node: PhysicalNode, since: int) -> None:
        self.node = node
        self.since = since
        self.damaged = False
        self.suspended = False
        self.loose: Any = None

    @classmethod
    def pair(cls, a: PhysicalNode, b: PhysicalNode, since: int) -> tuple[Half, Half]:
        """The halves of a new pair."""
        first, second = cls(a, since), cls(b, since)
        first.partner, second.partner = second, first
        return first, second

    @property
    def pair_damaged(self) -> bool:
        """Whether a failure has touched either half."""
        return self.damaged or self.partner.damaged

    def join(self, other: Half) -> None:
        """These two have been swapped, which makes a pair of their partners."""
        left, right = self.partner, other.partner
        left.damaged |= self.damaged or other.damaged
        left.partner, right.partner = right, left

    def note_storage(self, now: int) -> None:
        """Count any time in a degraded memory, up to this tick, as damage."""
        node = self.node
        if not node.steady and not self.suspended:
            spells = node.spells(self.since, now)
            self.damaged |= any(noise is not node.model.memory for noise, _ in spells)
        self.since = now
