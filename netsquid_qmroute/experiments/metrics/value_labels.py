"""Short, distinct names for the values of a varied key. Tables of runs hold a block as JSON."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ...phrases import printable

if TYPE_CHECKING:
    import pandas as pd

_LONGEST = 44

_Place = tuple[str, ...]
# The values in a block, as text, by the keys that lead to each.
_Leaves = Mapping[_Place, str]


def value_text(value: Any) -> str:
    """A key's value as a scenario would have it."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "null"
    if isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else printable(value)


def block_labels(values: Iterable[Any]) -> dict[str, str]:
    """For each of a key's values that is a block, what sets it apart from the others."""
    values = list(dict.fromkeys(values))
    blocks = {value: dict(_leaves(block)) for value in values if (block := _block(value))}
    places = list(dict.fromkeys(place for leaves in blocks.values() for place in leaves))
    differing = [place for place in places if _kinds(blocks.values(), [place]) > 1] or places
    labels = {text: _label(leaves, differing, differing) for text, leaves in blocks.items()}
    if any(len(label) > _LONGEST for label in labels.values()):
        needed = _enough(list(blocks.values()), differing)
        labels = {text: _label(leaves, needed, differing) for text, leaves in blocks.items()}
    labels = {text: _cut(label) for text, label in labels.items()}
    uses = Counter(labels.get(value, value) for value in values)
    return {
        text: label if uses[label] == 1 else f"#{place} {label}"
        for place, (text, label) in enumerate(labels.items(), 1)
    }


def with_labels(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The table, with the blocks in these columns replaced by their labels."""
    labels = {key: found for key in keys if (found := block_labels(table[key]))}
    return table.replace(labels) if labels else table


def labels_in_full(table: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """A line for each label, which says what it stands for."""
    return [
        f"{key}: {label} stands for {text}"
        for key in keys
        for text, label in block_labels(table[key]).items()
    ]


def _block(value: Any) -> Any:
    if not isinstance(value, str) or not value.startswith(("{", "[")):
        return None
    try:
        return json.loads(value)
    except ValueError:
        return None


def _leaves(value: Any, place: _Place = ()) -> Iterator[tuple[_Place, str]]:
    if isinstance(value, list) and any(isinstance(entry, dict) for entry in value):
        value = dict(enumerate(value))
    if isinstance(value, dict) and value:
        for key, entry in value.items():
            yield from _leaves(entry, (*place, printable(key)))
    else:
        yield place, value_text(value)


def _kinds(blocks: Iterable[_Leaves], places: Sequence[_Place]) -> int:
    """How many of the blocks these places tell apart."""
    return len({tuple(map(leaves.get, places)) for leaves in blocks})


def _enough(blocks: Sequence[_Leaves], places: Sequence[_Place]) -> list[_Place]:
    """The first places that tell the blocks apart."""
    needed: list[_Place] = []
    for place in places:
        if _kinds(blocks, [*needed, place]) > _kinds(blocks, needed):
            needed.append(place)
    return needed or list(places[:1])


def _label(leaves: _Leaves, shown: Sequence[_Place], differing: Sequence[_Place]) -> str:
    settings = [
        f"{_name(place, differing)}={leaves[place]}" if place else leaves[place]
        for place in shown
        if place in leaves
    ]
    # Or a reader would put the whole effect down to the keys that are shown.
    has_more = any(place in leaves and place not in shown for place in differing)
    lacking = f"no {_name(shown[0], differing)}"
    return ", ".join([*(settings or [lacking]), *["..."] * has_more])


def _name(place: _Place, among: Sequence[_Place]) -> str:
    """Its last key, if no other place ends in that."""
    is_plain = sum(other[-1:] == place[-1:] for other in among) == 1
    return ".".join(place[-1:] if is_plain else place)


def _cut(label: str) -> str:
    return label if len(label) <= _LONGEST else f"{label[: _LONGEST - 3]}..."
