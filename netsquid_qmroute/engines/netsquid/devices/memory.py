"""A node and the positions of its QuantumMemory that the plugin may use.

Nothing here calls ``pop``, which applies the memory's ``qout_noise_model`` and sends the qubit to
whatever the user has on the ``qout`` port. Qubits are worked on where they lie.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import netsquid as ns
import numpy as np
from netsquid.components import QuantumMemory
from netsquid.components.models import DepolarNoiseModel
from netsquid.components.qmemory import MemPositionBusyError
from netsquid.qubits import qubitapi as qapi

from ....errors import QmrouteError
from .program_watcher import ProgramWatcher
from .random_state import OwnGenerator

_NOISE_MODEL = "noise_model"
_ZERO = np.array([[1], [0]], dtype=complex)
# The blank qubit left in a position, by the memory's ``id``. It outlasts the site that left it.
BLANKS: dict[tuple[int, int], Any] = {}


class Site:
    """The routing's part of one node: a position for each slot, and perhaps one for the probe.

    ``network`` is the NetSquid network that the node is part of, if any. NetSquid overwrites a
    position without a word, so the site remembers each qubit that it has stored. Unless
    ``can_discard``, an emptied position keeps a blank qubit until the next one replaces it.
    ``source_advice`` says what to do about a source of the user's that is not in use.
    """

    def __init__(
        self,
        node: Any,
        memory: Any,
        positions: Sequence[int],
        network: Any = None,
        can_discard: bool = True,
    ) -> None:
        self.node = node
        self.memory = memory
        self.network = network
        self.positions = list(positions)
        self.probe_position: int | None = self.positions[0]
        self.slot_positions = self.positions[1:]
        self.programs = ProgramWatcher(node, memory)
        self.source_advice = ""
        self._can_discard = can_discard
        self._reserved = False
        self._timeless = False
        self._stored: dict[int, Any] = {}
        self._usual_models: dict[int, Any] = {}

    def fit(self, slots: int) -> None:
        """Keep a position for each slot and, if there is one more, the lowest for the probe."""
        spare = len(self.positions) > slots
        self.positions = self.positions[: slots + spare]
        self.probe_position = self.positions[0] if spare else None
        self.slot_positions = self.positions[spare:]

    def reserve(self) -> None:
        """Keep the positions out of the memory's ``unused_positions``, even while empty."""
        self._reserved = True
        for position in self.positions:
            # A position that was freed by clearing its flag still has the qubit.
            if is_live(*self._peek(position, skip_noise=True)):
                self.evict(position)
            self.memory.mem_positions[position].in_use = True

    def give_back(self) -> None:
        """Undo ``reserve``. A position that still holds a qubit is unused once it is cleared."""
        self._reserved = False
        for position in self.positions:
            if not self.is_busy(position) and self.is_vacant(position):
                self.memory.mem_positions[position].in_use = False

    def forget_times(self) -> None:
        """Apply no more noise: NetSquid has been reset, so the qubits' ages mean nothing."""
        self._timeless = True

    @property
    def runs_program(self) -> bool:
        """Whether the memory is a processor, and busy."""
        return bool(getattr(self.memory, "busy", False))

    def is_busy(self, position: int) -> bool:
        """Whether an instruction occupies the position, so that it cannot be touched."""
        try:
            return self.runs_program and not self._peek(position)
        except MemPositionBusyError:
            return True

    def is_vacant(self, position: int) -> bool:
        """Whether the position holds no qubit that matters to anyone."""
        return self.occupant(position) is None

    def occupant(self, position: int, skip_noise: bool = False) -> Any:
        """Whoever's qubit is there, with its noise applied, or ``None``.

        One of the user's no longer counts once they have cleared the position's ``in_use``.
        """
        try:
            (qubit,) = self._peek(position, skip_noise)
        except MemPositionBusyError:
            raise QmrouteError(
                f"A program is using memory position {position} of {self.node.name!r}, which was "
                "given to the routing. Run your programs only on your own positions and on "
                "delivered pairs, with a qubit_mapping; if you do, report what `qmroute doctor` "
                "says."
            ) from None
        wanted = self.memory.mem_positions[position].in_use or qubit is self._stored.get(position)
        return qubit if wanted and is_live(qubit) and qubit is not self._blank(position) else None

    def holds_foreign_qubit(self, position: int) -> bool:
        """Whether someone else has put a qubit there."""
        qubit = self.occupant(position)
        return qubit is not None and qubit is not self._stored.get(position)

    def put(self, position: int, qubit: Any) -> None:
        """Store a qubit in an empty position."""
        if not self.is_vacant(position):
            raise self._intrusion(position)
        self.empty(position)
        self.memory.put(qubit, positions=position)
        self._stored[position] = qubit

    def adopt(self, position: int) -> None:
        """Count whatever is in the position as stored by the routing."""
        self._stored[position] = self.occupant(position)

    def look(self, position: int) -> Any:
        """The qubit stored there, with its noise applied, or ``None`` if it is gone."""
        qubit = self.occupant(position)
        if qubit is not None and qubit is not self._stored.get(position):
            raise self._intrusion(position)
        return qubit

    def clear(self, position: int) -> None:
        """Destroy the qubit stored there, if it is still there. Anyone else's is left alone."""
        if position in self._stored:
            qubit = self.occupant(position, skip_noise=True)
            if qubit is None or qubit is self._stored[position]:
                self.empty(position)
            self._stored.pop(position, None)

    def empty(self, position: int) -> None:
        """Destroy whatever is in the position."""
        self._stored.pop(position, None)
        (qubit,) = self._peek(position, skip_noise=True)
        if qubit is not None:
            lose(qubit)
            # A noise model raises on a qubit without a state, and the memory may apply one.
            qapi.assign_qstate([qubit], _ZERO)
            if self._can_discard:
                self.memory.discard(position)
                if is_live(qubit):
                    qapi.discard(qubit)
            else:
                BLANKS[id(self.memory), position] = qubit
        self.memory.mem_positions[position].in_use = self._reserved and position in self.positions

    def evict(self, position: int) -> None:
        """Empty the position, but leave its qubit a state if NetSquid does."""
        self.memory.put(qapi.create_qubits(1)[0], positions=position)
        self.empty(position)

    def take_state(self, position: int) -> Any:
        """A new qubit in the state of the one in that position, which is emptied."""
        old, (new,) = self.occupant(position), qapi.create_qubits(1)
        qapi.operate([old, new], ns.CNOT)
        qapi.operate([new, old], ns.CNOT)
        self.empty(position)
        return new

    def scramble(self, position: int) -> None:
        """Mix the qubit fully but leave it there, since a program cannot do without it."""
        busy = self.is_busy(position)
        if is_live(qubit := self._stored.get(position) if busy else self.occupant(position)):
            qapi.depolarize(qubit, prob=1.0)

    def noise_models(self) -> list[Any]:
        """The noise model of each position, or ``None``."""
        return [self.memory.mem_positions[at].models.get(_NOISE_MODEL) for at in self.positions]

    def degrade(self, model: Any) -> None:
        """From now on apply this noise model, or with ``None`` follow the usual models again."""
        if model is None and not self._usual_models:
            return
        for position in self.positions:
            # Noise is applied on access, so what is owed under the old model is settled first.
            if not self.is_busy(position):
                self._peek(position)
            models = self.memory.mem_positions[position].models
            if model is not None:
                self._usual_models.setdefault(position, models.get(_NOISE_MODEL))
                models[_NOISE_MODEL] = model
            else:
                usual = self._usual_models.pop(position)
                models[_NOISE_MODEL] = DepolarNoiseModel(depolar_rate=0) if usual is None else usual

    def _peek(self, position: int, skip_noise: bool = False) -> list[Any]:
        place = self.memory.mem_positions[position]
        if place.in_use and place.is_empty:
            # NetSquid may refuse a look at a position that is reserved and empty.
            place.in_use = False
            try:
                return list(self.memory.peek(position))
            finally:
                place.in_use = True
        if skip_noise or self._timeless:
            return list(self.memory.peek(position, skip_noise=True))
        try:
            return list(self.memory.peek(position))
        except Exception:
            # The user may have measured the qubit with discard=True, which a noise model rejects.
            (qubit,) = self.memory.peek(position, skip_noise=True)
            if is_live(qubit):
                raise
            return [qubit]

    def _blank(self, position: int) -> Any:
        return BLANKS.get((id(self.memory), position))

    def _intrusion(self, position: int) -> QmrouteError:
        return QmrouteError(
            f"Memory position {position} of {self.node.name!r} was given to the routing, but holds "
            "a qubit that the routing did not put there. That qubit is untouched. Keep your own "
            "qubits in other positions, or leave this one out of attach(positions=...)."
            + self.source_advice
        )


def discard_is_quiet() -> bool:
    """Whether this NetSquid's ``QuantumMemory.discard`` keeps the qubit off the ``qout`` ports."""
    memory = QuantumMemory("qmroute_trial", num_positions=1)
    with OwnGenerator(0):
        memory.put(qapi.create_qubits(1)[0], positions=0)
        memory.discard(0)
    return not sent_out(memory)


def sent_out(memory: Any) -> list[Any]:
    """Take a message from each of a memory's outlets where one waits."""
    outlets = (port for name, port in memory.ports.items() if name.startswith("qout"))
    return [message for port in outlets if (message := port.rx_output()) is not None]


def is_live(qubit: Any) -> bool:
    """Whether this is a qubit that has not been discarded."""
    return getattr(qubit, "qstate", None) is not None


def lose(qubit: Any) -> None:
    """Discard a qubit. Mixing it first leaves its partner alone, even if discarding measures."""
    if is_live(qubit):
        qapi.depolarize(qubit, prob=1.0)
        qapi.discard(qubit)
