"""The few figures of a link and of a swap that the surrogate works with."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...physics import NodeModel
from ...physics.hardware.multilevel_links import NEVER_S
from ..path_predictions import Valuation

TINY = 1e-12


@dataclass(frozen=True, slots=True)
class LinkFigures:
    """One link, after any purification on it.

    ``lane_s`` is one lane's time for a pair that is ready to swap, and ``interval_s`` the time
    between the pairs of all lanes: infinite if there are none. ``patience_s`` is how long a pair
    can wait before it is cut off. ``x_loss`` and ``z_loss`` are minus the logarithms of its
    transverse and longitudinal correlations, which grow at the decays for each qubit that waits.
    """

    lanes: int
    lane_s: float
    interval_s: float
    limit_per_s: float
    delay_s: float
    patience_s: float
    x_loss: float
    z_loss: float
    x_decay_per_s: float
    z_decay_per_s: float


def link_figures(worth: Valuation, link: int) -> LinkFigures:
    """The figures of a link, by its number, as a demand would use it."""
    forecast, use = worth.forecast, worth.needs.use
    model, given = forecast.link_models[link], forecast.graph.network.links[link]
    ends = [forecast.node_models[forecast.graph.number[name]] for name in (model.a, model.b)]
    slots = min(model.slots, worth.live_slots.get((given.a, given.b), model.slots))
    lanes = max(1, min(slots, *(end.emitters or slots for end in ends)))
    state, lane_s = model.mean_state, model.mean_time_s
    if use.link_purification:
        purified = forecast.purified_link(link, use)
        state = purified.state or state
        most = min(model.slots, *(end.emitters or model.slots for end in ends))
        lane_s = most / purified.rate_per_s if purified.rate_per_s else math.inf
    lane_s += max(end.swap_duration_s for end in ends)
    patience_s = min(end.cutoff_s or math.inf for end in ends) - model.herald_s
    limit_per_s = math.inf if given.throughput_per_s is None else given.throughput_per_s
    works = slots > use.link_purification and min(patience_s, limit_per_s) > 0 and lane_s < NEVER_S
    _, xx, yy, zz = state.correlations.diagonal().tolist()
    # A qubit waits because some other lane is still attempting.
    dephasing_per_s = sum(loss_of(end.coherence_after(1)) for end in ends) / model.period_s
    return LinkFigures(
        lanes=lanes,
        lane_s=lane_s,
        interval_s=lane_s / lanes if works else math.inf,
        limit_per_s=limit_per_s,
        delay_s=model.delay_s + use.extra_delay_s,
        patience_s=patience_s,
        x_loss=loss_of((xx - yy) / 2),
        z_loss=loss_of(zz),
        x_decay_per_s=(sum(end.memory.transverse_rate_per_s for end in ends) + dephasing_per_s) / 2,
        z_decay_per_s=sum(end.memory.longitudinal_rate_per_s for end in ends) / 2,
    )


def swap_loss(node: NodeModel) -> float:
    """What a node's swap adds to the losses of a pair's correlations."""
    return loss_of((1 - node.swap_error) * (1 - 2 * node.readout_error))


def loss_of(share: float) -> float:
    """Minus the logarithm of a share, which adds up where shares multiply."""
    return max(0.0, -math.log(max(share, TINY)))
