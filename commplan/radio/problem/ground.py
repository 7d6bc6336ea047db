"""The radios and the terrain that every problem with lat and lon takes."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from commplan.arrays import Bools, Floats
from commplan.errors import InputError, some
from commplan.geometry.area import Area
from commplan.geometry.space import wrapped
from commplan.points.forms import ANTENNA_FIELDS
from commplan.points.table import Points
from commplan.radio.equipment.budget import COUNTED_TWICE, LinkBudget
from commplan.radio.links.model import LinkModel
from commplan.radio.problem.assumptions import Standing, antenna_warnings
from commplan.schema import Model, Number
from commplan.schema.problem import Problem
from commplan.terrain.catalogue import find_terrain, reaching
from commplan.terrain.elevation import Elevation
from commplan.terrain.extent import Extent
from commplan.terrain.ground import Ground
from commplan.terrain.land_cover.cover import LandCover, land_cover_of
from commplan.terrain.land_cover.schema import LandCoverNames
from commplan.terrain.land_cover.stored import CoverFile
from commplan.terrain.layers import without_auxiliary
from commplan.terrain.schema import OutsideTerrain, TerrainNames
from commplan.travel.detours import detour_bounds

SMOOTH_EARTH = "No `terrain` was given, so the earth is taken as smooth, with no hill in the way of any link."
SAME_HEIGHT = 0.005
"""Metres within which two heights are one."""


class RadioFields(Model):
    link_budget: LinkBudget | None = Field(
        None, description="The radios and the propagation model. Links are then predicted over the ground."
    )
    terrain: TerrainNames | None = Field(
        None,
        description='Ids of elevation files, or "auto" for all that your key sees. Without it the earth is smooth.',
    )
    outside_terrain: OutsideTerrain = Field(
        "refuse",
        description="What to do about ground that no elevation file covers. `refuse` refuses the request, and `sea` "
        "takes that ground as sea, at height 0.",
    )
    water_level: Annotated[Number, Field(ge=-11_100, le=9000)] | None = Field(
        None,
        description="The height of a sea or a lake, in metres above sea level. Ground below it, voids that touch a "
        "file's edge, and any `sea` outside the terrain are water at this height.",
    )
    land_cover: LandCoverNames | None = Field(
        None,
        description='What stands around the antennas: ids of land cover, "auto" for all of your key\'s, '
        "or GeoJSON polygons with a `surroundings` property.",
    )

    @cached_property
    def named_cover(self) -> LandCover | None:
        try:
            return None if self.land_cover is None else land_cover_of(self.land_cover)
        except InputError as fault:
            raise InputError(f"/land_cover{fault.errors[0].pointer}", fault.errors[0].detail) from None

    @property
    def cover_files(self) -> Sequence[CoverFile]:
        """Those that a job must keep."""
        return [] if self.named_cover is None else self.named_cover.files

    @cached_property
    def named_terrain(self) -> list[Elevation]:
        try:
            return [] if self.terrain is None else find_terrain(self.terrain)
        except InputError as fault:
            raise InputError(f"/terrain{fault.errors[0].pointer}", fault.errors[0].detail) from None

    def refuse_clutter_twice(self, lists: Iterable[Points]) -> None:
        if self.link_budget is None or not self.link_budget.clutter_height:
            return
        if self.land_cover is not None or any(points.column("surroundings", 0).any() for points in lists):
            other = "a point's own `surroundings`" if self.land_cover is None else "`land_cover`"
            raise InputError("/link_budget/clutter_height", COUNTED_TWICE.format(other))

    def ground_around(self, coordinates: Floats) -> Ground:
        extent = Extent.around(coordinates)
        near = reaching(self.named_terrain, extent)
        sea = self.terrain is None or self.outside_terrain == "sea"
        elevations = without_auxiliary(near, lambda one: one.info.name)
        return Ground(elevations, extent, sea, self.named_cover, self.water_level)

    def ground_warnings(self, ground: Ground) -> list[str]:
        return self._terrain_warnings(ground) + (ground.cover.warnings(ground.extent) if ground.cover else [])

    def _terrain_warnings(self, ground: Ground) -> list[str]:
        if self.terrain is None:
            return [] if self.link_budget is None or self.link_budget.model == "free-space" else [SMOOTH_EARTH]
        if not ground.elevations:
            return ["No file of `terrain` reaches these points, so all of the ground is taken as sea."] * ground.sea
        passed = {name for one in ground.elevations for name in one.passed_over}
        near = (one for one in self.named_terrain if ground.extent.overlap(one.info.bounds))
        passed |= {one.info.name for one in near if one not in ground.elevations}
        remark = f"Files that are named like a slope, a mask or an error map were passed over: {some(sorted(passed))}."
        return ground.warnings + [f"{remark} Rename any that is an elevation model."] * bool(passed)

    @model_validator(mode="after")
    def _terrain_is_known(self) -> Self:
        _ = self.named_terrain, self.named_cover  # now, while the request's own catalogues are in place
        if self.terrain is None and self.outside_terrain != "refuse":
            raise InputError(
                "/outside_terrain",
                "`outside_terrain` has no meaning without `terrain`. Add `terrain`, or remove `outside_terrain`.",
            )
        if self.terrain is None and self.water_level is not None:
            raise InputError(
                "/water_level", "There is no `terrain` for the water to cover. Add `terrain`, or remove `water_level`."
            )
        return self


class GroundProblem(Problem, RadioFields):
    """Unless a subclass `plans_on_ground`, its plan is made by distance and then checked on the ground."""

    @property
    def plans_on_ground(self) -> bool:
        return False

    @property
    def zones(self) -> Area | None:
        """Where no drone may fly."""
        return None

    @property
    def area_corners(self) -> Floats:
        """Those of an area in which the plan may put things."""
        return np.zeros((0, 3))

    def places(self, points: Points) -> Iterator[Floats]:
        """Their coordinates at every time that matters."""
        yield points.coordinates

    @cached_property
    def span(self) -> Floats:
        """A few places with the same extent as the whole problem."""
        lists = [_outermost(places) for points in self.point_lists.values() for places in self.places(points)]
        return np.concatenate([*lists, self.area_corners])

    @cached_property
    def ground(self) -> Ground:
        return self.ground_around(self.span)

    @property
    def elevations(self) -> Sequence[Elevation]:
        """The files that a job must keep: those under the problem, and under any way round its zones."""
        if self.terrain is None:
            return []
        if self.zones is None or not self.zones.polygons:
            return self.ground.elevations
        return self.ground_around(np.concatenate([self.span, detour_bounds(self.span, self.zones)])).elevations

    @cached_property
    def link_model(self) -> LinkModel:
        assert self.link_budget is not None
        return LinkModel(self.link_budget, self.ground, "/problem")

    @property
    def height_above_ground(self) -> float | None:
        """Of the nodes that the plan places, where the problem gives them one."""
        return None

    def at_that_height(self, places: Floats) -> Bools:
        """Which of a plan's nodes are at `height_above_ground`, whatever their `alt` says."""
        return np.zeros(places.shape[:-1], dtype=bool)

    @property
    def destination_ids(self) -> Collection[str]:
        """No plan places these, so their `alt` is above sea level even if it equals that of the placed nodes."""
        return ()

    @property
    def warnings(self) -> list[str]:
        on_ground = self.link_budget is not None or self.terrain is not None
        found = super().warnings + (self.ground_warnings(self.ground) if on_ground else [])
        found += antenna_warnings(self.link_model, self.standing()) if self.link_budget else ()
        for name, points in self.point_lists.items():
            own = ~np.isnan(points.column("antenna_height", np.nan))
            if self.link_budget is None:
                unused = (field for field in ANTENNA_FIELDS if not np.isnan(points.column(field, np.nan)).all())
                found += [
                    f"`{one}` in `{name}` has no meaning without a `link_budget` and was not used." for one in unused
                ]
            elif points.heights_given is not None and (both := np.flatnonzero(own & points.heights_given)).size:
                found.append(
                    f"{some(points.named(both))}: `alt` is the antenna's height, and `antenna_height` was not used."
                )
            if self.link_budget is not None and points.velocities is not None:
                flying = np.zeros(len(points), dtype=bool) if points.heights_given is None else points.heights_given
                if climbing := points.named(np.flatnonzero((points.velocities[:, 2] != 0) & ~flying)):
                    found.append(f"{some(climbing)}: with no `alt`, the climb in `velocity` does not move the antenna.")
        return found

    def standing(self) -> Iterator[Standing]:
        """The antennas that a problem with a link budget has before it is planned."""
        sensors = self.point_lists["sensors"]
        yield Standing(sensors.standing_at(next(self.places(sensors))), self.link_model.budget.sensor)

    @model_validator(mode="after")
    def _clutter_is_told_once(self) -> Self:
        self.refuse_clutter_twice(self.point_lists.values())
        return self

    @model_validator(mode="after")
    def _on_the_globe(self) -> Self:
        if self.land_cover is not None and self.link_budget is None:
            raise InputError(
                "/land_cover",
                "Land cover acts only on the links of a `link_budget`. Add a `link_budget`, or remove `land_cover`.",
            )
        if self.space.geographic and all(points.located for points in self.point_lists.values()):
            return self
        if self.link_budget is not None:
            cure = "use `range`" if "range" in type(self).model_fields else "remove it"
            raise InputError("/link_budget", f"A link budget needs lat and lon for every point. Give them, or {cure}.")
        if self.terrain is not None:
            raise InputError("/terrain", "Terrain needs lat and lon for every point. Give them, or remove `terrain`.")
        return self


class PlacingProblem(GroundProblem):
    """A problem whose nodes may be placed anywhere."""

    node_height: Number | None = Field(
        None,
        description="The height of every placed node, as on a mast or in flight. With x and y it is their `z`. With "
        "lat and lon it is in metres above the ground. It is above sea level instead if sensors have `alt` and there "
        "is no `terrain`. Without it, nodes go to whatever height is best.",
    )

    @property
    def _gives_heights(self) -> bool:
        return self.node_height is not None

    @cached_property
    def node_level(self) -> float | None:
        """The `z` or `alt` of the placed nodes in a plan. Distances take the ground as level, at the sensors' mean."""
        if self.node_height is None or self.terrain is None:
            return self.node_height
        return self.node_height + round(float(self._sensor_heights.mean()))

    @cached_property
    def height_above_ground(self) -> float | None:
        from_sea = self.terrain is None and self._sensor_heights.any()
        return self.node_height if self.space.geographic and not from_sea else None

    def at_that_height(self, places: Floats) -> Bools:
        if self.height_above_ground is None or self.node_level is None:
            return super().at_that_height(places)
        return np.asarray(abs(places[..., 2] - self.node_level) < SAME_HEIGHT)

    @property
    def _sensor_heights(self) -> Floats:
        """That of a track is the mean of its fixes."""
        sensors = self.point_lists["sensors"]
        heights = sensors.coordinates[:, 2].copy()
        if (tracks := sensors.tracks) is not None:
            sums = np.add.reduceat(tracks.coordinates[:, 2], tracks.starts[:-1])
            heights[tracks.owners] = sums / np.diff(tracks.starts)
        return heights

    @property
    def warnings(self) -> list[str]:
        if self.node_height is None or self.terrain is None:
            return super().warnings
        return [
            *super().warnings,
            f"The nodes are {self.node_height:,g} m above the ground. Their `alt` in the plan, {self.node_level:,g}, "
            "is only the level to which distances were measured. GeoJSON, GPX and missions have the true altitudes.",
        ]


def _outermost(places: Floats) -> Floats:
    """Rows that have the same extent as all of them, unless they go more than half round the globe."""
    if not len(places):
        return places
    lon = wrapped(places[:, 0], places[0, 0])
    return (
        places
        if np.ptp(lon) >= 180
        else places[[lon.argmin(), lon.argmax(), places[:, 1].argmin(), places[:, 1].argmax()]]
    )
