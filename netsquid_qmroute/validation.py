"""The base of all settings: strict about keys, with errors that name the place and the mend."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from .errors import InputError, did_you_mean

_MOST_PROBLEMS = 10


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

_S = TypeVar("_S", bound="Settings")


class Settings(BaseModel):
    """Immutable, validated settings. ``parse`` reports faults as one InputError."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def parse(cls: type[_S], data: Any, where: str) -> _S:
        """Validate ``data``; ``where`` names its origin (a file, say) in messages."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            problems = [_describe(cls, detail) for detail in error.errors()]
            shown = problems[:_MOST_PROBLEMS]
            if len(problems) > len(shown):
                shown.append(f"and {len(problems) - len(shown)} more problems.")
            raise InputError("\n".join(f"{where}: {problem}" for problem in shown)) from None


def _describe(root: type[BaseModel], detail: Mapping[str, Any]) -> str:
    location = detail["loc"]
    place = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in location).lstrip(".")
    if detail["type"] == "extra_forbidden":
        keys = _keys_at(root, location[:-1])
        hint = did_you_mean(str(location[-1]), keys) or f" Known keys: {', '.join(keys)}."
        return f"{place}: unknown key.{hint}"
    if detail["type"] == "missing":
        return f"{place}: this key is required."
    if detail["type"] == "value_error":
        problem = str(detail["ctx"]["error"]).rstrip(".")
    else:
        value = detail["input"]
        shown = f"a {type(value).__name__}" if isinstance(value, dict | list) else repr(value)[:60]
        wanted = "must be a mapping of keys to values" if detail["type"] == "model_type" else ""
        problem = f"{wanted or detail['msg'].replace('Input should', 'must')}, not {shown}"
    return f"{place}: {problem}." if place else f"{problem}."


def _keys_at(model: type[BaseModel], location: tuple[Any, ...]) -> list[str]:
    for part in location:
        if part in model.model_fields:
            model = next(_models_in(model.model_fields[part].annotation), model)
    return list(model.model_fields)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
