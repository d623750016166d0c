"""The state of one finished pair, from its history and the hardware's specification."""

from __future__ import annotations

from collections.abc import Sequence

from ...errors import InputError
from ..hardware.equipment import Equipment
from ..hardware.models import NodeModel
from ..path_use import PLAIN_USE, PathUse
from ..states import PairState, swap_factors
from .chain import links_along


def estimate(
    equipment: Equipment,
    path: Sequence[str],
    link_times: Sequence[float],
    swap_times: Sequence[float],
    now_s: float,
    use: PathUse = PLAIN_USE,
    *,
    link_states: Sequence[PairState] | None = None,
    attempts: Sequence[tuple[float, float]] | None = None,
) -> PairState:
    """The state that one pair has at ``now_s`` if the hardware is as specified.

    Args:
        equipment: The hardware.
        path: The nodes, from the source.
        link_times: When each link's pair was heralded or, if purified, confirmed.
        swap_times: When each repeater began its swap.
        now_s: The time of the estimate.
        use: How the path is used.
        link_states: Each link's state at its time, with the end nearer the source first. It is
            needed with link purification; otherwise a link has its state at the herald.
        attempts: For each link, how many attempts its two nodes made while they stored its
            qubits, the end nearer the source first. Without it, attempts cause no dephasing.
    """
    if len(path) < 2 or len(link_times) != len(path) - 1 or len(swap_times) != len(path) - 2:
        raise InputError(
            "A path needs one herald time per link and one swap time per repeater, not "
            f"{len(link_times)} and {len(swap_times)} for {len(path)} nodes."
        )
    if link_states is None and use.link_purification:
        raise InputError("With link_purification, an estimate needs link_states.")
    nodes, links = [equipment.node(name) for name in path], links_along(equipment, path, use)
    states = [link.mean_state for link in links] if link_states is None else link_states
    source_s, target_s = (link_times[0], link_times[-1]) if use.measure else (now_s, now_s)
    return joined_state(nodes, states, link_times, (source_s, *swap_times, target_s), attempts)


def joined_state(
    nodes: Sequence[NodeModel],
    states: Sequence[PairState],
    link_times: Sequence[float],
    leaves_s: Sequence[float],
    attempts: Sequence[tuple[float, float]] | None,
) -> PairState:
    """The pair that these links' states give, if each node stores its qubits until ``leaves_s``."""
    xx = yy = zz = 1.0
    for index, (state, since_s) in enumerate(zip(states, link_times, strict=True)):
        a, b = nodes[index], nodes[index + 1]
        waits = a.memory, leaves_s[index] - since_s, b.memory, leaves_s[index + 1] - since_s
        kept_a = kept_b = 1.0
        if attempts is not None:
            at_a, at_b = attempts[index]
            kept_a, kept_b = a.coherence_after(at_a), b.coherence_after(at_b)
        if index == 0:
            first = state.stored(*waits)
            first = first if attempts is None else first.dephased(kept_a, kept_b)
            continue
        # Each later link only scales the first one's correlations, as in ``swap``.
        link_x, link_y, link_z = state.stored_diagonal(*waits)
        swap_x, swap_y, swap_z = swap_factors(a.swap_error, a.readout_error)
        xx *= link_x * swap_x * kept_a * kept_b
        yy *= link_y * swap_y * kept_a * kept_b
        zz *= link_z * swap_z
    return PairState(first.correlations * (1.0, xx, yy, zz))
