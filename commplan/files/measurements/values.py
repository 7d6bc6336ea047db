"""What counts as a place and as a signal, in any log."""

import math

from commplan.files.measurements.schema import End, Measurement
from commplan.files.values.packed import on_globe


def place(lat: float, lon: float) -> End | None:
    """A receiver with no fix writes 0° N 0° E."""
    return {"lat": lat, "lon": lon} if on_globe(lat, lon) and (lat or lon) else None


def signal(rssi: float = math.nan, snr: float = math.nan, loss: float = math.nan) -> Measurement:
    """Those that a radio can have measured; a loss stands alone. Loggers write an RSSI of 0 for none."""
    if 0 < loss <= 400:
        return {"path_loss_db": loss}
    return ({"rssi_dbm": rssi} if -200 < rssi < 0 else {}) | ({"snr_db": snr} if -50 <= snr <= 150 else {})
