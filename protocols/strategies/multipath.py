"""All planned paths at once."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from ...network.spanning import links_of
from ...routing.selection.link_state import inner_parts
from ..messages import Path
from ..registry import built_in
from ..settings import RoutingSettings
from .side_by_side import SideBySide
from .view import TWICE, View

# A smaller gain than this is within the error of the prediction, and a smaller loss is none.
_CLEARLY_MORE, _NO_LOSS = 1.05, 0.99


@built_in
class Multipath(SideBySide):
    """Runs every planned path, and replaces a lost one by the best that adds to the others.

    Paths may compete for a node's emitters or positions. Then it runs those that give most. Under
    ``rate`` and ``key`` it always does, and heeds the other demands too.
    """

    runs_spare_paths = True

    def chooses_in_company(self, settings: RoutingSettings) -> bool:
        return settings.by_delivery

    def offers(self, view: View) -> Iterator[list[Path]]:
        return disjoint_offers(view)

    def alone(self, view: View) -> list[Path]:
        paths = _filled([*filter(view.usable, view.plans)], view)
        limited = any(view.equipment.node(name).is_limited for path in paths for name in path)
        if view.settings.repair == "local":
            # Its plans may share the links that there is no way round.
            limited |= any(a & b for a, b in combinations(map(links_of, paths), 2))
        if not limited:
            return paths
        # The path that a strategy of one path would take is the one to beat.
        first = view.preferred(view.plans) or view.most_delivering() or paths[0]
        apart = [path for path in paths if links_of(path).isdisjoint(links_of(first))]
        best = _joined(first, paths if first in paths else apart, view)
        for others in (_joined(path, paths, view) for path in paths if path != first):
            if view.total_worth(others) > _CLEARLY_MORE * view.total_worth(best):
                best = others
        return [path for path in dict.fromkeys((*paths, first)) if path in best]


def disjoint_offers(view: View) -> Iterator[list[Path]]:
    """What is left of the plan, and the path of ``adaptive``, each with others beside it."""
    yield (left := _filled([*filter(view.usable, view.plans)], view))
    if (sole := view.main_or_best()) and sole not in left:
        unfold = view.network.spanning.unfold
        apart = (path for path in left if set(unfold(path)[1:-1]).isdisjoint(unfold(sole)))
        yield _filled([sole, *apart][: len(view.plans)], view)


def _filled(paths: list[Path], view: View) -> list[Path]:
    """These paths, with substitutes up to the number that was planned, and for slow ones."""
    while len(paths) < len(view.plans) and (substitute := _beside(paths, view)):
        paths.append(substitute)
    for index, path in enumerate(paths):
        if slow := view.slow_links(path):
            substitute = _beside([*paths[:index], *paths[index + 1 :], *slow], view)
            if substitute and view.worth(substitute) > TWICE * view.worth(path):
                paths[index] = substitute
    return paths


def _joined(first: Path, paths: Sequence[Path], view: View) -> list[Path]:
    """A path, and those others that clearly add to it or take nothing from it."""
    kept = [first]
    for path in sorted(paths, key=view.worth, reverse=True):
        if path != first:
            before, alone = view.total_worth(kept), view.total_worth([path])
            needed = min(_CLEARLY_MORE * before, _NO_LOSS * (before + alone))
            if view.total_worth([*kept, path]) >= needed:
                kept.append(path)
    return kept


def _beside(paths: Sequence[Path], view: View) -> Path | None:
    """The best path that shares no repeater with these, or failing that no link."""
    repeaters, links = inner_parts(paths)
    return view.first_usable(view.best_path(avoid, links) for avoid in (repeaters, ()))
