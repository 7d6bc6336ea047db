import numpy as np
import pytest

from commplan.exports import export, geojson, kml
from commplan.exports.motion import motions
from commplan.exports.style import styled_layers
from commplan.features import Drawing, Layer, Marker
from tests.commplan.exports import samples


def crowd(periods, seed=0):
    """Sensors that come, wander with pauses, and go; and a node that never rests."""
    random = np.random.default_rng(seed)
    sensors = []
    for number in range(20):
        shown = range(random.integers(periods // 4), periods - random.integers(periods // 4))
        steps = random.normal(0, 1e-3, (len(shown), 3)) * (random.random((len(shown), 1)) < random.random())
        sensors.append(Marker(f"s{number}", steps.cumsum(axis=0), periods=shown))
    node = Marker("n", random.random((periods, 3)), periods=range(periods))
    return Drawing(samples.GLOBE, [Layer("Sensors", "sensor", sensors), Layer("Nodes", "node", [node])], range(periods))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("most", [0, 100, 10_000])
def test_frames_fill_the_periods_and_are_true_where_they_begin(seed, most):
    sensors, (node,) = motions(styled_layers(crowd(60, seed)), 60, most)
    assert len(node.frames) == 60
    assert sum(len(motion.frames) for motion in sensors) <= most + 2 * len(sensors)
    for motion in sensors:
        marker, spans = motion.feature, [span or range(60) for span in motion.spans()]
        assert [period for span in spans for period in span] == list(marker.periods)
        for frame, span in zip(motion.frames, spans, strict=True):
            held = span if motion.step == 1 else span[:1]
            assert (marker.at[np.subtract(held, marker.periods.start)] == frame).all()


def test_a_thinned_file_stops_growing_and_says_so(monkeypatch):
    for module in (geojson, kml):
        monkeypatch.setattr(module, "MOST_FRAMES", 200)
    collection = samples.geojson(crowd(400))
    sensors = [found["properties"] for found in collection["features"] if found["properties"]["role"] == "sensor"]
    assert len(sensors) <= 240
    step = max(sensor.get("period_step", 1) for sensor in sensors)
    assert f"once in {step} periods" in collection["description"]
    assert collection["description"].encode() in export(crowd(400), "kml", "Plan")
    assert "description" not in samples.geojson(crowd(8))
