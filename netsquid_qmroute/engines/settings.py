"""What is asked of a network and what befalls it: demands and failures."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from ..errors import InputError
from ..physics.hardware.degradation import DegradedHardware
from ..physics.hardware.settings import LinkKeys
from ..protocols.settings import OwnStrategy
from ..validation import Count, NodeName, NonNegative, Number, Positive, Probability, Settings

FailureKind = Literal["memory", "slots", "degraded", "crash", "link"]
LinkEnds = tuple[NodeName, NodeName]
# About thirty thousand years; the clock's whole picoseconds stay exact well beyond.
Time = Annotated[NonNegative, Field(le=1e12)]
Duration = Annotated[Positive, Field(le=1e12)]

DEGRADED_RATE_PER_S = 1e4


class Demand(Settings):
    """Pairs wanted between two nodes: as many as possible, unless ``pairs`` or a rate says less.

    ``paths``, main first, take the place of those that the strategy would plan. Where demands
    compete for a link, each gets lanes in proportion to its ``weight``. With ``measure``, the two
    ends measure their qubits as soon as they have them, and store nothing.

    With ``pairs`` it is a request, and with ``arrivals_per_s`` as well a Poisson stream of them.
    ``deadline_s`` counts from a request's arrival. ``strategy`` replaces ``routing.strategy``.
    """

    _limits = Settings._limits | {"rate_per_s", "deadline_s"}

    source: NodeName
    target: NodeName
    start_s: Time = 0.0
    end_s: Duration | None = None
    pairs: Count | None = None
    rate_per_s: Positive | None = None
    min_fidelity: Probability | None = None
    paths: Annotated[tuple[tuple[NodeName, ...], ...], Field(min_length=1)] | None = None
    weight: Annotated[Positive, Field(ge=1e-6, le=1e6)] = 1.0
    measure: bool = False
    arrivals_per_s: Positive | None = None
    deadline_s: Duration | None = None
    strategy: OwnStrategy = None

    def __hash__(self) -> int:
        # A user's strategy need not be hashable.
        return hash(tuple(value for key, value in self if key != "strategy"))

    @property
    def asked_per_s(self) -> float | None:
        """The most pairs a second that it takes in the long run; None if it has no such limit."""
        offered_per_s = (self.arrivals_per_s or 0.0) * (self.pairs or 0)
        return min(filter(None, (self.rate_per_s, offered_per_s)), default=None)

    @field_validator("paths", mode="before")
    @classmethod
    def _are_lists_of_names(cls, paths: Any) -> Any:
        if isinstance(paths, list | tuple) and any(isinstance(path, str) for path in paths):
            raise ValueError("must be a list of paths, as in [[S, a, T], [S, b, T]]")
        return paths

    @model_validator(mode="after")
    def _is_possible(self) -> Demand:
        if self.source == self.target:
            raise ValueError(
                f"source and target are the same node, {self.source!r}; name two different nodes"
            )
        if self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError(f"end_s ({self.end_s}) must be later than start_s ({self.start_s})")
        for key in ("arrivals_per_s", "deadline_s"):
            if getattr(self, key) is not None and self.pairs is None:
                raise ValueError(f"{key} needs pairs, the number of pairs that a request is for")
        return self


class Damage(Settings):
    """The kind of a failure, and how bad it is.

    ``slots`` is how many die on each of the node's links (half, if left out). ``rate_per_s`` is
    the depolarising rate of a degraded memory. ``hardware`` has the keys that hold for a degraded
    node or link. With neither, a node's memory depolarises 10,000 times a second, and a link
    loses 20 dB.
    """

    kind: FailureKind = "memory"
    slots: Count | None = None
    rate_per_s: Positive | None = None
    hardware: DegradedHardware | None = None

    @property
    def degrades_nodes(self) -> bool:
        """Whether it gives a figure for a degraded node."""
        return bool(self.rate_per_s or (self.hardware and self.hardware.for_nodes))

    @property
    def degrades_links(self) -> bool:
        """Whether it gives a figure for a degraded link."""
        return bool(self.hardware and self.hardware.for_links)

    def require_keys_of(self, nodes: bool, links: bool) -> None:
        """Raise InputError if a figure is for a kind of part that is not among those struck."""
        given = self.hardware.model_fields_set - {"preset"} if self.hardware else set()
        of_links = sorted(given & LinkKeys.model_fields.keys())
        of_nodes = sorted(given - {*of_links}) + ["rate_per_s"] * bool(self.rate_per_s)
        for keys, kind, struck in ((of_nodes, "node", nodes), (of_links, "link", links)):
            if keys and not struck:
                raise InputError(
                    f"{keys[0]} belongs to a {kind}, and this failure strikes none. Name a {kind}, "
                    "or leave the key out."
                )

    @model_validator(mode="before")
    @classmethod
    def _kind_is_implied(cls, data: Any) -> Any:
        if isinstance(data, dict) and any(map(data.get, ("hardware", "link", "links"))):
            return {"kind": "degraded" if data.get("hardware") else "link", **data}
        return data

    @model_validator(mode="after")
    def _figures_fit_the_kind(self) -> Damage:
        for key, kind in (("slots", "slots"), ("rate_per_s", "degraded"), ("hardware", "degraded")):
            if getattr(self, key) is not None and self.kind != kind:
                raise ValueError(f"{key} goes with kind: {kind}, not kind: {self.kind}")
        if self.rate_per_s and self.hardware and "memory" in self.hardware.for_nodes:
            raise ValueError("rate_per_s and hardware both give the memory's noise; keep one")
        return self


class Failure(Damage):
    """A scheduled failure of a ``node``, a group of ``nodes``, a ``link`` or a shared ``risk``.

    A risk's links are cut, and its nodes suffer the ``kind``; but with ``hardware``, each part
    takes the keys that are its own. ``repair_s`` is a duration; without it the failure is never
    repaired.
    """

    node: NodeName | None = None
    nodes: tuple[NodeName, ...] | None = None
    link: LinkEnds | None = None
    risk: NodeName | None = None
    at_s: Time
    repair_s: Duration | None = None

    @model_validator(mode="after")
    def _names_one_victim(self) -> Failure:
        named = (self.node, self.nodes or None, self.link, self.risk)
        if sum(victim is not None for victim in named) != 1:
            raise ValueError("give exactly one of node, nodes and link, or a risk")
        if self.risk is None and self.kind == "degraded":
            self.require_keys_of(nodes=self.link is None, links=self.link is not None)
        elif self.risk is None and (self.kind == "link") != (self.link is not None):
            raise ValueError(
                "a cut is written as link: [A, B], and a link has no kind other than link or "
                "degraded"
            )
        return self


class RandomFailures(Damage):
    """Failures that recur: up for ``mtbf_s`` on average, then down for ``mttr_s``.

    They strike each of ``nodes`` (by default every node that is no demand's end) or ``links`` (by
    default all) separately, or all at once if ``together``. With ``risks``, they strike those
    instead, each with all its parts at once. A degradation that names no part strikes the kinds of
    part that it has keys for.
    """

    mtbf_s: Duration
    mttr_s: Duration | None = None
    nodes: tuple[NodeName, ...] | None = None
    links: tuple[LinkEnds, ...] | None = None
    risks: tuple[NodeName, ...] | None = None
    together: bool = False
    distribution: Literal["exponential", "weibull"] = "exponential"
    shape: Annotated[Number, Field(ge=0.1)] | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> RandomFailures:
        if (self.distribution == "weibull") != (self.shape is not None):
            raise ValueError("distribution: weibull needs a shape, and only it takes one")
        if self.risks is not None and (self.nodes, self.links) != (None, None):
            raise ValueError("give risks, or else nodes or links")
        if self.kind != "degraded":
            if (self.nodes if self.kind == "link" else self.links) is not None:
                raise ValueError("kind: link strikes links, and the other kinds strike nodes")
        elif (self.nodes, self.links) != (None, None):
            self.require_keys_of(nodes=self.nodes is not None, links=self.links is not None)
            if self.hardware and self.nodes and not self.degrades_nodes:
                raise ValueError("hardware has no key for the nodes; give one, or leave nodes out")
            if self.hardware and self.links and not self.degrades_links:
                raise ValueError("hardware has no key for the links; give one, or leave links out")
        return self
