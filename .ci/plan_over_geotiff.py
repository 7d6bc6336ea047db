"""Plans over a GeoTIFF in UTM. rasterio is imported only for such a file, so a broken one would otherwise go unseen."""

import tempfile
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine

import commplan

heights = np.full((100, 200), 500, dtype=np.int16)
heights[:, 95:105] = 1400
placed = {"crs": "EPSG:32632", "transform": Affine(50, 0, 495_000, 0, -50, 5_208_000)}
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "ridge.tif"
    with rasterio.open(path, "w", "GTiff", 200, 100, 1, dtype="int16", compress="deflate", **placed) as file:
        file.write(heights, 1)
    problem = {
        "sensors": [{"lat": 47, "lon": 8.97, "antenna_height": 20}, {"lat": 47, "lon": 9.03, "antenna_height": 20}],
        "sites": [{"lat": 47, "lon": 8.96, "antenna_height": 50}],
        "facilities": 1,
        "link_budget": {"preset": "meshtastic-868", "model": "line-of-sight", "surroundings": "open"},
        "terrain": [str(path)],
    }
    served = commplan.solve("coverage", problem).objective
if served != 1:
    raise SystemExit(f"The ridge should hide one of the two sensors, but {served} are served.")
