"""Settings that every node shares: the scenario's classical, detection and routing blocks."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PlainSerializer

from ..physics.path_use import MOST_LINK_ROUNDS
from ..validation import Count, Integer, NonNegative, Positive, Probability, Settings
from .detection_settings import DetectionSettings as DetectionSettings
from .detection_settings import Interval
from .registry import Choosable, checked, name_of
from .swap_orders import checked_order

Purification = Literal["dejmps", "bbpssw"]
OBJECTIVES = ("paper", "km", "fidelity", "rate", "key")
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


class RoutingSettings(Settings):
    """How paths are chosen and changed."""

    strategy: StrategyChoice = "adaptive"
    z: Count = 2
    method: Literal["auto", "paper", "kpi", "kpa", "ksp", "exact"] = "auto"
    degree_threshold: NonNegative | None = None
    strict: bool = False
    objective: Objective = "paper"
    hub_tolerance: Probability = 0.1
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

    @property
    def by_delivery(self) -> bool:
        """Whether the objective is what a path delivers: ``rate`` or ``key``."""
        return self.objective in ("rate", "key")

    @property
    def balances(self) -> bool:
        """Whether demands are planned together. Unless ``balance`` says, only by delivery."""
        return self.by_delivery if self.balance is None else self.balance

    @property
    def own_code(self) -> dict[str, Any]:
        """By key, the user's objects and functions, of which JSON keeps only the names."""
        return {key: value for key, value in self if _is_code(value)}


def _is_code(value: Any) -> bool:
    return callable(value) or isinstance(value, Choosable)


class ProtocolSettings(Settings):
    """The three blocks together."""

    classical: ClassicalSettings = Field(default_factory=ClassicalSettings)
    detection: DetectionSettings = Field(default_factory=DetectionSettings)
    routing: RoutingSettings = Field(default_factory=RoutingSettings)
