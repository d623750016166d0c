"""Links heralded by photons that meet at a station between two nodes.

docs/hardware.md gives the model. Its states are corrected to Phi+ by X on b, and by Z on a where
the pattern of clicks needs it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from pydantic import (
    AfterValidator,
    SerializerFunctionWrapHandler,
    TypeAdapter,
    ValidationError,
    WrapValidator,
    model_serializer,
)

from ...validation import NonNegative, Probability, Settings
from ..states import PairState, Reals, correlations_of

_TWO_PROBABILITIES = TypeAdapter(tuple[Probability, Probability])
_ONE_PROBABILITY: TypeAdapter[float] = TypeAdapter(Probability)


def _one_or_two(value: Any, _: Any) -> Any:
    two = isinstance(value, Sequence) and not isinstance(value, str)
    try:
        return (_TWO_PROBABILITIES if two else _ONE_PROBABILITY).validate_python(value)
    except ValidationError:
        raise ValueError(
            f"must be a number from 0 to 1, or a list of one for each end, not {value!r:.60}"
        ) from None


def _within_a_turn(radians: float) -> float:
    if radians > math.tau:
        raise ValueError(
            f"is in radians, and {radians:g} is more than a full turn; for degrees, write "
            f"{radians:g} deg"
        )
    return radians


ForEachEnd: TypeAlias = Annotated[float | tuple[float, float], WrapValidator(_one_or_two)]


@dataclass(frozen=True)
class Herald:
    """The chance that an attempt is accepted, false heralds included, and the state if it is."""

    success: float
    state: PairState


class Heralding(Settings):
    """The ``heralding`` block: how photons from both ends herald a pair.

    Attributes:
        scheme: ``single_click`` or ``double_click``. Without one, only ``station`` may be given,
            and the block changes nothing but the link's timing.
        alpha: Single click: the chance that an end is bright. One number, or one for each end.
        visibility: The squared overlap of the two photons.
        dark_count: The chance of a dark count in one detector in one window.
        resolving: Whether the detectors tell one photon from two.
        phase_sigma: The standard deviation, in radians, of the phase between the arms.
        emission_fidelity: Double click: the fidelity of each end's qubit with its photon.
        station: The share of the length, from ``a``, at which the detectors stand.
    """

    scheme: Literal["single_click", "double_click"] | None = None
    alpha: ForEachEnd | None = None
    visibility: Probability = 1.0
    dark_count: Probability = 0.0
    resolving: bool = False
    phase_sigma: Annotated[NonNegative, AfterValidator(_within_a_turn)] = 0.0
    emission_fidelity: ForEachEnd = 1.0
    station: Probability = 0.5

    @model_serializer(mode="wrap")
    def _only_given_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if key in self.model_fields_set}

    @property
    def timing_only(self) -> bool:
        """Whether the block says no more than where the station stands."""
        return self.model_fields_set == {"station"}

    def over(self, below: Heralding) -> Heralding:
        """These keys, and those of ``below`` that are not given and fit the scheme."""
        kept = below.model_dump()
        if self.scheme not in (None, below.scheme):
            kept.pop("alpha", None)
            kept.pop("emission_fidelity", None)
        return Heralding(**{**kept, **self.model_dump()})

    def require_complete(self) -> None:
        """Raise ValueError unless the keys are those that the scheme takes."""
        if self.scheme is None and not self.timing_only:
            raise ValueError("heralding needs a scheme: single_click or double_click")
        if self.scheme == "single_click" and self.alpha is None:
            raise ValueError(
                "heralding by single_click needs alpha, the chance that an end is bright; "
                "0.05 is typical"
            )
        if self.scheme == "single_click" and _both(self.emission_fidelity) != (1, 1):
            raise ValueError("heralding.emission_fidelity belongs to double_click; remove it")
        if self.scheme == "double_click" and self.alpha is not None:
            raise ValueError("heralding.alpha belongs to single_click; remove it")

    def herald(self, eta_a: float, eta_b: float) -> Herald:
        """One attempt, given the chance that a photon emitted in each arm is detected."""
        quiet = 1 - self.dark_count
        clicks = _Clicks(
            from_one=quiet**2 if self.resolving else quiet,
            from_none=2 * self.dark_count * quiet,
            from_two=0.0 if self.resolving else eta_a * eta_b * (1 + self.visibility) * quiet / 2,
            one_arrives=eta_a + eta_b - 2 * eta_a * eta_b,
            none_arrives=(1 - eta_a) * (1 - eta_b),
        )
        scheme = self._single_click if self.scheme == "single_click" else self._double_click
        rho = scheme(eta_a, eta_b, clicks)
        success = float(rho.trace())
        if success < 1e-300:
            return Herald(0.0, PairState.werner(0.25))
        return Herald(
            min(success, 1.0), PairState(correlations_of((rho / success).astype(np.complex128)))
        )

    def _single_click(self, eta_a: float, eta_b: float, clicks: _Clicks) -> Reals:
        alpha_a, alpha_b = _both(self.alpha or 0.0)
        only_a, only_b = alpha_a * (1 - alpha_b), (1 - alpha_a) * alpha_b
        one, none = clicks.from_one, clicks.from_none
        rho = np.diag(
            [
                only_b * (eta_b * one + (1 - eta_b) * none),
                (1 - alpha_a) * (1 - alpha_b) * none,
                alpha_a
                * alpha_b
                * (clicks.one_arrives * one + clicks.none_arrives * none + clicks.from_two),
                only_a * (eta_a * one + (1 - eta_a) * none),
            ]
        )
        overlap = math.sqrt(self.visibility) * math.exp(-self.phase_sigma * self.phase_sigma / 2)
        rho[0, 3] = rho[3, 0] = (
            one * overlap * math.sqrt(only_a * eta_a) * math.sqrt(only_b * eta_b)
        )
        return rho

    def _double_click(self, eta_a: float, eta_b: float, clicks: _Clicks) -> Reals:
        werner = math.prod((4 * fidelity - 1) / 3 for fidelity in _both(self.emission_fidelity))
        one, none = clicks.from_one, clicks.from_none
        true = eta_a * eta_b * one**2 / 2
        bunched = clicks.from_two * none / 2
        false = clicks.one_arrives * one * none + clicks.none_arrives * none**2
        rho = np.diag([true, bunched, bunched, true]) / 2
        rho[0, 3] = rho[3, 0] = true * self.visibility / 2
        mixed: Reals = werner * rho + ((1 - werner) * (true + bunched) + false) * np.eye(4) / 4
        return mixed


@dataclass(frozen=True)
class _Clicks:
    """The chances of exactly one accepted click, and of how many of two photons arrive.

    ``from_two`` includes the chance that both arrive.
    """

    from_one: float
    from_none: float
    from_two: float
    one_arrives: float
    none_arrives: float


def _both(value: float | tuple[float, float]) -> tuple[float, float]:
    return value if isinstance(value, tuple) else (value, value)
