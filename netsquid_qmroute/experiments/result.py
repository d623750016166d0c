"""The result of one run, and its file."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..network import Network, load_network
from ..network.convert import to_mapping
from ..version import __version__

if TYPE_CHECKING:
    from ..engines.simulation import Simulation
    from .scenario import Scenario

FORMAT = 1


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
            "format": FORMAT,
            "version": __version__,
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
