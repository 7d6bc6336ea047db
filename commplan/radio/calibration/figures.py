"""The figures in a calibration's report."""

from typing import Literal

from pydantic import Field

from commplan.radio.audit.schema import Answer
from commplan.radio.equipment.budget import Kind


class Errors(Answer):
    """How far predictions are from the readings. Readings of one place count as one."""

    bias_db: float | None = Field(
        description="The mean of measured minus predicted loss, in dB. Above 0, the predictions are too hopeful."
    )
    error_db: float | None = Field(
        description="The root mean square of measured minus predicted loss, in dB. It is null if no reading has a loss."
    )
    brier_score: float | None = Field(
        description="How well `probability` foretold which packets were heard, from 0, the best, to 1. It is the mean "
        "squared difference from 1 for a heard packet and from 0 for a missed one. It is null if no packet was missed."
    )

    def __str__(self) -> str:
        parts = [] if self.error_db is None else [f"error {self.error_db:.1f} dB, bias {self.bias_db:+.1f} dB"]
        return ", ".join(parts + ([] if self.brier_score is None else [f"Brier score {self.brier_score:.3f}"]))


class KindFit(Answer):
    """The fit for one kind of link."""

    kind: Kind = Field(description="`access`, `trunk` or `peer`.")
    readings: int = Field(description="Number of readings that were fitted, including missed packets.")
    misses: int = Field(description="Number of readings that are missed packets.")
    places: int = Field(description="Number of different places that they come from.")
    offset_db: float = Field(description="Added to every loss, in dB.")
    factor: float = Field(
        description="A factor on the part of the predicted loss that exceeds free space. It has no unit."
    )
    noise_db: float = Field(description="How many dB above their stated sensitivity the radios stop hearing.")
    sigma_db: float = Field(description="Standard deviation of the error that is left, in dB.")


class Residual(Answer):
    """One measurement against the calibrated link budget."""

    kind: Kind = Field(description="`access`, `trunk` or `peer`.")
    reading: Literal["exact", "at-least", "at-most", "miss"] = Field(
        description="Whether the reading gives the exact loss, gives only a lower or an upper limit on it, or is a "
        "missed packet."
    )
    measured_db: float = Field(
        description="The loss that the reading shows, in dB. For a missed packet, it is the most loss that the radios "
        "can bear."
    )
    before_db: float | None = Field(
        description="The loss that the given link budget predicts, in dB; null for no link."
    )
    predicted_db: float | None = Field(description="The loss that the calibrated link budget predicts, in dB.")
    residual_db: float | None = Field(
        description="Measured minus predicted loss, in dB. It is null unless the reading is exact."
    )
    used: bool = Field(description="Whether it was fitted.")
