"""Settings that every node shares: the scenario's classical, detection and routing blocks."""

from typing import Annotated, Literal

from pydantic import Field

from ..validation import Count, NonNegative, Number, Positive, Probability, Settings

Strategy = Literal["adaptive", "greedy", "recompute", "none"]
Purification = Literal["dejmps", "bbpssw"]
# Shorter periods than this would make a run endless.
Interval = Annotated[Number, Field(ge=1e-7)]


class ClassicalSettings(Settings):
    """Faults of the classical channels, each drawn per message and hop."""

    loss: Probability = 0.0
    duplication: Probability = 0.0
    reordering: Probability = 0.0
    delay_s: NonNegative = 0.0
    jitter_s: NonNegative = 0.0
    max_retries: Count = 15


class DetectionSettings(Settings):
    """How a node watches its own memory and its neighbours."""

    probe_interval_s: Interval = 1e-3
    wrong_in_a_row: Annotated[Count, Field(le=100)] = 3
    good_in_a_row: Count = 20
    heartbeat_interval_s: Interval = 1e-2


class RoutingSettings(Settings):
    """How paths are chosen and changed."""

    strategy: Strategy = "adaptive"
    z: Count = 2
    method: Literal["auto", "paper", "kpi", "kpa", "ksp", "exact"] = "auto"
    degree_threshold: NonNegative | None = None
    strict: bool = False
    objective: Literal["paper", "km", "fidelity"] = "paper"
    level_thresholds: dict[Count, Probability] = Field(default_factory=dict)
    lookahead: bool = True
    replacements: Literal["cold", "warm"] = "cold"
    warm_refresh_s: Positive | None = None
    hold_off_s: NonNegative = 0.0
    retry_interval_s: Interval = 2e-2
    time_slice_s: Interval | None = None
    purification: Purification | None = "dejmps"


class ProtocolSettings(Settings):
    """The three blocks together."""

    classical: ClassicalSettings = Field(default_factory=ClassicalSettings)
    detection: DetectionSettings = Field(default_factory=DetectionSettings)
    routing: RoutingSettings = Field(default_factory=RoutingSettings)
