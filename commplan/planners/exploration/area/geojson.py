"""The area as a request gives it."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from commplan.arrays import Floats
from commplan.errors import InputError
from commplan.schema import Model, Number

Corner = Annotated[list[Number], Field(min_length=2, max_length=3, fail_fast=True)]
Ring = Annotated[list[Corner], Field(min_length=3, fail_fast=True)]


class ExplorationArea(Model):
    """A GeoJSON Polygon. A Feature, FeatureCollection or MultiPolygon that holds just one stands for it."""

    type: Literal["Polygon"] = Field(description="Always `Polygon`.")
    coordinates: list[Ring] = Field(
        min_length=1,
        fail_fast=True,
        description="The outline, then one ring for each obstacle. A corner is `[x, y]` in the problem's unit of "
        "length, or `[lon, lat]` in degrees when the sensors have lat and lon.",
    )

    @property
    def rings(self) -> list[Floats]:
        return [np.array([corner[:2] for corner in ring], dtype=np.float64) for ring in self.coordinates]

    @property
    def has_heights(self) -> bool:
        return any(any(corner[2:]) for ring in self.coordinates for corner in ring)

    @model_validator(mode="before")
    @classmethod
    def _unwrap(cls, given: object) -> object:
        if isinstance(given, dict) and given.get("type") == "FeatureCollection":
            given = _only(given.get("features"), "/features")
        if isinstance(given, dict) and given.get("type") == "Feature":
            given = given.get("geometry")
        if isinstance(given, dict) and given.get("type") == "MultiPolygon":
            return {"type": "Polygon", "coordinates": _only(given.get("coordinates"), "")}
        # GeoJSON lets any object carry its own bounding box, which says nothing new.
        return {name: value for name, value in given.items() if name != "bbox"} if isinstance(given, dict) else given


def _only(parts: object, pointer: str) -> object:
    if not isinstance(parts, list | tuple) or len(parts) != 1:
        raise InputError(pointer, "The area is exactly one polygon. Plan each polygon as a problem of its own.")
    return parts[0]
