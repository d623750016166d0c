"""From the names that users give to the numbers that the planners use, with clear errors."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from ..errors import InputError, NoRouteError
from ..network.spanning import LinkEnds
from ..phrases import listed
from .graph import Ends, Graph, Path
from .planners.explanations import no_route

# Some nodes, and some links.
Parts = tuple[Iterable[str], Iterable[LinkEnds]]


class Lookup:
    """Finds nodes, links and paths in one graph. A link that repeaters split has several spans."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._network = graph, graph.network

    def nodes(self, names: Iterable[str]) -> Path:
        """The numbers of some nodes, or of one."""
        names = [names] if isinstance(names, str) else names
        return self._graph.numbered(map(self._network.require, names))

    def link(self, a: str, b: str) -> int:
        """The number of the link between two nodes."""
        link = self._network.link(a, b)
        return self._graph.link(link.a, link.b)

    def links(self, links: Iterable[LinkEnds]) -> list[int]:
        """The numbers of all spans of some links, and of the contacts over them."""
        spans = (span for a, b in links for span in self._network.spans(a, b))
        return self._graph.and_above([self._graph.link(span.a, span.b) for span in spans])

    def barred(self, nodes: Iterable[str], links: Iterable[LinkEnds]) -> list[int]:
        """The numbers of the links that a path cannot use if it keeps off these nodes and links."""
        return self._graph.links_at(self.nodes(nodes)) + self.links(links)

    def slots(self, live_slots: Mapping[LinkEnds, int] | None) -> dict[LinkEnds, int]:
        """Counts of slots by link, each with its ends in name order. A pool's ends are one node."""
        return {self._part(*ends): count for ends, count in (live_slots or {}).items()}

    def _part(self, a: str, b: str) -> LinkEnds:
        if a == b:
            return self._network.require(a), self._network.require(b)
        link = self._network.link(a, b)
        return link.a, link.b

    def ends(self, source: str, target: str) -> Ends:
        """The numbers of two different nodes."""
        first, last = self.nodes((source, target))
        if first == last:
            raise InputError(
                f"The source and the target are the same node, {source!r}; choose two nodes."
            )
        return first, last

    def path(self, caller: str, path: Sequence[str]) -> Path:
        """The numbers along a path that was given to the method ``caller``."""
        if isinstance(path, str) or not isinstance(path, Iterable):
            raise InputError(
                f"{caller} takes a sequence of node names, such as plan.main, not {path!r:.60}."
            )
        numbers = self.nodes(self._network.expand(list(path)))
        names = self._graph.named(numbers)
        if len(names) < 2 or len(set(names)) < len(names):
            raise InputError(f"A path needs two or more nodes, each once, not {list(names)}.")
        self._network.links_on(names)
        return numbers

    def own_paths(
        self, source: str, target: str, paths: Iterable[Sequence[str]]
    ) -> tuple[Path, ...]:
        """The numbers along the paths that a demand brings."""
        numbered = tuple(self.path("paths", path) for path in paths)
        ends = self.ends(source, target)
        for path in numbered:
            if (path[0], path[-1]) != ends:
                raise InputError(
                    f"The path {' - '.join(self._graph.named(path))} does not run from {source} to "
                    f"{target}."
                )
        return numbered

    def no_route(self, ends: Ends, down: Path, broken: Sequence[int] = ()) -> NoRouteError:
        """The error for two nodes that no path joins without these nodes and links."""
        avoided = [repr(name) for name in self._graph.named(sorted(set(down)))]
        avoided += [f"link {self._network.links[link]}" for link in sorted(set(broken))]
        cause = f"no path keeps off {listed(avoided)}" if avoided else "every path is barred"
        return no_route(self._graph, *ends, cause)
