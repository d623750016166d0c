"""The ``link_state`` key: Bell weights, or a measured density matrix."""

from __future__ import annotations

import cmath
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import BeforeValidator

from ...errors import did_you_mean
from ..states import BELL_NAMES, PairState

# Four figures that were each rounded to three decimals can be this far out.
_ROUNDING = 2e-3 + 1e-12
_FORMS = (
    "must be Bell weights such as {phi_plus: 0.95, phi_minus: 0.05}, or a density matrix as 4 rows "
    "of 4 numbers"
)

WrittenState: TypeAlias = dict[str, float] | list[list[float | str]]


def link_state(written: WrittenState) -> PairState:
    """The state that is written, with its rounding mended; ValueError if it is no state."""
    if isinstance(written, dict):
        for name, weight in written.items():
            if weight < 0:
                raise ValueError(f"the weight of {name} cannot be negative, but is {weight:g}")
        total = sum(written.values())
        if abs(total - 1) > _ROUNDING:
            raise ValueError(f"the Bell weights must add up to 1, not {total:.6g}")
        return PairState.bell_diagonal(**{name: weight / total for name, weight in written.items()})
    matrix = np.array([[complex(entry) for entry in row] for row in written])
    asymmetry = np.abs(matrix - matrix.conj().T)
    if asymmetry.max() > _ROUNDING:
        row, column = divmod(int(asymmetry.argmax()), 4)
        raise ValueError(
            f"a density matrix must be Hermitian, but entry [{row}][{column}] is not the complex "
            f"conjugate of entry [{column}][{row}]"
        )
    if abs(matrix.trace().real - 1) > _ROUNDING:
        raise ValueError(f"a density matrix must have trace 1, not {matrix.trace().real:.6g}")
    matrix = (matrix + matrix.conj().T) / 2
    values, vectors = np.linalg.eigh(matrix)
    if values.min() < -_ROUNDING:
        raise ValueError(
            f"a density matrix cannot have a negative eigenvalue, but this has {values.min():.3g}; "
            "give the maximum-likelihood estimate of a measured state"
        )
    if values.min() < -1e-12:
        matrix = (vectors * values.clip(0)) @ vectors.conj().T
    return PairState.from_matrix(matrix / matrix.trace().real)


def _as_written(data: Any) -> WrittenState:
    """Any accepted form as data that JSON can hold."""
    if isinstance(data, PairState):
        data = data.matrix
    if isinstance(data, np.ndarray):
        data = data.tolist()
    if _has_four(data) and not any(map(_is_list, data)):
        data = dict(zip(BELL_NAMES, data, strict=True))
    written: WrittenState
    if isinstance(data, Mapping):
        written = {_bell_name(name): _weight(weight) for name, weight in data.items()}
    elif _has_four(data) and all(map(_has_four, data)):
        numbers = [[_number(entry) for entry in row] for row in data]
        written = [[str(z).strip("()") if z.imag else z.real for z in row] for row in numbers]
    else:
        raise ValueError(_FORMS)
    link_state(written)
    return written


def _is_list(data: Any) -> bool:
    return isinstance(data, Sequence | np.ndarray) and not isinstance(data, str)


def _has_four(data: Any) -> bool:
    return _is_list(data) and len(data) == 4


def _bell_name(name: Any) -> str:
    if name not in BELL_NAMES:
        hint = did_you_mean(str(name), BELL_NAMES) or f" They are {', '.join(BELL_NAMES)}."
        raise ValueError(f"{name!r:.60} is no Bell state.{hint}")
    return str(name)


def _weight(entry: Any) -> float:
    if isinstance(entry, str) and entry.endswith("%"):
        return _weight(entry[:-1]) / 100
    if (number := _number(entry)).imag:
        raise ValueError(f"a Bell weight must be real, not {entry!r:.60}")
    return number.real


def _number(entry: Any) -> complex:
    try:
        text = entry.replace(" ", "").replace("i", "j") if isinstance(entry, str) else entry
        number = complex(text)
    except (TypeError, ValueError, OverflowError):
        number = complex("nan")
    if isinstance(entry, bool) or not cmath.isfinite(number):
        raise ValueError(f"{entry!r:.60} is no finite number; write a complex one as 0.1+0.02j")
    return number


LinkState: TypeAlias = Annotated[WrittenState, BeforeValidator(_as_written)]
