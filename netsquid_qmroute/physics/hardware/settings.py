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

from ...errors import did_you_mean
from ...validation import Count, NodeName, NonNegative, Number, Positive, Probability, Settings
from ..fibre import SPEED_KM_PER_S
from ..noise import T1T2, Dephasing, Depolarising, MemoryNoise
from .heralding import Heralding
from .link_state import LinkState
from .overrides import Keys, lay_over, require_no_contradiction
from .presets import PRESETS

DEFAULT_LINK_FIDELITY = 0.99
DEFAULT_SLOTS = 4
MOST_SLOTS = 1024
SHORTEST_PERIOD_S = 1e-9
_LEAST_SPEED_KM_PER_S = 1e-3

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


_BLOCKS = {"memory": MemorySettings, "heralding": Heralding}
_L = TypeVar("_L", bound="_Layer")


class _Layer(Settings):
    """Settings that lie over others: a key left out shows the one beneath, whereas null does not.

    So a dump holds only the keys that were given.
    """

    _misplaced: ClassVar[Mapping[str, str]] = {}

    preset: str | None = None
    memories_per_link: Annotated[Count, Field(le=MOST_SLOTS)] | None = DEFAULT_SLOTS

    def given(self) -> Keys:
        """The keys that this layer decides, by itself or through its preset."""
        own = {key: value for key, value in self if key in self.model_fields_set}
        if self.preset is None:
            return own
        keys = {"preset": own.pop("preset")}
        for key, value in PRESETS[self.preset].items():
            if key in self.__dict__:
                keys[key] = _BLOCKS[key](**value) if isinstance(value, dict) else value
        return lay_over(keys, own)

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
        keys = self.given()
        require_no_contradiction(keys)
        # Written past pydantic, so that these keys stay unset and follow a change of preset.
        self.__dict__.update({key: keys[key] for key in keys.keys() - self.model_fields_set})
        return self

    @model_serializer(mode="wrap")
    def _only_given_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if key in self.model_fields_set}


class NodeKeys(_Layer):
    """The keys that describe a node."""

    memory: MemorySettings = MemorySettings(rate_per_s=1.0)
    swap_success: Probability = 1.0
    swap_error: Probability = 0.0
    swap_duration_s: NonNegative = 0.0
    readout_error: Probability = 0.0
    gate_error: Probability | None = None
    emitters: Count | None = None
    attempt_dephasing: Probability = 0.0
    cutoff_s: Positive | None = None
    cutoff_on: Literal["qubit", "pair"] = "qubit"
    memories_per_node: Annotated[Count, Field(le=MOST_SLOTS)] | None = None


class LinkKeys(_Layer):
    """The keys that describe a link."""

    link_fidelity: Probability | None = DEFAULT_LINK_FIDELITY
    link_state: LinkState | None = None
    heralding: Heralding | None = None
    link_success: Probability | None = None
    attempt_period_s: Annotated[Number, Field(ge=SHORTEST_PERIOD_S)] | None = None
    attenuation_db_per_km: NonNegative = 0.2
    speed_km_per_s: Annotated[Positive, Field(ge=_LEAST_SPEED_KM_PER_S)] = SPEED_KM_PER_S
    efficiency: Probability = 0.5
    preparation_s: Positive = 1e-5


class NodeOverride(NodeKeys):
    """Settings of one node. Only the keys that are given count."""

    _misplaced: ClassVar[Mapping[str, str]] = {
        key: "belongs to a link, not a node; set it under hardware.links or for the whole network"
        for key in LinkKeys.model_fields
        if key not in _Layer.model_fields
    }


class LinkOverride(LinkKeys):
    """Settings of one link. Only the keys that are given count.

    ``a`` and ``b`` name the link in ``Hardware.links``; on the link itself they are left out.
    """

    _misplaced: ClassVar[Mapping[str, str]] = {
        key: "belongs to a node, not a link; set it under hardware.nodes or for the whole network"
        for key in NodeKeys.model_fields
        if key not in _Layer.model_fields
    }

    a: NodeName | None = None
    b: NodeName | None = None


class Hardware(NodeKeys, LinkKeys):
    """The links and memories of a whole network, with overrides by node and link.

    It takes the keys of a scenario's ``hardware`` block, which docs/hardware.md explains. A dump
    holds only the keys that were given; ``Equipment.hardware`` has every key filled in.

    >>> Hardware(preset="avis_ion", nodes={"Delft": {"emitters": 1}}).swap_error
    0.1

    Attributes:
        preset: The name of a platform whose figures fill in the keys that are not given.
        memories_per_link: The slots at each end of a link. Left out or None, it is 4 at a node
            without a pool, and no limit at a node with one.
        memories_per_node: The size of a pool of positions that may serve any of a node's links.
        link_fidelity: The fidelity of a new pair, as a Werner state.
        link_state: A new pair's Bell weights or density matrix, in place of ``link_fidelity``.
        heralding: A single-click or double-click scheme, from which success and state follow.
        link_success: The chance that an attempt succeeds, in place of the loss model.
        attempt_period_s: The time between attempts, in place of the wait for the herald.
        attenuation_db_per_km: The loss in fibre.
        speed_km_per_s: The speed of photons and messages in fibre.
        efficiency: The chance of success at zero length; with ``heralding``, that of one arm.
        preparation_s: The time to prepare an attempt.
        memory: The noise on a waiting qubit.
        swap_success: The chance that a swap succeeds.
        swap_error: The chance that a swap depolarises its two qubits.
        swap_duration_s: The time for which a swap holds its slots.
        readout_error: The chance that one bit of a swap or a purification is misread.
        gate_error: The chance that a purification depolarises a node's two qubits.
        emitters: How many of a node's lanes can attempt at once.
        attempt_dephasing: The share of its stored qubits' coherence that a node's attempt takes.
        cutoff_s: The age at which a waiting qubit is dropped.
        cutoff_on: Whether that is the age of the ``qubit``, or of the oldest link of its ``pair``.
        nodes: Keys for single nodes, by name.
        links: Keys for single links, each with its ends ``a`` and ``b``.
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
