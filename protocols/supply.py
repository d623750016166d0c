"""The circuit that makes the stock of a contact with ``via``, on the nodes and fibres beneath."""

from __future__ import annotations

from collections.abc import Callable

from ..validation import ENDLESS
from .circuits import Circuits
from .host import Host
from .knowledge.static_map import Atlas
from .link.circuit_state import CircuitEntry
from .messages import STOCK, Circuit, Path, Setup

# A circuit that gives nothing for so many of the contact's mean times begins anew. Demands may have
# one of its fibres, and meanwhile its other pairs age and keep lanes from other contacts.
_MEAN_TIMES = 6
_MOST_BACK_OFF, _NO_LIMIT = 7, 2**60


class Supply:
    """Keeps a circuit open along ``span``, from this node, while the stock ``lacks`` pairs."""

    def __init__(
        self, host: Host, atlas: Atlas, circuits: Circuits, span: Path, lacks: Callable[[], int]
    ) -> None:
        self._host = host
        self._atlas = atlas
        self._circuits = circuits
        self._span = span
        self._lacks = lacks
        self._entry: CircuitEntry | None = None
        self._latest: Circuit | None = None
        self._pairs = self._back_off = 0
        self._may_open = True
        self._will_review = False

    def on_pair(self) -> None:
        """The contact has stored a pair."""
        self._pairs += 1
        self._back_off = 0
        self.review_soon()

    def on_news(self) -> None:
        """Something has failed or been restored, so a circuit that was refused may now work."""
        self._back_off = min(self._back_off, _MOST_BACK_OFF)
        self._try_again()

    def _try_again(self) -> None:
        self._may_open = True
        self.review_soon()

    def review_soon(self) -> None:
        """Open or close the circuit, once all the changes of this instant are in."""
        if not self._will_review:
            self._will_review = True
            self._host.call_later(0.0, self._review, None)

    def _review(self, _: None) -> None:
        self._will_review = False
        if self._lacks() <= 0:
            self._may_open = True
            self._close()
        elif self._may_open and not (self._entry and self._entry.open):
            self._open()

    def _open(self) -> None:
        name, delay_s = self._host.name, self._atlas.delay_s(self._span)
        circuit_id = f"{self._circuits.new_id(STOCK)} {name}"
        circuit = self._latest = Circuit(circuit_id, STOCK, self._span, self._host.now(), delay_s)
        self._may_open = False
        self._circuits.on_setup(name, Setup(circuit))
        self._entry = self._circuits.entries.get(circuit_id)
        self._host.call_later(self._patience_s(circuit), self._check, (circuit, self._pairs))

    def _close(self) -> None:
        if self._entry:
            self._circuits.close(self._entry)

    def _patience_s(self, circuit: Circuit) -> float:
        contact = self._atlas.equipment.link(self._span[0], self._span[-1])
        wait_s = _MEAN_TIMES * (1 + self._back_off) * contact.mean_time_s + circuit.drain_s
        return min(wait_s, ENDLESS)

    def _check(self, since: tuple[Circuit, int]) -> None:
        circuit, pairs = since
        if circuit is not self._latest or self._lacks() <= 0:
            return
        is_open = self._entry and self._entry.open
        if self._pairs > pairs and is_open:
            self._host.call_later(self._patience_s(circuit), self._check, (circuit, self._pairs))
        else:
            # A broken circuit hears of the repair, so it asks ever less often in case it did not.
            self._back_off = min(2 * self._back_off + 1, _MOST_BACK_OFF if is_open else _NO_LIMIT)
            self._close()
            self._try_again()
