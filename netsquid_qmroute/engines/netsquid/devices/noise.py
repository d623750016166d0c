"""Between our memory noise and NetSquid's noise models."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import netsquid as ns
import numpy as np
from netsquid.components import QuantumMemory
from netsquid.components.models import DepolarNoiseModel, T1T2NoiseModel
from netsquid.qubits import qubitapi as qapi

from ....errors import InputError
from ....physics import T1T2, Dephasing, Depolarising, MemoryNoise, PairState
from ....physics.noise import NO_NOISE
from ....physics.states import correlations_of
from ..clock import NS_PER_S
from .bell import phi_plus
from .fresh_pairs import density_matrix
from .random_state import OwnGenerator

# Dephasing is T1T2NoiseModel with a T1 that no run comes near, whose formula is on record.
_ENDLESS_NS = 1e40
_TOLERANCE = 1e-9
# No memory loses this much coherence by waiting so short a time.
_LEAST_STRIKE, _NO_WAIT_NS = 1e-6, 1e-9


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
        return NO_NOISE
    if type(model) is DepolarNoiseModel and not is_time_independent(model):
        rate_per_s = getattr(model, "depolar_rate", None)
        return None if rate_per_s is None else Depolarising(float(rate_per_s))
    t1_ns, t2_ns = getattr(model, "T1", None), getattr(model, "T2", None)
    if type(model) is not T1T2NoiseModel or t1_ns is None or t2_ns is None:
        return None
    if not 0 < t1_ns < _ENDLESS_NS:
        return Dephasing(NS_PER_S / t2_ns) if t2_ns else NO_NOISE
    return T1T2(t1_ns / NS_PER_S, t2_ns / NS_PER_S) if 0 < t2_ns <= 2 * t1_ns else None


def nearest_noise(model: Any) -> MemoryNoise | None:
    """What a model of the user's own comes closest to, from trials on a copy of it.

    ``None`` if its coherence does not decay smoothly, as when it draws its errors at random, or
    strikes however little time has passed.
    """
    try:
        with _exact_states():
            trial = copy.deepcopy(model)
            if _stored(trial, _NO_WAIT_NS)[1, 1] < 1 - _LEAST_STRIKE:
                return None
            waits_ns = (7.0**power for power in range(-1, 22))
            wait_ns = next((t for t in waits_ns if _stored(trial, t)[1, 1] < 0.99), None)
            if wait_ns is None:
                return NO_NOISE
            full, half = _stored(trial, wait_ns), _stored(trial, wait_ns / 2)
        across, along = (-math.log(full[at, at]) * NS_PER_S / wait_ns for at in (1, 3))
    except Exception:
        return None
    if not math.isclose(
        2 * math.log(max(half[1, 1], _TOLERANCE)), math.log(full[1, 1]), rel_tol=0.5
    ):
        return None
    if abs(full[3, 0]) > _TOLERANCE and along <= 2 * across:
        return T1T2(1 / along, 1 / across)
    return Depolarising(across) if along > across / 2 else Dephasing(across)


def _stored(model: Any, wait_ns: float) -> Any:
    """The correlations of Phi+ after its first qubit has waited under a model."""
    qubits = phi_plus()
    model.error_operation(qubits[:1], delta_time=wait_ns)
    correlations = correlations_of(density_matrix(qubits)).copy()
    # Which of the two is the most significant does not matter.
    correlations[3, 0] += correlations[0, 3]
    return correlations


@contextmanager
def _exact_states() -> Iterator[None]:
    formalism = ns.get_qstate_formalism()
    ns.set_qstate_formalism(ns.QFormalism.DM)
    try:
        with OwnGenerator(0):
            yield
    finally:
        ns.set_qstate_formalism(formalism)


def is_time_independent(model: Any) -> bool:
    """Whether a model strikes at every access, however little time has passed."""
    stated = getattr(model, "time_independent", None)
    if stated is not None or type(model) is not DepolarNoiseModel:
        return bool(stated)
    with _exact_states():
        return bool(_stored(model, 0)[1, 1] < 1 - _TOLERANCE)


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
    found = density_matrix(memory.peek([0, 1]))
    ns.sim_reset()
    return float(np.abs(found - fresh.stored(noise, wait_s, noise, wait_s).matrix).max())


def require_faithful(noise: MemoryNoise, node: str, may_reset: bool = True) -> None:
    """Refuse a T2 above T1, unless this NetSquid proves to model it."""
    if not isinstance(noise, T1T2) or noise.t2_s <= noise.t1_s:
        return
    try:
        if may_reset:
            faithful = storage_error(noise) < _TOLERANCE
        else:
            found = nearest_noise(noise_model(noise))
            faithful = found is not None and same_noise(found, noise)
    except ValueError:
        faithful = False
    if not faithful:
        raise InputError(
            f"The memory of {node!r} has t2_s ({noise.t2_s:g}) above t1_s ({noise.t1_s:g}), which "
            "this NetSquid's T1T2NoiseModel does not simulate. Lower t2_s to t1_s, or use the "
            "embedded engine."
        )
