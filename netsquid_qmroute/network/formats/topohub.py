"""The topologies that the topohub package ships."""

from __future__ import annotations

import json
from importlib.resources import files
from pathlib import Path

from ...errors import InputError, did_you_mean
from .builder import Draft
from .node_link import read_node_link


def read_topohub(key: str, draft: Draft) -> None:
    """Read a topology by its key, such as ``topozoo/Surfnet``."""
    root = Path(str(files("topohub"))) / "data"
    paths = {p.relative_to(root).with_suffix("").as_posix(): p for p in root.rglob("*.json")}
    if key not in paths:
        raise InputError(f"topohub has no such topology.{_hint(key, sorted(paths))}")
    # topohub.get() would decode the file in the locale's encoding.
    read_node_link(json.loads(paths[key].read_text(encoding="utf-8")), draft)
    draft.name = key


def _hint(key: str, keys: list[str]) -> str:
    last = key.rpartition("/")[2].casefold()
    same_name = [known for known in keys if known.rpartition("/")[2].casefold() == last]
    if len(same_name) in (1, 2):
        return f" Did you mean {' or '.join(map(repr, same_name))}?"
    samples = {known.partition("/")[0]: known for known in reversed(keys)}
    return did_you_mean(key, keys) or f" Keys look like {', '.join(sorted(samples.values()))}."
