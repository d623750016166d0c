"""What a demand leaves to be tuned, and what was chosen."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...errors import InputError
from ...phrases import counted, describe_time
from ...physics.path_use import PLAIN_USE, PathUse

TUNABLE = ("cutoff_s", "swap_order", "link_purification")


@dataclass(frozen=True)
class Tune:
    """Asks that each path get the cutoff, swap order and link purification that suit it.

    Attributes:
        objective: What to make most of: good pairs under ``"rate"``, or secret bits under
            ``"key"``. A path that can give no key is tuned for good pairs.
        keep: Those of ``"cutoff_s"``, ``"swap_order"`` and ``"link_purification"`` that stay as
            the demand's ``PathUse`` has them. One that is not at its default there stays anyway.
        rough: Whether rough predictions may decide, which is about three times as quick.
        extra_delay_s: The use's ``extra_delay_s`` to tune for, if not its own.
    """

    objective: str = "rate"
    keep: tuple[str, ...] = ()
    rough: bool = False
    extra_delay_s: float | None = None

    def __post_init__(self) -> None:
        if self.objective not in ("rate", "key"):
            raise InputError(f"Tune's objective is 'rate' or 'key', not {self.objective!r:.60}.")
        if not isinstance(self.keep, tuple | list | set) or not set(self.keep) <= set(TUNABLE):
            raise InputError(f"keep takes a list of {', '.join(TUNABLE)}, not {self.keep!r:.60}.")
        object.__setattr__(self, "keep", tuple(key for key in TUNABLE if key in self.keep))

    @classmethod
    def suited_to(cls, objective: object, use: PathUse) -> Tune:
        """For a planning objective. Under a link cost, ends that measure are taken to want key."""
        return cls("key" if objective == "key" or (use.measure and objective != "rate") else "rate")

    def keeping(self, *keys: str) -> Tune:
        """The same, with more that stays."""
        return replace(self, keep=(*self.keep, *keys))

    def heeding(self, use: PathUse) -> Tune:
        """The same, keeping what a use has set."""
        return self.keeping(*(k for k in TUNABLE if getattr(use, k) != getattr(PLAIN_USE, k)))


@dataclass(frozen=True)
class Tuned:
    """The values of a tuned path. A node's own ``cutoff_s`` holds where that is shorter.

    ``swap_order`` is ``"own"`` if it is the user's code or ranks.
    """

    cutoff_s: float | None
    swap_order: str
    link_purification: int

    def __str__(self) -> str:
        cutoff = f"cutoff {describe_time(self.cutoff_s)}" if self.cutoff_s else "no added cutoff"
        rounds = (
            counted(self.link_purification, "round") + " of" if self.link_purification else "no"
        )
        return f"{cutoff}, swap order {self.swap_order}, {rounds} link purification"
