"""A link budget over a piece of ground: the one propagation model, which solvers and evaluators both call.

Kernels are imported on first use, so that the API process can import this module without numba.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import ndtr

from commplan.arrays import Floats, Ints
from commplan.errors import InputError, shown
from commplan.geometry.space import WGS84, earth_centred, wrapped
from commplan.points.surroundings import SURROUNDINGS
from commplan.points.table import Points
from commplan.radio.equipment.budget import Kind, LinkBudget, Transceiver, out_of_range
from commplan.radio.links.measured import NONE_MEASURED, MeasuredLinks, Outcomes, overridden
from commplan.radio.propagation.ranges import RANGES
from commplan.radio.propagation.ranges import Model as PropagationModel
from commplan.solving.cores import usable_cores
from commplan.solving.searchers import SEARCHERS
from commplan.terrain.extent import outside_terrain
from commplan.terrain.ground import Ground
from commplan.terrain.steps import leading_file, usual_step
from commplan.terrain.window import Records

if TYPE_CHECKING:
    from commplan.radio.links.paths import Medium

ANTENNA = np.dtype(
    [(name, np.float64) for name in ("lon", "lat", "x", "y", "z", "ground", "height", "sends", "hears")]
    + [("surroundings", np.int32), ("measured", np.int32)]
)
"""`sends` and `hears` are its power and its sensitivity in dBm, each with the antenna's gain and the cable's loss.
`measured` is its number in `MeasuredLinks`."""
SHARED_VARIANCE = 0.3
"""Of the error in a loss, the share that all access links of one sensor have in common. 0.1 to 0.3 was measured."""
MOST_STEPS = 1_000_000
PATHS_FOR_A_THREAD = 2_000


class Antennas(NamedTuple):
    ids: Sequence[str]
    records: Records

    def label(self, row: int) -> str:
        """Its id, or its position if it has none."""
        antenna = self.records[row]
        return self.ids[row] or f"{antenna['lat']:.5f}, {wrapped(antenna['lon']):.5f}"

    def taken(self, rows: Ints) -> "Antennas":
        return Antennas([self.ids[row] for row in rows.tolist()], self.records[rows])


class Pairs(NamedTuple):
    """Every origin with every target. Where the two are one object, each pair is taken once and none with itself."""

    kind: Kind
    origins: Antennas
    targets: Antennas

    @property
    def among_themselves(self) -> bool:
        return self.origins is self.targets

    @property
    def paths(self) -> int:
        count = len(self.origins.ids)
        return count * (count - 1) // 2 if self.among_themselves else count * len(self.targets.ids)


class LinkWork(NamedTuple):
    seconds: float
    """Of one core; 0 for a matrix that is kept."""
    links: float


@dataclass(frozen=True, eq=False)
class LinkModel:
    budget: LinkBudget
    ground: Ground
    root: str
    """Where `link_budget` and `terrain` stand in the request, for errors."""
    measured: MeasuredLinks = NONE_MEASURED

    @cached_property
    def step(self) -> float:
        return float(self.budget.profile_step or usual_step(self.ground))

    @property
    def step_cause(self) -> str:
        """For a refusal of too much work."""
        if self.budget.profile_step or not self.ground.elevations:
            return f"The `profile_step` is {self.step:.3g} m."
        file = leading_file(self.ground).info
        cause = f"terrain {shown(file.name, 200)} has cells of {file.cell_size:.3g} m"
        return f"The `profile_step` is {self.step:.3g} m, as {cause}."

    def over(self, ground: Ground) -> "LinkModel":
        """On a wider piece of the same ground, with the same step."""
        return replace(self, ground=ground, budget=self.budget.model_copy(update={"profile_step": self.step}))

    @cached_property
    def most_steps(self) -> int:
        return math.ceil(self.ground.extent.diagonal / self.step) + 4

    def check_size(self) -> None:
        across, longest = self.ground.extent.diagonal, RANGES[self.budget.model].longest_path
        if across > longest:
            raise InputError(
                f"{self.root}/link_budget/model",
                f"The points span {across / 1000:,.0f} km, and model `{self.budget.model}` holds to "
                f"{longest / 1000:,.0f} km. Split them by region.",
            )
        if self.most_steps > MOST_STEPS:
            detail = (
                f"A path would have over {MOST_STEPS:,} steps. Use {math.ceil(across / MOST_STEPS + 0.01)} m or more."
            )
            raise InputError(f"{self.root}/link_budget/profile_step", f"{self.step_cause} {detail}")

    @cached_property
    def _media(self) -> dict[tuple[Kind, PropagationModel | None], "Medium"]:
        return {}

    def medium(self, kind: Kind, model: PropagationModel | None = None) -> "Medium":
        """For any path. All of the ground is loaded."""
        self.ground.loader.load_all()
        return self._unloaded_medium(kind, model)

    def medium_along(self, pairs: Pairs, rows: Ints, columns: Ints, model: PropagationModel | None = None) -> "Medium":
        """For the paths from each `origins[rows]` to its `targets[columns]`, and no others."""
        self.ground.loader.load_along(pairs.origins.records, pairs.targets.records, rows, columns)
        return self._unloaded_medium(pairs.kind, model)

    def settings(self, kind: Kind) -> tuple[object, ...]:
        """All that a link depends on but its ends and the ground."""
        return self._unloaded_medium(kind, None)[1:]

    def _unloaded_medium(self, kind: Kind, model: PropagationModel | None) -> "Medium":
        if (kind, model) not in self._media:
            self._media[kind, model] = self._medium(kind, model)
        return self._media[kind, model]

    def _medium(self, kind: Kind, model: PropagationModel | None) -> "Medium":
        from commplan.radio.links.paths import Medium
        from commplan.radio.propagation.clutter import clutter_at
        from commplan.radio.propagation.loss import propagation_of

        budget = self.budget
        propagation = propagation_of(
            model or budget.model, budget.frequency(kind), budget.polarization, budget.clutter_height
        )
        clutter, fitted = clutter_at(budget.frequency(kind)), budget.correction(kind)
        decibels = float(fitted.offset_db), float(fitted.factor), budget.reserve(kind)
        return Medium(self.ground.loader.window, propagation, clutter, self.step, *decibels, kind != "access")

    def told_surroundings(self, points: Points) -> Floats:
        """Each point's own, or else the land cover's; NaN where the link budget decides."""
        own = points.column("surroundings", np.nan)
        untold = np.isnan(own)
        own[untold] = self.ground.surroundings(points.coordinates[untold, 0], points.coordinates[untold, 1])
        return own

    def unchecked_antennas(self, points: Points, radio: Transceiver) -> Antennas:
        """As `antennas`, but one outside the terrain has NaN for its ground, and any height is taken."""
        records = np.zeros(len(points), ANTENNA)
        records["lon"], records["lat"] = (
            wrapped(points.coordinates[:, 0], self.ground.extent.middle),
            points.coordinates[:, 1],
        )
        records["x"], records["y"], records["z"] = earth_centred(points.coordinates).T
        records["ground"] = ground = self.ground.heights(records["lon"], records["lat"])
        flying = np.zeros(len(points), dtype=bool) if points.heights_given is None else points.heights_given
        masts = points.column("antenna_height", radio.antenna_height)
        records["height"] = np.where(flying, points.coordinates[:, 2] - ground, masts)
        gain = points.column("gain_dbi", radio.gain_dbi) - points.column("loss_db", radio.loss_db)
        records["sends"] = points.column("power_dbm", radio.power_dbm) + gain
        records["hears"] = points.column("sensitivity_dbm", radio.sensitivity_dbm) - gain
        usual = SURROUNDINGS.index(self.budget.surroundings or "open")
        records["surroundings"] = np.nan_to_num(self.told_surroundings(points), nan=usual)
        records["measured"] = self.measured.numbers(points.ids)
        return Antennas(points.ids, records)

    def antennas(self, points: Points, radio: Transceiver, pointer: Callable[[int], str]) -> Antennas:
        """Points that stand still, each with this radio but for its own fields.

        `pointer` says where a row stands in the request.
        """
        antennas = self.unchecked_antennas(points, radio)
        ground, heights = antennas.records["ground"], antennas.records["height"]
        valid = RANGES[self.budget.model].antenna_height
        if (faulty := np.isnan(ground) | (heights < valid[0]) | (heights > valid[1])).any():
            row = int(faulty.argmax())
            flying = points.heights_given is not None and bool(points.heights_given[row])
            raise InputError(pointer(row), self._fault(shown(antennas.label(row)), antennas.records[row], flying))
        return antennas

    def _fault(self, name: str, antenna: Records, flying: bool) -> str:
        ground, height, model = float(antenna["ground"]), float(antenna["height"]), self.budget.model
        if math.isnan(ground):
            return outside_terrain(f"Point {name}", float(antenna["lon"]), float(antenna["lat"]))
        beyond = out_of_range(model, round(height, 3), RANGES[model].antenna_height, "m above ground")
        if not flying:
            return f"Point {name} has its own `antenna_height`. {beyond}"
        where = f"Point {name} has an `alt` of {ground + height:,.1f} m, and the ground there is at {ground:,.1f} m"
        cause = ": it is below ground." if height < 0 else f". {beyond}"
        return (
            f"{where}{cause} `alt` is the antenna's height above sea level; without it the antenna stands on its mast."
        )

    def losses(
        self,
        kind: Kind,
        origins: Antennas,
        targets: Antennas,
        rows: Ints,
        columns: Ints,
        model: PropagationModel | None = None,
        *,
        skip_hopeless: bool = False,
    ) -> Records:
        """The `loss` and `margin` from each `origins[rows]` to its `targets[columns]`, and whether it is `over_void`.

        A path that leaves the terrain is refused. With `skip_hopeless`, one that the link matrix rules out by its
        length or its known ground has an infinite loss instead, so that scoring never refuses what a solve accepted.
        """
        from commplan.radio.links.paths import LOSS, fill_losses, scratch_for

        medium, found = (
            self.medium_along(Pairs(kind, origins, targets), rows, columns, model),
            np.zeros(len(rows), LOSS),
        )
        wanted = len(rows) // PATHS_FOR_A_THREAD
        threads = min(SEARCHERS, usable_cores(), wanted) if wanted > 1 else 1

        def work(thread: int) -> None:
            part = slice(len(rows) * thread // threads, len(rows) * (thread + 1) // threads)
            pairs = rows[part].astype(np.int64), columns[part].astype(np.int64)
            fill_losses(medium, origins.records, targets.records, pairs, scratch_for(self.most_steps), found[part])

        with ThreadPoolExecutor(threads) as pool:
            list((pool.map if threads > 1 else map)(work, range(threads)))
        outside = np.flatnonzero(found["outside_at"])
        found["over_void"][outside] = False
        if skip_hopeless and len(outside):
            self._require_hopeless(Pairs(kind, origins, targets), rows[outside], columns[outside])
        elif len(outside):
            pair = outside[0]
            lon, lat = point_between(
                origins.records[rows[pair]], targets.records[columns[pair]], found["outside_at"][pair]
            )
            path = f"The path from {shown(origins.label(rows[pair]))} to {shown(targets.label(columns[pair]))}"
            raise InputError(f"{self.root}/terrain", outside_terrain(path, lon, lat))
        found["margin"] = overridden(found["margin"], self.outcomes(Pairs(kind, origins, targets), rows, columns))
        return found

    def _require_hopeless(self, pairs: Pairs, rows: Ints, columns: Ints) -> None:
        """These paths leave the terrain. Refuses one just where a matrix would: if its link could hold."""
        from commplan.radio.links.marking import mark_links
        from commplan.radio.links.paths import scratch_for

        medium, scratch = self.medium_along(pairs, rows, columns), scratch_for(self.most_steps)
        stop, order = np.zeros(1, np.uint8), np.argsort(rows, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(rows[order])) + 1):
            start, ends = pairs.origins.records[rows[group[:1]]], pairs.targets.records[columns[group]]
            _, target = mark_links(medium, 0.0, start, ends, -2, scratch, np.zeros((1, len(ends)), np.uint16), stop)
            if target >= 0:
                self.losses(*pairs, rows[group[[target]]], columns[group[[target]]])

    def margins(self, kind: Kind, origins: Antennas, targets: Antennas, rows: Ints, columns: Ints) -> Floats:
        """In dB, and minus infinity where the model gives no link at all."""
        return self.losses(kind, origins, targets, rows, columns, skip_hopeless=True)["margin"].copy()

    def outcomes(self, pairs: Pairs, rows: Ints, columns: Ints) -> Outcomes:
        """What `measured_links` says of these links."""
        ends = pairs.origins.records["measured"], pairs.targets.records["measured"]
        return self.measured.outcomes(pairs.kind, *ends, rows, columns)

    def probabilities(self, pairs: Pairs, rows: Ints, columns: Ints, margins: Floats) -> Floats:
        """The chance that each link with these margins works. It is 1 or 0 for one that was measured."""
        outcomes = self.outcomes(pairs, rows, columns)
        predicted = ndtr((margins + self.budget.fade_margin_db) / self.budget.sigma(pairs.kind))
        return np.where(outcomes == 0, predicted, outcomes > 0)


def point_between(start: Records, end: Records, share: float) -> tuple[float, float]:
    """Longitude and latitude, that share of the way from one antenna to another."""
    lon, lat = float(start["lon"]), float(start["lat"])
    bearing, _, length = WGS84.inv(lon, lat, float(end["lon"]), float(end["lat"]))
    return WGS84.fwd(lon, lat, bearing, length * float(share))[:2]
