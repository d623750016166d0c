"""As many paths as add to the result."""

from collections.abc import Iterator
from itertools import chain

from ..messages import Path
from ..registry import built_in
from .multipath import disjoint_offers
from .side_by_side import SideBySide
from .view import View


@built_in
class Maxflow(SideBySide):
    """Runs those paths of the maximum flow that are predicted to gain. They may overlap."""

    def offers(self, view: View) -> Iterator[list[Path]]:
        yield from (disjoint := list(disjoint_offers(view)))
        sole, of_flow = view.main_or_best(), view.flow_paths()
        # The best path may cross two others that give more together.
        yield [path for path in of_flow if path != sole]
        yield list(dict.fromkeys(chain(view.in_use, *disjoint, of_flow)))
