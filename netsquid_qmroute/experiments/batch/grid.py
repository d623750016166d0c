"""The runs of a sweep: every combination of the varied values, with every seed."""

from __future__ import annotations

import hashlib
import json
import math
import operator
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import islice, product
from typing import Any, NamedTuple

from ...engines.saving.saved_files import Kind, stamp
from ...engines.simulation import Plugins
from ...engines.world.classical_channels import MessageRule
from ...errors import InputError
from ...network import load_network
from ...network.convert import to_mapping
from ...network.loading import TOPOHUB_PREFIX
from ...network.parsing.yaml_json import plain
from ...protocols import Policies
from ...protocols.registry import Choosable, is_code, name_of
from ...protocols.user.protocol import ProtocolChoice, protocol_name
from ..outage_log import OutageLog, each_log
from ..scenario import Scenario, key_parts
from .user_code import OwnCode, policy_names, rule_name

MOST_RUNS = 1_000_000
# Under these keys a number is a node's name, and 3.10 is not 3.1.
_NAME_KEYS = ("source", "target", "node")


class Run(NamedTuple):
    """One run. ``scenario`` is complete, and holds its network inline."""

    number: int
    values: dict[str, Any]
    scenario: dict[str, Any]
    code: OwnCode


class Grid:
    """A grid. Its networks and logs are read once, so that later edits of a file change nothing."""

    def __init__(
        self,
        scenario: Scenario,
        vary: Mapping[str, Iterable[Any]],
        seeds: int | Iterable[int] | None,
        policies: Policies | None = None,
        protocols: Sequence[ProtocolChoice] = (),
        message_rules: Sequence[MessageRule] = (),
    ) -> None:
        self.plugins = Plugins(policies, message_rules, protocols=protocols)
        self.policies = policies
        check_vary(vary)
        self._given = {str(key): _values(str(key), values) for key, values in vary.items()}
        if len({tuple(key_parts(key)) for key in self._given}) < len(vary):
            raise InputError(f"Two of {', '.join(self._given)} are the same key; keep one.")
        if "seed" in self._given and seeds is not None:
            raise InputError("Either vary seed or give seeds, not both.")
        self.seeds = _seeds(self._given.pop("seed", seeds), scenario.seed)
        self.vary = {key: _labelled(values) for key, values in self._given.items()}
        self.size = len(self.seeds) * math.prod(map(len, self.vary.values()))
        if self.size > MOST_RUNS:
            raise InputError(
                f"This makes {self.size:,} runs, and the limit is {MOST_RUNS:,}. Use fewer values "
                "or seeds."
            )
        sources = [scenario.network, *self._given.get("network", ())]
        self.networks = {s: to_mapping(load_network(s)) for s in sources if isinstance(s, str)}
        self._read_log: Callable[..., OutageLog] = cache(OutageLog)
        self._base = scenario.with_values(self._pinned({"network": scenario.network}))
        self._source = scenario.network
        self.scenario = self._naming_network(self._base.to_dict(), self._source)

    def about(self, kind: Kind, engine: str) -> dict[str, Any]:
        """Where a table of these runs came from, as its file records that."""
        origin = {"engine": engine, "scenario": self.scenario}
        added = {
            "protocols": list(map(protocol_name, self.plugins.protocols)),
            "message_rules": list(map(rule_name, self.plugins.message_rules)),
        }
        added = {key: names for key, names in added.items() if names}
        return {**stamp(kind), **origin, "policies": policy_names(self.policies), **added}

    def runs(self) -> Iterator[Run]:
        """The runs, numbered in the order of the table: by values, then by seed."""
        for index, values in enumerate(self._points()):
            yield from self.runs_at(values, index * len(self.seeds))

    def variants(self) -> Iterator[Scenario]:
        """The scenario at each point, in the order of the table."""
        return map(self._variant, self._points())

    def runs_at(self, values: dict[str, Any], first_number: int = 0) -> Iterator[Run]:
        """A run for each seed, at a point that need not lie on the grid."""
        variant = self._variant(values)
        complete, code = variant.to_dict(), self._code(variant)
        for number, seed in enumerate(self.seeds, first_number):
            yield Run(number, _as_data(values), {**complete, "seed": seed}, code)

    def check(self, progress: Callable[[int, int], None] | None = None) -> str:
        """Raise InputError if a point is invalid, and return the grid's fingerprint.

        That is the same for two grids just if their runs are, with the content of their networks
        and the user's code. ``progress`` is called with the points checked and the points in all.
        """
        digest = hashlib.sha256()
        for done, values in enumerate(self._points(), 1):
            variant = self._variant(values)
            complete = variant.to_dict()
            complete["network"] = {**complete["network"], "name": None}
            digest.update(json.dumps({**complete, "seed": None}, sort_keys=True).encode())
            digest.update(self._code(variant).digest().encode())
            if progress:
                progress(done, self.size // len(self.seeds))
        return digest.hexdigest()

    def saved_scenario(self, run: Run) -> dict[str, Any]:
        """A run's scenario, with the name of its network in place of the content."""
        return self._naming_network(run.scenario, run.values.get("network", self._source))

    def _naming_network(self, scenario: dict[str, Any], source: Any) -> dict[str, Any]:
        if not isinstance(source, str) or self.networks[source] != scenario["network"]:
            return scenario
        name = source if source.startswith(TOPOHUB_PREFIX) else os.path.abspath(source)
        return {**scenario, "network": name}

    def _points(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self._given, p, strict=True)) for p in product(*self._given.values()))

    def _pinned(self, values: dict[str, Any]) -> dict[str, Any]:
        if "failures" in values:
            values = {**values, "failures": each_log(values["failures"], self._read_log)}
        source = values.get("network")
        return {**values, "network": self.networks[source]} if isinstance(source, str) else values

    def _variant(self, values: dict[str, Any]) -> Scenario:
        try:
            # A block goes in before the keys under it, whichever was named first.
            variant = self._base.with_values(dict(sorted(_copied(self._pinned(values)).items())))
            variant.checked_demands()
            variant.faults()
        except InputError as error:
            place = ", ".join(f"{key}={_as_data(value)!s:.60}" for key, value in values.items())
            raise type(error)(f"With {place}: {error}" if place else str(error)) from None
        return variant

    def _code(self, scenario: Scenario) -> OwnCode:
        added = self.plugins.protocols, self.plugins.message_rules
        strategies = tuple(scenario.own_strategies.items())
        return OwnCode(scenario.routing.own_code, self.policies, strategies, *added)


def check_vary(vary: object) -> None:
    """Raise InputError unless it is a mapping."""
    if not isinstance(vary, Mapping):
        raise InputError("vary must map keys to values, such as {'routing.z': [1, 2]}.")


def _copied(value: Any) -> Any:
    """New blocks and lists around the same values."""
    if isinstance(value, Mapping):
        return {key: _copied(entry) for key, entry in value.items()}
    return list(map(_copied, value)) if isinstance(value, list | tuple) else value


def _as_data(value: Any) -> Any:
    """A value as tables and files hold it: the user's code by its name."""
    if isinstance(value, Mapping):
        return {str(key): _as_data(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_as_data, value))
    if isinstance(value, type) and issubclass(value, Choosable):
        return value.name
    return name_of(value) if is_code(value) else plain(value)


def _labelled(values: Sequence[Any]) -> list[Any]:
    """A key's values as data. Different code of one name, such as two lambdas, is numbered."""
    labels = list(map(_as_data, values))
    namesakes: dict[str, list[int]] = {}
    for index, value in enumerate(values):
        if is_code(value):
            known = namesakes.setdefault(labels[index], [])
            known += [id(value)] * (id(value) not in known)
            if place := known.index(id(value)):
                labels[index] += f" #{place + 1}"
    return labels


def _values(key: str, given: Any) -> list[Any]:
    if isinstance(given, str | Mapping | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"{key}: give a list of values, such as [{given!r:.60}].")
    values = [_settled(key, value) for value in islice(given, MOST_RUNS + 1)]
    if not values:
        raise InputError(f"{key}: give at least one value.")
    seen = set()
    for value in _labelled(values):
        try:
            text = json.dumps(value, sort_keys=True)
        except TypeError:
            raise InputError(
                f"{key}: give each value as a scenario file would, not as a {type(value).__name__}."
            ) from None
        if (identity := value if isinstance(value, int | float) else text) in seen:
            raise InputError(f"{key}: the value {text:.60} is given twice; keep one.")
        seen.add(identity)
    return values


def _settled(key: str, value: Any) -> Any:
    if key.rpartition(".")[2] in _NAME_KEYS and isinstance(value, int | float):
        return str(value)
    if key == "failures" or isinstance(value, os.PathLike):
        return each_log(value, os.fspath)
    if key == "network" and not isinstance(value, str):
        return to_mapping(load_network(value))
    return value.tolist() if hasattr(value, "tolist") else value


def _seeds(seeds: int | Iterable[int] | None, first: int) -> Sequence[int]:
    try:
        if isinstance(seeds, Iterable):
            return [operator.index(seed) for seed in _values("seeds", seeds)]
        count = 1 if seeds is None else operator.index(seeds)
    except TypeError:
        raise InputError("seeds must be a whole number, or a list of whole numbers.") from None
    if not 1 <= count <= MOST_RUNS:
        raise InputError(f"seeds must be from 1 to {MOST_RUNS:,}, not {count}.")
    return range(first, first + count)
