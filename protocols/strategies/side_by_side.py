"""What the strategies that run several paths at once have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

from ...phrases import route
from ..messages import Path
from ..registry import chosen
from ..settings import RoutingSettings
from .strategy import Choice, Strategy, Use, Wait
from .view import View


class SideBySide(Strategy, ABC):
    """It offers paths, and runs those that the demand's ``Company`` predicts to gain.

    With ``runs_spare_paths`` it also runs those that add nothing, if they do no harm.
    """

    finds_any_path = True
    runs_spare_paths: ClassVar[bool] = False

    def chooses_in_company(self, settings: RoutingSettings) -> bool:
        """If not, each source chooses ``alone``."""
        return True

    @abstractmethod
    def offers(self, view: View) -> Iterable[Sequence[Path]]:
        """Groups of paths, the favourite first. Any paths of one group may run together."""

    def alone(self, view: View) -> Sequence[Path]:
        """The paths to run without a company."""
        return [*filter(view.usable, view.plans)] or [*filter(None, [view.main_or_best()])]

    def running(self, view: View) -> Sequence[Path]:
        """The paths to run now."""
        together = view._fitness.together
        return together(view._outlook) if together else self.alone(view)

    def decide(self, view: View) -> Choice:
        paths = self.running(view)
        return Use(*paths) if paths else Wait(forget=True)

    def remarks(self, view: View) -> Iterator[str]:
        running = self.running(view)
        for path in view.plans:
            if path not in running and view.usable(path):
                yield (
                    f"Keeps {route(path, ' - ')} in reserve: it would take lanes, emitters or "
                    "positions from the paths in use, and is not predicted to raise the total."
                )


def side_by_side(routing: RoutingSettings) -> SideBySide | None:
    """The strategy, if it has demands choose their paths in company."""
    strategy = chosen("strategy", routing.strategy)
    is_one = isinstance(strategy, SideBySide) and strategy.chooses_in_company(routing)
    return strategy if is_one else None
