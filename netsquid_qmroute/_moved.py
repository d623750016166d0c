"""Modules that a release offered under another name. Old programs go on importing them by it."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "engines.backend": "engines.world.backend",
    "engines.events": "engines.recording.events",
    "engines.netsquid.attachment": "engines.netsquid.user_script.attachment",
    "engines.netsquid.checks": "engines.netsquid.doctor.behaviour_checks",
    "engines.netsquid.handover": "engines.netsquid.delivered_pairs",
    "engines.netsquid.lanes": "engines.netsquid.user_script.own_link",
    "engines.netsquid.programs": "engines.netsquid.devices.programs",
    "engines.routine": "engines.world.idle_timers",
    "engines.routine.skipping": "engines.world.idle_timers.skipping",
    "engines.wires": "engines.world.classical_channels",
    "experiments.floor": "experiments.metrics.outage_bounds",
    "experiments.pools": "experiments.batch.executors",
    "experiments.requirement": "experiments.require.requirement",
    "experiments.result": "engines.result",
    "experiments.storage": "experiments.batch.saved_runs",
    "experiments.tables": "experiments.metrics.run_tables",
    "experiments.worker": "experiments.batch.worker",
    "network.documents": "network.parsing.yaml_json",
    "network.draft": "network.formats.builder",
    "network.formats.figures": "network.formats.imported_hardware",
    "network.formats.layout": "network.formats.tables.sniffing",
    "network.formats.numerals": "network.parsing.numerals",
    "network.formats.table": "network.formats.tables.reader",
    "network.from_netsquid": "network.formats.netsquid",
    "network.parts": "network.elements",
    "physics.equipment": "physics.hardware.equipment",
    "physics.estimation": "physics.prediction.pair_state",
    "physics.heralding": "physics.hardware.heralding",
    "physics.models": "physics.hardware.models",
    "physics.presets": "physics.hardware.presets",
    "physics.use": "physics.path_use",
    "protocols.atlas": "protocols.knowledge.static_map",
    "protocols.detection_settings": "protocols.settings",
    "protocols.detection_tuning": "protocols.detection.tuning",
    "protocols.turns": "protocols.link.sharing_policy",
    "report.bins": "report.charts.bins",
    "report.groups": "report.charts.groups",
    "report.intervals": "report.charts.intervals",
    "report.labels": "report.network_map.labels",
    "report.layout": "report.network_map.layout",
    "report.map_frame": "report.network_map.frame",
    "report.maps": "report.network_map.maps",
    "report.series": "report.charts.series",
    "report.thresholds": "report.charts.thresholds",
    "report.timelines": "report.charts.timelines",
    "routing.advice": "routing.by_rate.advice",
    "routing.allocation": "routing.admission.allocation",
    "routing.alternatives": "routing.planners.k_shortest",
    "routing.base_graph": "routing.greedy.base_graph",
    "routing.choices": "routing.balancing.path_options",
    "routing.embedding": "routing.greedy.embedding",
    "routing.exact": "routing.planners.integer_program",
    "routing.request": "routing.planners.options",
    "routing.scaled": "routing.planners.scaled_base_graph",
    "routing.together": "routing.balancing.balanced_plans",
    "routing.worth": "routing.path_utility",
    "service": "routing.service",
}
MOVED = {f"{__package__}.{old}": f"{__package__}.{new}" for old, new in _MOVED.items()}


class MovedModules(Loader):
    """An import finder and loader that answers an old name with the module itself, not a copy."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def moved_from(package: str) -> Callable[[str], ModuleType]:
    """A ``__getattr__`` by which a package still has the modules that have left it."""

    def find(name: str) -> ModuleType:
        if f"{package}.{name}" not in MOVED:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    return find
