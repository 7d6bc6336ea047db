"""Terrain as requests name it and as the service lists it."""

import os
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

MOST_FILES = 1000


def as_list(given: object) -> object:
    """One id or path stands for a list of one, and a list of only "auto" for "auto"."""
    names = [given] if isinstance(given, str | os.PathLike) else given
    if isinstance(names, list) and names == ["auto"]:
        return "auto"
    if isinstance(names, list | tuple):
        return [os.fspath(name) if isinstance(name, os.PathLike) else name for name in names]
    return names


TerrainNames = Annotated[
    Annotated[list[Annotated[str, Field(min_length=1, max_length=4096)]], Field(min_length=1, max_length=MOST_FILES)]
    | Literal["auto"],
    BeforeValidator(as_list),
]
OutsideTerrain = Literal["refuse", "sea"]
HeightUnit = Literal["m", "ft", "us-ft", "dm", "cm"]
_SPELLINGS: dict[HeightUnit, str] = {
    "m": "m metre metres meter meters",
    "ft": "ft foot feet internationalfoot internationalfeet",
    "us-ft": "usft ftus footus usfoot usfeet ussurveyfoot ussurveyfeet",
    "dm": "dm decimetre decimetres decimeter decimeters",
    "cm": "cm centimetre centimetres centimeter centimeters",
}


def unit_named(text: str) -> HeightUnit | None:
    letters = "".join(filter(str.isalpha, text.lower()))
    return next((unit for unit, spellings in _SPELLINGS.items() if letters in spellings.split()), None)


class FileOptions(BaseModel):
    """What a map file may not say of itself."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: str | None = Field(
        None, max_length=255, description="A label. A bare `.hgt` file needs its own name here, such as `N44W072.hgt`."
    )
    crs: str | None = Field(
        None, max_length=10_000, description="The coordinate system: a code such as `EPSG:32619`, or a `.prj` as text."
    )

    @field_validator("name", "crs", mode="before")
    @classmethod
    def _blank_is_absent(cls, given: object) -> object:
        return (given.strip() or None) if isinstance(given, str) else given


class TerrainOptions(FileOptions):
    """What an elevation file may not say of itself."""

    height_unit: HeightUnit | None = Field(
        None, description="The unit of the heights. By default the one that the file states, or else metres."
    )

    @field_validator("height_unit", mode="before")
    @classmethod
    def _any_spelling(cls, given: object) -> object:
        return (unit_named(given) or given or None) if isinstance(given, str) else given


class TerrainInfo(BaseModel):
    """One elevation file."""

    model_config = ConfigDict(frozen=True)

    id: str = Field(description="Names it in a problem's `terrain`. The same bytes and options give the same id.")
    name: str = Field(description="The label given with it.")
    bounds: tuple[float, float, float, float] = Field(
        description="West, south, east and north, in WGS84 degrees. West is the greater across the antimeridian."
    )
    cell_size: float = Field(description="Distance between rows of cells, in metres.")
    lowest: float = Field(description="The lowest ground, in metres above sea level.")
    highest: float = Field(description="The highest ground, in metres above sea level.")
    void_share: float = Field(description="Share of the cells that had no height and were filled, from 0 to 1.")
    warnings: list[str] = Field(description="What to know before planning on it.")


class TerrainList(BaseModel):
    """The terrain that a problem can name."""

    terrain: list[TerrainInfo] = Field(
        description="The elevation files. `demo` comes first, then your key's own files, then the operator's."
    )
    pending: int = Field(
        0, description='How many of the operator\'s files are still being loaded. `"auto"` includes them already.'
    )
