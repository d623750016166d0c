"""What the physical model says of a network's links and paths, in the planners' terms."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..physics import (
    Equipment,
    LinkModel,
    NodeModel,
    PathUse,
    Prediction,
    predict,
    predict_purified,
    purification_rounds,
    purified_link,
)
from .costs import Costs
from .graph import TIE, Floats, Graph, Path

PLAIN_USE = PathUse()
_LEAST_WERNER = 1e-12


class Forecast:
    """The physical predictions for one network, each worked out once."""

    def __init__(self, graph: Graph, equipment: Equipment) -> None:
        self.graph, self.equipment = graph, equipment
        self._predictions: dict[tuple[Path, PathUse, bool], Prediction] = {}

    def predict(self, path: Path, use: PathUse = PLAIN_USE, rough: bool = False) -> Prediction:
        """The rate and fidelity of a path."""
        key = path, use, rough
        if key not in self._predictions:
            names = self.graph.named(path)
            self._predictions[key] = predict(self.equipment, names, use, rough=rough)
        return self._predictions[key]

    def purified(
        self, path: Path, minimum: float, protocol: str | None, use: PathUse, rough: bool
    ) -> Prediction | None:
        """The same once pairs are purified up to a fidelity; None if that is out of reach."""
        names = self.graph.named(path)
        return predict_purified(self.equipment, names, minimum, protocol, use, rough=rough)

    def rounds(self, path: Path, minimum: float, protocol: str | None, use: PathUse) -> int | None:
        """The rounds of purification that an average pair needs; None if none will do."""
        return purification_rounds(self.equipment, self.graph.named(path), minimum, protocol, use)

    def purified_link(self, link: int, use: PathUse) -> Prediction:
        """One link after its own rounds of purification."""
        ends = self.graph.network.links[link]
        return purified_link(self.equipment, ends.a, ends.b, use)

    def fidelity(self, path: Path) -> float:
        """The fidelity of a path, or 0 if it delivers nothing."""
        return self.predict(path).fidelity or 0.0

    def meets(self, path: Path, min_fidelity: float | None) -> bool:
        """Whether a path is predicted to reach the fidelity, if one is asked for."""
        return min_fidelity is None or self.fidelity(path) >= min_fidelity - TIE

    def has_uniform_nodes(self, path: Path) -> bool:
        """Whether all nodes of a path have the same hardware."""
        first, *others = map(self.equipment.node, self.graph.named(path))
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
    def limits_per_s(self) -> Floats:
        """Each link's ``throughput_per_s``, or infinity where it has none."""
        given = (link.throughput_per_s for link in self.graph.network.links)
        return np.array([math.inf if limit is None else limit for limit in given], dtype=float)

    @cached_property
    def link_fidelities(self) -> Floats:
        """The fidelity of each link's own pairs."""
        return np.array([model.fidelity for model in self.link_models])

    @cached_property
    def throughputs_per_s(self) -> Floats:
        """Each link's Q of eq. 22: the one it was given, or else the rate of its hardware."""
        throughputs = []
        for link in self.graph.network.links:
            if link.throughput_per_s is not None:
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
        array = np.array(weights, dtype=float)
        return Costs("fidelity", array, array)


def loss(fidelity: float) -> float:
    """Minus the logarithm of the Werner parameter, which swapping adds up over links."""
    return max(0.0, -math.log(max((4 * fidelity - 1) / 3, _LEAST_WERNER)))
