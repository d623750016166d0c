"""What the physical model says of a network's links and paths, in the planners' terms."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..errors import InputError
from ..physics import Equipment, LinkModel, NodeModel, Prediction
from .costs import Costs
from .graph import TIE, Floats, Graph, Path
from .path_utility import Names, Needs, PathUtility
from .tuning.tuned_utility import TunedUtility

# The working slots of links that have lost some, and under (node, node) those of a node's pool.
LiveSlots = Mapping[tuple[str, str], int]
_Counts = tuple[int | None, ...] | None
PLAIN_NEEDS = Needs()
_LEAST_WERNER = 1e-12


class Forecast:
    """The physical predictions for one network, each worked out once.

    One for a network with slow links asks ``usual`` about the paths that have none.
    """

    def __init__(self, graph: Graph, equipment: Equipment, usual: Forecast | None = None) -> None:
        self.graph, self.equipment, self._usual = graph, equipment, usual
        self._utilities: dict[tuple[Names, Needs, _Counts, _Counts], PathUtility] = {}

    def utility(
        self, path: Names, needs: Needs, live_slots: LiveSlots | None = None
    ) -> PathUtility:
        """What a path is to a demand. This is the one cache of answers about paths."""
        path, slots, pools = self.graph.network.spanning.unfold(path), None, None
        if (usual := self._usual) and all(
            self.equipment.link(a, b).success == usual.equipment.link(a, b).success
            for a, b in pairwise(path)
        ):
            return usual.utility(path, needs, live_slots)
        if usual and needs.tune:
            # A circuit keeps the values that suit the specification.
            needs = replace(usual.utility(path, needs, live_slots).needs, tune=None)
        if live_slots:
            slots, pools = _counts(live_slots, pairwise(path)), live_pools_on(path, live_slots)
        key = path, needs, slots, pools
        if key not in self._utilities:
            healthy = self.utility(path, needs) if slots or pools else None
            if needs.tune:
                plain = self.utility(path, replace(needs, tune=None), live_slots)
                self._utilities[key] = TunedUtility.of(plain, needs.tune, healthy)
            else:
                use = replace(needs.use, live_slots=slots, live_pools=pools)
                needs = replace(needs, use=use) if healthy else needs
                self._utilities[key] = PathUtility(self.equipment, path, needs, healthy)
        return self._utilities[key]

    def predict(self, path: Path) -> Prediction:
        """The rate and fidelity of a path in its plainest use."""
        return self.utility(self.graph.named(path), PLAIN_NEEDS).raw()

    def fidelity(self, path: Path) -> float:
        """The fidelity of a path, or 0 if it delivers nothing."""
        return self.predict(path).fidelity or 0.0

    def meets(self, path: Path, min_fidelity: float | None) -> bool:
        """Whether a path is predicted to reach the fidelity, if one is asked for."""
        return min_fidelity is None or self.fidelity(path) >= min_fidelity - TIE

    def has_uniform_nodes(self, path: Path) -> bool:
        """Whether all nodes of a path have the same hardware."""
        first, *others = map(self.equipment.node, self.graph.named(self.graph.real(path)))
        return all(node == first for node in others)

    @cached_property
    def node_models(self) -> list[NodeModel]:
        """The hardware of each node."""
        return list(map(self.equipment.node, self.graph.names))

    @cached_property
    def link_models(self) -> list[LinkModel]:
        """The hardware of each link; InputError if one has no length."""
        return [self.equipment.link(link.a, link.b) for link in self.graph.network.links]

    @cached_property
    def link_fidelities(self) -> Floats:
        """The fidelity of each link's own pairs."""
        return np.array([model.fidelity for model in self.link_models])

    @cached_property
    def throughputs_per_s(self) -> Floats:
        """Each link's Q of eq. 22: the one it was given, or else the rate of its hardware."""
        throughputs = []
        for link in self.graph.network.links:
            if link.via:  # Its fibres carry the load.
                throughputs.append(math.inf)
            elif link.throughput_per_s is not None:
                throughputs.append(link.throughput_per_s)
            elif link.length_km is None:
                raise InputError(
                    f"Link {link} has neither a throughput_per_s nor a length_km to work one out "
                    "from; give it either."
                )
            else:
                throughputs.append(self.equipment.link(link.a, link.b).rate_per_s)
        return np.array(throughputs, dtype=float)

    @cached_property
    def costs(self) -> Costs:
        """Roughly what each link adds to a path's ``loss``: its pairs, waits and swaps."""
        weights = []
        for link in self.graph.network.links:
            model = self.equipment.link(link.a, link.b)
            weight = loss(model.fidelity)
            for node in map(self.equipment.node, (link.a, link.b)):
                memory = node.memory
                decay_per_s = (
                    2 * memory.transverse_rate_per_s + memory.longitudinal_rate_per_s
                ) / 3
                weight += decay_per_s * (model.mean_time_s + model.delay_s)
                weight -= math.log(max(1 - node.swap_error, _LEAST_WERNER)) / 2
            weights.append(min(weight, loss(0.0)) if model.rate_per_s > 0 else math.inf)
        array = self.graph.summed(np.array(weights, dtype=float))
        return Costs("fidelity", array, array)


@dataclass(frozen=True)
class Valuation:
    """A demand's question about numbered paths, under the objective "rate" or "key"."""

    forecast: Forecast
    objective: str
    needs: Needs
    live_slots: LiveSlots

    def __call__(self, path: Path) -> PathUtility:
        return self._utility(path, self.needs.roughly_tuned)

    def of(self, path: Path, rough: bool = False) -> float:
        """The path's worth per second; 0 if it cannot serve the demand."""
        utility = self(path) if rough else self._utility(path, self.needs)
        return utility.per_s(self.objective, rough)

    def untuned(self, path: Path) -> PathUtility:
        """The path with the usual values, which takes no search."""
        return self._utility(
            path, replace(self.needs, tune=None) if self.needs.tune else self.needs
        )

    def _utility(self, path: Path, needs: Needs) -> PathUtility:
        return self.forecast.utility(self.forecast.graph.named(path), needs, self.live_slots)


def live_pools_on(path: Names, live_slots: LiveSlots) -> _Counts:
    """For each node of a path, what is left of a pool that has lost positions; None if none has."""
    return _counts(live_slots, ((name, name) for name in path))


def _counts(live_slots: LiveSlots, parts: Iterable[tuple[str, str]]) -> _Counts:
    counts = tuple(live_slots.get((a, b), live_slots.get((b, a))) for a, b in parts)
    return counts if any(count is not None for count in counts) else None


def loss(fidelity: float) -> float:
    """Minus the logarithm of the Werner parameter, which swapping adds up over links."""
    return max(0.0, -math.log(max((4 * fidelity - 1) / 3, _LEAST_WERNER)))
