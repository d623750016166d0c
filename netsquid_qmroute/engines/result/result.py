"""The result of one run, and its file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

from pydantic import ValidationError

from ...display import as_html, as_text
from ...errors import InputError, did_you_mean
from ...network import Network, load_network
from ...network.convert import to_mapping
from ...network.parsing.values import located
from ...phrases import counted
from ...physics import Equipment
from ...physics.hardware.equipment import hardware_of_part
from ...protocols import Policies
from ...protocols.registry import name_of
from ...protocols.user.protocol import protocol_name
from ..recording.records import Findings
from ..saving.saved_files import MAIN_FILE, PathName, read_saved, stamp, write_json
from .conditions import Attached, Conditions, settings_of
from .short_repr import ShortList, with_short_lists
from .summary import describe_run
from .tables import TABLES, holdings, unknown_use

if TYPE_CHECKING:
    import pandas as pd

    from ...routing.service import RoutingService
    from ..simulation import Simulation

_KEYS = (
    *("version", "engine", "scenario", "network", "interrupted", "simulated_s"),
    *("demands", "failures", "false_alarms", "classical_messages"),
)


class RunDescription(Protocol):
    """What a result needs of the scenario that was run."""

    @property
    def input_warnings(self) -> tuple[str, ...]:
        """What was doubtful in its files."""

    def service(self) -> RoutingService:
        """Its routing service."""

    def to_dict(self) -> dict[str, Any]:
        """All its keys."""


class Result:
    """What a run found, which docs/results.md describes.

    ``findings`` holds it as typed records, and ``conditions`` says how the run was made.
    ``result["key"]`` reads the same as plain lists and mappings, and ``table`` as pandas tables.
    ``data`` is what ``to_dict`` gives; it may leave out what ``findings`` holds.
    """

    def __init__(
        self, data: Mapping[str, Any], network: Network, findings: Findings | None = None
    ) -> None:
        self.network = network
        self.conditions = Conditions.from_dict(data)
        self.findings = findings or _read_findings(data)
        self._given = dict(data)

    @classmethod
    def of_run(
        cls,
        scenario: RunDescription,
        simulation: Simulation,
        interrupted: bool,
        policies: Policies | None = None,
    ) -> Result:
        """The result of a simulation as it stands, which was given these ``policies``."""
        service = scenario.service()
        data = {
            **stamp("result"),
            "engine": simulation.backend.name,
            "scenario": scenario.to_dict(),
            "interrupted": interrupted,
            "hubs": list(service.hubs),
            **_own_code(policies, simulation),
        }
        found = simulation.journal.sum_up()
        warnings = (*scenario.input_warnings, *found.warnings)
        return cls(data, service.network, replace(found, warnings=warnings))

    @classmethod
    def of_attachment(
        cls,
        attached: Attached,
        service: RoutingService,
        simulation: Simulation,
        findings: Findings,
        policies: Policies | None,
    ) -> Result:
        """The result of routing in a user's script. No scenario describes that."""
        recording, seed = simulation.journal.recording, simulation.atlas.seed
        settings = {
            **simulation.settings.model_dump(mode="json"),
            "seed": seed,
            "good_fidelity": recording.good_fidelity,
            "record_pairs": recording.pairs,
            "hardware": service.equipment.hardware.model_dump(mode="json"),
            "demands": [log.demand.model_dump(mode="json") for log in simulation.journal.demands],
        }
        as_lists = {
            "use": list(attached.use),
            "supplied_links": list(map(list, attached.supplied_links)),
        }
        data = {
            **stamp("result"),
            "engine": simulation.backend.name,
            "seed": seed,
            "scenario": None,
            "attached": {"began_s": attached.began_s, **as_lists, "settings": settings},
            "interrupted": False,
            "hubs": list(service.hubs),
            **_own_code(policies, simulation),
        }
        return cls(data, service.network, findings)

    @property
    def settings(self) -> dict[str, Any]:
        """The complete scenario or, for an attachment, the settings that it ran with."""
        return settings_of(self._given)

    @property
    def span_s(self) -> tuple[float, float]:
        """When the run began, and the time that it has reached."""
        return self.conditions.began_s, self.findings.simulated_s

    @cached_property
    def _mapping(self) -> dict[str, Any]:
        # A saved result stays as it was saved, with no key added and none left out.
        whole = self._given if "demands" in self._given else self._given | self.findings.to_dict()
        return with_short_lists(whole)

    def __getitem__(self, key: str) -> Any:
        return (
            with_short_lists(to_mapping(self.network)) if key == "network" else self._mapping[key]
        )

    def __contains__(self, key: object) -> bool:
        return key == "network" or key in self._mapping

    @cached_property
    def equipment(self) -> Equipment:
        """The hardware of each node and link."""
        hardware = hardware_of_part(self.settings["hardware"], self.network)
        return Equipment(self.network, hardware)

    @property
    def demands(self) -> list[dict[str, Any]]:
        """Each demand's entry."""
        return ShortList(self["demands"])

    @property
    def failures(self) -> list[dict[str, Any]]:
        """Each failure's entry."""
        return ShortList(self["failures"])

    def to_dict(self) -> dict[str, Any]:
        """Everything, ready for JSON."""
        return {**self._mapping, "network": self["network"]}

    def table(self, name: str) -> pd.DataFrame:
        """One part as a pandas table.

        ``name`` is ``demands``, ``outages``, ``failures``, ``events``, ``links``, ``nodes``,
        ``holdings``, ``paths``, ``pairs`` or ``requests``. InputError for another, or if it was
        not recorded.
        """
        if not isinstance(name, str) or name not in TABLES:
            hint = did_you_mean(str(name), TABLES)
            raise InputError(
                f"A result has no table {name!r}.{hint} The tables are {', '.join(TABLES)}."
            )
        if name in ("pairs", "events", "requests") and not self.conditions.record_pairs:
            raise InputError(f"This run kept no {name}; set record_pairs: true and run it again.")
        found = self.findings
        recorded, what = {
            "paths": (found.nodes, "what each path gave"),
            "holdings": (found.held_bin_s or self.conditions.attached, "when contacts held pairs"),
            "requests": (all(d.arrived is not None for d in found.demands), "its requests"),
        }.get(name, (True, ""))
        if not recorded:
            raise InputError(
                f"Release {self.conditions.version} saved this result, and did not record {what}. "
                'Run it again to get that: simulate(result["scenario"]).'
            )
        if name in ("links", "nodes") and not self.findings.nodes:
            table = unknown_use(name, self.network)
        elif name == "holdings":
            table = holdings(found, self.conditions.began_s)
        else:
            table = TABLES[name](self.findings)
        table.attrs["length_scale"] = self.conditions.length_scale
        return table

    def pairs(self) -> pd.DataFrame:
        """The delivered pairs in order of time. InputError if ``record_pairs`` was off."""
        return self.table("pairs")

    def save(self, path: PathName) -> None:
        """Write a JSON file for ``load_result``. An old file is replaced only by a complete one."""
        write_json(path, self.to_dict())

    def __repr__(self) -> str:
        found, scale = self.findings, self.conditions.length_scale
        pairs = sum(demand.delivered for demand in found.demands)
        run_s = found.simulated_s - self.conditions.began_s
        return (
            f"<Result: {counted(pairs, 'pair')} in {run_s:g} s, "
            f"{counted(len(found.demands), 'demand')}, {counted(len(found.failures), 'failure')}"
            f"{'' if scale == 1 else f', length_scale {scale:g}'}"
            f"{', interrupted' if self.conditions.interrupted else ''}>"
        )

    def __str__(self) -> str:
        return as_text(describe_run(self.conditions, self.findings))

    def _repr_html_(self) -> str:
        return as_html(describe_run(self.conditions, self.findings))


def _own_code(policies: Policies | None, simulation: Simulation) -> dict[str, Any]:
    """The names of the user's policies and protocols."""
    given = vars(policies or Policies()).items()
    return {
        "policies": {role: name_of(policy) for role, policy in given if policy is not None},
        "protocols": list(map(protocol_name, simulation.protocols)),
    }


def _read_findings(data: Mapping[str, Any]) -> Findings:
    if data.get("attached"):
        return Findings.from_dict(data)
    # Release 0.1.0 kept a demand's start in the scenario alone.
    asked = data["scenario"]["demands"]
    demands = [
        {"start_s": request["start_s"], **entry}
        for request, entry in zip(asked, data["demands"], strict=True)
    ]
    return Findings.from_dict({**data, "demands": demands})


def load_result(path: PathName) -> Result:
    """Open a saved result, or the folder of ``qmroute run --out``. It needs no other file."""
    if os.path.isdir(os.path.expanduser(path)):
        path = os.path.join(path, MAIN_FILE["result"])
    data = read_saved(path, "result", _KEYS)
    if not isinstance(mapping := data.pop("network"), dict):
        raise InputError(f"{path}: this saved result is damaged: its network is not a mapping.")
    with located(os.fspath(path)):
        network = load_network(mapping)
    try:
        return Result(data, network)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: this saved result is damaged: {_damage(error)}.") from None


def _damage(error: Exception) -> str:
    if isinstance(error, ValidationError):
        first, *_ = error.errors()
        return f"{'.'.join(map(str, first['loc']))}: {first['msg'].lower()}"
    return f"it lacks {error}" if isinstance(error, KeyError) else "its parts do not fit together"
