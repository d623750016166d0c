"""As many paths as add to the result."""

from collections.abc import Iterator

from ..messages import Path
from ..registry import built_in
from .multipath import disjoint_paths
from .side_by_side import SideBySide
from .view import View


@built_in
class Maxflow(SideBySide):
    """Runs those paths of the maximum flow that are predicted to gain. They may overlap."""

    def offers(self, view: View) -> Iterator[list[Path]]:
        # The best path may cross two disjoint ones that give more together.
        yield (disjoint := disjoint_paths(view))
        paths = view.main_or_best(), *view.in_use, *disjoint, *view.flow_paths()
        yield list(dict.fromkeys(filter(None, paths)))
