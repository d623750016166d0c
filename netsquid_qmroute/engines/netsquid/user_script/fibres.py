"""Read the loss and the delay of the user's channels, and the pace of their sources."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from netsquid.components import SourceStatus

from ....errors import InputError
from ....network.formats.netsquid_ports import Span, is_a, length_km, parts_of
from ..clock import NS_PER_S

_DELAY_FIGURES = {"FixedDelayModel": "delay", "GaussianDelayModel": "delay_mean"}
_NEVER = 1e-18
# Scripts put a loss model, or a noise model, under either key.
_LOSS_KEY, _NOISE_KEY = "quantum_loss_model", "quantum_noise_model"
_NOISE_MODELS = ("DephaseNoiseModel", "DepolarNoiseModel", "T1T2NoiseModel")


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
    """How one slot fares on a midpoint source: a round's chance of a pair, and its mean length.

    The length is ``None`` if the source's pace is not known.
    """

    success: float
    period_s: float | None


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
    if not (every_s := _period_s(span.source)):
        return SourceRounds(one * other / either, None)
    delays_s = [_delay_ns(arm) / NS_PER_S for arm in arms]
    missed = (max(delays_s) - min(delays_s) + link_delay_s) // every_s
    return SourceRounds(one * other / either, every_s * max(missed + 1 / either, slots / either))


def is_clocked(source: Any) -> bool:
    """Whether a source waits for a trigger, and a Clock is joined to that port."""
    if getattr(source, "status", None) != SourceStatus.EXTERNAL:
        return False
    peer = getattr(source.ports.get("trigger"), "connected_port", None)
    return peer is not None and is_a(peer.component, "Clock")


def effects_on_qubits(spans: Iterable[Span]) -> set[str]:
    """What their channels' models do: "loss", "noise", or "loss or noise" where that is unknown."""
    channels = (channel for span in spans for channel in span.channels)
    return {effect for channel in channels for effect, _ in _error_models(channel)}


def has_classical_errors(spans: Iterable[Span]) -> bool:
    """Whether a classical channel of theirs has a model besides that of its delay."""
    channels = (one for span in spans for one in span.channels if not is_a(one, "QuantumChannel"))
    models = (entry for channel in channels for entry in channel.models.items())
    return any(model is not None and key != "delay_model" for key, model in models)


def has_jitter(spans: Iterable[Span]) -> bool:
    """Whether a channel of theirs has a delay of which only the mean is read."""
    models = (channel.models.get("delay_model") for span in spans for channel in span.channels)
    return any(type(model).__name__ == "GaussianDelayModel" for model in models)


def _error_models(channel: Any) -> Iterator[tuple[str, Any]]:
    """Each with its effect. Its class tells that better than its key does."""
    for key in (_LOSS_KEY, _NOISE_KEY):
        if (model := channel.models.get(key)) is None:
            continue
        if any(is_a(model, kind) for kind in _NOISE_MODELS):
            yield "noise", model
        elif key == _LOSS_KEY or is_a(model, "FibreLossModel"):
            yield "loss", model
        else:
            yield "loss or noise", model


def _period_s(source: Any) -> float | None:
    """A source that is triggered keeps the pace of its trigger, whatever its own timing model."""
    if getattr(source, "status", None) == SourceStatus.EXTERNAL:
        return None
    timings = (part.models.get("timing_model") for part in parts_of(source, "Component"))
    timing = next((model for model in timings if model is not None), None)
    try:
        return _figure(source, timing, "FixedDelayModel", "delay") / NS_PER_S
    except UnreadableModelError:
        return None


def _loss(route: Sequence[Any]) -> FibreLoss:
    coupling, attenuation_db = 1.0, 0.0
    for channel in route:
        for model in (model for effect, model in _error_models(channel) if effect == "loss"):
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
        "out of use, and describe the link under hardware.links, by speed_km_per_s and "
        "link_success or, with a heralding scheme, efficiency."
    )
