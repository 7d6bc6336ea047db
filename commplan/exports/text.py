"""Values as text that stays text."""

import math
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from xml.sax.saxutils import escape

import numpy as np

from commplan.features import Details

Value = str | float | bool | None

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SPECIAL = re.compile("[^ !#-%'-;=?-~]")
_CONTROL_PICTURES = 0x2400


def legible(text: str) -> str:
    """XML cannot hold most control characters even when escaped, so they become their pictures, such as ␀."""
    return _NOT_XML.sub(lambda found: chr(_CONTROL_PICTURES + ord(found[0])) if found[0] < " " else "\ufffd", text)


def markup(text: str) -> str:
    """Text for an XML or HTML element, or for an attribute in double quotes."""
    return escape(legible(text), {'"': "&quot;", "\r": "&#13;"}) if _SPECIAL.search(text) else text


def attribute(text: str) -> str:
    """For an XML attribute that must come back whole: a parser turns bare tabs and line breaks into spaces."""
    return markup(text).replace("\n", "&#10;").replace("\t", "&#9;")


def described(details: Details) -> list[str]:
    """A line for each detail that has a value."""
    values = plain(details).items()
    return [f"{name.replace('_', ' ')}: {readable(value)}" for name, value in values if value is not None]


def decimal(number: float, places: int = 9) -> str:
    """With no exponent, which `xsd:decimal` forbids."""
    return f"{number:z.{places}f}".rstrip("0").rstrip(".")


def plain(details: Mapping[str, Value | datetime]) -> dict[str, Value]:
    """Python's own scalars in place of numpy's, text for a date, and None for a number that JSON cannot write."""
    return {name: _plain(value) for name, value in details.items()}


def _plain(given: Value | datetime) -> Value:
    value = given.item() if isinstance(given, np.generic) else given
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return instant(value) if isinstance(value, datetime) else value


def exact(value: Value) -> str:
    """For a program to read back."""
    if isinstance(value, bool):
        return "true" if value else "false"
    return "" if value is None else str(value)


def readable(value: Value) -> str:
    """For a person."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:,.6g}"
    return exact(value)


def instant(time: float | datetime) -> float | str:
    return time.astimezone(UTC).isoformat().replace("+00:00", "Z") if isinstance(time, datetime) else float(time)


def shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"
