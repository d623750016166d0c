"""A strict stand-in for the part of NetSquid that the plugin, its examples and its tests use.

It is not NetSquid. It was written from what public programs show of NetSquid's behaviour, and is
checked against their recorded outputs. A name or keyword that is not here is an error.
``python -m tests.standin SCRIPT`` runs a script on it, unless NetSquid is installed.
"""

import sys
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

from .switches import FATAL, NAMES, switches

_QUBIT_API = (
    "assign_qstate create_qubits depolarize discard fidelity measure operate reduced_dm Qubit"
)
_KETS = "b00 b01 b10 b11"
_INSTRUCTIONS = " ".join(
    f"INSTR_{name}"
    for name in "INIT X Y Z H S CNOT ROT_X ROT_Y ROT_Z CXDIR MEASURE MEASURE_BELL".split()  # noqa: SIM905
)
_DELAYS = "DelayModel FibreDelayModel FixedDelayModel GaussianDelayModel"
_ERRORS = "DephaseNoiseModel DepolarNoiseModel FibreLossModel QuantumErrorModel T1T2NoiseModel"
_LAYOUT = {
    "pydynaa": {"scheduler": "Entity EventExpression EventHandler EventType"},
    "netsquid": {
        "scheduler": "set_random_state sim_reset sim_run sim_stop sim_time "
        "MICROSECOND MILLISECOND SECOND",
        "qubits": f"CNOT H S X Y Z {_KETS} QFormalism get_qstate_formalism set_qstate_formalism",
    },
    "netsquid.components": {
        "components": "Channel ClassicalChannel Clock Component Message QSource QuantumChannel "
        "SourceStatus",
        "models": "FixedDelayModel",
        "memories": "PhysicalInstruction QuantumMemory QuantumProcessor QuantumProgram",
    },
    "netsquid.components.cchannel": {"components": "ClassicalChannel"},
    "netsquid.components.clock": {"components": "Clock"},
    "netsquid.components.qchannel": {"components": "QuantumChannel"},
    "netsquid.components.instructions": {"memories": _INSTRUCTIONS},
    "netsquid.components.models": {"models": f"{_DELAYS} {_ERRORS}"},
    "netsquid.components.models.delaymodels": {"models": _DELAYS},
    "netsquid.components.models.qerrormodels": {"models": _ERRORS},
    "netsquid.components.qmemory": {
        "memories": "MemPositionBusyError MemPositionEmptyError QuantumMemory"
    },
    "netsquid.components.qprocessor": {
        "memories": "MissingInstructionError PhysicalInstruction ProcessorBusyError "
        "QuantumProcessor"
    },
    "netsquid.components.qprogram": {"memories": "QuantumProgram"},
    "netsquid.components.qsource": {"components": "QSource SourceStatus"},
    "netsquid.nodes": {"components": "Connection DirectConnection Network Node"},
    "netsquid.nodes.connections": {"components": "Connection DirectConnection"},
    "netsquid.protocols": {"processes": "LocalProtocol NodeProtocol Protocol Signals"},
    "netsquid.protocols.protocol": {"processes": "Protocol Signals"},
    "netsquid.qubits": {"qubits": _QUBIT_API, "components": "StateSampler"},
    "netsquid.qubits.ketstates": {"qubits": _KETS},
    "netsquid.qubits.qubitapi": {"qubits": _QUBIT_API},
    "netsquid.qubits.state_sampler": {"components": "StateSampler"},
    "netsquid.util": {},
    "netsquid.util.datacollector": {"processes": "DataCollector"},
    "netsquid.util.simtools": {"scheduler": "get_random_state"},
}


def netsquid_is_installed():
    return PathFinder.find_spec("netsquid") is not None


@cache
def _modules():
    modules = {}
    for name, contents in _LAYOUT.items():
        module = modules[name] = ModuleType(name, "A stand-in, for tests only.")
        module.__spec__, module.__path__ = ModuleSpec(name, None), []
        module.__version__ = "stand-in"
        for home, members in contents.items():
            for member in members.split():
                value = getattr(import_module(f".{home}", __name__), member)
                setattr(module, member, value)
                if isinstance(value, type):
                    value.__module__ = name
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(modules[parent], child, module)
    return modules


@contextmanager
def netsquid_or_standin(*switched_on):
    """Give ``netsquid`` as a fresh script finds it, but seeded. Switches affect the stand-in."""
    modules = {} if netsquid_is_installed() else _modules()
    added = modules.keys() - sys.modules.keys()
    before = {name: getattr(switches, name) for name in (*NAMES, *FATAL)}
    sys.modules.update(modules)
    try:
        for name in switched_on:
            setattr(switches, name, True)
        if modules:
            index = import_module(".qubits", __name__).bell_index()
            modules["netsquid.qubits.ketstates"].BellIndex = index
        ns = import_module("netsquid")
        ns.sim_reset()
        ns.set_qstate_formalism(ns.QFormalism.KET)
        ns.set_random_state(seed=0)
        yield ns
    finally:
        for name, value in before.items():
            setattr(switches, name, value)
        for name in added:
            del sys.modules[name]
