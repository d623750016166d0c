"""Why no pair can ever arrive over a chain, where that is plain from the settings."""

from __future__ import annotations

import math

from ...phrases import counted, describe_time
from .chain import Chain, cutoff_limit_s


def obstacle(chain: Chain) -> str | None:
    """The first such cause, with its mend."""
    if lack := lack_of_slots(chain):
        return lack
    for link in chain.links:
        if link.nest.hopeless:
            swaps = f" and each swap with {link.nest.hops.swap_success:.3g}" * (link.level > 1)
            return (
                f"Link {link.a} - {link.b} ({link.length_km:g} km) never makes a pair: each "
                f"attempt succeeds with probability {link.success:.3g}{swaps}. Split it with "
                "repeaters (repeater_spacing_km), shorten it (length_scale) or improve the "
                "hardware."
            )
    for name, node in zip(chain.names[1:-1], chain.nodes[1:-1], strict=True):
        if node.swap_success == 0:
            return f"Every swap at {name} fails, as its swap_success is 0."
    return early_cutoff(chain)


def lack_of_slots(chain: Chain) -> str | None:
    """Name a pool or a link that has too few live slots to make one pair, or none."""
    for place, (name, node) in enumerate(zip(chain.names, chain.nodes, strict=True)):
        links = 2 if 0 < place < len(chain.links) else 1
        pool, needed = node.memories_per_node, links * (1 + chain.rounds)
        if pool is not None and pool < needed:
            purifying = f" with link_purification: {chain.rounds}" * bool(chain.rounds)
            return (
                f"The pool of {name} has {counted(pool, 'working memory position')}, and "
                f"{'a repeater' if links == 2 else 'an end'}{purifying} needs {needed}. Raise "
                "memories_per_node."
            )
    for link in chain.links:
        if not link.slots:
            return f"Link {link.a} - {link.b} has no live slot."
        if link.slots <= chain.rounds:
            return (
                f"Link {link.a} - {link.b} has {counted(link.slots, 'slot')}, and "
                f"link_purification: {chain.rounds} needs {chain.rounds + 1}. Raise "
                "memories_per_link, or lower link_purification."
            )
    return None


def early_cutoff(chain: Chain, checked: bool = False, purified: bool = False) -> str | None:
    """Name a node whose cutoff comes before the messages that its qubit must wait for.

    Pairs that are ``checked`` against a minimum fidelity wait for the source's verdict as well,
    and those that are ``purified`` from end to end for a round trip.
    """
    for index, link in enumerate(chain.links):
        for place in (index, index + 1):
            wait_s, limit_s = link.delay_s * chain.rounds, cutoff_limit_s(chain.nodes[place])
            if place in (0, len(chain.links)):
                if not chain.measure:
                    wait_s = _least_wait_at_end_s(chain, place == 0, checked, purified)
                elif not chain.rounds:
                    limit_s = math.inf
            if limit_s <= (age_s := link.herald_s + wait_s):
                return (
                    f"On link {link.a} - {link.b} ({link.length_km:,.5g} km) a qubit is at least "
                    f"{describe_time(age_s)} old before it can be used, past the cutoff of "
                    f"{describe_time(chain.nodes[place].cutoff_s or 0.0)} at {chain.names[place]}, "
                    "so every pair is discarded. Raise cutoff_s or shorten the link."
                )
    return None


def _least_wait_at_end_s(chain: Chain, at_source: bool, checked: bool, purified: bool) -> float:
    """From the herald of an end's qubit until that end can deliver it."""
    link, neighbour = (chain.links[0], 1) if at_source else (chain.links[-1], -2)
    swaps, path_s = len(chain.links) > 1, chain.from_source_s[-1]
    # An end must hear of the swap next to it.
    news_s = link.delay_s * (swaps + chain.rounds) + swaps * chain.nodes[neighbour].swap_duration_s
    if not checked:
        return news_s
    if at_source:
        return max(news_s, swaps * link.delay_s + 2 * path_s * purified)
    # The last swap must reach the source, and its verdict or its purification the target.
    return max(news_s, chain.from_source_s[-2] + path_s)
