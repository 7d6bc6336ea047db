"""Terrain made from formulas, and radios with a known budget, for tests."""

import uuid

import numpy as np
from affine import Affine
from pyproj import Geod, Transformer

from commplan.terrain.catalogue import using
from commplan.terrain.elevation import Cells, Elevation
from commplan.terrain.schema import TerrainInfo

GEOD = Geod(ellps="WGS84")


def elevation(height, left, top, cell, shape, crs="EPSG:4326", void=None):
    """`height(x, y)` at the cells' centres, the first of which is (left, top) in `crs`."""
    x, y = np.meshgrid(left + cell * np.arange(shape[1]), top - cell * np.arange(shape[0]))
    heights = (height(x, y) + 0 * x).astype(np.float32)
    voids = np.zeros(shape, dtype=bool) if void is None else void(x, y)
    edges = x.min() - cell / 2, y.min() - cell / 2, x.max() + cell / 2, y.max() + cell / 2
    bounds = edges if crs == "EPSG:4326" else Transformer.from_crs(crs, 4326, always_xy=True).transform_bounds(*edges)
    info = TerrainInfo(
        id=uuid.uuid4().hex,
        name="made",
        bounds=bounds,
        cell_size=cell * (111_000 if crs == "EPSG:4326" else 1),
        lowest=np.nanmin(heights),
        highest=np.nanmax(heights),
        void_share=voids.mean(),
        warnings=[],
    )
    return Elevation(info, crs, Affine(cell, 0, left, 0, -cell, top), shape, lambda *at: Cells(heights[at], voids[at]))


def on(*elevations):
    """Inside it, any `terrain` stands for these."""
    return using(lambda _names: list(elevations))


def budget(most_loss=135, node_height=6, sensor_height=1.5, **fields):
    radio = {"power_dbm": 20, "sensitivity_dbm": 10 - most_loss}
    ends = {"node": radio | {"antenna_height": node_height}, "sensor": radio | {"antenna_height": sensor_height}}
    return {"frequency_mhz": 868} | ends | fields


def pair(start, end, **fields):
    """From two (lon, lat)."""
    return {"from": {"lon": start[0], "lat": start[1]}, "to": {"lon": end[0], "lat": end[1]}} | fields


def on_demo(seed, count, name, span=0.3, **fields):
    places = np.random.default_rng(seed).uniform((-40.4, 35.1), (-40.4 + span, 35.1 + span), (count, 2)).round(5)
    return [{"id": f"{name}{row}", "lon": lon, "lat": lat} | fields for row, (lon, lat) in enumerate(places.tolist())]


def box(west, south, east, north):
    return {
        "type": "Polygon",
        "coordinates": [[[west, south], [east, south], [east, north], [west, north], [west, south]]],
    }


def polygons(**by_surroundings):
    """As `land_cover` takes them."""
    features = [
        {"type": "Feature", "properties": {"surroundings": name}, "geometry": shape}
        for name, shape in by_surroundings.items()
    ]
    return {"type": "FeatureCollection", "features": features}
