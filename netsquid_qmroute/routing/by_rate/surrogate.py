"""A guess at a path's worth in closed form, a hundred times quicker than a prediction.

It only puts paths in order, so that the prediction is spent on the few that may be best. Where
the true worth drops to nothing the guess falls steeply but smoothly, so that paths that miss a
fidelity are still ordered by how near they come. Its constants were fitted to predictions on
Surfnet and germany50; an error in them costs time, or a few per cent of the best path's worth.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...physics import NodeModel, secret_key_fraction, swap_ranks
from ...physics.hardware.models import lanes_at_once
from ...physics.hardware.multilevel_links import NEVER_S
from ...physics.prediction import purified_link
from ...physics.prediction.lanes import deal_lanes
from ...physics.purification import MOST_ROUNDS
from ..graph import Floats, Path
from ..path_predictions import Valuation, live_pools_on
from ..tuning.choices import TUNABLE

_TINY = 1e-12
# The guess falls by a factor of e for each such step of fidelity that a path is short of.
_SHORTFALL_STEP = 0.01
# A small key fraction, and the fidelity of the Werner state that has it.
_LEAST_KEY_FRACTION, _KEY_FIDELITY = 0.01, 0.837
# Of a lane's two qubits one waits until the lane is freed, and the other for part of that time.
_QUBITS_WAITING = 1.5
# Pools keep lanes for so many rounds of end-to-end purification, if a minimum may call for any.
_USUAL_END_ROUNDS = 2
# Fitted: the weights of a lost swap, of a link whose pairs expire, and of the ends' cutoffs.
_SWAP_WEIGHT, _EXPIRY_WEIGHT, _END_WEIGHT = 0.8, 0.42, 1.6
# What tuning may choose. Cutoffs are in intervals between the pairs of the slowest link.
_LIKELY_ROUNDS, _LIKELY_CUTOFFS = (1, 2), (9.0, 3.0, 1.0, 0.3)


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


class SurrogateValue(NamedTuple):
    """The logarithms of a path's worth and of its raw rate, and its fidelity unpurified.

    ``log_hope`` is the worth if qubits wait half as long, waits being the least sure part.
    """

    log_worth: float
    log_hope: float
    log_rate: float
    fidelity: float


class _Bell(NamedTuple):
    """The weights of a Bell-diagonal pair, as plain floats for speed."""

    fidelity: float
    phase_flip: float
    bit_flip: float
    both: float

    @classmethod
    def of(cls, x_loss: float, z_loss: float) -> _Bell:
        x, z = math.exp(-x_loss), math.exp(-z_loss)
        return cls((1 + z + 2 * x) / 4, max(0.0, 1 + z - 2 * x) / 4, (1 - z) / 4, (1 - z) / 4)

    def purified(self) -> tuple[float, _Bell]:
        """The chance that a round of DEJMPS succeeds, and the pair after it."""
        good, phase, bit, both = self
        weights = good**2 + both**2, 2 * good * both, bit**2 + phase**2, 2 * bit * phase
        chance = sum(weights)
        return chance, _Bell(*(weight / chance for weight in weights))


class Surrogate:
    """Guesses for the paths of one network, under one ``Valuation``."""

    def __init__(self, worth: Valuation) -> None:
        self._worth, self._objective, self._needs = worth, worth.objective, worth.needs
        self._graph, self._nodes = worth.forecast.graph, worth.forecast.node_models
        self._swap_losses = list(map(swap_loss, self._nodes))
        self._guesses: dict[Path, SurrogateValue] = {}
        # Paths are judged by their fibres, of which the first holds the place of a contact.
        fibres = (self._graph.fibres.get(link, [link]) for link in range(len(self._graph.a)))
        self.links = [_link_figures(worth, first) for first, *_ in fibres]

    def __call__(self, path: Path) -> SurrogateValue:
        if path not in self._guesses:
            real = self._graph.real(path)
            guesses = [guess for way in self._ways for guess in way._under_each_cutoff(real)]
            hope = max(guess.log_hope for guess in guesses)
            self._guesses[path] = max(guesses)._replace(log_hope=hope)
        return self._guesses[path]

    def column(self, name: str) -> Floats:
        """One of the ``LinkFigures`` for every link, summed over the fibres of a contact."""
        return self._graph.summed(np.array([getattr(link, name) for link in self.links], float))

    @cached_property
    def _ways(self) -> list[Surrogate]:
        """One for each swap order and purification that tuning is likely to choose."""
        needs = self._needs
        keep = needs.tune.heeding(needs.use).keep if needs.tune else TUNABLE
        uses = [needs.use]
        if "link_purification" not in keep:
            uses += [replace(needs.use, link_purification=rounds) for rounds in _LIKELY_ROUNDS]
        if "swap_order" not in keep and any(node.swap_success < 1 for node in self._nodes):
            uses += [replace(use, swap_order="nested") for use in uses]
        others = (replace(self._worth, needs=replace(needs, use=use)) for use in uses[1:])
        return [self, *map(Surrogate, others)]

    def _under_each_cutoff(self, path: Path) -> Iterator[SurrogateValue]:
        links = [self.links[link] for link in self._graph.links_on(path)]
        if self._worth.forecast.equipment.has_pools:
            links = list(map(self._on_lanes, links, self._dealt(path)))
        if any(link.interval_s == math.inf for link in links):
            yield SurrogateValue(-math.inf, -math.inf, -math.inf, 0.0)
            return
        yield self._work_out(path, links)
        if (tune := self._needs.tune) and "cutoff_s" not in tune.keep:
            for intervals in _LIKELY_CUTOFFS:
                most_s = intervals * max(link.interval_s for link in links)
                cut = [replace(link, patience_s=min(link.patience_s, most_s)) for link in links]
                yield self._work_out(path, cut)

    def _work_out(self, path: Path, links: Sequence[LinkFigures]) -> SurrogateValue:
        busy_s, log_losses = self._pace(path, links)
        x_loss = z_loss = sum(self._swap_losses[node] for node in path[1:-1])
        x_waits = z_waits = variance = 0.0
        for place, link in enumerate(links):
            # By Little's law, a lane that is not attempting is waiting.
            wait_s = min(max(0.0, link.lanes * busy_s - link.lane_s), link.patience_s / 2)
            measured = self._needs.use.measure and place in (0, len(links) - 1)
            wait_s *= (len(links) > 1) * (1.0 if measured else _QUBITS_WAITING)
            x_wait, z_wait = link.x_decay_per_s * wait_s, link.z_decay_per_s * wait_s
            x_loss, z_loss = x_loss + link.x_loss, z_loss + link.z_loss
            x_waits, z_waits = x_waits + x_wait, z_waits + z_wait
            variance += min((2 * x_wait + z_wait) / 3, 1.0) ** 2 / link.lanes
        # Near a fidelity of 1/2, the fidelity moves a quarter as much as the loss does.
        spread, slots = math.sqrt(variance) / 4, min(links[0].lanes, links[-1].lanes)
        log_rate = -math.log(busy_s) - log_losses
        log_carried = min(log_rate, math.log(min(link.limit_per_s for link in links)))
        likely = _Bell.of(x_loss + x_waits, z_loss + z_waits)
        hoped = _Bell.of(x_loss + x_waits / 2, z_loss + z_waits / 2)
        return SurrogateValue(
            log_worth=log_carried + self._log_yield(likely, spread, slots),
            log_hope=log_carried + self._log_yield(hoped, spread, slots),
            log_rate=log_rate,
            fidelity=likely.fidelity,
        )

    def _dealt(self, path: Path) -> tuple[int, ...]:
        """The lanes that pools give to each link of a path."""
        needs, models = self._needs, self._worth.forecast.link_models
        pools = live_pools_on(self._graph.named(path), self._worth.live_slots)
        end_rounds = _USUAL_END_ROUNDS if needs.min_fidelity and needs.purifies else 0
        return deal_lanes(
            [self._nodes[node] for node in path],
            [models[link] for link in self._graph.links_on(path)],
            replace(needs.use, live_pools=pools, end_rounds=end_rounds),
        )

    def _on_lanes(self, link: LinkFigures, lanes: int) -> LinkFigures:
        if lanes <= self._needs.use.link_purification:
            return replace(link, interval_s=math.inf)
        if lanes >= link.lanes:
            return link
        return replace(link, lanes=lanes, interval_s=link.interval_s * link.lanes / lanes)

    def _pace(self, path: Path, links: Sequence[LinkFigures]) -> tuple[float, float]:
        """The time between pairs if none were lost, and the logarithm of what losses add."""
        intervals_s = [link.interval_s for link in links]
        if not (repeaters := [self._nodes[node] for node in path[1:-1]]):
            return intervals_s[0], 0.0
        patiences_s = [link.patience_s for link in links]
        ends = () if self._needs.use.measure else (0, len(links) - 1)
        # The end qubits hold their lanes until the outcomes of the farthest swap arrive.
        news_s = sum(link.delay_s for link in links) - min(links[0].delay_s, links[-1].delay_s)
        for end in ends:
            held_s = (links[end].lane_s + news_s) / links[end].lanes
            intervals_s[end] = max(intervals_s[end], held_s)
            patiences_s[end] -= news_s
        for place, node in enumerate(repeaters):
            if node.emitters:
                shared_s = (links[place].lane_s + links[place + 1].lane_s) / node.emitters
                intervals_s[place] = max(intervals_s[place], shared_s)
        longest_s = max(intervals_s)
        slowest = intervals_s.index(longest_s)
        # Links wait for each other, and the less so the more lanes they have to even out luck.
        power = 0.5 + 1.4 * links[slowest].lanes
        busy_s = longest_s * sum((t / longest_s) ** power for t in intervals_s) ** (1 / power)

        if self._needs.use.swap_order == "asap":
            log_losses = _lost_swaps(intervals_s, repeaters, slowest)
        else:
            ranks = swap_ranks(self._needs.use.swap_order, self._graph.named(path))
            log_losses = _log_ranked_interval(intervals_s, repeaters, ranks) - math.log(longest_s)
        if min(patiences_s) < math.inf:
            for place, patience_s in enumerate(patiences_s):
                in_stock = max(-math.expm1(-max(patience_s, 0.0) / intervals_s[place]), 1e-3)
                log_losses += _EXPIRY_WEIGHT * loss_of(in_stock) * (place != slowest)
            patience_s = min((patiences_s[end] for end in ends), default=math.inf)
            pressure = math.exp(-max(patience_s, 0.0) / busy_s)
            log_losses += _END_WEIGHT * len(repeaters) ** (1 / 3) * pressure
            log_losses += max(-patience_s, 0.0) / (news_s + _TINY) / _SHORTFALL_STEP
        return busy_s, log_losses

    def _log_yield(self, pair: _Bell, spread: float, slots: int) -> float:
        """The logarithm of the good pairs, or secret bits, that one raw pair gives."""
        needs, log_yield = self._needs, 0.0
        if (minimum := needs.min_fidelity) is not None:
            for _ in range(min(MOST_ROUNDS, slots - 1) * needs.purifies):
                if not 0.5 < pair.fidelity < minimum:
                    break
                chance, pair = pair.purified()
                log_yield += math.log(chance / 2)
            log_yield -= max(0.0, minimum - pair.fidelity) / _SHORTFALL_STEP
        if self._objective == "key":
            errors = (min(0.5, pair.both + flip) for flip in (pair.phase_flip, pair.bit_flip))
            if (fraction := secret_key_fraction(*errors)) > _LEAST_KEY_FRACTION:
                return log_yield + math.log(fraction)
            shortfall = max(0.0, _KEY_FIDELITY - pair.fidelity)
            return log_yield + math.log(_LEAST_KEY_FRACTION) - shortfall / _SHORTFALL_STEP
        # Waits differ from pair to pair, so the share of good ones falls along a logistic curve.
        steps = (needs.good_fidelity - pair.fidelity) / max(spread, _SHORTFALL_STEP / 2)
        return log_yield - max(steps, 0.0) - math.log1p(math.exp(-abs(steps)))


def _link_figures(worth: Valuation, link: int) -> LinkFigures:
    """The figures of a link, by its number, as a demand would use it."""
    forecast, use = worth.forecast, worth.needs.use
    model, given = forecast.link_models[link], forecast.graph.network.links[link]
    ends = [forecast.node_models[forecast.graph.number[name]] for name in (model.a, model.b)]
    parts = (given.a, given.b), (given.a, given.a), (given.b, given.b)
    slots = min(model.slots, *(worth.live_slots.get(part, model.slots) for part in parts))
    lanes = max(1, lanes_at_once(slots, *ends))
    state, lane_s = model.mean_state, model.mean_time_s
    if use.link_purification:
        purified = purified_link(forecast.equipment, given.a, given.b, use)
        state = purified.state or state
        most = lanes_at_once(model.slots, *ends)
        lane_s = most / purified.rate_per_s if purified.rate_per_s else math.inf
    lane_s += max(end.swap_duration_s for end in ends)
    patience_s = min(end.cut_at(use.cutoff_s).cutoff_s or math.inf for end in ends) - model.herald_s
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
    return max(0.0, -math.log(max(share, _TINY)))


def _lost_swaps(
    intervals_s: Sequence[float], repeaters: Sequence[NodeModel], slowest: int
) -> float:
    """The logarithm of what failed swaps add to the time, when each is tried as soon as can be.

    A loss among quick links is made up for while the slowest is still trying, so it counts in part.
    """
    log_losses = 0.0
    for step, stop in ((-1, -1), (1, len(intervals_s))):
        side_s = 0.0
        for place in range(slowest + step, stop, step):
            success = max(repeaters[place - (step > 0)].swap_success, _TINY)
            adjacent, side_s = not side_s, min(max(side_s, intervals_s[place]), NEVER_S)
            side_s /= 1.0 if adjacent else success**1.6
            part = 1.0 if adjacent else side_s / (side_s + intervals_s[slowest])
            log_losses += _SWAP_WEIGHT * part * loss_of(success)
    return log_losses


def _log_ranked_interval(
    intervals_s: Sequence[float], repeaters: Sequence[NodeModel], ranks: Sequence[int]
) -> float:
    """The logarithm of the time between pairs when swaps go by rank: a loss costs its own span."""
    logs = list(map(math.log, intervals_s))
    waiting = list(range(len(repeaters)))
    for place in sorted(waiting, key=lambda place: ranks[place]):
        left = waiting.index(place)
        logs[left : left + 2] = [
            max(logs[left : left + 2]) + loss_of(repeaters[place].swap_success)
        ]
        del waiting[left]
    return logs[0]
