"""Bytes to text."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager

from commplan.errors import InputError, shown
from commplan.files.notes import Notes

CODE_PAGE_GUESSED = "The file is not UTF-8 and was read as Windows-1252. If it is not, set `encoding`, as in cp1251."
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARATION = re.compile(rb"\s*<\?xml[^>]*?encoding\s*=\s*[\"']([\w.-]+)")
# Python has other codecs, such as punycode, that no file is saved in and that are slow or give broken text.
_FILE_ENCODING = re.compile(r"utf-(8|16|32)|ascii|cp\d|iso8859|iso2022|mac-|koi8|gb|big5|shift_jis|euc_|tis-")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")


def decode(data: bytes, encoding: str | None, notes: Notes) -> str:
    """The text, with every line ended by a line feed."""
    stated = _marked(data) or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(stated) if stated else _utf8_or_code_page(data, notes)
    except UnicodeError:
        detail = f"The file is not valid {stated}. Set `encoding` to the right one, or save the file as UTF-8."
        raise InputError("/encoding", detail) from None
    if len(_CONTROL.findall(text[:2000])) > len(text[:2000]) / 50:
        detail = "This is not text, nor any format that can be read. Send CSV, xlsx, GeoJSON, KML, KMZ or GPX."
        raise InputError("", detail)
    # Joined files have marks in the middle, and DOS ended a file with Ctrl-Z.
    return text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def code_page_blamed(notes: Notes) -> Iterator[None]:
    """Adds to a refusal that the code page was a guess, if it was."""
    try:
        yield
    except InputError as fault:
        if CODE_PAGE_GUESSED in notes.remarks and CODE_PAGE_GUESSED not in str(fault):
            raise InputError(fault.errors[0].pointer, f"{fault.errors[0].detail} {CODE_PAGE_GUESSED}") from None
        raise


def require_known_encoding(encoding: str | None) -> None:
    if encoding is not None and not is_known_encoding(encoding):
        raise InputError("/encoding", f"{shown(encoding)} is no known encoding. Use a name such as utf-8 or cp1251.")


def is_known_encoding(encoding: str) -> bool:
    try:
        return _FILE_ENCODING.match(codecs.lookup(encoding).name) is not None
    except (LookupError, ValueError):
        return False


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _utf8_or_code_page(data: bytes, notes: Notes) -> str:
    declaration = _DECLARATION.match(data[:200])
    declared = declaration[1].decode() if declaration else ""
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    if is_known_encoding(declared) and not codecs.lookup(declared).name.startswith(("utf", "ascii")):
        return data.decode(declared, errors="replace")
    text = data.decode(errors="surrogateescape")
    strays = sum(1 for _ in _STRAY_BYTE.finditer(text))
    if not strays:
        return text
    notes.warn(CODE_PAGE_GUESSED)
    if len(text) - len(text.encode("ascii", errors="ignore")) < 2 * strays:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    # Mostly UTF-8, and edited in another program.
    return _STRAY_BYTE.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", errors="replace"), text)
