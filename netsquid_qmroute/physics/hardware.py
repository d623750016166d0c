"""The ``hardware:`` block of a scenario, and its overrides for single nodes and links."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Annotated, Any, ClassVar, Literal, TypeVar

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from ..errors import did_you_mean
from ..validation import Count, NodeName, NonNegative, Number, Positive, Probability, Settings
from .noise import T1T2, Dephasing, Depolarising, MemoryNoise
from .presets import PRESETS

MOST_SLOTS = 1024
SHORTEST_PERIOD_S = 1e-9

_NOISE_TYPES: dict[str, type[Depolarising] | type[Dephasing] | type[T1T2]] = {
    "depolarising": Depolarising,
    "dephasing": Dephasing,
    "t1_t2": T1T2,
}


class MemorySettings(Settings):
    """A memory's noise: ``rate_per_s`` if it depolarises or dephases, else ``t1_s``, ``t2_s``."""

    model: Literal["depolarising", "dephasing", "t1_t2"] = "depolarising"
    rate_per_s: NonNegative | None = None
    t1_s: Positive | None = None
    t2_s: Positive | None = None

    @property
    def noise(self) -> MemoryNoise:
        """The noise that these settings describe."""
        return _NOISE_TYPES[self.model](**self._figures())

    def _figures(self) -> dict[str, float]:
        return {key: value for key, value in self if key != "model" and value is not None}

    @model_validator(mode="before")
    @classmethod
    def _accept_other_forms(cls, data: Any) -> Any:
        for name, noise_type in _NOISE_TYPES.items():
            if isinstance(data, noise_type):
                return {"model": name, **asdict(data)}
        if isinstance(data, Mapping) and data.get("model") == "depolarizing":
            return {**data, "model": "depolarising"}
        return data

    @model_validator(mode="after")
    def _figures_fit_the_model(self) -> MemorySettings:
        noise_type, figures = _NOISE_TYPES[self.model], self._figures()
        wanted = [field.name for field in fields(noise_type)]
        if stray := [key for key in figures if key not in wanted]:
            raise ValueError(
                f"model {self.model} takes {' and '.join(wanted)}, not {' or '.join(stray)}; "
                f"the models are {', '.join(_NOISE_TYPES)}"
            )
        if missing := [key for key in wanted if key not in figures]:
            raise ValueError(f"model {self.model} needs {' and '.join(missing)}")
        noise_type(**figures)
        return self

    @model_serializer
    def _without_unused_keys(self) -> dict[str, Any]:
        return {"model": self.model, **self._figures()}


_L = TypeVar("_L", bound="_Layer")


class _Layer(Settings):
    """Settings that lie over others: a key left out shows the one beneath, whereas null does not.

    So a dump holds only the keys that were given.
    """

    _misplaced: ClassVar[Mapping[str, str]] = {}

    preset: str | None = None
    memories_per_link: Annotated[Count, Field(le=MOST_SLOTS)] = 4

    def given(self) -> dict[str, Any]:
        """The keys that this layer decides, by itself or through its preset."""
        decided = self.model_fields_set.union(PRESETS.get(self.preset or "", ()))
        return {key: value for key, value in self if key in decided}

    @field_validator("preset")
    @classmethod
    def _known_preset(cls, name: str | None) -> str | None:
        if name is not None and name not in PRESETS:
            hint = did_you_mean(name, PRESETS) or f" The presets are {', '.join(PRESETS)}."
            raise ValueError(f"there is no preset {name!r}.{hint}")
        return name

    @model_validator(mode="before")
    @classmethod
    def _keys_are_in_their_place(cls, data: Any) -> Any:
        for key, advice in cls._misplaced.items():
            if isinstance(data, Mapping) and key in data:
                raise ValueError(f"{key} {advice}")
        return data

    @model_validator(mode="after")
    def _show_preset(self: _L) -> _L:
        # Written past pydantic, so that these keys stay unset and follow a change of preset.
        for key, value in PRESETS.get(self.preset or "", {}).items():
            if key in self.__dict__ and key not in self.model_fields_set:
                self.__dict__[key] = MemorySettings(**value) if key == "memory" else value
        return self

    @model_serializer(mode="wrap")
    def _only_given_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if key in self.model_fields_set}


class _NodeKeys(_Layer):
    memory: MemorySettings = MemorySettings(rate_per_s=1.0)
    swap_success: Probability = 1.0
    swap_error: Probability = 0.0
    cutoff_s: Positive | None = None


class _LinkKeys(_Layer):
    link_fidelity: Probability = 0.99
    link_success: Probability | None = None
    attempt_period_s: Annotated[Number, Field(ge=SHORTEST_PERIOD_S)] | None = None
    attenuation_db_per_km: NonNegative = 0.2
    efficiency: Probability = 0.5
    preparation_s: Positive = 1e-5


class NodeOverride(_NodeKeys):
    """Settings of one node. Only the keys that are given count."""

    _misplaced: ClassVar[Mapping[str, str]] = {
        key: "belongs to a link, not a node; set it under hardware.links or for the whole network"
        for key in _LinkKeys.model_fields
        if key not in _Layer.model_fields
    }


class LinkOverride(_LinkKeys):
    """Settings of one link. Only the keys that are given count.

    ``a`` and ``b`` name the link in ``Hardware.links``; on the link itself they are left out.
    """

    _misplaced: ClassVar[Mapping[str, str]] = {
        key: "belongs to a node, not a link; set it under hardware.nodes or for the whole network"
        for key in _NodeKeys.model_fields
        if key not in _Layer.model_fields
    }

    a: NodeName | None = None
    b: NodeName | None = None


class Hardware(_NodeKeys, _LinkKeys):
    """Settings for the whole network, with overrides by node and link.

    A dump holds only the keys that were given. ``Equipment.hardware`` has every key filled in.
    """

    nodes: dict[NodeName, NodeOverride] = Field(default_factory=dict)
    links: tuple[LinkOverride, ...] = ()

    @field_validator("links", mode="before")
    @classmethod
    def _links_are_a_list(cls, links: Any) -> Any:
        if not isinstance(links, list | tuple):
            raise ValueError("must be a list such as [{a: A, b: B, link_fidelity: 0.9}]")
        return links

    @field_validator("links")
    @classmethod
    def _links_are_named_once(cls, links: tuple[LinkOverride, ...]) -> tuple[LinkOverride, ...]:
        seen = set()
        for index, link in enumerate(links):
            if link.a is None or link.b is None:
                raise ValueError(f"entry {index} needs a and b, the names of the link's ends")
            ends = frozenset((link.a, link.b))
            if ends in seen:
                raise ValueError(f"link {link.a} - {link.b} is given twice; merge the entries")
            seen.add(ends)
        return links
