"""Where each node is drawn: at its coordinates, at its ``drawing``, or where its links put it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ...network import Network, Node
from ...phrases import counted

Points = NDArray[np.float64]
Ends = NDArray[np.intp]

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_PIVOTS = 30
# Refining a layout takes memory and time that grow as the square of the nodes.
_MOST_REFINED = 1200
_REFINEMENTS = 60


@dataclass(frozen=True)
class Layout:
    """The ``points`` of the nodes in name order, and the rows of each link's ``ends``.

    On a geographic map y is the latitude, and x the longitude times ``x_per_degree``; on any
    other, that is None. ``note`` says which places are not the network's own. ``sites`` are the
    nodes other than the repeaters that were added along links.
    """

    rows: Mapping[str, int]
    points: Points
    ends: Ends
    x_per_degree: float | None
    note: str
    sites: frozenset[str]


_layouts: WeakKeyDictionary[Network, Layout] = WeakKeyDictionary()


def layout_of(network: Network) -> Layout:
    """The network's layout, which is the same in every figure."""
    if network not in _layouts:
        _layouts[network] = _lay_out(network)
    return _layouts[network]


def _lay_out(network: Network) -> Layout:
    """Place the sites, and then each added repeater along the straight line of its link."""
    split = {node.on_link for node in network.nodes.values() if node.on_link}
    sites = [node for node in network.nodes.values() if not node.on_link]
    names = {node.name for node in sites}
    links = [(link.a, link.b) for link in network.links]
    if not split or not all(names.issuperset(ends) for ends in split):
        return _place(list(network.nodes.values()), links)
    placed = _place(sites, sorted({*split, *(ends for ends in links if names.issuperset(ends))}))
    rows = {name: row for row, name in enumerate(network.nodes)}
    points = np.zeros((len(rows), 2))
    points[[rows[name] for name in placed.rows]] = placed.points
    for a, b in split:
        along = [rows[name] for name in network.expand((a, b))]
        points[along] = np.linspace(points[rows[a]], points[rows[b]], len(along))
    return replace(placed, rows=rows, points=points, ends=_ends(rows, links))


def _ends(rows: Mapping[str, int], links: Sequence[tuple[str, str]]) -> Ends:
    return np.array([(rows[a], rows[b]) for a, b in links], np.intp).reshape(-1, 2)


def _place(nodes: Sequence[Node], links: Sequence[tuple[str, str]]) -> Layout:
    rows = {node.name: row for row, node in enumerate(nodes)}
    ends, sites = _ends(rows, links), frozenset(rows)
    for key in ("coordinates", "drawing"):
        given = [getattr(node, key) or (np.nan, np.nan) for node in nodes]
        points = np.array(given, float).reshape(-1, 2)
        known = np.isfinite(points).all(axis=1)
        if 2 * known.sum() < len(rows) or len(np.unique(points[known], axis=0)) < 2:
            continue
        x_per_degree = _project(points, known, ends) if key == "coordinates" else None
        _fill_in(points, known, ends)
        _part_coincident(points)
        guessed = len(rows) - int(known.sum())
        note = f"{counted(guessed, 'node')} without {key} placed by guess" if guessed else ""
        return Layout(rows, points, ends, x_per_degree, note, sites)
    return Layout(rows, _from_links(len(rows), ends), ends, None, "Schematic, not to scale", sites)


def _project(points: Points, known: NDArray[np.bool_], ends: Ends) -> float:
    """Flatten the globe in place. It is cut at the widest of the gaps that fewest links cross."""
    longitudes = points[:, 0] % 360
    meridians = np.unique(longitudes[known])
    gaps = np.diff(meridians, append=meridians[0] + 360)
    spans = np.sort(longitudes[ends[known[ends].all(axis=1)]], axis=1)
    # A link runs the short way round: over the gaps between its ends, or over all the others.
    wraps = spans[:, 1] - spans[:, 0] > 180
    changes = np.zeros(len(meridians))
    for column, sign in ((0, 1), (1, -1)):
        np.add.at(changes, np.searchsorted(meridians, spans[:, column]), sign * (1 - 2 * wraps))
    cut = np.lexsort((-gaps, np.cumsum(changes)))[0]
    west = meridians[(cut + 1) % len(meridians)]
    latitudes = points[known, 1]
    x_per_degree = max(0.1, math.cos(math.radians((latitudes.min() + latitudes.max()) / 2)))
    points[:, 0] = (west + (longitudes - west) % 360) * x_per_degree
    return x_per_degree


def _fill_in(points: Points, known: NDArray[np.bool_], ends: Ends) -> None:
    """Put each unplaced node by its placed neighbours, and those with none in rows underneath."""
    if known.all():
        return
    low, span = points[known].min(axis=0), np.ptp(points[known], axis=0).max()
    step = span * min(0.08, 0.5 / math.sqrt(len(points)))
    neighbours = defaultdict(list)
    for a, b in ends.tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
    placed = known.copy()
    queue = np.flatnonzero(known).tolist()
    for row in queue:
        for other in neighbours[row]:
            if not placed[other]:
                anchors = [near for near in neighbours[other] if placed[near]]
                points[other] = points[anchors].mean(axis=0) + step * _direction(len(queue))
                placed[other] = True
                queue.append(other)
    lines, columns = np.divmod(np.arange((~placed).sum()), int(span / step))
    points[~placed] = low + step * np.column_stack([columns, -1 - lines])


def _part_coincident(points: Points) -> None:
    step = np.ptp(points, axis=0).max() * min(0.03, 0.2 / math.sqrt(len(points)))
    seen: defaultdict[tuple[float, ...], int] = defaultdict(int)
    for row, point in enumerate(map(tuple, points.tolist())):
        if earlier := seen[point]:
            points[row] += step * math.sqrt(earlier) * _direction(earlier)
        seen[point] += 1


def _direction(turn: int) -> Points:
    return np.array([math.cos(turn * _GOLDEN_ANGLE), math.sin(turn * _GOLDEN_ANGLE)])


def _from_links(count: int, ends: Ends) -> Points:
    """Lay out each component with links about 1 long, and shelve them, the largest first."""
    from scipy.sparse import csgraph, csr_matrix

    points = np.zeros((count, 2))
    if not count:
        return points
    graph = csr_matrix((np.ones(len(ends)), tuple(ends.T)), shape=(count, count))
    _, labels = csgraph.connected_components(graph, directed=False)
    components = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    x = y = shelf_height = 0.0
    shelf_width = 1.5 * math.sqrt(count)
    for rank, rows in enumerate(sorted(components, key=len, reverse=True)):
        if len(rows) > 2 and rank < 100:
            own = _scale_distances(graph[rows][:, rows])
        else:
            own = np.array([_direction(turn) * math.sqrt(turn) for turn in range(len(rows))])
        width, height = np.ptp(own, axis=0)
        if x > shelf_width:
            x, y, shelf_height = 0.0, y - shelf_height - 1, 0.0
        points[rows] = own - (own[:, 0].min(), own[:, 1].max()) + (x, y)
        x, shelf_height = x + width + 1, max(shelf_height, height)
    return points


def _scale_distances(graph: object) -> Points:
    """Points whose distances follow the hop counts: pivot MDS, then stress majorisation."""
    from scipy.sparse.csgraph import shortest_path

    def hops_from(rows: int | None) -> Points:
        return np.asarray(shortest_path(graph, "D", directed=False, unweighted=True, indices=rows))

    columns = [hops_from(0)]
    count, nearest = len(columns[0]), columns[0]
    while len(columns) < min(_PIVOTS, count):
        columns.append(hops_from(int(nearest.argmax())))
        nearest = np.minimum(nearest, columns[-1])
    squares = np.column_stack(columns) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    vectors, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    points = vectors[:, :2] * np.sqrt(strengths[:2])
    points *= squares.max() ** 0.5 / np.ptp(points[:, 0])
    # Nodes with the same neighbours lie on top of each other, and refining would not part them.
    points = points.round(3)
    _part_coincident(points)
    return _refine(points, hops_from(None)) if count <= _MOST_REFINED else np.asarray(points)


def _refine(points: Points, hops: Points) -> Points:
    inverse = np.divide(1, hops, out=np.zeros(hops.shape, np.float32), where=hops > 0)
    weights = inverse**2
    totals = weights.sum(axis=1)[:, None]
    moving = points.astype(np.float32)
    for _ in range(_REFINEMENTS):
        x, y = moving.T
        pushes = inverse / np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2 + 1e-6)
        wanted = (
            weights @ moving + moving * pushes.sum(axis=1)[:, None] - pushes @ moving
        ) / totals
        moving += 0.9 * (wanted - moving)
    return moving.astype(float)
