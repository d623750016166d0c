"""The class that a routing strategy extends, and the choices that it can make."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from ..registry import Choosable
from .view import View


class Use:
    """Make pairs on these paths, and on no others.

    A path that is given up keeps working until the new ones deliver. One that the source believes
    broken is passed over. With ``repair_locally``, the node before a failure starts a search at
    once, if no planned replacement is left. With ``review_in_s``, the strategy is asked again after
    that time, unless news has had it choose anew by then.
    """

    review_in_s: float | None = None

    def __init__(
        self, *paths: Sequence[str], repair_locally: bool = False, review_in_s: float | None = None
    ) -> None:
        self.paths = paths
        self.repair_locally = repair_locally
        self.review_in_s = review_in_s

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self.paths))})"


class Search(Use):
    """Look for a path by greedy forwarding, and meanwhile use these paths, if any.

    What is found comes back as ``view.detour``. The source paces its searches, so a strategy
    may ask as often as it likes.
    """


@dataclass(frozen=True)
class Wait:
    """Use no path until there is news, or ``review_in_s`` has passed.

    The source asks after its planned paths, but news of any other repair can be lost. So with
    ``forget`` it presumes everything healthy again after ``retry_interval_s``.
    """

    forget: bool = True
    review_in_s: float | None = None


Choice = Use | Wait


class Strategy(Choosable):
    """How a source keeps a demand flowing. Override ``plan``, ``decide`` or both.

    One object serves every demand, so it should hold settings and no state: the view has all that
    a source knows. Set ``finds_any_path`` if pairs must flow whenever the network has a path that
    can serve; otherwise the invariant checker holds the strategy to its planned paths only.
    ``bypasses`` says how its circuits are mended under ``routing.repair: local``.
    """

    key = "strategy"
    finds_any_path: ClassVar[bool] = False
    bypasses: ClassVar[Literal["planned", "searched", "never"]] = "planned"

    def plan(self, view: View) -> Sequence[Sequence[str]]:
        """The paths to keep ready, main first. By default, the routing service's."""
        return view.plan()

    def decide(self, view: View) -> Choice:
        """What to do now. It is asked at the start, on news, and after a choice's ``review_in_s``.

        By default, use the first planned path that can serve, or else wait.
        """
        path = view.preferred(view.ready)
        return Use(path) if path else Wait(forget=False)

    def remarks(self, view: View) -> Iterable[str]:
        """Sentences on its use of the planned paths, which join the demand's compromises."""
        return ()
