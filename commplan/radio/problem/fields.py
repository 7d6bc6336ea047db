"""The fields that a request on real ground has: radios, terrain, and where nodes may stand."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import shapely
from pydantic import Field, model_validator

from commplan.arrays import Bools, Floats
from commplan.errors import BrokenPlanError, InputError, shown, some
from commplan.geometry.area import Area, Polygons
from commplan.geometry.space import wrapped
from commplan.points.placed import Placed, coordinates_of, fresh_ids, index_of
from commplan.points.table import Points
from commplan.radio.equipment.budget import Transceiver
from commplan.radio.links.measured import MeasuredLinks
from commplan.radio.links.model import LinkModel
from commplan.radio.problem.area_fields import polygon_fields, with_made_sites
from commplan.radio.problem.assumptions import Standing
from commplan.radio.problem.ground import GroundProblem
from commplan.radio.problem.measured_links import MeasuredLink, measured_warnings, resolved
from commplan.reuse import reused
from commplan.schema import PositiveCount
from commplan.terrain.extent import Extent, outside_terrain

OVER_CANDIDATES = (
    "The bound and the gap hold among the {count:,} candidate sites. "
    "Another place in `site_area` may be better: `max_sites` sets how many are tried."
)
AT_HEIGHT_0 = (
    "Sites in `site_area` stand at height 0, and `range` counts the rise from there to each point's `alt` or `z`. "
    "Leave the heights out, or list `sites` with heights of their own."
)
FAR_KEEP_OUT = "`keep_out` is far from every point, and removed no site. Check that its corners are [lon, lat]."
MOST_SITES = 20_000
MOST_ADDED_SITES = 1000


class RadioProblem(GroundProblem):
    """A subclass has `sensors` and optional `sites`. With neither `sites` nor `site_area`, nodes are elected."""

    site_area: Polygons | None = Field(
        None,
        description="GeoJSON polygons in which nodes may stand, alone or beside `sites`. Candidate sites are made on "
        "their summits and ridges, and spread over the rest.",
    )
    keep_out: Polygons | None = Field(
        None, description="GeoJSON polygons in which no new node may stand, and no drone flies."
    )
    max_sites: Annotated[PositiveCount, Field(description="How many candidate sites to make in `site_area`.")] = 1000
    measured_links: Annotated[list[MeasuredLink], Field(fail_fast=True)] = Field(
        [], description="Links that were tried in the field. Each holds or fails as it says, whatever is predicted."
    )

    _FROM_SITES: ClassVar[tuple[str, ...]] = ()
    """A subclass's cached properties that follow from `candidates`."""

    @property
    def makes_sites(self) -> bool:
        """Whether anything in it makes sites, of which `max_sites` is the most."""
        return self.site_area is not None

    @property
    def elects(self) -> bool:
        return "sites" not in self.point_lists and self.site_area is None

    @property
    def plans_on_ground(self) -> bool:
        return self.link_budget is not None

    @property
    def zones(self) -> Area | None:
        return self.keep_out

    @property
    def area_corners(self) -> Floats:
        return self.site_area.corners if self.site_area else super().area_corners

    @cached_property
    def link_model(self) -> LinkModel:
        assert self.link_budget is not None
        return LinkModel(self.link_budget, self.ground, "/problem", self.measured)

    @cached_property
    def measured(self) -> MeasuredLinks:
        return self.resolved(self.measured_links)

    def resolved(self, links: Sequence[MeasuredLink]) -> MeasuredLinks:
        return resolved(links, self.point_lists, elects=self.elects, makes_sites=self.site_area is not None)

    def standing(self) -> Iterator[Standing]:
        """Every antenna of a problem with a link budget, wherever it is at some time."""
        budget = self.link_model.budget
        nodes = {name: points for name, points in self.point_lists.items() if name not in ("sensors", "sites")}
        for points in (*nodes.values(), self.candidates):
            for radio in filter(None, (budget.node, budget.trunk)):
                yield from self._standing(points, radio)
        yield from self._standing(self.point_lists["sensors"], budget.sensor)

    def _standing(self, points: Points, radio: Transceiver) -> Iterator[Standing]:
        for places in self.places(points):
            yield Standing(points.standing_at(places), radio)
            if points.heights_given is None and self.land_cover is None:
                return  # on a mast, it is the same everywhere

    @cached_property
    def given_sites(self) -> Points:
        """The sites that the problem lists, or the sensors where nodes are elected."""
        none = Points([], np.zeros((0, 3)), np.zeros(0), self.space)
        return self.point_lists.get("sensors" if self.elects else "sites", none)

    @cached_property
    def listed_sites(self) -> Points:
        """Those that are not in `keep_out`."""
        listed = self.given_sites
        if self.keep_out is None:
            return listed
        barred = np.any([self._within(self._barred, places) for places in self.places(listed)], axis=0)
        return listed.taken(np.flatnonzero(~barred))

    @cached_property
    def candidates(self) -> Points:
        """Where a node may stand: the listed sites, and then those made in `site_area`."""
        if self.site_area is None or self._allowed.is_empty:
            return self.listed_sites
        from commplan.terrain.sites import sites_in

        heights = None if self.terrain is None else self.ground.heights
        make = partial(sites_in, self._allowed, self.max_sites, heights, geographic=self.space.geographic)
        ground = heights and self.ground.identity
        places = reused("sites", lambda: (self._allowed.wkb, self.max_sites, ground, self.space), make).copy()
        if self.space.geographic:
            places[:, 0] = wrapped(places[:, 0]).round(6)
        taken = [name for points in self.point_lists.values() for name in points.ids]
        return self._with_made(
            self.listed_sites, fresh_ids("area", len(places), taken), np.pad(places, ((0, 0), (0, 1)))
        )

    @cached_property
    def area_fields(self) -> Points | None:
        """What each polygon of `site_area` gives to the sites in it."""
        return polygon_fields(type(self), self.site_area)

    @model_validator(mode="after")
    def _area_fields_are_valid(self) -> Self:
        _ = self.area_fields
        return self

    def _with_made(self, sites: Points, ids: list[str], places: Floats) -> Points:
        assert self.site_area is not None
        return with_made_sites(sites, ids, places, self.site_area, self.area_fields)

    def area_sites(self, rows: Sequence[int]) -> list[Placed]:
        """Those of these candidates that were made in `site_area`, as a plan carries them."""
        made, sites = sorted({row for row in rows if row >= len(self.listed_sites)}), self.candidates
        fields = ("lon", "lat") if self.space.geographic else ("x", "y")
        return [
            Placed(id=sites.ids[row], **dict(zip(fields, sites.coordinates[row, :2].tolist(), strict=True)))
            for row in made
        ]

    def with_area_sites(self, sites: Sequence[Placed]) -> Self:
        """This problem with a plan's own places in `site_area` as its candidates there.

        So a plan is scored where it says that its nodes stand, whether or not they are on candidates.
        """
        if sites and self.site_area is None:
            raise BrokenPlanError(f"The plan places a site {shown(sites[0].id)}, but the problem has no `site_area`.")
        if self.site_area is None:
            return self
        ids, places = list(index_of(sites, "site")), coordinates_of(self.space, sites)
        if raised := [ids[row] for row in np.flatnonzero(places[:, 2])]:
            detail = "A site in `site_area` stands on the ground. Remove the height, or list the site in `sites`."
            raise BrokenPlanError(f"The plan gives {some(raised)} a height. {detail}")
        if clashing := [name for name in ids if name in self.listed_sites.index]:
            raise BrokenPlanError(
                f"The plan places {some(clashing)} anew, though `sites` already has that id. Give the new place "
                "another id."
            )
        astray = [ids[row] for row in np.flatnonzero(~self.in_site_area(places))]
        if astray:
            raise BrokenPlanError(f"The plan puts {some(astray)} outside `site_area`, or inside `keep_out`.")
        return self._with_candidates(self._with_made(self.listed_sites, ids, places))

    def in_site_area(self, places: Floats) -> Bools:
        """And outside `keep_out`."""
        return self._within(self._allowed, places)

    def with_sites_added(self, sites: Sequence[Placed]) -> Self:
        """This problem with these places in `site_area` as further candidates, unless one stands there already."""
        made = set(map(tuple, self.candidates.coordinates[len(self.listed_sites) :].tolist()))
        named = zip(map(tuple, coordinates_of(self.space, sites).tolist()), sites, strict=True)
        new = dict([(place, site.id) for place, site in named if place not in made][:MOST_ADDED_SITES])
        if not new:
            return self
        taken = [name for points in (self.candidates, *self.point_lists.values()) for name in points.ids]
        spare = iter(fresh_ids("area", len(new), [*taken, *new.values()]))
        ids = [next(spare) if name in self.candidates.index else name for name in new.values()]
        return self._with_candidates(self._with_made(self.candidates, ids, np.array(list(new))))

    def _with_candidates(self, candidates: Points) -> Self:
        other = self.model_copy()
        for name in self._FROM_SITES:
            vars(other).pop(name, None)
        vars(other)["candidates"] = candidates
        return other

    @property
    def warnings(self) -> list[str]:
        return [
            *super().warnings,
            *self._area_warnings(),
            *measured_warnings(self.measured_links, self.point_lists, lambda: self.candidates),
        ]

    def _over_candidates(self) -> str:
        return OVER_CANDIDATES.format(count=len(self.candidates))

    def _area_warnings(self) -> Iterator[str]:
        if self.makes_sites:
            yield self._over_candidates()
        if self.site_area is not None:
            if self.link_budget is None and self.space.has_height:
                yield AT_HEIGHT_0
            if self.terrain is not None and len(unknown := self._area_outside_terrain()):
                yield outside_terrain("Part of `site_area` has no candidates, as it", *unknown[len(unknown) // 2])
        barring = self.space.geographic and not self._barred.is_empty
        if barring and self._barred.disjoint(shapely.box(*self.ground.extent.padded(100_000))):
            yield FAR_KEEP_OUT

    def _area_outside_terrain(self) -> Floats:
        """Some such places, if more than a sliver is."""
        west, south, east, north = self._allowed.bounds
        lon, lat = (axis[1:-1, 1:-1].ravel() for axis in Extent(west, south, east, north).mesh(100))
        middles = shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts(self._allowed)))
        places = np.concatenate([np.column_stack([lon, lat])[shapely.intersects_xy(self._allowed, lon, lat)], middles])
        return np.asarray(places[np.isnan(self.ground.heights(places[:, 0], places[:, 1]))])

    @cached_property
    def _middle(self) -> float | None:
        return self.ground.extent.middle if self.space.geographic else None

    @cached_property
    def _barred(self) -> Any:
        return shapely.Polygon() if self.keep_out is None else self.keep_out.shape(self._middle)

    @cached_property
    def _allowed(self) -> Any:
        assert self.site_area is not None
        allowed = self.site_area.shape(self._middle).difference(self._barred)
        shapely.prepare(allowed)
        return allowed

    def _within(self, shape: Any, places: Floats) -> Bools:
        """To within rounding, since a longitude changes in its last bits as it crosses the antimeridian."""
        x = places[:, 0] if self._middle is None else wrapped(places[:, 0], self._middle)
        return np.asarray(shapely.dwithin(shape, shapely.points(x, places[:, 1]), 1e-12))

    @model_validator(mode="after")
    def _fields_fit_together(self) -> Self:
        located = all(points.located for points in self.point_lists.values())
        if not self.makes_sites and self.max_sites != type(self).model_fields["max_sites"].default:
            raise InputError(
                "/max_sites",
                "`max_sites` sets how many candidate sites are made in `site_area`. Add `site_area`, or remove "
                "`max_sites`.",
            )
        if self.max_sites > MOST_SITES:
            raise InputError("/max_sites", f"The most is {MOST_SITES:,}. Ask for fewer, or list `sites` of your own.")
        if self.site_area is not None and not self.site_area.polygons:
            raise InputError("/site_area", "There is no polygon here. Give at least one.")
        for name, area in (("site_area", self.site_area), ("keep_out", self.keep_out)):
            if area is not None and not located:
                raise InputError(
                    f"/{name}", f"`{name}` needs a position for every point. Give the positions, or remove `{name}`."
                )
            if (
                area is not None
                and area.polygons
                and self.space.geographic
                and (abs(area.corners) > (360, 90, 0)).any()
            ):
                raise InputError(f"/{name}", "A corner is not on the globe. Write each as [lon, lat], in degrees.")
        return self

    @model_validator(mode="after")
    def _measured_links_are_known(self) -> Self:
        _ = self.measured
        return self
