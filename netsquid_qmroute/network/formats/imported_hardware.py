"""Hardware figures from other simulators' files: what is taken, and an account of the rest."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ..parsing import values
from .builder import Draft
from .ignored_keys import with_inner_physics

MOST_SLOTS = 1024


class Figures:
    """One block of settings. Keys that have not been read by ``close`` are noted as ignored.

    In a block that is all ``physics``, they are also named in a warning.
    """

    def __init__(self, block: Any, what: str, draft: Draft, *, physics: bool = False) -> None:
        self._physics = physics
        self._block = values.mapping(block, what)
        self._what = what
        self._draft = draft
        self._read: set[str] = set()

    def get(self, *keys: str) -> Any:
        """The value of the first of these keys that is given, or None."""
        for key in keys:
            if self._block.get(key) is not None:
                self._read.add(key)
                return self._block[key]
        return None

    def name(self, *keys: str) -> str:
        """A node's name, which must be there."""
        return values.name(self.get(*keys), keys[0])

    def amount(self, *keys: str) -> float | None:
        """A number that is 0 or more, or None."""
        if (value := self.get(*keys)) is None:
            return None
        what = next(key for key in keys if key in self._read)
        if (amount := values.number(value, what)) < 0:
            raise InputError(f"{what} must be 0 or more, not {amount:g}.")
        return amount

    def probability(self, *keys: str) -> float | None:
        """A number from 0 to 1, or None."""
        if (amount := self.amount(*keys)) is not None and amount > 1:
            what = next(key for key in keys if key in self._read)
            raise InputError(f"{what} must be between 0 and 1, not {amount:g}.")
        return amount

    def take(self, hardware: dict[str, Any], key: str, value: Any, origin: str) -> None:
        """Set one of our hardware keys, unless ``value`` is None, and say where it came from."""
        if value is not None:
            hardware[key] = value
            self._draft.notes.add(f"Took {key} from {origin}.")

    def close(self, *unimportant: str) -> None:
        """Note the keys that were not read."""
        unread = {
            name
            for key, value in self._block.items()
            if value is not None and key not in self._read and key not in unimportant
            for name in with_inner_physics(key, value)
        }
        self._draft.ignored[f"in {self._what}"] |= unread
        if self._physics:
            self._draft.ignored_physics |= unread


def total_km(arms_km: Iterable[float | None]) -> float | None:
    """The length of a link from that of its arms; unknown if one is."""
    arms = list(arms_km)
    return None if None in arms else sum(arm or 0.0 for arm in arms)


def mean_attenuation(arms: list[tuple[float | None, float | None]]) -> float | None:
    """The attenuation that gives the same loss as arms of (length, attenuation)."""
    rates = [rate for _, rate in arms if rate is not None]
    if len(rates) < len(arms):
        return None
    length = total_km(km for km, _ in arms)
    if not length or len(set(rates)) == 1:
        return max(rates)
    return sum((km or 0) * rate for (km, _), rate in zip(arms, rates, strict=True)) / length


def share_memories(draft: Draft, memories: Mapping[str, float], origin: str) -> None:
    """Turn the memories of whole nodes into slots for each link."""
    degrees = Counter(end for ends in draft.links for end in ends)
    shares = [int(count // degrees[name]) for name, count in memories.items() if degrees[name]]
    if shares:
        slots = draft.hardware["memories_per_link"] = min(max(1, min(shares)), MOST_SLOTS)
        draft.notes.add(
            f"Took memories_per_link = {slots} from {origin}, which counts a whole node: the most "
            f"that every node can give each of its links (but at least 1, at most {MOST_SLOTS})."
        )


def hoist_hardware(draft: Draft) -> None:
    """Make figures that all nodes or all links share network-wide, so a scenario can set them."""
    _hoist(draft, draft.nodes, "node")
    _hoist(draft, draft.links, "link")


def _hoist(draft: Draft, items: dict[Any, Any], kind: str) -> None:
    blocks = [item.hardware or {} for item in items.values()]
    shared = {
        key: value
        for key, value in (blocks[0] if blocks else {}).items()
        if all(block.get(key) == value for block in blocks)
    }
    draft.hardware.update(shared)
    for key, block in zip(list(items), blocks, strict=True):
        own = {name: value for name, value in block.items() if name not in shared}
        if items[key].hardware != (own or None):
            items[key] = replace(items[key], hardware=own or None)
    if differing := sorted({name for block in blocks for name in block} - shared.keys()):
        draft.notes.add(
            f"The {kind}s differ in {', '.join(differing)} and keep their own. To change that in "
            f"a scenario, use hardware.{kind}s."
        )
