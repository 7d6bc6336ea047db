"""The link model against losses that were measured, before and after calibration; and what land cover costs in time."""

from benchmarks.harness import Bench
from benchmarks.suites.measured import campaigns, speed
from commplan.radio.warm_up import warm_up


def run(bench: Bench) -> None:
    warm_up()
    campaigns.against_campaigns(bench)
    speed.matrix_with_land_cover(bench)
    speed.large_calibration(bench)
