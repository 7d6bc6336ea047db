"""The propagation models alone: their published test values, and their time for one profile."""

import time

import numpy as np

from benchmarks.harness import Bench
from benchmarks.suites.terrain.scenes import FREQUENCY_MHZ, NODE_HEIGHT, SENSOR_HEIGHT, STEP, Scene
from benchmarks.suites.terrain.validation import longley_rice_errors, p1812_errors
from commplan.arrays import Floats
from commplan.geometry.space import WGS84
from commplan.radio.propagation.loss import Path, Propagation, Workspace, path_loss, propagation_of, workspace_for
from commplan.radio.propagation.ranges import RANGES
from commplan.solving.kernels import kernel

POINTS, PROFILES, REPEATS = 300, 2000, 9


def validate(bench: Bench) -> None:
    checks = ("p1812", p1812_errors, 63, 0.01), ("longley-rice", longley_rice_errors, 6, 0.1)
    for model, errors_in, cases, within in checks:
        if folder := bench.public_file(f"propagation/{model}"):
            errors = [abs(error) for error in errors_in(folder)]
            holds = len(errors) == cases and all(error <= within for error in errors)
            claim = f"{model} gives its {cases} test values to {within} dB"
            bench.target(claim, holds, f"{len(errors)} cases, at worst {max(errors):.2g} dB")


def time_profiles(bench: Bench, scene: Scene) -> None:
    profiles = _profiles(scene)
    path = Path(STEP * (POINTS - 1), POINTS - 1, NODE_HEIGHT, SENSOR_HEIGHT, float(scene.sites[:, 0].mean()))
    losses, workspace = np.empty(PROFILES), workspace_for(POINTS)
    times: dict[str, list[float]] = {model: [] for model in RANGES}
    for _ in range(REPEATS):
        for model in RANGES:
            propagation, began = propagation_of(model, FREQUENCY_MHZ, "vertical", 0), time.process_time()
            _fill_losses(propagation, path, profiles, workspace, losses)
            times[model].append((time.process_time() - began) / PROFILES)
    micros = {model: 1e6 * float(np.median(taken)) for model, taken in times.items()}
    task = {"frequency_mhz": FREQUENCY_MHZ, "heights": [NODE_HEIGHT, SENSOR_HEIGHT], "step": STEP}
    peer = bench.peer("longley_rice_itmlogic", task | {"profiles": profiles.tolist()})
    micros["itmlogic"] = 1e6 * peer["seconds"] / PROFILES
    bench.table(f"A profile of {POINTS} points in {scene.name}, on one thread", ["Model", "µs"], micros.items())
    _fill_losses(propagation_of("longley-rice", FREQUENCY_MHZ, "vertical", 0), path, profiles, workspace, losses)
    print(f"longley-rice and itmlogic differ by a median of {np.median(abs(losses - peer['losses'])):.2g} dB")
    ratio = micros["itmlogic"] / micros["longley-rice"]
    bench.target("longley-rice is at least 60 times as fast as itmlogic", ratio >= 60, f"{ratio:.0f} times")
    ratio = micros["p1812"] / micros["longley-rice"]
    bench.target("p1812 takes at most twice as long as longley-rice", ratio <= 2, f"{ratio:.2f} times")


def _profiles(scene: Scene) -> Floats:
    """From random sensors' places toward others that are far enough, all of one length."""
    starts, ends = scene.sensors[np.random.default_rng(0).integers(len(scene.sensors), size=(2, 40 * PROFILES))]
    metres = WGS84.inv(*starts.T[::-1], *ends.T[::-1])[2]
    far = np.flatnonzero(metres >= STEP * POINTS)[:PROFILES]
    shares = STEP * np.arange(POINTS) / metres[far, None]
    lat, lon = (starts[far, axis, None] + shares * (ends - starts)[far, axis, None] for axis in (0, 1))
    return scene.links()[0].ground.heights(lon, lat)


@kernel
def _fill_losses(propagation: Propagation, path: Path, profiles: Floats, workspace: Workspace, losses: Floats) -> None:
    for row in range(len(profiles)):
        losses[row] = path_loss(propagation, path, profiles[row], workspace)
