"""Checks and tidies an Esri ASCII grid before GDAL sees it, as GDAL reads any stray word as a height of 0."""

import json
import re

import numpy as np

from commplan.errors import InputError, shown

_KEYWORD = rb"ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize|dx|dy|nodata_value"
_HEADER_LINE = re.compile(rb"\s*(" + _KEYWORD + rb")[ \t]+(\S+)", re.IGNORECASE)
_NUMBER = rb"[-+]?+(?:(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?+\d++)?+|[nN][aA][nN])"
_NUMBERS = re.compile(rb"\s*+(?:" + _NUMBER + rb"(?:\s++|\Z))*+")
_CHUNK = 2**24


def is_ascii_grid(head: bytes) -> bool:
    return _HEADER_LINE.match(as_ascii(head)) is not None


def tidied(content: bytes) -> bytes:
    text = as_ascii(content).rstrip(b"\x1a\0 \t\r\n")
    if b"." not in text:
        text = text.replace(b",", b".")
    header, start = {}, 0
    while line := _HEADER_LINE.match(text, start):
        _require_numbers(text, line.start(2), line.end())
        header[line[1].lower()], start = line[2], line.end()
    columns, rows = _size(header)
    _require_numbers(text, start, len(text))
    if (found := _count_words(text, start)) != rows * columns:
        cause = "It is cut short" if found < rows * columns else "Its header is wrong"
        detail = f"The header promises {columns:,} × {rows:,} heights, and the grid has {found:,}."
        raise InputError("", f"{detail} {cause}: download or export it again.")
    # GDAL finds the end of the header by the first line that starts with no letter, which `nan` does.
    return b"".join([*(b"%b %b\n" % pair for pair in header.items()), b" ", text[start:].lstrip(), b"\n"])


def as_ascii(content: bytes) -> bytes:
    encoding = json.detect_encoding(content)
    return content if encoding == "utf-8" else content.decode(encoding, errors="replace").encode()


def _size(header: dict[bytes, bytes]) -> tuple[int, int]:
    anchor = b"center" if b"xllcenter" in header else b"corner"
    spacing = (b"dx", b"dy") if b"dx" in header else (b"cellsize",)
    for needed in (b"ncols", b"nrows", b"xll" + anchor, b"yll" + anchor, *spacing):
        if needed not in header:
            raise InputError(
                "", f"The grid's header has no line `{needed.decode()}`. Add it, or export the grid again."
            )
    for name in (b"ncols", b"nrows", *spacing):
        if not 0 < float(header[name]) < np.inf:
            raise InputError("", f"`{name.decode()}` in the grid's header must be above 0. Export the grid again.")
    return int(float(header[b"ncols"])), int(float(header[b"nrows"]))


def _require_numbers(text: bytes, start: int, end: int) -> None:
    numbers = _NUMBERS.match(text, start, end)
    if numbers and (stop := numbers.end()) < end:
        line, word = text.count(b"\n", 0, stop) + 1, text[stop : stop + 60].split()[0].decode(errors="replace")
        cure = "Write plain numbers with spaces between them, and NODATA_value for a missing height."
        raise InputError("", f"Line {line:,} of the grid has {shown(word)} where a number should be. {cure}")


def _count_words(text: bytes, start: int) -> int:
    """After `start`, where there is white space."""
    letters = np.frombuffer(text, dtype=np.uint8)
    in_word = (letters[first : first + _CHUNK + 1] > ord(" ") for first in range(start, len(text), _CHUNK))
    return sum(int(np.count_nonzero(part[1:] > part[:-1])) for part in in_word)
