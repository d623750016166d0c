"""As many paths as add to the result."""

from collections.abc import Iterator

from ..messages import Path
from ..registry import built_in
from .side_by_side import SideBySide
from .view import View


@built_in
class Maxflow(SideBySide):
    """Runs those paths of the maximum flow that are predicted to gain. They may overlap."""

    def plan(self, view: View) -> tuple[Path, ...]:
        # It starts from the path that ``adaptive`` takes, and needs no replacement.
        return view.plans or view.plan()[:1]

    def offers(self, view: View) -> Iterator[list[Path]]:
        paths = view.main_or_best(), *view.in_use, *view.plans, *view.flow_paths()
        yield list(dict.fromkeys(filter(None, paths)))
