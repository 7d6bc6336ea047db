"""How fast a sensor can send to a node: the radio models of Craparo's thesis (3.2.1), and a measured table.

Every model's throughput falls, or stays level, as distance and cluster size grow. The planners rely on that.
"""

import math
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from commplan.arrays import Floats
from commplan.errors import InputError
from commplan.schema import Model, NonNegative, Positive, Real

TABLE_EDGE = 1e-8
"""A link this share longer than a table's last distance is taken as that long, since the excess is rounding."""
_SMALLEST = {"min_distance": 1e-15, "scale": 1e-60, "noise": 1e-60}  # so that every rate is finite
_FIELDS_OF = {
    "aloha": ("scale", "path_loss_exponent", "min_distance"),
    "cdma": ("scale", "path_loss_exponent", "min_distance", "noise"),
    "table": ("table",),
}


class RateAtDistance(Model):
    """One row of a rate table. You may also write it as `[distance, rate]`."""

    distance: NonNegative = Field(
        description="The length of the link, in the problem's unit of length, or metres with lat and lon."
    )
    rate: NonNegative = Field(description="What a lone sensor can send over that distance, in data per unit of time.")

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, given: object) -> object:
        if isinstance(given, list | tuple) and len(given) == 2:
            return {"distance": given[0], "rate": given[1]}
        return given


class Radio(Model):
    """The link model. L is the path loss, max(distance, min_distance) ^ path_loss_exponent."""

    model: Literal["aloha", "cdma", "table"] = Field(
        "aloha",
        description="How a node's sensors share it. With n sensors, and L the path loss to the farthest, each gets "
        "scale / (e·n·L) under `aloha`, and scale / (n − 1 + noise·L) under `cdma`. Under `table`, each gets the "
        "table's rate for the farthest, divided by n.",
    )
    scale: Positive = Field(1, description="Turns the model's formula into a rate, in data per unit of time.")
    path_loss_exponent: Real = Field(2, ge=1, le=6, description="How fast a signal fades; 2 is free space. No unit.")
    min_distance: Positive = Field(
        1, description="Shorter links count as this long, in the problem's unit of length; metres with lat and lon."
    )
    noise: Positive | None = Field(
        None,
        description="For `cdma`: the noise power, as a share of the power received over a link whose path loss is 1.",
    )
    table: Annotated[list[RateAtDistance], Field(min_length=1, max_length=1000, fail_fast=True)] | None = Field(
        None,
        description="For `table`: the rate at each distance, shortest first. Rates between rows are interpolated "
        "linearly. A link shorter than the first row has that row's rate, and one longer than the last row carries "
        "nothing.",
    )

    @model_validator(mode="after")
    def _fields_fit_the_model(self) -> Self:
        for name, field in type(self).model_fields.items():
            value = getattr(self, name)
            if name in _FIELDS_OF[self.model] and value is None:
                raise InputError(f"/{name}", f"Model `{self.model}` needs `{name}`. Add it.")
            if name not in ("model", *_FIELDS_OF[self.model]) and value != field.default:
                users = " or ".join(f"`{model}`" for model, names in _FIELDS_OF.items() if name in names)
                raise InputError(f"/{name}", f"Model `{self.model}` has no `{name}`. Remove it, or use {users}.")
            if name in _SMALLEST and value is not None and value < _SMALLEST[name]:
                raise InputError(f"/{name}", f"This is too small to compute with. Give at least {_SMALLEST[name]:g}.")
        return self

    @model_validator(mode="after")
    def _table_falls(self) -> Self:
        rows = self.table or []
        for index in range(1, len(rows)):
            if rows[index].distance <= rows[index - 1].distance:
                detail = "This distance is not above the one before. List each distance once, shortest first."
                raise InputError(f"/table/{index}", detail)
            if rows[index].rate > rows[index - 1].rate:
                detail = "This rate is above that of a shorter link. Give rates that fall or stay level with distance."
                raise InputError(f"/table/{index}", detail)
        if rows and rows[0].rate < _SMALLEST["scale"]:
            raise InputError("/table/0", "No link carries any data. Give a rate above 0.")
        return self

    @cached_property
    def _columns(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        rows = self.table or []
        return tuple(row.distance for row in rows), tuple(row.rate for row in rows)

    def path_loss(self, distance: ArrayLike) -> Floats:
        return np.asarray(np.maximum(distance, float(self.min_distance)) ** self.path_loss_exponent)

    def link_rate(self, distance: ArrayLike) -> Floats:
        """The rate of a link that has the channel to itself: scale / L, or the table's."""
        if self.model != "table":
            return np.asarray(self.scale / self.path_loss(distance))
        distances, rates = self._columns
        length = np.asarray(distance, dtype=np.float64)
        # np.interp would form the slope, which overflows between very close distances.
        row = np.clip(np.searchsorted(distances, length, side="right") - 1, 0, len(rates) - 1)
        near, far = np.take(distances, row), np.take(distances, row + 1, mode="clip")
        share = (np.clip(length, near, far) - near) / np.where(far > near, far - near, 1.0)
        rate = (1 - share) * np.take(rates, row) + share * np.take(rates, row + 1, mode="clip")
        return np.where(length <= distances[-1] * (1 + TABLE_EDGE), rate, 0.0)

    def throughput(self, size: ArrayLike, radius: ArrayLike) -> Floats:
        """What each sensor gets in a cluster of `size` (at least 1) whose farthest member is `radius` away."""
        sensors = np.asarray(size, dtype=np.float64)
        if self.noise is not None:
            return np.asarray(self.scale / (sensors - 1 + self.noise * self.path_loss(radius)))
        return np.asarray(self.link_rate(radius) / (sensors * (math.e if self.model == "aloha" else 1.0)))

    def widest_radius(self, size: ArrayLike, throughput: float) -> Floats:
        """The largest radius at which a cluster of `size` gets `throughput`: infinite for 0, and −1 if none does."""
        sensors = np.asarray(size, dtype=np.float64)
        if throughput <= 0:
            return np.full(sensors.shape, np.inf)
        if self.model == "table":
            return self._farthest_with(sensors * throughput)
        with np.errstate(over="ignore"):
            budget = np.float64(self.scale) / throughput
            loss = budget / (math.e * sensors) if self.noise is None else (budget - (sensors - 1)) / self.noise
        radius = np.maximum(np.maximum(loss, 0.0) ** (1 / self.path_loss_exponent), self.min_distance)
        return np.where(self.throughput(sensors, 0.0) >= throughput, radius, -1.0)

    def _farthest_with(self, rate: Floats) -> Floats:
        distances, rates = map(np.array, self._columns)
        enough = np.searchsorted(-rates, -rate, side="right")
        near, far = np.maximum(enough - 1, 0), np.minimum(enough, len(rates) - 1)
        drop = rates[near] - rates[far]
        share = np.divide(rates[near] - rate, drop, out=np.zeros(rate.shape), where=drop > 0)
        return np.where(enough > 0, distances[near] + share * (distances[far] - distances[near]), -1.0)
