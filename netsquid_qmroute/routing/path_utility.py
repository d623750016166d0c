"""What a path is worth to a demand: its good pairs, or its secret bits, per second."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..physics import Equipment, PathUse, Prediction, predict, secret_key_fraction
from ..physics.prediction.chain import Chain
from ..physics.purification import require_protocol
from ..physics.states import require_probability
from .graph import Path
from .path_predictions import Forecast

UNITS = {"rate": "good pairs/s", "key": "secret bits/s"}


@dataclass(frozen=True)
class Needs:
    """What a demand asks of its pairs, and how it uses a path.

    Attributes:
        min_fidelity: Pairs below it are purified from end to end, or else dropped.
        purification: The protocol for that, ``"dejmps"`` or ``"bbpssw"``, or None for none.
        good_fidelity: A delivered pair counts as good if its fidelity is above this.
        use: The swap order, the purification on links, and whether the ends measure at once.
    """

    min_fidelity: float | None = None
    purification: str | None = "dejmps"
    good_fidelity: float = 0.5
    use: PathUse = field(default_factory=PathUse)

    def __post_init__(self) -> None:
        require_probability("good_fidelity", self.good_fidelity)
        if self.min_fidelity is not None:
            require_probability("min_fidelity", self.min_fidelity)
        if self.purification is not None:
            require_protocol(self.purification)

    @property
    def purifies(self) -> bool:
        """Whether the ends can purify: not if they measure their qubits at once."""
        return self.purification is not None and not self.use.measure


class PathUtility:
    """Values paths under the objective "rate" or "key". ``live_slots`` are by link number."""

    def __init__(
        self,
        forecast: Forecast,
        objective: str,
        needs: Needs,
        live_slots: Mapping[int, int] | None = None,
    ) -> None:
        self.forecast, self.objective, self.needs = forecast, objective, needs
        self.live_slots = dict(live_slots or {})
        self._values: dict[tuple[Path, bool], float] = {}
        self._quick: dict[Path, bool] = {}

    def of(self, path: Path, rough: bool = False) -> float:
        """The path's worth per second; 0 if it cannot serve the demand."""
        if (path, rough) not in self._values:
            self._values[path, rough] = self._value(path, rough)
        return self._values[path, rough]

    def raw(self, path: Path, rough: bool = False) -> Prediction:
        """The prediction before any pair is purified or dropped at the ends."""
        return self.forecast.predict(path, self._use(path), rough)

    def delivered(self, path: Path, rough: bool = False) -> Prediction | None:
        """The prediction at the demand's minimum fidelity; None if that is out of reach."""
        minimum, protocol = self.needs.min_fidelity, self.needs.purification
        if minimum is None:
            return self.raw(path, rough)
        return self.forecast.purified(path, minimum, protocol, self._use(path), rough)

    def rounds(self, path: Path) -> int | None:
        """The rounds of purification that reach the minimum, as a source works them out."""
        if (minimum := self.needs.min_fidelity) is None:
            return 0
        return self.forecast.rounds(path, minimum, self.needs.purification, self._use(path))

    def is_quick(self, path: Path) -> bool:
        """Whether the path's prediction is of the quick kind."""
        if path not in self._quick:
            needs = replace(self.needs, use=self._use(path))
            self._quick[path] = is_quick(
                self.forecast.equipment, self.forecast.graph.named(path), needs
            )
        return self._quick[path]

    def _use(self, path: Path) -> PathUse:
        slots = tuple(map(self.live_slots.get, self.forecast.graph.links_on(path)))
        if all(live is None for live in slots):
            return self.needs.use
        return replace(self.needs.use, live_slots=slots)

    def _value(self, path: Path, rough: bool) -> float:
        raw, delivered = self.raw(path, rough), self.delivered(path, rough)
        if delivered is None or delivered.state is None:
            return 0.0
        limits_per_s = self.forecast.limits_per_s[self.forecast.graph.links_on(path)]
        rate_per_s = delivered.rate_per_s * min(1.0, float(limits_per_s.min()) / raw.rate_per_s)
        if self.objective == "key":
            return rate_per_s * secret_key_fraction(*delivered.state.error_rates)
        if (self.needs.min_fidelity or 0.0) > self.needs.good_fidelity:
            return rate_per_s
        return rate_per_s * delivered.share_above(self.needs.good_fidelity)


def is_quick(equipment: Equipment, path: Sequence[str], needs: Needs) -> bool:
    """Whether a prediction needs no event model, which takes twenty times as long."""
    if not Chain.along(equipment, path, needs.use).in_step:
        return False
    raw = predict(equipment, path, needs.use, rough=True) if needs.min_fidelity else None
    if raw is None or raw.fidelity is None or needs.min_fidelity is None:
        return True
    # Pairs below the minimum need it too, and a full sample has worse pairs than a rough one.
    return raw.share_above((needs.min_fidelity + raw.fidelity) / 2) == 1


def rate_in_words(per_s: float) -> str:
    """A rate to three figures, or to the nearest whole number if it has more."""
    return f"{per_s:,.0f}" if per_s >= 100 else f"{per_s:.3g}"
