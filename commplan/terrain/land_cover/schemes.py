"""What the values of a land-cover raster mean."""

import re
from collections.abc import Mapping, Set
from typing import Literal, NamedTuple

from commplan.errors import InputError, shown
from commplan.points.surroundings import SURROUNDINGS, Surroundings, surroundings_named

_CURE = 'Give `scheme` as worldcover, nlcd or corine, or as a table such as {"1": "urban", "2": "forest"}.'
_ENTRY = re.compile(r"""\s*["']?(-?\d{1,7})["']?\s*[:=]\s*["']?([^"']*?)["']?\s*""", re.ASCII)


class Scheme(NamedTuple):
    name: Literal["worldcover", "nlcd", "corine", "table"]
    classes: Mapping[int, Surroundings]
    no_data: Set[int] = frozenset()

    def strays(self, values: Set[float]) -> list[float]:
        return sorted(values - self.classes.keys() - self.no_data)


def _classes(values: str, **built_up: tuple[int, ...]) -> dict[int, Surroundings]:
    named = {value: surroundings_named(name) for name, listed in built_up.items() for value in listed}
    return {value: named.get(value) or "open" for value in map(int, values.split())}


_WORLDCOVER = _classes("10 20 30 40 50 60 70 80 90 95 100", urban=(50,), forest=(10, 95))
_NLCD = _classes(
    "11 12 21 22 23 24 31 41 42 43 51 52 71 72 73 74 81 82 90 95",
    suburban=(22,),
    urban=(23,),
    forest=(41, 42, 43, 90),
    dense_urban=(24,),
)
_CORINE = _classes(
    "111 112 121 122 123 124 131 132 133 141 142 211 212 213 221 222 223 231 241 242 243 244 "
    "311 312 313 321 322 323 324 331 332 333 334 335 411 412 421 422 423 511 512 521 522 523",
    suburban=(112,),
    urban=(121, 123),
    forest=(311, 312, 313),
    dense_urban=(111,),
)
SCHEMES = (
    Scheme("worldcover", _WORLDCOVER, {0, 255}),
    Scheme("nlcd", _NLCD, {0, 250, 255}),
    Scheme("corine", _CORINE, {0, 990, 995, 999}),
    Scheme("corine", dict(enumerate(_CORINE.values(), start=1)), {-128, 0, 48, 49, 50, 128, 255}),
)
_COUNTING_FROM_1 = 17
"""Many other maps number their classes from 1 up to about here, so those values alone do not show CORINE."""


def scheme_named(text: str) -> list[Scheme]:
    """CORINE has two numberings."""
    if known := [scheme for scheme in SCHEMES if scheme.name == text.strip().lower()]:
        return known
    classes: dict[int, Surroundings] = {}
    for part in text.strip().removeprefix("{").removesuffix("}").split(","):
        if (entry := _ENTRY.fullmatch(part[:100])) is None:
            raise InputError("", f"{shown(text)} is no scheme. {_CURE}")
        if (around := surroundings_named(entry[2])) is None:
            raise InputError("", f"{shown(entry[2])} is none of {', '.join(SURROUNDINGS)}. Use one of those.")
        if classes.setdefault(int(entry[1]), around) != around:
            raise InputError("", f"The table gives {entry[1]} two meanings. Keep one.")
    return [Scheme("table", classes)]


def scheme_of(values: Set[float]) -> Scheme:
    """The one that has all of these values, as classes where any does. Where several do, they must agree on each."""
    fitting = [scheme for scheme in SCHEMES if not scheme.strays(values)]
    most = max((len(values & scheme.classes.keys()) for scheme in fitting), default=0)
    fitting = [scheme for scheme in fitting if len(values & scheme.classes.keys()) == most]
    meanings = {tuple(scheme.classes.get(int(value)) for value in values) for scheme in fitting}
    if len(meanings) == 1 and max(values & fitting[0].classes.keys(), default=0) > _COUNTING_FROM_1:
        return fitting[0]
    found = f"The values are {listed(sorted(values))}, which"
    raise InputError("/scheme", f"{found} {'may mean several things' if fitting else 'fit no known scheme'}. {_CURE}")


def listed(values: list[float], most: int = 12) -> str:
    return ", ".join(f"{value:g}" for value in values[:most]) + ", …" * (len(values) > most)
