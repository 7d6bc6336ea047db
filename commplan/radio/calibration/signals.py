"""From what a receiver logged to the loss that it shows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.points.reading import column_of
from commplan.radio.calibration.fit import AT_LEAST, AT_MOST, EXACT, MISS
from commplan.radio.calibration.schema import CalibrationRequest, Measurement
from commplan.radio.equipment.presets import PRESETS
from commplan.radio.links.model import Pairs

LORA_NOISE_FLOOR = -117.0
"""In dBm: thermal noise in 125 kHz, and a noise figure of 6 dB."""
TRUE_SNR, HIGHEST_LORA_SNR = 5.0, 15.0
"""LoRa's SNR stops rising between these, however strong the signal."""
NEAR_NOISE, UNDER_NOISE = 3.0, 6.0
"""A plain RSSI this little over the floor is half noise. One this far under it has had the noise taken out."""


class Losses(NamedTuple):
    """In dB."""

    measured: Floats
    """NaN for a miss."""
    limit: Floats
    says: Ints


def losses_shown(
    request: CalibrationRequest, measurements: Sequence[Measurement], pairs: Pairs, warnings: list[str]
) -> Losses:
    """`pairs` has the antennas of each measurement in its row."""
    loss, rssi, snr = (column_of(measurements, name) for name in ("path_loss_db", "rssi_dbm", "snr_db"))
    senders = np.array([one.get("sender") or "" for one in measurements])
    budget, starts, ends = request.link_budget, pairs.origins.records, pairs.targets.records
    forward, backward = starts["sends"] - ends["hears"], ends["sends"] - starts["hears"]
    limit = np.select([senders == "from", senders == "to"], [forward, backward], np.minimum(forward, backward))
    sensitivities = [
        np.where(np.isnan(own), radio.sensitivity_dbm, own)
        for own, radio in zip(_own_sensitivities(measurements), budget.ends(pairs.kind), strict=True)
    ]
    # What the receiver would log if the path lost nothing.
    outward, back = forward + sensitivities[1], backward + sensitivities[0]
    unweakened = np.where(senders == "to", back, outward) - budget.extra_loss_db
    if (~np.isnan(np.fmax(rssi, snr)) & (senders == "") & (abs(outward - back) > 0.5)).any():
        warnings.append('The two ends differ in power, and `from` was taken to transmit. If not, set `sender` to "to".')
    signal, says = _signals(request, rssi, snr, warnings)
    measured = np.where(np.isnan(loss), unweakened - signal, loss)
    return Losses(measured, limit - budget.extra_loss_db, np.where(np.isnan(measured), MISS, says))


def _own_sensitivities(measurements: Sequence[Measurement]) -> tuple[Floats, Floats]:
    starts, ends = [one["from"] for one in measurements], [one["to"] for one in measurements]
    return column_of(starts, "sensitivity_dbm"), column_of(ends, "sensitivity_dbm")


def _signals(request: CalibrationRequest, rssi: Floats, snr: Floats, warnings: list[str]) -> tuple[Floats, Ints]:
    """In dBm, and what each says of the loss."""
    preset = PRESETS[request.link_budget.preset] if request.link_budget.preset else None
    floor = request.noise_floor_dbm
    if floor is None:
        floor = preset.noise_floor_dbm if preset and preset.noise_floor_dbm else LORA_NOISE_FLOOR
    only_rssi, only_snr = ~np.isnan(rssi) & np.isnan(snr), np.isnan(rssi) & ~np.isnan(snr)
    # An RSSI is the signal and the noise together, and the SNR says how much of it is which.
    signal = np.select([only_rssi, only_snr], [rssi, floor + snr], rssi - 10 * np.log10(1 + 10 ** (-snr / 10)))
    says = np.full(len(rssi), EXACT)
    if only_snr.any() and request.noise_floor_dbm is None:
        warnings.append(
            f"An SNR was counted from a noise floor of {floor:g} dBm. Set `noise_floor_dbm` if you know it."
        )
    if only_snr.any() and TRUE_SNR < snr[only_snr].max() <= HIGHEST_LORA_SNR:
        full = only_snr & (snr > TRUE_SNR)
        signal[full], says[full] = floor + TRUE_SNR, AT_MOST
        warnings.append(
            f"LoRa's SNR stops rising at about {TRUE_SNR:g} dB, so the {full.sum():,} readings above that only show "
            "that the signal was strong. Log the RSSI too."
        )
    if preset and preset.protocol and only_rssi.any() and -UNDER_NOISE < rssi[only_rssi].min() - floor < NEAR_NOISE:
        noisy = only_rssi & (rssi < floor + NEAR_NOISE)
        signal[noisy], says[noisy] = floor + NEAR_NOISE, AT_LEAST
        warnings.append(
            f"LoRa's RSSI is mostly noise under {floor + NEAR_NOISE:g} dBm, so the {noisy.sum():,} readings there only "
            "show that the signal was weak. Log the SNR too."
        )
    return signal, says
