"""A node and the positions of its QuantumMemory that the plugin may use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from netsquid.components.models import DepolarNoiseModel
from netsquid.qubits import qubitapi as qapi

from ...errors import QmrouteError

_NOISE_MODEL = "noise_model"


class Site:
    """The first of ``positions`` holds the probe, and the rest the slots in order.

    ``network`` is the NetSquid network that the node is part of, if any. NetSquid overwrites a
    position without a word, so the site remembers each qubit that it has stored.
    """

    def __init__(
        self, node: Any, memory: Any, positions: Sequence[int], network: Any = None
    ) -> None:
        self.node = node
        self.memory = memory
        self.network = network
        self.probe_position, *self.slot_positions = positions
        self._stored: dict[int, Any] = {}
        self._usual_models: dict[int, Any] = {}

    def put(self, position: int, qubit: Any) -> None:
        """Store a qubit in an empty position."""
        if is_live(self.memory.peek(position)[0]):
            raise self._intrusion(position)
        self.memory.put(qubit, positions=position)
        self._stored[position] = qubit

    def look(self, position: int) -> Any:
        """The qubit stored there, with its noise applied, or ``None`` if it is gone."""
        qubit = self.memory.peek(position)[0]
        if not is_live(qubit):
            return None
        if qubit is not self._stored.get(position):
            raise self._intrusion(position)
        return qubit

    def take(self, position: int) -> Any:
        """As ``look``, and the position is emptied."""
        qubit = self.look(position)
        self._stored.pop(position, None)
        if qubit is not None:
            self.memory.pop(position)
        return qubit

    def clear(self, position: int) -> None:
        """Destroy the qubit stored there, if it is still there. Anyone else's is left alone."""
        qubit = self._stored.pop(position, None)
        if qubit is not None and self.memory.peek(position)[0] is qubit:
            self.memory.pop(position)
            lose(qubit)

    def noise_models(self) -> list[Any]:
        """The noise model of each position, or ``None``."""
        positions = (self.probe_position, *self.slot_positions)
        return [self.memory.mem_positions[at].models.get(_NOISE_MODEL) for at in positions]

    def degrade(self, rate_per_s: float | None) -> None:
        """From now on depolarise at this rate, or with ``None`` follow the usual models again."""
        # Noise is applied on access, so what is owed under the old models is settled first.
        for position in self._stored:
            self.memory.peek(position)
        for position in (self.probe_position, *self.slot_positions):
            models = self.memory.mem_positions[position].models
            if rate_per_s is not None:
                self._usual_models.setdefault(position, models.get(_NOISE_MODEL))
                models[_NOISE_MODEL] = DepolarNoiseModel(depolar_rate=rate_per_s)
            elif position in self._usual_models:
                usual = self._usual_models.pop(position)
                models[_NOISE_MODEL] = DepolarNoiseModel(depolar_rate=0) if usual is None else usual

    def _intrusion(self, position: int) -> QmrouteError:
        return QmrouteError(
            f"Memory position {position} of {self.node.name!r} was given to the routing, but holds "
            "a qubit that the routing did not put there. That qubit is untouched. Keep your own "
            "qubits in other positions, or leave this one out of attach(positions=...)."
        )


def is_live(qubit: Any) -> bool:
    """Whether this is a qubit that has not been discarded."""
    return getattr(qubit, "qstate", None) is not None


def lose(qubit: Any) -> None:
    """Discard a qubit. Mixing it first leaves its partner alone, even if discarding measures."""
    if is_live(qubit):
        qapi.depolarize(qubit, prob=1.0)
        qapi.discard(qubit)
