"""The time that land cover adds to a link matrix, and that a large calibration takes."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import shapely

import commplan
from benchmarks.harness import Bench
from benchmarks.suites.terrain.matrices import in_full, matrix_of
from benchmarks.suites.terrain.scenes import Scene
from commplan.points.surroundings import SURROUNDINGS
from commplan.terrain.demo import DEMO, SOUTH, WEST

REPEATS = 5
CALIBRATION = {"access": {"offset_db": -6, "factor": 0.8, "noise_db": 2}}
DEMO_CORNERS = np.array([[SOUTH + 0.1, WEST + 0.05], [SOUTH + 0.4, WEST + 0.45]])


def matrix_with_land_cover(bench: Bench) -> None:
    scene, cover = _covered_scene(bench)
    ways: dict[str, dict[str, Any]] = {
        "No land cover": {},
        "Land cover": {"land_cover": cover},
        "A calibration": {"calibration": CALIBRATION},
        "Land cover and a calibration": {"land_cover": cover, "calibration": CALIBRATION},
    }
    rows, ratios = [], []
    for spare in (0, 20):

        def links(fields: dict[str, Any], spare: float = spare) -> Any:
            return scene.links(**fields, sensor=scene.radio(1.5) | {"gain_dbi": spare})

        # The clock runs from the request, so it counts the reading of the cover and of the terrain.
        tasks = [lambda fields=fields: matrix_of(*links(fields)) for fields in ways.values()]
        seconds = np.min([[_processor_seconds(task) for task in tasks] for _ in range(REPEATS)], axis=0)
        for (name, fields), took in zip(ways.items(), seconds.tolist(), strict=True):
            matrix, full = matrix_of(*links(fields)), in_full(*links(fields))["margin"] >= 0
            ratios.append(took / seconds[len(ratios) % len(ways) // 2 * 2])
            rows.append(
                (
                    f"{135 + spare} dB",
                    name,
                    f"{full.mean():.1%}",
                    round(took, 2),
                    round(ratios[-1], 2),
                    np.array_equal(matrix.toarray(), full),
                )
            )
    header = ["Most loss", "Ground", "Links that hold", "Processor time, s", "Against no cover", "Same as in full"]
    bench.table(f"{len(scene.sites)} sites × {len(scene.sensors):,} sensors in {scene.name}", header, rows)
    slowest = max(ratios[1::2])
    bench.target("land cover makes the matrix at most 1.3 times as slow", slowest <= 1.3, f"{slowest:.2f} times")
    differing = sum(not row[-1] for row in rows)
    bench.target("each matrix is the one computed in full", not differing, f"{differing} of {len(rows)} differ")


def large_calibration(bench: Bench) -> None:
    draw, budget = np.random.default_rng(0), {"preset": "meshtastic-868", "surroundings": "suburban"}
    station = {"lat": SOUTH + 0.25, "lon": WEST + 0.25, "antenna_height": 30}
    places = draw.uniform(*DEMO_CORNERS, (10_000, 2)).tolist()
    pairs = [{"from": station, "to": {"lat": lat, "lon": lon}} for lat, lon in places]
    losses = [link.path_loss_db for link in commplan.links(budget, pairs, terrain=DEMO).links] + draw.normal(
        0, 8, 10_000
    )
    readings = [{"path_loss_db": loss} if loss < 155 else {"heard": False} for loss in losses.tolist()]
    measurements = [pair | reading for pair, reading in zip(pairs, readings, strict=True)]
    seconds = _processor_seconds(partial(commplan.calibrate, budget, measurements, terrain=DEMO))
    bench.target("10,000 readings are calibrated in 5 s of processor time", seconds <= 5, f"{seconds:.1f} s")


def _covered_scene(bench: Bench) -> tuple[Scene, Any]:
    terrain, cover = (bench.public_file(f"land-cover/zion_{name}.tif") for name in ("srtm", "nlcd2011"))
    if terrain and cover:
        corners = np.array([[37.16, -113.2], [37.48, -112.88]])
        return Scene("Zion", str(terrain), corners, corners, {}).scattered(400, 1500), f"{cover}?scheme=nlcd"
    draw = np.random.default_rng(0)
    patches = shapely.buffer(shapely.points(draw.uniform(*DEMO_CORNERS, (100, 2))[:, ::-1]), 0.02, quad_segs=3)
    features = [
        {"type": "Feature", "geometry": patch.__geo_interface__, "properties": {"surroundings": SURROUNDINGS[row % 5]}}
        for row, patch in enumerate(patches)
    ]
    scene = Scene("the demo terrain", DEMO, DEMO_CORNERS, DEMO_CORNERS, {}).scattered(400, 1500)
    return scene, {"type": "FeatureCollection", "features": features}


def _processor_seconds(task: Callable[[], object]) -> float:
    began = time.process_time()
    task()
    return time.process_time() - began
