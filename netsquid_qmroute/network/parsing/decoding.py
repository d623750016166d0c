"""The one place where a file's bytes become text."""

from __future__ import annotations

import codecs
import gzip
import os
import re
import unicodedata
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path

from ...errors import InputError, did_you_mean
from .. import limits

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,200}?encoding\s*=\s*[\"']([\w.-]+)[\"']")
BACKSLASH_ADVICE = (
    "between double quotes a backslash starts an escape. Write a path with /, or in single quotes."
)
_CHUNK_BYTES = 2**20
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


@dataclass(frozen=True)
class Text:
    """A file's content with ``\\n`` line ends, and any doubt about how it was decoded."""

    content: str
    doubt: str = ""


def read_text(path: str | os.PathLike[str]) -> Text:
    """Read a file, gzipped or not, in UTF-8, UTF-16, UTF-32 or Latin-1."""
    where = os.fspath(path)
    content, doubt = _decode(_read_bytes(where), where)
    if "\0" in content:
        raise InputError(
            f"{where}: this is not a text file. Save a spreadsheet as CSV, and unpack an archive."
        )
    content = content.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if content.startswith("```"):
        raise InputError(
            f"{where}, line 1: remove the ``` lines, which came with a copied example."
        )
    # Some programs store an accent apart from its letter, and then no typed name would match.
    return Text(unicodedata.normalize("NFC", content.removesuffix("\x1a")), doubt)


def line_at(content: str, offset: int) -> int:
    """The number of the line that holds ``offset``."""
    return content.count("\n", 0, offset) + 1


def numbered_lines(content: str) -> Iterator[tuple[int, str]]:
    """The lines from 1 on, without holding them all."""
    start = number = 0
    while start < len(content):
        end = content.find("\n", start + _CHUNK_BYTES)
        end = len(content) if end < 0 else end
        lines = content[start:end].split("\n")
        yield from enumerate(lines, number + 1)
        start, number = end + 1, number + len(lines)


def _read_bytes(where: str) -> bytes:
    try:
        with open(os.path.expanduser(where), "rb") as file:
            _check_size(os.fstat(file.fileno()).st_size, where)
            packed = file.peek(2).startswith(b"\x1f\x8b")
            return _read_bounded(gzip.GzipFile(fileobj=file) if packed else file, where)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{where}: there is no such file.{_nearest_file(where)}") from None
    except (OSError, EOFError, ValueError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{where}: the file cannot be read: {reason}.") from None


def _read_bounded(file: BufferedIOBase, where: str) -> bytes:
    # Pipes and gzip streams do not tell their size in advance.
    chunks, size = [], 0
    while chunk := file.read(_CHUNK_BYTES):
        size += len(chunk)
        _check_size(size, where)
        chunks.append(chunk)
    return b"".join(chunks)


def _check_size(size: int, where: str) -> None:
    if size > limits.MOST_BYTES:
        raise InputError(
            f"{where}: the file is larger than the size limit of {limits.MOST_BYTES / 2**20:g} MiB."
        )


def _nearest_file(where: str) -> str:
    if re.search("[\a\b\t\n\v\f\r\x1b]", where):
        return f" Note that {BACKSLASH_ADVICE}"
    path = Path(where)
    try:
        return did_you_mean(path.name, os.listdir(path.parent))
    except OSError:
        return ""


def _decode(data: bytes, where: str) -> tuple[str, str]:
    if wide := _wide_encoding(data):
        try:
            return data.decode(wide), ""
        except UnicodeError:
            raise InputError(
                f"{where}: the file starts as {wide.upper()} but is cut short or is not text. "
                "Save it as UTF-8."
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        # Editors re-save as UTF-8 and leave an XML declaration as it was, so UTF-8 goes first.
        return data.decode("utf-8"), ""
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    declared = _DECLARED.match(data)
    if declared and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
        try:
            return data.decode(encoding), ""
        except (LookupError, ValueError):
            raise InputError(
                f"{where}: the file cannot be read in its declared encoding, {encoding}. "
                "Save it as UTF-8."
            ) from None
    # Byte by byte, so that a name is the same in lines that two editors wrote.
    return data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES), (
        f"Line {line} is not UTF-8, so it and others like it were read as Latin-1 "
        "(Windows-1252). If names look wrong, save the file as UTF-8."
    )


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero halves of its ASCII characters.
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
