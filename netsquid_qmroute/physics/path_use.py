"""The choices of a protocol that change what a path delivers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import TypeAlias

from ..errors import InputError, did_you_mean
from .purification import require_protocol

SwapOrder: TypeAlias = str | tuple[int, ...] | Callable[[Sequence[str]], Sequence[int]]

_NAMED_ORDERS = ("asap", "nested")
MOST_LINK_ROUNDS = 4


@dataclass(frozen=True)
class PathUse:
    """How a demand uses a path.

    Attributes:
        swap_order: ``"asap"``, ``"nested"``, one rank for each repeater, or a function from the
            path to such ranks. See ``swap_ranks``.
        link_purification: The rounds of purification on each link before its pair is swapped.
        protocol: The protocol of those rounds, ``"dejmps"`` or ``"bbpssw"``.
        measure: Whether the ends measure their qubits at once, as for key distribution.
        live_slots: The slots in use on each link, in path order; None for all of them.
        extra_delay_s: What each hop adds to a message's time in the fibre, as
            ``classical.delay_s`` does in a run.
        live_pools: The positions that work in each node's pool, in path order; None for all.
        end_rounds: The rounds of end-to-end purification for which pools keep lanes on the end
            links. Predictions for a minimum fidelity choose it themselves.
        cutoff_s: A cutoff at every node of the path, unless the node's own is shorter.
    """

    swap_order: SwapOrder = "asap"
    link_purification: int = 0
    protocol: str = "dejmps"
    measure: bool = False
    live_slots: tuple[int | None, ...] | None = None
    extra_delay_s: float = 0.0
    live_pools: tuple[int | None, ...] | None = None
    end_rounds: int = 0
    cutoff_s: float | None = None

    def __post_init__(self) -> None:
        require_protocol(self.protocol)
        if not 0 <= self.extra_delay_s < math.inf:
            raise InputError(f"extra_delay_s must be 0 or more, not {self.extra_delay_s!r}.")
        if self.cutoff_s is not None and not 0 < self.cutoff_s < math.inf:
            raise InputError(f"cutoff_s must be above 0, or None, not {self.cutoff_s!r}.")
        if self.link_purification not in range(MOST_LINK_ROUNDS + 1):
            raise InputError(
                f"link_purification must be a whole number from 0 to {MOST_LINK_ROUNDS}, "
                f"not {self.link_purification!r}."
            )
        # Lists become tuples, so that a use can be a key.
        for name in ("swap_order", "live_slots", "live_pools"):
            if isinstance(value := getattr(self, name), list):
                object.__setattr__(self, name, tuple(value))


PLAIN_USE = PathUse()


def swap_ranks(order: SwapOrder, path: Sequence[str]) -> tuple[int, ...]:
    """The rank of each repeater of ``path``, in path order.

    A repeater swaps once its qubit on each side is known to reach the nearest node of the same
    or a higher rank, or an end. So lower ranks go first; equal ranks do not wait for each other.

    >>> swap_ranks("nested", "ABCDEFGHI")
    (0, 1, 0, 2, 0, 1, 0)
    """
    repeaters = len(path) - 2
    if order == "asap":
        return (0,) * repeaters
    if order == "nested":
        return _nested(repeaters + 1)
    if isinstance(order, str):
        hint = did_you_mean(order, _NAMED_ORDERS) or f" Use {' or '.join(_NAMED_ORDERS)}."
        raise InputError(f"Unknown swap order {order!r}.{hint}")
    ranks = tuple(order(path) if callable(order) else order)
    if len(ranks) != repeaters or not all(isinstance(rank, Integral) for rank in ranks):
        raise InputError(
            f"A swap order needs one whole number for each of the {repeaters} repeaters of "
            f"{' - '.join(path)}, not {list(ranks)}."
        )
    return tuple(map(int, ranks))


def _nested(links: int) -> tuple[int, ...]:
    """The middle repeater goes last, and each half is nested in turn."""
    if links <= 1:
        return ()
    left, right = _nested((links + 1) // 2), _nested(links // 2)
    return (*left, max(left, default=-1) + 1, *right)
