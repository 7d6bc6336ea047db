"""A request to calibrate a link budget, and its answer."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, with_config
from typing_extensions import NotRequired  # noqa: UP035  (pydantic needs this before Python 3.12)

from commplan.errors import InputError
from commplan.points.forms import STRICT
from commplan.radio.audit.schema import MOST_LINKS, Answer, LinkPair
from commplan.radio.calibration.figures import Errors, KindFit, Residual
from commplan.radio.equipment.budget import LinkBudget
from commplan.radio.problem.ground import RadioFields
from commplan.schema import Flag, Real


@with_config(STRICT)
class Measurement(LinkPair):
    """A pair as in `/v1/links`, with one of `path_loss_db`, `rssi_dbm`, `snr_db` or `heard: false`."""

    path_loss_db: NotRequired[Annotated[Real | None, Field(gt=0, le=400, description="The measured loss, in dB.")]]
    rssi_dbm: NotRequired[Annotated[Real | None, Field(ge=-200, le=30, description="The received signal, in dBm.")]]
    snr_db: NotRequired[
        Annotated[
            Real | None, Field(ge=-50, le=150, description="Signal over noise, in dB. It may go with `rssi_dbm`.")
        ]
    ]
    heard: NotRequired[Annotated[Flag | None, Field(description="False for a packet that was sent and missed.")]]
    sender: NotRequired[
        Annotated[Literal["from", "to"] | None, Field(description="Which end transmitted; `from` when missing.")]
    ]


def _has_one_reading(measurement: Measurement) -> Measurement:
    loss, rssi, snr = (measurement.get(name) is not None for name in ("path_loss_db", "rssi_dbm", "snr_db"))
    if loss + (rssi or snr) + (measurement.get("heard") is False) != 1:
        raise InputError(
            "",
            "Give exactly one kind of reading: a `path_loss_db`, a signal (`rssi_dbm`, `snr_db` or both), or `heard: "
            "false`.",
        )
    return measurement


class CalibrationRequest(RadioFields):
    """Readings from a range test, with the radios and the ground that plans will use."""

    link_budget: LinkBudget = Field(
        description="The radios of the test. Each kind of link that is measured is fitted anew, and the others keep "
        "their `calibration`."
    )
    measurements: Annotated[
        list[Annotated[Measurement, AfterValidator(_has_one_reading)]],
        Field(min_length=1, max_length=MOST_LINKS, fail_fast=True),
    ] = Field(description="The readings. About 30 places, spread over the area, give most of the benefit.")
    noise_floor_dbm: Real | None = Field(
        None, ge=-200, le=0, description="The receivers' noise, in dBm, which turns an `snr_db` into a signal."
    )


class CalibrationReport(Answer):
    """A link budget that fits the readings."""

    link_budget: dict[str, Any] = Field(
        description="The calibrated link budget. Use it with the same `terrain` and `land_cover`."
    )
    before: Errors = Field(description="The errors of the link budget as you gave it.")
    after: Errors = Field(
        description="The errors after calibration. To keep them fair, each block of ground is predicted by a fit that "
        "left out its readings."
    )
    fits: list[KindFit] = Field(description="One for each kind of link that was fitted.")
    residuals: list[Residual] = Field(description="One for each measurement, in their order.")
    warnings: list[str] = Field(description="What to know before planning with it.")

    def svg(self) -> bytes:
        """A plot of measured against predicted loss."""
        from commplan.radio.calibration.plot import plot

        return plot(self.residuals, self.before, self.after)
