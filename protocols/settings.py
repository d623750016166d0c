"""Settings that every node shares: the blocks classical, detection, routing and overlay."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, Field, PlainSerializer, model_serializer, model_validator

from ..network import Link, Network
from ..physics.path_use import MOST_LINK_ROUNDS
from ..routing import OBJECTIVES
from ..routing.costs import ObjectiveError
from ..routing.path_utility import is_by_delivery
from ..routing.planners.options import HUB_TOLERANCE
from ..routing.service import RoutingService
from ..validation import Count, Integer, NonNegative, Number, Positive, Probability, Settings
from .registry import checked, is_code, name_of
from .swap_orders import checked_order

Purification = Literal["dejmps", "bbpssw"]
# Shorter periods than this would make a run endless.
SHORTEST_INTERVAL_S = 1e-7
Interval = Annotated[Number, Field(ge=SHORTEST_INTERVAL_S)]
FOLLOW_THE_MEMORY = ("probe_interval_s", "wrong_in_a_row", "good_in_a_row")
# A user's code is saved as its name alone, so that opening a file never runs any.
_SAVED_BY_NAME = PlainSerializer(name_of, return_type=str, when_used="json")


def _checked_objective(objective: Any) -> Any:
    if callable(objective) or objective in OBJECTIVES:
        return objective
    raise ValueError(
        f"must be {', '.join(map(repr, OBJECTIVES))} or, from Python, a function of a link, "
        f"not {objective!r:.60}"
    )


StrategyChoice = Annotated[Any, AfterValidator(lambda v: checked("strategy", v)), _SAVED_BY_NAME]
# Not a union with None, under which the strategy "none" would be read as a key left out.
OwnStrategy = Annotated[
    Any,
    AfterValidator(lambda v: None if v is None else checked("strategy", v)),
    PlainSerializer(name_of, return_type=str, when_used="json-unless-none"),
]
Objective = Annotated[Any, AfterValidator(_checked_objective), _SAVED_BY_NAME]
SwapOrderChoice = Annotated[Any, AfterValidator(checked_order), _SAVED_BY_NAME]


class ClassicalSettings(Settings):
    """Faults of the classical channels, each drawn per message and hop."""

    loss: Probability = 0.0
    duplication: Probability = 0.0
    reordering: Probability = 0.0
    delay_s: NonNegative = 0.0
    jitter_s: NonNegative = 0.0
    max_retries: Count = 15


class _PartlyLeftOut(Settings):
    """Settings in which a key that is left out, or ``None``, is not the same as its default."""

    MAY_BE_LEFT_OUT: ClassVar[tuple[str, ...]] = ()

    @property
    def left_out(self) -> tuple[str, ...]:
        """Those keys. They read as their defaults."""
        return tuple(key for key in self.MAY_BE_LEFT_OUT if key not in self.model_fields_set)

    @property
    def _open(self) -> tuple[str, ...]:
        """Those whose values are chosen later. They are saved as ``None``."""
        return self.left_out

    def __eq__(self, other: object) -> bool:
        same = isinstance(other, _PartlyLeftOut) and self._open == other._open
        return same and super().__eq__(other)

    def __hash__(self) -> int:
        return hash(tuple(self.__dict__.values()))

    @model_validator(mode="before")
    @classmethod
    def _none_is_left_out(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {k: v for k, v in data.items() if v is not None or k not in cls.MAY_BE_LEFT_OUT}

    @model_serializer(mode="wrap")
    def _keep_left_out(self, dump: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        return {key: None if key in self._open else value for key, value in dump(self).items()}


class DetectionSettings(_PartlyLeftOut):
    """How a node watches its own memory and its neighbours.

    ``probe_interval_s``, ``wrong_in_a_row`` and ``good_in_a_row`` follow each node's memory if
    they are left out or ``None``. They then read as their values for the default memory, and are
    saved as ``None``; ``tune`` gives the values that a node uses.
    """

    MAY_BE_LEFT_OUT = FOLLOW_THE_MEMORY

    rule: Literal["consecutive", "cusum"] = "consecutive"
    probe_interval_s: Interval = 1e-3
    wrong_in_a_row: Annotated[Count, Field(le=100)] = 3
    good_in_a_row: Count = 20
    false_alarms_per_s: Annotated[Number, Field(ge=1e-15)] | None = None
    heartbeat_interval_s: Interval = 1e-2

    @model_validator(mode="after")
    def _sets_one_threshold(self) -> DetectionSettings:
        if "wrong_in_a_row" in self.left_out:
            return self
        if self.rule == "cusum":
            raise ValueError(
                "rule: cusum is set by false_alarms_per_s, and has no wrong_in_a_row; leave it out"
            )
        if self.false_alarms_per_s is not None:
            raise ValueError("false_alarms_per_s decides wrong_in_a_row; give only one of them")
        return self


class RoutingSettings(_PartlyLeftOut):
    """How paths are chosen and changed. ``tune`` chooses the keys that are left out or ``None``."""

    MAY_BE_LEFT_OUT = ("link_purification", "swap_order")

    strategy: StrategyChoice = "adaptive"
    z: Count = 2
    method: Literal["auto", "paper", "kpi", "kpa", "ksp", "exact"] = "auto"
    degree_threshold: NonNegative | None = None
    strict: bool = False
    objective: Objective = "paper"
    hub_tolerance: Probability = HUB_TOLERANCE
    least_share: Probability = 0.001
    level_thresholds: dict[Count, Probability] = Field(default_factory=dict)
    lookahead: bool = True
    replacements: Literal["cold", "warm"] = "cold"
    warm_refresh_s: Positive | None = None
    hold_off_s: NonNegative = 0.0
    retry_interval_s: Interval = 2e-2
    time_slice_s: Interval | None = None
    purification: Purification | None = "dejmps"
    link_purification: Annotated[Integer, Field(ge=0, le=MOST_LINK_ROUNDS)] = 0
    swap_order: SwapOrderChoice = "asap"
    balance: bool | None = None
    repair: Literal["source", "local"] = "source"
    tune: bool = False

    @property
    def _open(self) -> tuple[str, ...]:
        return self.left_out if self.tune else ()

    @property
    def by_delivery(self) -> bool:
        """Whether the objective is what a path delivers: ``rate`` or ``key``."""
        return is_by_delivery(self.objective)

    @property
    def balances(self) -> bool:
        """Whether demands are planned together. Unless ``balance`` says, only by delivery."""
        return self.by_delivery if self.balance is None else self.balance

    @property
    def own_code(self) -> dict[str, Any]:
        """By key, the user's objects and functions, of which JSON keeps only the names."""
        return {key: value for key, value in self if is_code(value)}

    @property
    def checked_objective(self) -> Any:
        """The objective; a user's function such that what it raises names it as the cause."""
        return self._cost_of if callable(self.objective) else self.objective

    def with_strategy(self, strategy: Any) -> RoutingSettings:
        """The settings of a demand, which may have a ``strategy`` of its own."""
        return self if strategy is None else self.model_copy(update={"strategy": strategy})

    def service_on(self, network: Network, hardware: Any) -> RoutingService:
        """A routing service with these rules on hubs."""
        rules = self.degree_threshold, self.strict
        return RoutingService(network, *rules, hardware=hardware, hub_tolerance=self.hub_tolerance)

    def _cost_of(self, link: Link) -> Any:
        try:
            return self.objective(link)
        except Exception as error:
            raise ObjectiveError(
                f"The objective, {name_of(self.objective)}, raised {type(error).__name__}: {error}"
            ) from error


class OverlaySettings(Settings):
    """The pairs that every contact keeps ahead of need, and the age at which it renews one."""

    stock: Annotated[Integer, Field(ge=0)] = 0
    max_age_s: Interval | None = None


class ProtocolSettings(Settings):
    """The four blocks together."""

    classical: ClassicalSettings = Field(default_factory=ClassicalSettings)
    detection: DetectionSettings = Field(default_factory=DetectionSettings)
    routing: RoutingSettings = Field(default_factory=RoutingSettings)
    overlay: OverlaySettings = Field(default_factory=OverlaySettings)
