"""The baseline: no recovery."""

from ..messages import Path
from ..registry import built_in
from .strategy import Choice, Strategy, Use
from .view import View


@built_in
class NoRecovery(Strategy):
    """Keeps one path, and waits for its repair."""

    name = "none"
    bypasses = "never"

    def plan(self, view: View) -> tuple[Path, ...]:
        return (view.single_path(),)

    def decide(self, view: View) -> Choice:
        return Use(view.plans[0])
