"""A scenario: the network, hardware, demands and failures of one run."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator

from ..engines.admission.stocked_contacts import service_on_usable
from ..engines.clock import TICKS_PER_S
from ..engines.degraded_equipment import equipment_under
from ..engines.fault_schedule import Fault, random_faults, scheduled_faults, strikes_of
from ..engines.settings import Demand, Duration, Failure, LinkEnds, RandomFailures
from ..errors import InputError, NoRouteError
from ..network import Network, Risk, load_network
from ..network.convert import to_mapping
from ..network.generators import usable_contacts
from ..network.loading import TOPOHUB_PREFIX
from ..network.parsing.values import located
from ..network.parsing.yaml_json import read_document
from ..physics import Equipment, Hardware
from ..protocols import ProtocolSettings
from ..protocols.registry import is_code
from ..routing.service import RoutingService
from ..validation import Integer, NodeName, NonNegative, Positive, Probability, Settings
from .outage_log import OutageLog, each_log, with_rows_of_logs

_NETWORK_KEYS = ("network", "length_scale", "default_length_km", "repeater_spacing_km", "risks")


class _Memo:
    """What is slow to make, shared among variants of a scenario. It never makes two unequal."""

    def __init__(self) -> None:
        self.origin = "scenario"
        self.log_warnings: list[str] = []
        self.key: Any = None
        self.service: RoutingService | None = None
        # With the contacts that the service leaves out for their predicted shares.
        self.whole: Network

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Memo)


class RiskParts(Settings):
    """The nodes and links that share one risk."""

    nodes: tuple[NodeName, ...] = ()
    links: tuple[LinkEnds, ...] = ()


class Scenario(ProtocolSettings):
    """Everything that decides a result. docs/scenarios.md describes each key."""

    format: Literal[1] = 1
    network: Any
    length_scale: Positive = 1.0
    default_length_km: NonNegative | None = None
    repeater_spacing_km: Positive | None = None
    risks: dict[NodeName, RiskParts] = Field(default_factory=dict)
    duration_s: Annotated[Duration, Field(ge=1 / TICKS_PER_S)] = 1.0
    seed: Integer = 1
    hardware: Hardware = Field(default_factory=Hardware)
    demands: tuple[Demand, ...] = Field(min_length=1)
    failures: tuple[Failure, ...] = ()
    random_failures: tuple[RandomFailures, ...] = ()
    good_fidelity: Probability = 0.5
    record_pairs: bool = True
    check_invariants: bool = False

    _memo: _Memo = PrivateAttr(default_factory=_Memo)

    @field_validator("format", mode="before")
    @classmethod
    def _is_known_format(cls, value: Any) -> Any:
        if value != 1:
            raise ValueError(f"this release reads format 1, not {value}; upgrade netsquid-qmroute")
        return 1

    @field_validator("network")
    @classmethod
    def _as_plain_data(cls, source: Any) -> Any:
        if isinstance(source, str | os.PathLike):
            name = os.fspath(source)
            return name if name.startswith(TOPOHUB_PREFIX) else os.path.abspath(name)
        try:
            return to_mapping(load_network(source))
        except InputError as error:
            raise ValueError(str(error).removeprefix("network: ")) from None

    @field_validator("failures", mode="before")
    @classmethod
    def _with_logs_read(cls, entries: Any, info: ValidationInfo) -> Any:
        entries = each_log(entries, OutageLog)
        entries = [entries] if isinstance(entries, OutageLog) else cls._is_a_list(entries)
        if not any(isinstance(entry, OutageLog) for entry in entries):
            return entries
        if not info.data.keys() >= set(_NETWORK_KEYS):
            return ()  # The error in that key is reported.
        source, scale, default_km, spacing_km, _ = (info.data[key] for key in _NETWORK_KEYS)
        network = load_network(source).with_lengths(scale, default_km).with_repeaters(spacing_km)
        return with_rows_of_logs(entries, network)

    @field_validator("demands", "random_failures", mode="before")
    @classmethod
    def _is_a_list(cls, entries: Any) -> Any:
        if isinstance(entries, str) and entries.lower() == "none":
            return ()
        if entries is not None and not isinstance(entries, list | tuple):
            raise ValueError("must be a list; in YAML, begin each entry with '- '")
        return entries or ()

    @field_validator(
        "hardware", "classical", "detection", "routing", "overlay", "risks", mode="before"
    )
    @classmethod
    def _may_be_left_empty(cls, block: Any) -> Any:
        return {} if block is None else block

    @property
    def input_warnings(self) -> tuple[str, ...]:
        """What was doubtful in the files of its network and its failures."""
        return (*self.service().network.extras.warnings, *self._memo.log_warnings)

    @property
    def own_strategies(self) -> dict[int, Any]:
        """By a demand's place, its strategy if that is the user's. JSON keeps only the name."""
        return {n: d.strategy for n, d in enumerate(self.demands) if is_code(d.strategy)}

    @property
    def end_nodes(self) -> set[str]:
        """The sources and targets of its demands."""
        return {name for demand in self.demands for name in (demand.source, demand.target)}

    def service(self) -> RoutingService:
        """The routing service for this scenario's network, hardware and hubs."""
        routing, memo = self.routing, self._memo
        hubs = routing.degree_threshold, routing.strict, routing.hub_tolerance
        network = [getattr(self, name) for name in _NETWORK_KEYS], routing.level_thresholds
        key = network, hubs, self.hardware.model_dump(), routing.level_thresholds and self.overlay
        if memo.service is None or memo.key != key:
            whole = self._load_network()
            service = service_on_usable(whole, self.hardware, self)
            memo.key, memo.service, memo.whole = key, service, whole
        return memo.service

    def _load_network(self) -> Network:
        with self.placing("network"):
            network = load_network(self.network)
            network = network.with_lengths(self.length_scale, self.default_length_km)
        risks = []
        for name, parts in self.risks.items():
            with self.placing(f"risks.{name}"):
                links = tuple(span for ends in parts.links for span in network.spans(*ends))
                risks.append(Risk(name, tuple(map(network.require, parts.nodes)), links))
        network = network.with_risks(risks) if risks else network
        thresholds = self.routing.level_thresholds
        network = usable_contacts(network, thresholds) if thresholds else network
        with self.placing(""):
            return network.with_repeaters(self.repeater_spacing_km)

    def checked_demands(self) -> tuple[Demand, ...]:
        """The demands; UnknownNodeError if one names a node that the network lacks."""
        network = self.service().network
        for index, demand in enumerate(self.demands):
            for key in ("source", "target"):
                with self.placing(f"demands[{index}].{key}"):
                    network.require(getattr(demand, key))
        return self.demands

    def faults(self) -> list[Fault]:
        """Every failure, scheduled or drawn, in order of time. Routing has no bearing on them."""
        network, equipment = self.service().network, self.service().equipment
        ends = self.end_nodes
        faults: list[Fault] = []
        for index, failure in enumerate(self.failures):
            with self.placing(f"failures[{index}]"):
                faults += (struck := scheduled_faults(failure, network))
            if failure.hardware and failure.at_s < self.duration_s:
                with self.placing(f"failures[{index}], at {failure.at_s:g} s"):
                    equipment_under(equipment, struck)
        for index, process in enumerate(self.random_failures):
            with self.placing(f"random_failures[{index}]"):
                faults += random_faults(process, network, ends, self.duration_s, (self.seed, index))
                # Keys that do not fit a part are an error whether or not this seed strikes it.
                for struck in strikes_of(process, network, ends) if process.hardware else ():
                    equipment_under(equipment, struck)
        return sorted(faults, key=lambda fault: (fault.at_s, fault.node, fault.neighbour or ""))

    def to_dict(self) -> dict[str, Any]:
        """The complete scenario, defaults filled in. Loading it gives the same results."""
        data = self.model_dump(mode="json")
        equipment = self.service().equipment
        if equipment.network is not self._memo.whole:
            equipment = Equipment(self._memo.whole, self.hardware)
        data["hardware"] = equipment.hardware.model_dump(mode="json")
        blocks = {name: data.pop(name) for name in ProtocolSettings.model_fields}
        return {**data, **blocks}

    def with_values(self, values: Mapping[str, Any]) -> Scenario:
        """A copy with some keys changed, such as ``{"routing.z": 3, "failures.0.at_s": 0.1}``."""
        data = self.model_dump(mode="json")
        data["routing"] |= self.routing.own_code | dict.fromkeys(self.routing.left_out)
        for place, strategy in self.own_strategies.items():
            data["demands"][place]["strategy"] = strategy
        for key, value in values.items():
            _assign(data, key, value)
        changed = Scenario.parse(data, self._memo.origin)
        changed._memo = self._memo
        return changed

    @contextmanager
    def placing(self, place: str) -> Iterator[None]:
        """Begin the message of an error raised within with the scenario's file and ``place``."""
        try:
            yield
        except (InputError, NoRouteError) as error:
            problem = str(error).removeprefix(f"{place}: ")
            raise type(error)(
                ": ".join(filter(None, (self._memo.origin, place, problem)))
            ) from None


def load_scenario(source: Scenario | Mapping[str, Any] | str | os.PathLike[str]) -> Scenario:
    """Load a scenario from a YAML or JSON file, or a mapping. Raises InputError."""
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        origin, data, folder = "scenario", dict(source), Path()
    elif isinstance(source, str | os.PathLike):
        origin, data = os.fspath(source), read_document(source)
        if not isinstance(data, dict):
            raise InputError(
                f"{origin}: a scenario is a mapping with the keys network and demands."
            )
        network, folder = data.get("network"), Path(origin).parent
        if isinstance(network, str) and not network.startswith(TOPOHUB_PREFIX):
            data["network"] = folder / os.path.expanduser(network)
    else:
        raise InputError(f"A scenario is a path or a mapping, not a {type(source).__name__}.")
    if data.get("demands") == "from_network" and "network" in data:
        data["demands"] = [dict(entry) for entry in load_network(data["network"]).extras.demands]
        if not data["demands"]:
            raise InputError(f"{origin}: demands: the network's file has none; list them here.")
    doubts: list[str] = []

    def read(name: str | os.PathLike[str]) -> OutageLog:
        doubts.extend((log := OutageLog(folder / os.path.expanduser(name))).warnings)
        return log

    with located(f"{origin}: failures"):
        data["failures"] = each_log(data.get("failures"), read)
    scenario = Scenario.parse(data, origin)
    scenario._memo.origin, scenario._memo.log_warnings = origin, doubts
    return scenario


def key_parts(key: str) -> list[str]:
    """The steps of a key, whether it is written ``failures[0].at_s`` or ``failures.0.at_s``."""
    return key.replace("[", ".").replace("]", "").split(".")


def _assign(data: dict[str, Any], key: str, value: Any) -> None:
    *parents, last = key_parts(key)
    holder: Any = data
    for part in parents:
        index = _index(holder, part, key)
        if isinstance(holder, dict) and holder.get(index) is None:
            holder[index] = {}
        holder = holder[index]
    holder[_index(holder, last, key)] = value


def _index(holder: Any, part: str, key: str) -> Any:
    if isinstance(holder, dict):
        return part
    if not isinstance(holder, list):
        raise InputError(f"{key}: {part!r} lies under a single value, which has no keys.")
    if not part.isdecimal() or int(part) >= len(holder):
        raise InputError(
            f"{key}: {part!r} must number an entry of a list of {len(holder)}, counting from 0."
        )
    return int(part)
