"""The safe reader of YAML and JSON, for networks and scenarios alike.

Values are built here from the parser's events, so no tag can construct an object and the limits
hold before anything is expanded. Keys are always text. Of the bare words only true, false and
null are special, and a number remembers its spelling in case it turns out to be a node's name.
"""

from __future__ import annotations

import json
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...errors import InputError, QmrouteWarning
from .. import limits
from .decoding import BACKSLASH_ADVICE, line_at, read_text

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_WHOLE = r"(?:0|[1-9][0-9]*(?:_[0-9]+)*)"
_INTEGER = re.compile(rf"[-+]?{_WHOLE}")
_REAL = re.compile(rf"[-+]?(?:{_WHOLE}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?")
_LONGEST_NUMBER = 100
_WORDS = {"": None, "~": None} | {
    spelling: value
    for word, value in (("null", None), ("true", True), ("false", False))
    for spelling in (word, word.title(), word.upper())
}
_STANDARD_TAG = "tag:yaml.org,2002:"
_DATA_TAGS = {_STANDARD_TAG + tag for tag in ("int", "float", "bool", "null", "seq", "map")}
_TEXT_TAGS = {"!", _STANDARD_TAG + "str"}
_JSON_START = re.compile(r"\s*(?:[{\[]|/[/*])")
_LAYOUT_SPACE = re.compile(r"(?:^[ \xa0]*-|^|(?<=:))[ \xa0]+", re.MULTILINE)


class _SpeltInteger(int):
    spelling: str

    def __str__(self) -> str:
        return self.spelling


class _SpeltReal(float):
    spelling: str

    def __str__(self) -> str:
        return self.spelling


def read_document(path: str | os.PathLike[str]) -> Any:
    """Read a YAML or JSON file into dicts, lists and scalars; None if it is empty."""
    text = read_text(path)
    document = parse_document(text.content, os.fspath(path))
    if text.doubt:
        warnings.warn(f"{os.fspath(path)}: {text.doubt}", QmrouteWarning, stacklevel=2)
    return document


def parse_value(text: str) -> Any:
    """Read one YAML value, such as ``1e-3`` or ``{model: dephasing}``, from the command line."""
    return _parse_yaml(text, f"The value {text[:60]!r}")


def parse_document(content: str, where: str) -> Any:
    """Read YAML or JSON text; ``where`` names it in messages."""
    limits.check_count(
        content.count(",") + content.count("\n"), limits.MOST_VALUES, "values", where
    )
    if _JSON_START.match(content):
        try:
            return _parse_json(content, where)
        except json.JSONDecodeError as error:
            if where.lower().endswith(".json"):
                raise InputError(
                    f"{where}, line {error.lineno}: this is not valid JSON: {error.msg} "
                    f"(column {error.colno})."
                    + " Write a path with / or a doubled backslash."
                    * ("escape" in error.msg)
                ) from None
    return _parse_yaml(content, where)


def plain(value: Any) -> Any:
    """A copy of settings in built-in types alone, ready for JSON."""
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, _SpeltInteger | _SpeltReal):
        return value.real
    return value.tolist() if hasattr(value, "tolist") else value


def _spelt(value: float, spelling: str) -> float:
    if str(value) == spelling:
        return value
    number = _SpeltInteger(value) if isinstance(value, int) else _SpeltReal(value)
    number.spelling = spelling
    return number


def bare_value(text: str) -> Any:
    """What a word without quotes stands for."""
    if text in _WORDS:
        return _WORDS[text]
    if len(text) <= _LONGEST_NUMBER:
        if _INTEGER.fullmatch(text):
            return _spelt(int(text), text)
        if _REAL.fullmatch(text):
            return _spelt(float(text), text)
        if text.lower() in (".inf", "+.inf", "-.inf", ".nan"):
            return _spelt(float(text.replace(".", "")), text)
    return text


def _parse_json(content: str, where: str) -> Any:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result = dict(pairs)
        if len(result) < len(pairs):
            seen: set[str] = set()
            for key, _ in pairs:
                if key in seen:
                    raise KeyError(key)
                seen.add(key)
        return result

    try:
        document = json.loads(
            content,
            object_pairs_hook=mapping,
            parse_float=lambda text: _spelt(float(text), text),
            parse_int=lambda text: int(text) if len(text) <= _LONGEST_NUMBER else text,
        )
    except RecursionError:
        limits.check_depth(limits.MOST_DEPTH + 1, where)
    except KeyError as repeat:
        key = repeat.args[0]
        raise _repeated_key(key, f"{where}, line {_line_of_repeat(content, key)}") from None
    level, depth = [document], 0
    while level:
        depth += 1
        limits.check_depth(depth, where)
        level = [
            child
            for parent in level
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, dict | list)
        ]
    return document


def _line_of_repeat(content: str, key: str) -> int:
    """Python's JSON parser does not say where it is, so find the repeated key again."""
    met = []
    for token in re.finditer(r'("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[{}]', content):
        if token[0] == "{":
            met.append(False)
        elif token[0] == "}":
            met.pop()
        elif token[2] and json.loads(token[1]) == key:
            if met[-1]:
                break
            met[-1] = True
    return line_at(content, token.start())


def _repeated_key(key: str, where: str) -> InputError:
    return InputError(f"{where}: the key {key[:60]!r} is given twice (a duplicate); keep one.")


def _parse_yaml(content: str, where: str) -> Any:
    import yaml

    limits.check_count(content.count("- "), limits.MOST_YAML_ENTRIES, "list entries", where)
    limits.check_count(content.count(","), limits.MOST_YAML_COMMAS, "commas in YAML", where)
    if "\xa0" in content:  # Text copied from a web page has no-break spaces.
        content = _LAYOUT_SPACE.sub(lambda spaces: spaces[0].replace("\xa0", " "), content)
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        return _Composer(where).compose(yaml.parse(content, loader))
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        if "nesting depth" in str(error.problem):  # libyaml looks ahead, and has a limit too.
            limits.check_depth(limits.MOST_DEPTH + 1, f"{where}, line {line + 1}")
        context = f" {error.context}" if error.context else ""
        if error.context_mark and error.context_mark.line != line:
            context += f" from line {error.context_mark.line + 1}"
        text = "".join(content.split("\n", line + 1)[line : line + 1])
        if "\\" in text and "quoted scalar" in context:
            raise InputError(f"{where}, line {line + 1}: {BACKSLASH_ADVICE}") from None
        raise InputError(
            f"{where}, line {line + 1}: this is not valid YAML: {error.problem}{context}."
            + (" Indent with spaces, not tabs." if "\t" in text else "")
        ) from None
    except (yaml.YAMLError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        control = re.search("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f]", content)
        place = f"{where}, line {line_at(content, control.start())}" if control else where
        raise InputError(f"{place}: YAML does not allow one of the characters here.") from None


@dataclass(slots=True)
class _Open:
    """A list or mapping whose end has not been reached."""

    value: Any
    anchor: str | None
    values_before: int
    height: int = 0
    key: str | None = None
    merges: list[Any] = field(default_factory=list)


class _Composer:
    """Builds one document from YAML events, without recursion."""

    def __init__(self, where: str) -> None:
        self._where = where
        self._open = [_Open([], None, 0)]
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # value, size and height
        self._written = 0
        self._aliased = 0
        self._event: Any = None

    def compose(self, events: Iterable[Any]) -> Any:
        handlers = {
            "ScalarEvent": self._scalar,
            "AliasEvent": self._alias,
            "MappingStartEvent": lambda: self._start({}),
            "SequenceStartEvent": lambda: self._start([]),
            "MappingEndEvent": self._end,
            "SequenceEndEvent": self._end,
        }
        for self._event in events:
            if handler := handlers.get(type(self._event).__name__):
                handler()
        return next(iter(self._open[0].value), None)

    @property
    def _place(self) -> str:
        return f"{self._where}, line {self._event.start_mark.line + 1}"

    def _check_tag(self) -> None:
        tag = self._event.tag
        if tag is not None and tag not in _DATA_TAGS and tag not in _TEXT_TAGS:
            raise InputError(
                f"{self._place}: the tag {tag.replace(_STANDARD_TAG, '!!')[:80]!r} is not "
                "allowed, since YAML may not construct objects here. Write plain values."
            )

    def _scalar(self) -> None:
        event, parent = self._event, self._open[-1]
        self._check_tag()
        self._written += 1
        value = event.value
        is_key = parent.key is None and isinstance(parent.value, dict)
        if not is_key and (event.tag in _DATA_TAGS if event.tag else not event.style):
            value = bare_value(value)
        if event.anchor:
            self._anchors[event.anchor] = (value, 1 + len(event.value) // 100, 0)
        self._add(value, 0)

    def _alias(self) -> None:
        if self._event.anchor not in self._anchors:
            raise InputError(
                f"{self._place}: the alias *{self._event.anchor} refers to no complete anchor "
                "above it."
            )
        value, size, height = self._anchors[self._event.anchor]
        self._aliased += size
        allowed = limits.MOST_ALIASED_VALUES + limits.ALIASED_PER_WRITTEN_VALUE * self._written
        limits.check_count(
            self._aliased, min(allowed, limits.MOST_VALUES), "values from aliases", self._place
        )
        limits.check_depth(len(self._open) - 1 + height, self._place)
        self._add(value, height)

    def _start(self, value: Any) -> None:
        self._check_tag()
        if len(self._open) > limits.MOST_DEPTH:
            limits.check_depth(len(self._open), self._place)
        self._open.append(_Open(value, self._event.anchor, self._written + self._aliased))
        self._written += 1

    def _end(self) -> None:
        done = self._open.pop()
        for merged in done.merges:
            for key, value in merged.items():
                done.value.setdefault(key, value)
        if done.anchor:
            size = self._written + self._aliased - done.values_before
            self._anchors[done.anchor] = (done.value, size, done.height + 1)
        self._add(done.value, done.height + 1)

    def _add(self, value: Any, height: int) -> None:
        parent = self._open[-1]
        if height > parent.height:
            parent.height = height
        if len(self._open) == 1:
            if parent.value and value is not None:
                raise InputError(f"{self._place}: a second YAML document; keep one in a file.")
            if value is not None:
                parent.value.append(value)
        elif isinstance(parent.value, list):
            parent.value.append(value)
        elif parent.key is None:
            if height:
                raise InputError(f"{self._place}: a key must be text, not a list or a mapping.")
            parent.key = str(value)
            if parent.key in parent.value:
                raise _repeated_key(parent.key, self._place)
        elif parent.key == "<<":
            merges = value if isinstance(value, list) else [value]
            if not all(isinstance(merged, dict) for merged in merges):
                raise InputError(f"{self._place}: only mappings can be merged with <<.")
            parent.merges += merges
            parent.key = None
        else:
            parent.value[parent.key] = value
            parent.key = None
