"""The base of all settings: strict about keys, with errors that name the place and the mend."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from inspect import Parameter, Signature
from types import UnionType
from typing import Annotated, Any, ClassVar, Literal, TypeVar, Union, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
)
from pydantic.fields import FieldInfo

from .errors import InputError
from .quantities import INFINITY_WORDS, LARGEST, dimension_of, quantity, suggest_key

_MOST_PROBLEMS = 10
_LARGEST_COUNT = 1e100
# Where ``inf`` cannot be null, it is a number that no run reaches and that JSON can hold.
ENDLESS = LARGEST
_MAY_BE_ENDLESS = frozenset(
    {
        *("t1_s", "t2_s", "at_s", "mtbf_s", "hold_off_s", "warm_refresh_s", "retry_interval_s"),
        *("probe_interval_s", "heartbeat_interval_s", "time_limit_s", "degree_threshold"),
        "max_age_s",
    }
)


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def _number_as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


Number = Annotated[float, BeforeValidator(_not_boolean)]
Integer = Annotated[int, BeforeValidator(_not_boolean)]
Probability = Annotated[Number, Field(ge=0, le=1)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[Integer, Field(ge=1)]
NodeName = Annotated[str, BeforeValidator(_number_as_text)]

_NAME = object()
_S = TypeVar("_S", bound="Settings")


class Settings(BaseModel):
    """Immutable, validated settings. ``parse`` reports faults as one InputError.

    A number may bring a unit if its key ends in one, as in ``cutoff_s: 5 ms``. ``none`` is null
    wherever that is allowed and cannot be a name.
    """

    # The keys whose null means "no limit", which is what ``inf`` says too.
    _limits: ClassVar[frozenset[str]] = frozenset(
        {"cutoff_s", "repair_s", "mttr_s", "end_s", "pairs", "emitters", "repeater_spacing_km"}
    )

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        # help() opens with the signature, where pydantic's annotations would fill a screen.
        cls.__signature__ = Signature(
            [
                Parameter(key, Parameter.KEYWORD_ONLY, default=_shown_default(field))
                for key, field in cls.model_fields.items()
            ]
        )

    @field_validator("*", mode="before")
    @classmethod
    def _read_units_and_words(cls, value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, str) and not (isinstance(value, float) and value == math.inf):
            return value
        key, word = info.field_name or "", str(value).strip().lower()
        kinds = set(_kinds_in(cls.model_fields[key].annotation))
        if word in ("none", "null") and type(None) in kinds and _NAME not in kinds:
            return None
        if not kinds & {int, float} or kinds & {str, _NAME, Any, bool} or word in kinds:
            return value
        if word not in INFINITY_WORDS and value != math.inf:
            try:
                return value if word.lstrip("+-").isdecimal() else quantity(value, key)
            except InputError as error:
                raise ValueError(str(error).removeprefix(f"{key} ")) from None
        if key in cls._limits and type(None) in kinds:
            return None
        if key in _MAY_BE_ENDLESS:
            return ENDLESS
        raise ValueError(f"must be a finite number, not {word}")

    @field_validator("*")
    @classmethod
    def _is_within_reach(cls, value: Any, info: ValidationInfo) -> Any:
        key = info.field_name or ""
        if isinstance(value, int) and value > _LARGEST_COUNT and key != "seed":
            raise ValueError(f"must be at most {_LARGEST_COUNT:g}")
        if not isinstance(value, float) or value <= LARGEST:
            return value
        # A huge rate or speed only says "at once", which overflows nothing.
        if not dimension_of(key) or key.endswith("_per_s"):
            return value
        if key in cls._limits or key in _MAY_BE_ENDLESS:
            return ENDLESS
        raise ValueError(f"must be at most {LARGEST:g}, not {value:g}")

    def model_dump(self, **options: Any) -> dict[str, Any]:
        """As pydantic's, which would turn Ctrl-C inside a serializer into an error of its own."""
        try:
            return super().model_dump(**options)
        except ValueError as error:
            cause: BaseException | None = error
            while cause is not None and not isinstance(cause, KeyboardInterrupt):
                cause = cause.__cause__
            if cause is None:
                raise
            raise cause from None

    @classmethod
    def parse(cls: type[_S], data: Any, where: str) -> _S:
        """Validate ``data``; ``where`` names its origin (a file, say) in messages."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            problems = [_describe(cls, detail) for detail in _causes(error.errors())]
            shown = problems[:_MOST_PROBLEMS]
            if len(problems) > len(shown):
                shown.append(f"and {len(problems) - len(shown)} more problems.")
            raise InputError(
                "\n".join(f"{where}: {problem}" if where else problem for problem in shown)
            ) from None


class _Elided:
    def __repr__(self) -> str:
        return "..."


def _shown_default(field: FieldInfo) -> Any:
    if field.is_required():
        return Parameter.empty
    is_block = field.default_factory or isinstance(field.default, BaseModel)
    return _Elided() if is_block else field.default


def _kinds_in(annotation: Any) -> Iterator[Any]:
    """The types and literal words that a key takes, without looking into lists or mappings."""
    origin = get_origin(annotation)
    if annotation == NodeName:
        yield _NAME
    elif origin not in (Annotated, Union, UnionType, Literal):
        yield origin or annotation
    else:
        for argument in get_args(annotation)[: 1 if origin is Annotated else None]:
            yield from _kinds_in(argument)


def _causes(details: Sequence[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """Without the complaint that a list is too short once its bad entries are taken out."""
    above = {detail["loc"][:n] for detail in details for n in range(len(detail["loc"]))}
    return [d for d in details if d["type"] != "too_short" or d["loc"] not in above]


def _describe(root: type[BaseModel], detail: Mapping[str, Any]) -> str:
    location = detail["loc"]
    place = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in location).lstrip(".")
    if detail["type"] == "extra_forbidden":
        fields, key = _model_at(root, location[:-1]).model_fields, str(location[-1])
        blocks = " or ".join(
            name
            for name, field in fields.items()
            if any(key in block.model_fields for block in _models_in(field.annotation))
        )
        hint = suggest_key(key, detail["input"], fields) or f" Known keys: {', '.join(fields)}."
        return f"{place}: unknown key.{f' It belongs under {blocks}.' if blocks else hint}"
    if detail["type"] == "missing":
        return f"{place}: this key is required."
    if detail["type"] == "value_error":
        problem = str(detail["ctx"]["error"]).rstrip(".")
    else:
        value = detail["input"]
        shown = f"a {type(value).__name__}" if isinstance(value, dict | list) else repr(value)[:60]
        wanted = detail["msg"].replace("Input should", "must")
        if detail["type"] == "model_type":
            wanted = f"must be a mapping {_example(_model_at(root, location), value)}"
        problem = f"{wanted}, not {shown}"
        if detail["type"] == "too_short" and not value:
            problem = "must have at least one entry"
    problem += "" if problem.endswith("?") else "."
    return f"{place}: {problem}" if place else problem


def _example(model: type[BaseModel], given: Any) -> str:
    """A list of just the required values, written as the mapping that it should be."""
    keys = [key for key, field in model.model_fields.items() if field.is_required()]
    if not keys or not isinstance(given, list | tuple) or len(given) != len(keys):
        return "of keys to values"
    entries = ", ".join(f"{key}: {value!s:.40}" for key, value in zip(keys, given, strict=True))
    return f"such as {{{entries}}}"


def _model_at(model: type[BaseModel], location: tuple[Any, ...]) -> type[BaseModel]:
    for part in location:
        if part in model.model_fields:
            model = next(_models_in(model.model_fields[part].annotation), model)
    return model


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
