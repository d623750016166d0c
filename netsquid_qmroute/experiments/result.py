"""The result of one run, and its file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..network import Network, load_network
from ..network.convert import to_mapping
from ..network.values import located
from ..phrases import counted
from .account import describe_result
from .display import as_html, as_text
from .files import MAIN_FILE, PathName, read_saved, stamp, write_json

if TYPE_CHECKING:
    import pandas as pd

    from ..engines.simulation import Simulation
    from .scenario import Scenario

_KEYS = (
    *("version", "engine", "scenario", "network", "interrupted", "simulated_s"),
    *("demands", "failures", "false_alarms", "classical_messages"),
)
_PAIR_COLUMNS = {
    "demand": int,
    "source": object,
    "target": object,
    "time_s": float,
    "fidelity": float,
    "good": bool,
    "damaged": bool,
    "path": object,
}


class Result:
    """What a run found. docs/results.md describes each key; ``result["key"]`` reads one."""

    def __init__(self, data: Mapping[str, Any], network: Network) -> None:
        self._data = dict(data)
        self.network = network

    @classmethod
    def of_run(cls, scenario: Scenario, simulation: Simulation, interrupted: bool) -> Result:
        """The result of a simulation as it stands."""
        service = scenario.service()
        data = {
            **stamp("result"),
            "engine": simulation.backend.name,
            "scenario": scenario.to_dict(),
            "interrupted": interrupted,
            "hubs": list(service.hubs),
            **simulation.findings(),
        }
        data["warnings"][:0] = service.network.extras.warnings
        return cls(data, service.network)

    def __getitem__(self, key: str) -> Any:
        return to_mapping(self.network) if key == "network" else self._data[key]

    @property
    def demands(self) -> list[dict[str, Any]]:
        """Each demand's entry."""
        return list(self._data["demands"])

    @property
    def failures(self) -> list[dict[str, Any]]:
        """Each failure's entry."""
        return list(self._data["failures"])

    def to_dict(self) -> dict[str, Any]:
        """Everything, ready for JSON."""
        return {**self._data, "network": self["network"]}

    def pairs(self) -> pd.DataFrame:
        """The delivered pairs in order of time. InputError if ``record_pairs`` was off."""
        import pandas as pd

        if not self["scenario"]["record_pairs"]:
            raise InputError("This run kept no pairs; set record_pairs: true and run it again.")
        rows = [
            {
                "demand": index,
                "source": demand["source"],
                "target": demand["target"],
                **pair,
                "path": tuple(pair["path"]),
            }
            for index, demand in enumerate(self.demands)
            for pair in demand["pairs"]
        ]
        table = pd.DataFrame(rows, columns=list(_PAIR_COLUMNS)).astype(_PAIR_COLUMNS)
        return table.sort_values(["time_s", "demand"], ignore_index=True)

    def save(self, path: PathName) -> None:
        """Write a JSON file for ``load_result``. An old file is replaced only by a complete one."""
        write_json(path, self.to_dict())

    def __repr__(self) -> str:
        pairs = sum(demand["delivered"] for demand in self.demands)
        return (
            f"<Result: {counted(pairs, 'pair')} in {self['simulated_s']:g} s, "
            f"{counted(len(self.demands), 'demand')}, {counted(len(self.failures), 'failure')}"
            f"{', interrupted' if self['interrupted'] else ''}>"
        )

    def __str__(self) -> str:
        return as_text(describe_result(self._data))

    def _repr_html_(self) -> str:
        return as_html(describe_result(self._data))


def load_result(path: PathName) -> Result:
    """Open a saved result, or the folder of ``qmroute run --out``. It needs no other file."""
    if os.path.isdir(os.path.expanduser(path)):
        path = os.path.join(path, MAIN_FILE["result"])
    data = read_saved(path, "result", _KEYS)
    if not isinstance(mapping := data.pop("network"), dict):
        raise InputError(f"{path}: this saved result is damaged: its network is not a mapping.")
    with located(os.fspath(path)):
        return Result(data, load_network(mapping))
