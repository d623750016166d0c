"""Lanes that no claim can use along its whole path go to the turns that they help most."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Collection

from ...routing.sharing.filling import ROUNDING
from ...routing.sharing.patience import LANES_PER_EMITTER
from .bookings import Stock, Taker


def deal_lanes(links: Collection[Stock]) -> None:
    """Name the owner of each of these links' lanes, and move as few as can be."""
    for link in links:
        for pool in _pools(link):
            pool.lent -= link.lent
        link.lent = 0
    lanes = {link: {taker: round(count) for taker, count in link.held.items()} for link in links}
    queue = [
        (-_gain(taker, link, lanes[link][taker]), taker.lot, place, link, taker)
        for place, link in enumerate(links)
        if link.free >= 1
        for taker in [taker for taker in link.held if not taker.is_sated] or link.held
        if taker.claim.takes_spares
    ]
    heapq.heapify(queue)
    while queue:
        _, lot, place, link, taker = heapq.heappop(queue)
        had = lanes[link][taker]
        if _has_room(taker, link, had) and not (
            _takes_emitters(taker, link) or _spoils_pairs(taker, link, had)
        ):
            for stock in (link, *_pools(link)):
                stock.lent += 1
            lanes[link][taker] += 1
            heapq.heappush(
                queue, (-_gain(taker, link, lanes[link][taker]), lot, place, link, taker)
            )
    for link, counts in lanes.items():
        link.owners = _placed({t.claim.circuit: count for t, count in counts.items()}, link.owners)


def _pools(link: Stock) -> list[Stock]:
    return [end for end in link.beside if end.resource.kind == "positions"]


def _has_room(taker: Taker, link: Stock, lanes: int) -> bool:
    footprint = taker.footprint
    if link.lent >= link.free or lanes >= (footprint.lanes or footprint.slots)[taker.links[link]]:
        return False
    return all(
        end.lent < end.free
        if end.resource.kind == "positions"
        else lanes < LANES_PER_EMITTER * end.capacity
        for end in link.beside
    )


def _takes_emitters(taker: Taker, link: Stock) -> bool:
    """Whether a spare lane would let a path that goes first hold emitters that are others' due."""
    return (
        not taker.interleaves
        and taker.lanes < taker.footprint.most - ROUNDING
        and any(end.is_interleaved for end in link.beside)
    )


def _spoils_pairs(taker: Taker, link: Stock, lanes: int) -> bool:
    if (cutoff := taker.claim.cutoff) is None:
        return False
    shared = {hop: taker.lanes for other, hop in taker.links.items() if len(other.takers) > 1}
    return cutoff.spoils(taker.footprint, shared, taker.links[link], lanes)


def _gain(taker: Taker, link: Stock, lanes: int) -> float:
    """Roughly how many more pairs a second one more lane on a link would give."""
    here_s = taker.footprint.link_times_s[taker.links[link]] / lanes
    pair_s = max(here_s, taker.least_pair_s, taker.shared_pair_s / taker.lanes)
    return taker.claim.weight * (here_s / pair_s) ** 2 / pair_s / (lanes + 1)


def _placed(counts: dict[str, int], before: list[str | None]) -> list[str | None]:
    """Lanes for each circuit, among them those that it had before."""
    left = Counter(counts)
    kept: list[str | None] = []
    for owner in before:
        stays = owner is not None and left[owner] > 0
        kept.append(owner if stays else None)
        if owner and stays:
            left[owner] -= 1
    newcomers = left.elements()
    return [owner or next(newcomers, None) for owner in kept]
