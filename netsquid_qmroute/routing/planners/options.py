"""What a user may ask of the planners, checked before any work is done."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from ...errors import InputError, did_you_mean
from ...validation import Count, NodeName, NonNegative, Positive, Probability, Settings
from .algorithm1 import CONCURRENCE_LIMIT
from .integer_program import TIME_LIMIT_S

METHODS = ("auto", "paper", "kpi", "kpa", "ksp", "exact")
# These seek the best plan; the others follow a published recipe.
OWN_METHODS = ("auto", "exact")
OBJECTIVES = ("paper", "km", "fidelity", "rate", "key")
HUB_TOLERANCE = 0.1


class ServiceOptions(Settings):
    """The settings of a ``RoutingService``."""

    model_config = ConfigDict(allow_inf_nan=True)

    degree_threshold: NonNegative | None = None
    strict: bool = False
    hub_tolerance: Probability = HUB_TOLERANCE
    dimensions: Annotated[Count, Field(le=256)] | None = None


class PlanOptions(Settings):
    """The settings of one call of ``plan`` or ``plan_all``."""

    z: Count = 2
    method: str = "auto"
    min_fidelity: Probability | None = None
    concurrence_limit: Count = CONCURRENCE_LIMIT
    time_limit_s: Positive = TIME_LIMIT_S


class Demand(Settings):
    """One user's wish for pairs: ``rate_per_s`` is the paper's Q(U_k), ``min_fidelity`` its F."""

    source: NodeName
    target: NodeName
    rate_per_s: Positive
    min_fidelity: Probability | None = None


def read_demands(demands: Iterable[Any]) -> list[Demand]:
    """Check demands given as mappings or as (source, target, rate_per_s) tuples."""
    if isinstance(demands, str | Mapping) or not isinstance(demands, Iterable):
        raise InputError("plan_all: demands must be a list such as [('A', 'B', 100.0)].")
    checked = []
    for index, demand in enumerate(demands):
        if isinstance(demand, tuple | list) and len(demand) <= len(Demand.model_fields):
            demand = dict(zip(Demand.model_fields, demand, strict=False))
        checked.append(Demand.parse(demand, f"demands[{index}]"))
    return checked


def require_choice(kind: str, value: object, choices: tuple[str, ...]) -> None:
    """Raise InputError unless ``value`` is one of the choices."""
    if value not in choices:
        raise InputError(
            f"There is no {kind} {value!r} here.{did_you_mean(str(value), choices)} "
            f"The choices are {', '.join(choices)}."
        )
