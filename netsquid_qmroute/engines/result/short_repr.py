"""Lists that print briefly, since a notebook shows whatever a cell ends with."""

from __future__ import annotations

from typing import Any, TypeVar, cast

import yaml

_Plain = TypeVar("_Plain")

_MOST_SHOWN = 10
_SHOWN_OF_MANY = 3
# These hold no long list themselves, and can be too many to walk through.
_FLAT = ("pairs", "events", "requests")


class ShortList(list[Any]):
    """A list in every way, except that a long one prints only its first few items."""

    def __repr__(self) -> str:
        if len(self) <= _MOST_SHOWN:
            return super().__repr__()
        shown = ", ".join(map(repr, self[:_SHOWN_OF_MANY]))
        return f"[{shown}, ... and {len(self) - _SHOWN_OF_MANY:,} more]"


# PyYAML knows a list only by its exact type.
for _representer in (yaml.representer.SafeRepresenter, yaml.representer.Representer):
    _representer.add_representer(ShortList, _representer.represent_list)


def with_short_lists(data: _Plain) -> _Plain:
    """Data for JSON, with a ShortList for each list. Paths and other lists of names stay whole."""
    if isinstance(data, ShortList):
        return cast(_Plain, ShortList(data))
    if isinstance(data, list) and not all(isinstance(item, str) for item in data):
        nested = any(issubclass(kind, list | dict) for kind in set(map(type, data)))
        return cast(_Plain, ShortList(map(with_short_lists, data) if nested else data))
    if isinstance(data, dict):
        return cast(_Plain, {key: _shorten(key, value) for key, value in data.items()})
    return data


def _shorten(key: str, value: Any) -> Any:
    return ShortList(value) if key in _FLAT and isinstance(value, list) else with_short_lists(value)
