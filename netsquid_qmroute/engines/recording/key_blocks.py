"""The secret key of one path, distilled block by block so that what is made stays made."""

from __future__ import annotations

from dataclasses import dataclass

from ...physics import secret_key_fraction


@dataclass(slots=True)
class KeyBlocks:
    """A block ends when the hardware beneath the path degrades or recovers.

    Once a failure has touched a block, it is worth what its best beginning was: the ends could
    have distilled that much before the later pairs came.
    """

    _closed_bits: float = 0.0
    _best_bits: float = 0.0
    _pairs: int = 0
    _error_x: float = 0.0
    _error_z: float = 0.0
    _has_sound_pair: bool = False
    _follows_change: bool = False

    @property
    def bits(self) -> float:
        """The key of all its pairs so far."""
        return self._closed_bits + max(self._best_bits, self._open_bits())

    def add(self, error_x: float, error_z: float, damaged: bool) -> None:
        """Take a delivered pair."""
        if self._follows_change or (damaged and self._has_sound_pair):
            self._best_bits = max(self._best_bits, self._open_bits())
        elif not damaged:
            self._has_sound_pair = True
        self._pairs += 1
        self._error_x += error_x
        self._error_z += error_z

    def close(self) -> None:
        """The path's hardware has changed."""
        self._closed_bits, self._follows_change = self.bits, True
        self._best_bits = self._error_x = self._error_z = self._pairs = 0

    def _open_bits(self) -> float:
        count = self._pairs
        return count and count * secret_key_fraction(self._error_x / count, self._error_z / count)
