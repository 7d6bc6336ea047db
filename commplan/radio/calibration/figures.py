"""The figures in a calibration's report."""

from typing import Literal

from pydantic import Field

from commplan.radio.audit.schema import Answer
from commplan.radio.equipment.budget import Kind


class Errors(Answer):
    """How far predictions are from the readings. Readings of one place count as one."""

    bias_db: float | None = Field(
        description="The mean of measured less predicted loss, in dB; above 0 is too hopeful."
    )
    error_db: float | None = Field(description="The root mean square of that, in dB. Null if no reading has a loss.")
    brier_score: float | None = Field(
        description="The mean square of `probability` less 1 for heard or 0 for missed: from 0, the best, to 1. "
        "Null if there is no miss."
    )

    def __str__(self) -> str:
        parts = [] if self.error_db is None else [f"error {self.error_db:.1f} dB, bias {self.bias_db:+.1f} dB"]
        return ", ".join(parts + ([] if self.brier_score is None else [f"Brier score {self.brier_score:.3f}"]))


class KindFit(Answer):
    """The fit for one kind of link."""

    kind: Kind = Field(description="`access`, `trunk` or `peer`.")
    readings: int = Field(description="Number of readings that were fitted, the misses among them.")
    misses: int = Field(description="Number of misses.")
    places: int = Field(description="Number of different places that they come from.")
    offset_db: float = Field(description="Added to every loss, in dB.")
    factor: float = Field(description="Multiplies the loss over free space; it has no unit.")
    noise_db: float = Field(description="How much sooner than their sensitivity says the radios stop hearing, in dB.")
    sigma_db: float = Field(description="Standard deviation of the error that is left, in dB.")


class Residual(Answer):
    """One measurement against the calibrated link budget."""

    kind: Kind = Field(description="`access`, `trunk` or `peer`.")
    reading: Literal["exact", "at-least", "at-most", "miss"] = Field(description="What it says of the loss.")
    measured_db: float = Field(description="The loss that it shows, in dB; for a miss, the most that the radios bear.")
    before_db: float | None = Field(
        description="The loss that the given link budget predicts, in dB; null for no link."
    )
    predicted_db: float | None = Field(description="The loss that the calibrated one predicts, in dB.")
    residual_db: float | None = Field(description="Measured less predicted, in dB; null unless the reading is exact.")
    used: bool = Field(description="Whether it was fitted.")
