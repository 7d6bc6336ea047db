"""Two keys on nine made-up tiles of 3,601 × 3,601 heights, in the operator's folder."""

import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import httpx
import numpy as np

from benchmarks.harness import Bench
from commplan.solving.kernels import cache_folder
from tests.service import Service, eventually

SIDE, WEST, SOUTH = 3601, 10, 44
GROUND = {"terrain": "auto", "link_budget": {"preset": "meshtastic-868", "surroundings": "open"}}


def measure_real_terrain(bench: Bench) -> None:
    with tempfile.TemporaryDirectory() as name:
        (tiles := Path(name) / "tiles").mkdir()
        (Path(name) / "kernels").symlink_to(cache_folder())
        _write_tiles(tiles)
        with Service(planners="mesh", api_keys="ann,bea", terrain_dir=tiles, cache_dir=name) as service:
            service.http.headers["X-API-Key"] = "ann"
            eventually(lambda: time.sleep(1) or not service.http.get("/v1/terrain").json()["pending"], seconds=600)
            measure(bench, service)


def measure(bench: Bench, service: Service) -> None:
    def post(path: str, body: object, key: str = "ann") -> float:
        return _seconds(lambda: service.http.post(path, json=body, headers={"X-API-Key": key}))

    pair = {"from": {"lat": 45.5, "lon": 11.5}, "to": {"lat": 45.55, "lon": 11.55}}
    one_link, ends = GROUND | {"pairs": [pair]}, _places(4000)
    corners = GROUND | {"pairs": [{"from": {"lat": 44.05, "lon": 10.05}, "to": {"lat": 46.95, "lon": 12.95}}]}
    alone, across = (min(post("/v1/links", body, "bea") for _ in range(3)) for body in (one_link, corners))
    long_links = GROUND | {"pairs": [{"from": a, "to": b} for a, b in zip(ends[::2], ends[1::2], strict=True)]}
    with ThreadPoolExecutor(2) as pool:
        slow, meanwhile = [pool.submit(post, "/v1/links", long_links) for _ in range(2)], []
        while not any(one.done() for one in slow):
            meanwhile.append(post("/v1/links", one_link, "bea"))
            time.sleep(0.1)
    figures = f"median {statistics.median(meanwhile):.3f} s, slowest {max(meanwhile):.3f} s, alone {alone:.3f} s"
    bench.target("one link takes under 0.3 s beside another key's two slow requests", max(meanwhile) < 0.3, figures)
    all_read = slow[0].result()
    claim = "a link across all nine tiles costs a tenth of what 2,000 do"
    bench.target(claim, across < all_read / 10, f"{across:.2f} s and {all_read:.1f} s")
    view = {"west": WEST, "south": SOUTH, "east": WEST + 3, "north": SOUTH + 3}
    took = _seconds(lambda: service.http.get("/v1/heights", params=view))
    bench.target("an overview of 256 × 256 takes under 0.5 s", took < 0.5, f"{took:.2f} s")

    body = {
        "problem": GROUND | {"goal": "most-served", "budget": 5, "sensors": ends[:200], "sites": ends[200:300]},
        "options": {"time_limit": 600},
    }
    check = post("/v1/planners/mesh/validate", body)
    for field in ("budget", "link_budget.node.antenna_height"):
        vary = {"vary": {"field": field, "values": list(range(2, 22))}, "name": field}
        sweep = post("/v1/planners/mesh/sweeps", body | vary)
        service.http.delete(service.http.get("/v1/sweeps").json()["sweeps"][0]["links"]["self"])
        claim = f"a sweep of 20 values of {field} costs at most three checks"
        bench.target(claim, sweep <= 3 * check, f"{sweep:.1f} s, and one check {check:.1f} s")


def _write_tiles(folder: Path) -> None:
    draw, cells = np.random.default_rng(1), np.arange(SIDE)
    for up, right in np.ndindex(3, 3):
        y, x = (3 - up) * (SIDE - 1) - cells, right * (SIDE - 1) + cells
        hills = 400 * np.outer(np.sin(y / 500), np.cos(x / 430)) + 120 * np.outer(np.sin(y / 70), np.sin(x / 90))
        heights = 900 + hills + draw.integers(0, 6, hills.shape, dtype=np.int8)
        heights.astype(">i2").tofile(folder / f"N{SOUTH + up}E{WEST + right:03}.hgt")


def _places(count: int) -> list[dict[str, Any]]:
    places = np.random.default_rng(0).uniform(0.05, 2.95, (count, 2)).round(4).tolist()
    return [{"lat": SOUTH + up, "lon": WEST + right} for up, right in places]


def _seconds(request: Callable[[], httpx.Response]) -> float:
    began = time.perf_counter()
    reply = request()
    assert reply.is_success, reply.text
    return time.perf_counter() - began
