"""Two public campaigns between stations and low antennas in a town."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

import commplan
from benchmarks.harness import Bench
from commplan.arrays import Bools, Floats

STEP, FINE_STEP = 90, 15
SAMPLES, SIZES = 10, (10, 30, 150)


@dataclass(frozen=True)
class Campaign:
    table: Path
    most_loss: float
    """With no fade margin."""
    surroundings: str

    @cached_property
    def rows(self) -> Floats:
        return np.genfromtxt(self.table, delimiter=",", skip_header=1)

    @property
    def losses(self) -> Floats:
        """NaN for a miss."""
        return self.rows[:, 7]

    @property
    def heard(self) -> Bools:
        return ~np.isnan(self.losses)

    @cached_property
    def pairs(self) -> list[dict[str, Any]]:
        """The stations stand above the roofs."""
        names = ("lat", "lon", "antenna_height")
        ends = ((zip(names, row[:3], strict=True), zip(names, row[3:6], strict=True)) for row in self.rows.tolist())
        return [{"from": dict(station, surroundings="open"), "to": dict(mobile)} for station, mobile in ends]

    def budget(self, **fields: Any) -> dict[str, Any]:
        radio = {"power_dbm": 20, "sensitivity_dbm": 20 - self.most_loss, "antenna_height": 2}
        return {"frequency_mhz": float(self.rows[0, 6]), "node": radio, "sensor": radio, "profile_step": STEP} | fields

    def predicted(self, budget: dict[str, Any]) -> Floats:
        """A row of losses and one of probabilities."""
        links = commplan.links(budget, self.pairs, terrain=self.table.with_suffix(".tif")).links
        return np.array([(link.path_loss_db, link.probability) for link in links]).T

    def calibrated(self, taken: Bools) -> dict[str, Any]:
        """From a budget for open ground, as a user has who says nothing of the town."""
        measurements = [
            self.pairs[row] | ({"path_loss_db": self.losses[row]} if self.heard[row] else {"heard": False})
            for row in np.flatnonzero(taken)
        ]
        return commplan.calibrate(self.budget(), measurements, terrain=self.table.with_suffix(".tif")).link_budget


def against_campaigns(bench: Bench) -> None:
    for name, most_loss, surroundings, most_error in (
        ("city-lora", 153, "urban", 10),
        ("boulder", 200, "suburban", 7.5),
    ):
        if table := bench.public_file(f"measured/{name}.csv"):
            campaign = Campaign(table, most_loss, surroundings)
            error = _unfitted(bench, campaign)
            bench.target(
                f"unfitted, {name} has an error of at most {most_error} dB", error <= most_error, f"{error:.1f} dB"
            )
            _calibrated(bench, campaign)


def _unfitted(bench: Bench, campaign: Campaign) -> float:
    rows = []
    settings: dict[str, dict[str, Any]] = {
        "open": {"surroundings": "open"},
        "clutter_height=15": {"clutter_height": 15},
        campaign.surroundings: {"surroundings": campaign.surroundings},
    }
    for name, fields in settings.items():
        losses, chances = campaign.predicted(campaign.budget(**fields))
        finer = campaign.predicted(campaign.budget(**fields, profile_step=FINE_STEP))[0]
        errors, brier_score = (campaign.losses - losses)[campaign.heard], np.mean((chances - campaign.heard) ** 2)
        figures = errors.mean(), np.sqrt(np.mean(errors**2)), np.mean(finer - losses)
        rows.append(
            (name, *(round(float(one), 1) for one in figures), None if campaign.heard.all() else round(brier_score, 3))
        )
    header = [
        "Surroundings",
        "Too little loss, dB",
        "Error, dB",
        f"More loss at {FINE_STEP} m steps, dB",
        "Brier score",
    ]
    bench.table(f"{campaign.table.stem}: {len(campaign.rows):,} links, {campaign.heard.mean():.0%} heard", header, rows)
    return float(rows[-1][2])  # type: ignore[arg-type]


def _calibrated(bench: Bench, campaign: Campaign) -> None:
    """Each sample of readings is judged by all the other readings."""
    rows, heard, worst = [], campaign.heard, 0.0
    for size in SIZES:
        scores, promised, kept = [], [], []
        draw = np.random.default_rng(size)
        while len(scores) < SAMPLES:
            if not heard[taken := draw.permutation(len(heard)) < size].any():
                continue  # which is refused
            losses, chances = campaign.predicted(campaign.calibrated(taken))
            misfit = campaign.losses - losses if heard.all() else chances - heard
            scores.append(np.mean(misfit[~taken] ** 2) ** (0.5 if heard.all() else 1))
            promised.append(chances[~taken])
            kept.append(heard[~taken])
        chances, outcomes, worst = np.concatenate(promised), np.concatenate(kept), float(max(scores))
        bands = [(low <= chances) & (chances < high) for low, high in ((0.8, 0.9), (0.9, 1.01))]
        shares = [f"{outcomes[band].mean():.0%}" if band.any() and not heard.all() else None for band in bands]
        rows.append((size, float(f"{np.mean(scores):.3g}"), float(f"{worst:.3g}"), *shares))
    score = "Error, dB" if heard.all() else "Brier score"
    header = ["Readings", score, "At worst", "Heard, of those promised 80–90%", "Of those promised more"]
    bench.table(f"{campaign.table.stem}, calibrated on {SAMPLES} random samples of each size", header, rows)
    if not heard.all():
        claim = f"calibrated on {SIZES[-1]} readings, {campaign.table.stem} has a Brier score of at most 0.145"
        bench.target(claim, worst <= 0.145, f"{worst:.3f} at worst")
