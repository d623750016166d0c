"""Telling a format from its content."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .. import values
from ..documents import parse_document
from ..draft import Draft
from .graphs import read_node_link
from .inline import read_inline


def read_content(content: str, where: str, draft: Draft) -> None:
    """Read a file's text."""
    document = parse_document(content, where)
    with values.located(where):
        read_mapping(values.mapping(document, "the file"), draft)


def read_mapping(document: Mapping[str, Any], draft: Draft) -> None:
    """Read a mapping."""
    (read_node_link if "graph" in document else read_inline)(document, draft)
