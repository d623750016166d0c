"""Loading a network from whatever the user has."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, QmrouteWarning
from .formats.builder import Draft
from .formats.detect import read_content, read_mapping
from .formats.netsquid import read_netsquid
from .formats.node_link import read_graph
from .formats.topohub import read_topohub
from .model import Network
from .parsing.decoding import read_text
from .parsing.values import located

TOPOHUB_PREFIX = "topohub:"


def load_network(source: Any) -> Network:
    """Load a network from a file, ``"topohub:group/name"``, a graph or a mapping.

    A graph is networkx's or a NetSquid Network. A file's format is told from its content.
    ``network.extras`` says what was taken, mended and ignored, and whatever may change a result is
    also emitted as a QmrouteWarning. One of our own Networks is returned as it is.
    Raises InputError for anything that cannot be read in full.
    """
    if isinstance(source, Network):
        return source
    draft = Draft()
    if isinstance(source, str) and source.startswith(TOPOHUB_PREFIX):
        where = source
        with located(where):
            read_topohub(source.removeprefix(TOPOHUB_PREFIX).strip(), draft)
    elif isinstance(source, str | os.PathLike):
        where = os.fspath(source)
        text = read_text(where)
        draft.name = Path(where).stem
        if text.doubt:
            draft.warnings.add(text.doubt)
        read_content(text.content, where, draft)
    elif isinstance(source, Mapping):
        where = "network"
        with located(where):
            read_mapping(source, draft)
    elif _comes_from(source, "networkx") and hasattr(source, "edges"):
        where = "networkx graph"
        with located(where):
            read_graph(source, draft)
    elif _comes_from(source, "netsquid"):
        where = "NetSquid network"
        with located(where):
            read_netsquid(source, draft)
    else:
        raise InputError(
            f"A network cannot be loaded from a {type(source).__name__}. Give a file's path, "
            "'topohub:group/name', a networkx graph, a NetSquid Network or a mapping with 'links'."
        )
    with located(where):
        network = draft.finish()
    for warning in network.extras.warnings:
        warnings.warn(f"{where}: {warning}", QmrouteWarning, stacklevel=2)
    return network


def _comes_from(value: object, package: str) -> bool:
    """Whether a value's class or a base of it is from a package, without importing that."""
    return any(base.__module__.partition(".")[0] == package for base in type(value).__mro__)
