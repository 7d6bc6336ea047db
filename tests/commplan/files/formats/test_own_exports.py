"""Whatever is written with positions is read back."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import shapely

from commplan.exports import export
from commplan.features import Drawing, Layer, Line, Marker
from commplan.files import AreaOptions, read_area
from commplan.geometry.space import Space
from tests.commplan.exports.samples import at, everything, missions
from tests.commplan.exports.test_terrain import covering, hills, sites
from tests.commplan.files.samples import read

NAMES = ["Zürich, Nord", '=1+"2"', "<b>&</b>", "007", "mast;-1", "山"]
PERIODS = 5
HOURS = [datetime(2026, 3, 1, tzinfo=UTC) + timedelta(hours=hour) for hour in range(PERIODS)]
BOTH_WAYS = [(True, format) for format in ("geojson", "csv", "kml", "gpx", "tak", "qgc")]
BOTH_WAYS += [(False, "geojson"), (False, "csv")]


def drawn(seed, geographic):
    """A drawing, and each id's place in each period. The first two ids are nodes."""
    draw = np.random.default_rng(seed)
    centre = draw.uniform([-179, -75], [179, 75])
    paths = {}
    for name in draw.permutation(NAMES).tolist():
        moves = draw.random((PERIODS, 1)) < draw.choice([0, 0.6])
        steps = draw.uniform(-0.02, 0.02, (PERIODS, 2)) * moves
        paths[name] = np.pad(centre + draw.uniform(-0.1, 0.1, 2) + steps.cumsum(axis=0), ((0, 0), (0, 1)))
    markers = [Marker(name, path, {"weight": 2.0}, range(PERIODS)) for name, path in paths.items()]
    last, early = markers.pop(), range(2)  # served at first, and then not
    layers = [
        Layer("Nodes", "node", markers[:2]),
        Layer("Sensors", "sensor", [*markers[2:], Marker(last.id, last.at[:2], periods=early)]),
        Layer("Unserved", "unserved", [Marker(last.id, last.at[2:], periods=range(2, PERIODS))]),
        Layer("Links", "link", [Line("link", np.stack([markers[0].at[0], markers[2].at[0]]))]),
    ]
    times = HOURS if seed % 2 else [3600.0 * hour for hour in range(PERIODS)]
    return Drawing(Space(geographic=geographic), layers, times), {name: path[:, :2] for name, path in paths.items()}


def written(drawing, format):
    return export(drawing, format, "Plan", height=40 if format == "qgc" else None)


def place(fix):
    return (fix["lon"], fix["lat"]) if "lat" in fix else (fix["x"], fix["y"])


def hour(time):
    if isinstance(time, str):
        return datetime.fromisoformat(time).hour
    return time / 3600


def in_each_period(point):
    fixes = point.get("track") or [point | {"t": 0}]
    hours, axes = [hour(fix["t"]) for fix in fixes], np.transpose([place(fix) for fix in fixes])
    return np.transpose([np.interp(range(PERIODS), hours, axis) for axis in axes])


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("geographic", "format"), BOTH_WAYS)
def test_every_format_that_goes_both_ways_gives_back_its_points(geographic, format, seed):
    drawing, paths = drawn(seed, geographic)
    content = written(drawing, format)
    if format == "qgc":
        for name, path in zip(missions(content), paths.values(), strict=False):
            stops = list(dict.fromkeys(map(tuple, path)))
            stops = np.array(stops + stops[:1] * (len(stops) > 1))  # it comes home
            found = read(content, layer=name.removesuffix(".plan")).points
            assert np.array([place(point) for point in found]) == pytest.approx(stops, abs=1e-6)
        return
    points = {point["id"]: point for point in read(content).points}
    assert points.keys() == paths.keys()
    for name, path in paths.items():
        expected = path[[0] * PERIODS] if format == "tak" else path
        assert in_each_period(points[name]) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("format", ["geojson", "csv", "kml"])
def test_one_layer_of_a_plan_can_be_read_alone(format):
    drawing, paths = drawn(0, geographic=True)
    found = read(written(drawing, format), layer="nodes").points
    assert {(point["id"], point["weight"]) for point in found} == {(name, 2) for name in list(paths)[:2]}


def test_an_exploration_s_orders_are_its_sensors_tracks():
    rows = "".join(
        f"{step},{name},p,{100 * step},{y},node-0,true\n" for step in (1, 2) for y, name in enumerate(["a", "'=b"])
    )
    found = read("step,sensor,location,x,y,node,first_visit\n" + rows).points
    assert [(point["id"], len(point["track"])) for point in found] == [("a", 2), ("=b", 2)]


def test_a_kmz_gives_back_the_plan_that_lies_over_its_signal():
    drawing, problem = covering(hills(), sites())
    found = read(export(drawing, "kmz", "Plan", problem=problem)).points
    expected = {"f0": (8, 47), "f1": (8.1, 47), "near": (8.01, 47), "far": (8.02, 47.08)}
    expected |= {"tall": (8, 47), "drone": (8.1, 47)}
    assert {point["id"]: tuple(round(axis, 6) for axis in place(point)) for point in found} == expected


def test_a_site_that_is_also_a_sensor_comes_back_once():
    layers = [Layer(role, role, [Marker("barn", at(8, 47))]) for role in ("site", "unserved")]
    content = written(Drawing(Space(geographic=True), layers), "geojson")
    assert read(content).points == read(content, layer="site").points == [{"id": "barn", "lat": 47, "lon": 8}]


@pytest.mark.parametrize("format", ["geojson", "kml"])
def test_a_plan_s_area_comes_back_without_its_ranges(format):
    content = written(everything(), format)
    field = shapely.geometry.shape(read_area(content).area)
    assert (field.bounds, len(field.interiors)) == ((7.9, 46.9, 8.3, 47.2), 1)
    assert len(read_area(content, AreaOptions(layer="Ranges")).area["coordinates"]) == 2
