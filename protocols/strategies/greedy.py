"""Recovery by greedy forwarding alone."""

from ..messages import Path
from ..registry import built_in
from .searching import use_or_search
from .strategy import Choice, Strategy
from .view import View


@built_in
class Greedy(Strategy):
    """Plans no replacement: the node before a failure searches for a way round it."""

    finds_any_path = True
    bypasses = "searched"

    def plan(self, view: View) -> tuple[Path, ...]:
        # The main path is that of a full plan, so that strategies differ only in recovery.
        return view.plan()[:1]

    def decide(self, view: View) -> Choice:
        return use_or_search(view)
