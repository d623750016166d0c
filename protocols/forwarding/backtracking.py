"""A search with a floor on link rates: what it has passed by, and where it turns at a dead end.

The search takes no link below its floor. It carries the ways that it did not take, so a dead end
sends it straight to the nearest one that is fast enough. When none is, the floor drops to the best
that is left and the search goes on from there: it never starts again, and enters no node twice.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from itertools import takewhile

from ...routing.greedy.step import LocalView
from ..messages import Lead, Path, Search

# A floor admits links this much slower than the one that set it, which saves many steps.
SLACK = 2.0

LinkTest = Callable[[str, str], bool]


def pruned(view: LocalView, keeps: LinkTest) -> LocalView:
    """A node's view without the links, its own or its contacts', that fail a test."""
    contacts = {
        name: replace(
            contact, contacts={far: at for far, at in contact.contacts.items() if keeps(name, far)}
        )
        for name, contact in view.contacts.items()
        if keeps(view.name, name)
    }
    return replace(view, contacts=contacts)


def untried_branches(
    view: LocalView, search: Search, excluded: Collection[str], rate: Callable[[str, str], float]
) -> Iterator[Lead]:
    """The ways on from this node, each as fast as its first two links allow."""
    for name, contact in view.contacts.items():
        if name not in excluded:
            rate_per_s = rate(view.name, name)
            if name != search.target:
                beyond = (far for far in contact.contacts if far not in search.visited)
                rate_per_s = min(rate_per_s, max((rate(name, far) for far in beyond), default=0))
            yield Lead(search.path, name, rate_per_s)


def turned(search: Search) -> Search | None:
    """The search as it resumes at its next lead, or None if it has none left."""
    leads = [
        branch
        for branch in search.leads
        if branch.neighbour not in search.visited and branch.rate_per_s
    ]
    if not leads:
        return None
    floor_per_s = min(search.floor_per_s, max(branch.rate_per_s for branch in leads) / SLACK)
    if any(branch.rate_per_s >= search.floor_per_s for branch in leads):
        floor_per_s = search.floor_per_s
    fast_enough = (branch for branch in leads if branch.rate_per_s >= floor_per_s)
    nearest = min(fast_enough, key=lambda branch: len(route_between(search.path, branch.path)))
    return replace(search, path=nearest.path, floor_per_s=floor_per_s, leads=tuple(leads))


def route_between(here: Path, there: Path) -> Path:
    """The nodes to pass from the end of one path to the end of another from the same source."""
    pairs = zip(here, there, strict=False)
    shared = sum(1 for _ in takewhile(lambda names: len(set(names)) == 1, pairs))
    return (*here[shared - 1 : -1][::-1], *there[shared:])
