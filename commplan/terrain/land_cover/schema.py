"""Land cover as requests name it and as the service lists it."""

import os
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

from commplan.points.surroundings import Surroundings
from commplan.terrain.land_cover.schemes import scheme_named
from commplan.terrain.schema import MOST_FILES, FileOptions, as_list

_Entry = str | os.PathLike[str] | Mapping[str, Any]
Files = Sequence[_Entry] | _Entry | None
"""As a Python caller names terrain or land cover."""


def _as_list(given: object) -> object:
    return as_list([given] if isinstance(given, dict | os.PathLike) else given)


LandCoverNames = Annotated[
    Annotated[
        list[Annotated[str, Field(min_length=1, max_length=4096)] | dict[str, Any]],
        Field(min_length=1, max_length=MOST_FILES),
    ]
    | Literal["auto"],
    BeforeValidator(_as_list),
]


class LandCoverOptions(FileOptions):
    """What a file of land cover may not say of itself."""

    name: str | None = Field(None, max_length=255, description="A label.")
    scheme: str | None = Field(
        None,
        max_length=10_000,
        description="What a raster's values mean: `worldcover`, `nlcd`, `corine`, or a table from value to "
        'surroundings such as `{"1": "urban", "2": "forest"}`. You may leave it out if the file\'s values fit '
        "only one of those schemes.",
    )

    @field_validator("scheme")
    @classmethod
    def _is_known(cls, given: str | None) -> str | None:
        if given is None or not given.strip():
            return None
        scheme_named(given)
        return given.strip()


class LandCoverInfo(BaseModel):
    """One file of land cover."""

    model_config = ConfigDict(frozen=True)

    id: str = Field(description="Names it in `land_cover`. The same bytes and options give the same id.")
    name: str = Field(description="The label given with it.")
    bounds: tuple[float, float, float, float] = Field(
        description="West, south, east and north, in WGS84 degrees. West is the greater across the antimeridian."
    )
    cell_size: float | None = Field(description="Distance between rows of cells, in metres; null for polygons.")
    scheme: Literal["worldcover", "nlcd", "corine", "table", "polygons"] = Field(
        description="The scheme by which the file's values were read."
    )
    shares: dict[Surroundings, float] = Field(
        description="The share of its area that each kind of surroundings has, from 0 to 1."
    )
    warnings: list[str] = Field(description="What to know before planning on it.")


class LandCoverList(BaseModel):
    """The land cover that a problem can name."""

    land_cover: list[LandCoverInfo] = Field(description="The key's own files.")
