"""What a run found, as typed records, and the one place where they become JSON and back.

docs/results.md describes each field under the same name. A field with a default may be absent
from a file that an earlier release saved.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise
from typing import Any, Literal, TypeVar, cast

from pydantic import TypeAdapter

from ...phrases import counted
from ...protocols.messages import Path
from ...routing.plan import Role, role_of
from .events import Event

Cause = Literal["failure", "false_alarm", "bad_pairs", "silence"]
Status = Literal["served", "missed", "starved", "refused", "idle"]
RequestOutcome = Literal["completed", "missed", "open", "cancelled", "refused"]

_Record = TypeVar("_Record")


@dataclass(slots=True)
class PairRecord:
    """One delivered pair."""

    time_s: float
    fidelity: float
    path: Path
    good: bool
    damaged: bool


@dataclass(slots=True)
class RequestRecord:
    """One request, and the pairs that it got. Only a completed one has a latency."""

    arrival_s: float
    latency_s: float | None
    outcome: RequestOutcome
    delivered: int
    good: int


@dataclass(slots=True)
class RequestBin:
    """The requests that arrived in one bin of time, and the latencies of those completed."""

    start_s: float
    arrived: int = 0
    completed: int = 0
    total_latency_s: float = 0.0
    longest_latency_s: float = 0.0


@dataclass
class Outage:
    """A time in which a demand's good pairs had stopped. ``failure`` numbers the one to blame."""

    start_s: float
    failure: int | None
    source_told_s: float | None = None
    end_s: float | None = None
    path: Path | None = None
    back_on_main_s: float | None = None
    cause: Cause = "false_alarm"

    def __post_init__(self) -> None:
        if self.failure is not None:
            self.cause = "failure"

    def length_s(self, demand_end_s: float) -> float:
        """How long it lasted. One that never ended counts until its demand did."""
        return max(0.0, (demand_end_s if self.end_s is None else self.end_s) - self.start_s)


@dataclass(frozen=True)
class PathRecord:
    """What one path gave a demand. The key rate is over the demand's whole active time.

    Under ``routing.tune`` it has the values that the path last ran with; otherwise they are None.
    """

    path: Path
    role: Role
    delivered: int
    good: int
    mean_fidelity: float
    secret_key_rate_per_s: float
    cutoff_s: float | None = None
    swap_order: str | None = None
    link_purification: int | None = None


@dataclass(frozen=True)
class Timeline:
    """A demand's pairs, in bins of equal length."""

    bin_s: float
    delivered: tuple[int, ...]
    good: tuple[int, ...]
    mean_fidelity: tuple[float | None, ...]


@dataclass(frozen=True, kw_only=True)
class DemandRecord:
    """What one demand got."""

    source: str
    target: str
    status: Status
    reason: str | None
    main_path: Path | None
    replacement_paths: tuple[Path, ...]
    compromises: tuple[str, ...]
    start_s: float
    active_s: float
    delivered: int
    good: int
    damaged: int
    surplus: int
    rate_per_s: float
    good_rate_per_s: float
    mean_fidelity: float | None
    secret_key_rate_per_s: float
    availability: float
    fair_rate_per_s: float | None = None
    arrived: int | None = None
    completed: int | None = None
    missed: int | None = None
    completed_with_bad_pairs: int | None = None
    completed_share: float | None = None
    latency_s: float | None = None
    latency_p95_s: float | None = None
    discarded: Mapping[str, int]
    paths: tuple[PathRecord, ...] = field(default=(), repr=False)
    outages: tuple[Outage, ...] = field(repr=False)
    timeline: Timeline | None = field(repr=False)
    pairs: tuple[PairRecord, ...] = field(repr=False)
    latency_histogram: tuple[tuple[float, int], ...] = field(default=(), repr=False)
    request_timeline: tuple[RequestBin, ...] = field(default=(), repr=False)
    requests: tuple[RequestRecord, ...] = field(default=(), repr=False)

    @property
    def end_s(self) -> float:
        """When the demand was met or ended, or else the end of the run."""
        return self.start_s + self.active_s

    @property
    def share(self) -> float | None:
        """The good pairs that it got, over those of its fair share of the lanes."""
        return self.good_rate_per_s / self.fair_rate_per_s if self.fair_rate_per_s else None

    def role_of(self, path: Path) -> Role:
        """What a path is to this demand."""
        return role_of(path, (self.main_path or (), *self.replacement_paths))

    def routes(self) -> dict[Path, Role]:
        """The planned paths and the detours that delivered, each with its role."""
        # A result of release 0.1.0 has no ``paths``.
        used: Sequence[PathRecord | Outage | PairRecord] = self.paths or self.outages + self.pairs
        paths = (self.main_path, *self.replacement_paths, *(record.path for record in used))
        return {path: self.role_of(path) for path in dict.fromkeys(paths) if path}


@dataclass
class FailureRecord:
    """One failure of one node or link. With ``already_known``, it struck a node known as down.

    ``contacts_lost`` counts links, whether or not they held a pair. ``hardware`` has the keys that
    a degraded part was given.
    Ask ``touches`` and ``blocks`` about real nodes: ``network.spanning.unfold(path)``.
    """

    node: str
    neighbour: str | None
    kind: str
    at_s: float
    contacts_lost: int
    nodes_affected: tuple[str, ...]
    repaired_s: float | None = None
    detected_s: float | None = None
    detected_by: str | None = None
    restored_s: float | None = None
    already_known: bool = False
    risk: str | None = None
    pairs_destroyed: int | None = None
    contacts_destroyed: int | None = None
    reestablished_s: float | None = None
    hardware: Mapping[str, Any] | None = None

    @property
    def degradation(self) -> str | None:
        """What became of the hardware, in words; None unless keys say, or a link is degraded."""
        if self.hardware:
            return in_words(self.hardware)
        return "20 dB more loss" if self.kind == "degraded" and self.neighbour else None

    @property
    def ends(self) -> tuple[str, ...]:
        """The node, or both ends of the link."""
        return (self.node,) if self.neighbour is None else (self.node, self.neighbour)

    def touches(self, path: Path) -> bool:
        """Whether the path uses the node or link that failed."""
        return is_on(path, self.node, self.neighbour)

    def blocks(self, path: Path) -> bool:
        """Whether no pair can cross the path. Degraded hardware still makes pairs."""
        return self.kind != "degraded" and any(
            (a == self.node and b in self.nodes_affected)
            or (b == self.node and a in self.nodes_affected)
            for a, b in pairwise(path)
        )


@dataclass(frozen=True)
class LinkRecord:
    """How much one link was used, and when it held a pair: in all, and by ``held_bin_s``."""

    a: str
    b: str
    use: float
    link_pairs: int
    good_pairs: int
    demands: int
    held_share: float | None = None
    held_timeline: tuple[float, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class NodeRecord:
    """How much one node was used."""

    node: str
    use: float
    link_pairs: int
    good_pairs: int
    demands: int


@dataclass(frozen=True, kw_only=True)
class Findings:
    """Everything that a simulation has recorded."""

    simulated_s: float
    warnings: tuple[str, ...]
    demands: tuple[DemandRecord, ...]
    failures: tuple[FailureRecord, ...]
    false_alarms: int
    missed_failures: int
    link_pairs: int
    classical_messages: int
    control_messages: int
    jain_index: float | None = None
    links: tuple[LinkRecord, ...] = ()
    nodes: tuple[NodeRecord, ...] = ()
    held_bin_s: float | None = None
    events: tuple[Event, ...] = ()

    def cause_of(self, outage: Outage) -> FailureRecord | None:
        """The failure behind an outage, if there was one."""
        return None if outage.failure is None else self.failures[outage.failure]

    def to_dict(self) -> dict[str, Any]:
        """Plain lists and mappings, ready for JSON."""
        plain = _adapter(Findings).dump_python(replace(self, events=()), mode="json")
        return {**plain, "events": [event.to_dict() for event in self.events]}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Findings:
        """The reverse of ``to_dict``, which passes over other keys. ValueError if it cannot."""
        events = tuple(map(Event.from_dict, data.get("events", ())))
        found = read_record(cls, {**data, "events": ()})
        blamed = {outage.failure for demand in found.demands for outage in demand.outages}
        if not blamed <= {None, *range(len(found.failures))}:
            raise ValueError("An outage names a failure that is not listed.")
        return replace(found, events=events)

    def __repr__(self) -> str:
        return (
            f"<Findings: {counted(len(self.demands), 'demand')}, "
            f"{counted(len(self.failures), 'failure')} in {self.simulated_s:g} s>"
        )


def is_on(path: Path, node: str, neighbour: str | None) -> bool:
    """Whether a path uses a node or, given a ``neighbour``, its link to that."""
    return node in path if neighbour is None else {node, neighbour} in map(set, pairwise(path))


def in_words(hardware: Mapping[str, Any], above: str = "") -> str:
    """Hardware keys with their values, as in ``memory.t2_s 0.01, swap_error 0.1``."""
    return ", ".join(
        in_words(value, f"{above}{key}.")
        if isinstance(value, Mapping)
        else f"{above}{key} {format(value, 'g' if isinstance(value, float) else '')}"
        for key, value in hardware.items()
    )


def read_record(kind: type[_Record], data: Mapping[str, Any]) -> _Record:
    """A record from the mapping that it became. ValueError if that is not one."""
    record: _Record = _adapter(cast(type, kind)).validate_python(dict(data))
    return record


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
