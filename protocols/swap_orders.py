"""The order in which a path's repeaters swap."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any

from ..errors import InputError
from ..physics.path_use import swap_ranks
from .messages import Path
from .registry import Choosable, built_in, checked, chosen, name_of


class SwapOrder(Choosable, ABC):
    """Says which of a path's swaps wait for which. Override ``ranks``.

    >>> class LeftToRight(SwapOrder):
    ...     def ranks(self, path):
    ...         return range(len(path) - 2)
    """

    key = "swap_order"

    @abstractmethod
    def ranks(self, path: Sequence[str]) -> Sequence[int]:
        """One whole number for each repeater of ``path``, from the source's side.

        Lower ranks go first: a repeater waits to hear of every swap between it and the nearest
        node on each side that is an end, or ranks at least as high as itself.
        """

    def __call__(self, path: Sequence[str]) -> Sequence[int]:
        """The same as ``ranks``, so that ``evaluate`` takes an order as it is."""
        return self.ranks(path)


@built_in
class Asap(SwapOrder):
    """Every repeater swaps as soon as it holds a qubit on each side."""

    def ranks(self, path: Sequence[str]) -> Sequence[int]:
        return swap_ranks("asap", path)


@built_in
class Nested(SwapOrder):
    """The middle repeater swaps last, and so on within each half."""

    def ranks(self, path: Sequence[str]) -> Sequence[int]:
        return swap_ranks("nested", path)


def spliced_ranks(ranks: tuple[int, ...], path: Path, way: Path) -> tuple[int, ...]:
    """The ranks once a bypass has replaced a stretch of a path; none if it had none.

    The new repeaters swap first, so that no other needs news that it did not need before.
    """
    if not ranks:
        return ()
    start, end = path.index(way[0]), path.index(way[-1])
    return ranks[:start] + (min(ranks),) * (len(way) - 2) + ranks[end - 1 :]


class SwapOrderError(InputError):
    """A swap order raised an error, or gave ranks that do not fit the path."""


def checked_order(choice: Any) -> Any:
    """``routing.swap_order`` as settings hold it. A function of a path serves as an order too."""
    if callable(choice) and not isinstance(choice, type | Choosable):
        return choice
    return checked("swap_order", choice)


class Ranking:
    """Asks a swap order once for each path, and refuses an answer that cannot be carried out."""

    def __init__(self, choice: Any) -> None:
        self._order: Callable[[Path], Any] = chosen("swap_order", choice)
        self._known: dict[Path, tuple[int, ...]] = {}

    def __call__(self, names: Sequence[str], now_s: float | None = None) -> tuple[int, ...]:
        path = tuple(names)
        if path not in self._known:
            self._known[path] = self._ask(path, now_s)
        return self._known[path]

    def _ask(self, path: Path, now_s: float | None) -> tuple[int, ...]:
        when = "in planning" if now_s is None else f"at {now_s:.9g} s"
        failed = f"Swap order {name_of(self._order)!r} failed {when}, for {' - '.join(path)}:"
        try:
            answer = self._order(path)
            in_order = hasattr(answer, "__iter__") and not isinstance(answer, set | dict)
            ranks = list(answer) if in_order else None
        except Exception as error:
            raise SwapOrderError(f"{failed} it raised {type(error).__name__}: {error}") from error
        repeaters = len(path) - 2
        whole = ranks is not None and all(isinstance(rank, Integral) for rank in ranks)
        if ranks is None or not whole or len(ranks) != repeaters:
            raise SwapOrderError(
                f"{failed} it must return a list of {repeaters} whole numbers, one for each "
                f"repeater, not {answer if ranks is None else ranks!r:.60}."
            )
        return tuple(map(int, ranks))
