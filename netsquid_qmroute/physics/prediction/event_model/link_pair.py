"""One link's pair in the timing model, and the state that its history gives it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...purification import purify_correlations
from ...states import Reals
from ..chain import Chain

LEFT, RIGHT = 0, 1


class LinkPair:
    """A pair that was heralded or purified at ``since_s``. Lists are indexed by side.

    ``left_s`` is when each qubit was measured or given up. ``attempts`` is how many attempts its
    node had made by ``since_s`` and, once the qubit has left, how many it sat through.
    """

    __slots__ = (
        *("attempts", "emitted_s", "far_end", "held", "joined", "left_s", "link", "oldest_s"),
        *("parents", "queued", "rounds", "safe", "since_s", "source_hears_s", "target_hears_s"),
    )

    def __init__(self, link: int, since_s: float, emitted_s: float) -> None:
        self.link = link
        self.since_s = since_s
        self.emitted_s = emitted_s
        self.rounds = 0
        self.parents: tuple[LinkPair, ...] = ()
        self.held = [True, True]
        self.queued = [False, False]
        self.left_s = [-1.0, -1.0]
        self.attempts = [0.0, 0.0]
        # The emission from which each node counts its cutoff.
        self.oldest_s = [emitted_s, emitted_s]
        self.joined: list[LinkPair | None] = [None, None]
        # Kept up to date only on the two outermost pairs of a segment.
        self.far_end = self
        self.source_hears_s = self.target_hears_s = 0.0
        self.safe = False

    def stored(self, side: int) -> bool:
        """Whether the qubit on this side is still waiting in memory."""
        return self.left_s[side] < 0


def by_link(chain: Chain, pairs: Sequence[LinkPair]) -> list[list[LinkPair]]:
    """Each link's pairs, in their order."""
    found: list[list[LinkPair]] = [[] for _ in chain.links]
    for pair in pairs:
        found[pair.link].append(pair)
    return found


def waits_s(pairs: Sequence[LinkPair], side: int) -> Reals:
    """How long each pair's qubit on one side was stored; 0 if it still is."""
    return np.maximum(0.0, [pair.left_s[side] - pair.since_s for pair in pairs])


def attempts_endured(pairs: Sequence[LinkPair], side: int) -> Reals:
    """How many attempts each pair's qubit on one side sat through; 0 if it is still stored."""
    return np.array([0.0 if pair.stored(side) else pair.attempts[side] for pair in pairs])


def first_states(chain: Chain, pairs: Sequence[LinkPair]) -> Reals:
    """The correlations at ``since_s`` of pairs of one link and one round.

    They are not normalised: entry [0, 0] is the chance that all their purifications succeed.
    """
    link = pairs[0].link
    if not pairs[0].parents:
        return np.broadcast_to(chain.links[link].mean_state.correlations, (len(pairs), 4, 4))
    kept, spent = (_last_states(chain, ps) for ps in zip(*(p.parents for p in pairs), strict=True))
    gates = chain.nodes[link].gates, chain.nodes[link + 1].gates
    return purify_correlations(kept, spent, chain.protocol, *gates)


def purification_chance(chain: Chain, results: Sequence[LinkPair]) -> float:
    """The mean chance of success of the purifications that gave, or would give, these pairs."""
    kept, spent = zip(*(pair.parents for pair in results), strict=True)
    tried = first_states(chain, kept)[:, 0, 0] * first_states(chain, spent)[:, 0, 0]
    return float(first_states(chain, results)[:, 0, 0].sum() / max(tried.sum(), 1e-300))


def _last_states(chain: Chain, pairs: Sequence[LinkPair]) -> Reals:
    return chain.stored(
        pairs[0].link,
        first_states(chain, pairs),
        (waits_s(pairs, LEFT), waits_s(pairs, RIGHT)),
        (attempts_endured(pairs, LEFT), attempts_endured(pairs, RIGHT)),
    )
