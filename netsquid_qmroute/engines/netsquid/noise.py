"""Between our memory noise and NetSquid's noise models."""

from __future__ import annotations

import math
from typing import Any

import netsquid as ns
import numpy as np
from netsquid.components import QuantumMemory
from netsquid.components.models import DepolarNoiseModel, T1T2NoiseModel
from netsquid.qubits import qubitapi as qapi

from ...errors import InputError
from ...physics import T1T2, Dephasing, Depolarising, MemoryNoise, PairState
from .clock import NS_PER_S

# Dephasing is T1T2NoiseModel with a T1 that no run comes near, whose formula is on record.
_ENDLESS_NS = 1e40
_TOLERANCE = 1e-9


def noise_model(noise: MemoryNoise) -> Any:
    """The NetSquid model that does what ``noise`` does."""
    if isinstance(noise, Depolarising) or not noise.transverse_rate_per_s:
        return DepolarNoiseModel(depolar_rate=noise.transverse_rate_per_s)
    t1_ns, t2_ns = (
        min(NS_PER_S / rate_per_s, _ENDLESS_NS) if rate_per_s else _ENDLESS_NS
        for rate_per_s in (noise.longitudinal_rate_per_s, noise.transverse_rate_per_s)
    )
    return T1T2NoiseModel(T1=t1_ns, T2=t2_ns)


def noise_of(model: Any) -> MemoryNoise | None:
    """What a NetSquid model does, or ``None`` if it is not one that we can read."""
    if model is None:
        return Depolarising(0.0)
    if type(model) is DepolarNoiseModel and getattr(model, "time_independent", None) is False:
        rate_per_s = getattr(model, "depolar_rate", None)
        return None if rate_per_s is None else Depolarising(float(rate_per_s))
    t1_ns, t2_ns = getattr(model, "T1", None), getattr(model, "T2", None)
    if type(model) is not T1T2NoiseModel or t1_ns is None or t2_ns is None:
        return None
    if not 0 < t1_ns < _ENDLESS_NS:
        return Dephasing(NS_PER_S / t2_ns) if t2_ns else Depolarising(0.0)
    return T1T2(t1_ns / NS_PER_S, t2_ns / NS_PER_S) if 0 < t2_ns <= 2 * t1_ns else None


def same_noise(one: MemoryNoise, other: MemoryNoise) -> bool:
    """Whether two descriptions agree but for rounding."""
    figures = (
        (
            noise.transverse_rate_per_s,
            noise.longitudinal_rate_per_s,
            noise.longitudinal_rate_per_s * noise.rest_z,
        )
        for noise in (one, other)
    )
    return all(map(math.isclose, *figures))


def storage_error(noise: MemoryNoise) -> float:
    """Store a pair for a while under ``noise_model``: how far is it from what ``noise`` says?

    This needs the DM formalism, and resets NetSquid.
    """
    wait_s = 0.5 / noise.transverse_rate_per_s
    ns.sim_reset()
    memory = QuantumMemory("trial", num_positions=2, memory_noise_models=[noise_model(noise)] * 2)
    qubits, fresh = qapi.create_qubits(2, no_state=True), PairState.werner(1.0)
    qapi.assign_qstate(qubits, fresh.matrix)
    memory.put(qubits, positions=[0, 1])
    ns.sim_run(duration=wait_s * NS_PER_S)
    found = np.asarray(qapi.reduced_dm(memory.peek([0, 1])))
    ns.sim_reset()
    return float(np.abs(found - fresh.stored(noise, wait_s, noise, wait_s).matrix).max())


def require_faithful(noise: MemoryNoise, node: str) -> None:
    """Refuse a T2 above T1, unless this NetSquid proves to model it. May reset NetSquid."""
    if not isinstance(noise, T1T2) or noise.t2_s <= noise.t1_s:
        return
    try:
        faithful = storage_error(noise) < _TOLERANCE
    except ValueError:
        faithful = False
    if not faithful:
        raise InputError(
            f"The memory of {node!r} has t2_s ({noise.t2_s:g}) above t1_s ({noise.t1_s:g}), which "
            "this NetSquid's T1T2NoiseModel does not simulate. Lower t2_s to t1_s, or use the "
            "embedded engine."
        )
