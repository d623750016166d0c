"""The one warning about parts of the user's network that are left unused."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from ....network.parsing.values import examples

# Given "gates", "fibres", "sources" or "own_link", says what would make that an error, if anything.
Obstacle = Callable[[str], str | None]


class _Kind(NamedTuple):
    """What is unused, and how to have it used. Where that takes a ``way`` in, it is tried first."""

    what: str
    advice: str = "pass use={use}"
    way: str | None = None


_KINDS = {
    "gates": _Kind("the durations and noise of the gates at {}", way="gates"),
    "loss": _Kind("the fibre loss of {}", way="fibres"),
    "delay": _Kind("the fibre delay of {}", way="fibres"),
    "sources": _Kind("the source of {}", way="sources"),
    "success": _Kind("the fibre loss of {}", "take link_success out of hardware"),
    "pace": _Kind(
        "in planning, the source of {}", "set hardware's link_success and attempt_period_s"
    ),
    "quicker": _Kind(
        "the quicker channels of {}", "a link has one delay, that of its slowest channel"
    ),
    "noise": _Kind("the fibre noise of {}", "set hardware's link_fidelity"),
    "loss or noise": _Kind(
        "the fibre noise of {}, by a model of your own that may also lose qubits",
        "set hardware's link_fidelity and link_success",
    ),
    "beside a state": _Kind(
        "the fibre noise of {}, and any loss by the same model",
        "allow for it in hardware's link_state or heralding, whichever is set",
    ),
    "messages": _Kind("the errors of the classical channels of {}", "set classical's loss"),
    "jitter": _Kind("the spread of the delay of {}", "set classical's jitter_s"),
    "emitters": _Kind(
        "the sources in or near {}", "report their pairs through own_link", "own_link"
    ),
    "length": _Kind("the channels' length for {}", "give that length in links"),
    "unlisted": _Kind(
        "the quantum connection of {}", "add it to links, with memory positions at both ends"
    ),
    "unclear": _Kind("the wiring through {}", "describe its links under hardware"),
    "link layer": _Kind("the link layer ({})", "report its pairs through own_link", "own_link"),
}


class Adviser:
    """Says how to have a part used, beside what is in ``use``, and never advises an error."""

    def __init__(self, use: set[str], obstacle: Obstacle) -> None:
        self._use = use
        self._obstacle = obstacle

    def advice(self, kind: str) -> str:
        """What to do about one kind of part, or else why it cannot be used."""
        _, advice, way = _KINDS[kind]
        if way and (obstacle := self._obstacle(way)):
            return f"as things stand, {obstacle[0].lower()}{obstacle[1:].removesuffix('.')}"
        return advice.format(use=sorted({*self._use, way or ""}))

    def warnings(self, unused: Mapping[str, Collection[str]]) -> list[str]:
        """One that lists the places of each kind of part, or none."""
        lines = [
            f"\n- {what.format(examples(unused[kind]))}: {self.advice(kind)}."
            for kind, (what, *_) in _KINDS.items()
            if unused.get(kind)
        ]
        listed = "These parts of your network are not used, and hardware's figures stand for them:"
        return [listed + "".join(lines)] if lines else []
