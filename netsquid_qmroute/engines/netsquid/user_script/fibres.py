"""Read the loss and the delay of the user's channels, and the pace of their sources."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ....errors import InputError
from ....network.formats.netsquid_ports import Span, is_a, length_km, parts_of
from ..clock import NS_PER_S

_DELAY_FIGURES = {"FixedDelayModel": "delay", "GaussianDelayModel": "delay_mean"}
_NEVER = 1e-18


class UnreadableModelError(InputError):
    """A channel's model is the user's own, or does not show its figures."""


@dataclass(frozen=True)
class FibreLoss:
    """The chance that a photon gets into the fibres, and how much they then attenuate it."""

    coupling: float
    attenuation_db: float

    @property
    def transmission(self) -> float:
        """The chance that a photon comes through."""
        return self.coupling * math.pow(10, -self.attenuation_db / 10)


@dataclass(frozen=True)
class SourceRounds:
    """How one slot fares on a midpoint source: a round's chance of a pair, and its mean length."""

    success: float
    period_s: float


def delay_s(spans: Iterable[Span]) -> float:
    """The longest delay from end to end that these state, or 0 if they state none."""
    routes = (route for span in spans for route in span.routes)
    return max((sum(map(_delay_ns, route)) for route in routes), default=0) / NS_PER_S


def worst_loss(spans: Iterable[Span]) -> FibreLoss:
    """The loss of the lossiest way from end to end."""
    losses = (_loss(route) for span in spans for route in span.routes)
    return min(losses, key=lambda loss: loss.transmission)


def source_rounds(span: Span, link_delay_s: float, slots: int) -> SourceRounds:
    """A round runs from an emission that either end catches until both know how it went."""
    (arms,) = span.routes
    one, other = (_loss([arm]).transmission for arm in arms)
    either = max(one + other - one * other, _NEVER)
    timings = (part.models.get("timing_model") for part in parts_of(span.source, "Component"))
    timing = next((model for model in timings if model is not None), None)
    every_s = _figure(span.source, timing, "FixedDelayModel", "delay") / NS_PER_S
    delays_s = [_delay_ns(arm) / NS_PER_S for arm in arms]
    missed = (max(delays_s) - min(delays_s) + link_delay_s) // every_s
    return SourceRounds(one * other / either, every_s * max(missed + 1 / either, slots / either))


def has_model(spans: Iterable[Span], key: str) -> bool:
    """Whether any of their channels has a model under this key."""
    return any(channel.models.get(key) is not None for span in spans for channel in span.channels)


def has_classical_errors(spans: Iterable[Span]) -> bool:
    """Whether a classical channel of theirs has a model besides that of its delay."""
    channels = (one for span in spans for one in span.channels if not is_a(one, "QuantumChannel"))
    models = (entry for channel in channels for entry in channel.models.items())
    return any(model is not None and key != "delay_model" for key, model in models)


def has_jitter(spans: Iterable[Span]) -> bool:
    """Whether a channel of theirs has a delay of which only the mean is read."""
    models = (channel.models.get("delay_model") for span in spans for channel in span.channels)
    return any(type(model).__name__ == "GaussianDelayModel" for model in models)


def _loss(route: Sequence[Any]) -> FibreLoss:
    coupling, attenuation_db = 1.0, 0.0
    for channel in route:
        if (model := channel.models.get("quantum_loss_model")) is not None:
            coupling *= 1 - _figure(channel, model, "FibreLossModel", "p_loss_init")
            db_per_km = _figure(channel, model, "FibreLossModel", "p_loss_length")
            attenuation_db += db_per_km * length_km(channel)
    return FibreLoss(coupling, attenuation_db)


def _delay_ns(channel: Any) -> float:
    if (model := channel.models.get("delay_model")) is None:
        return 0.0
    if (kind := type(model).__name__) in _DELAY_FIGURES:
        return _figure(channel, model, kind, _DELAY_FIGURES[kind])
    return NS_PER_S * length_km(channel) / _figure(channel, model, "FibreDelayModel", "c")


def _figure(channel: Any, model: Any, kind: str, name: str) -> float:
    """Whether a model keeps a figure as a property or as an attribute is unconfirmed."""
    if type(model).__name__ == kind:
        for value in (model.properties.get(name), getattr(model, name, None)):
            if value is not None:
                return float(value)
    raise UnreadableModelError(
        f"the {type(model).__name__} of {channel.name!r} cannot be read. Leave 'fibres' "
        "out of use, and describe the link under hardware.links (link_success, speed_km_per_s)."
    )
