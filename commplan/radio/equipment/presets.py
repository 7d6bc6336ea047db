"""Link budgets for common radios. Each says which of its figures have a source, and which are assumed."""

from typing import Any, Literal, NamedTuple

PresetName = Literal[
    "lorawan-868",
    "lorawan-915",
    "meshtastic-868",
    "meshtastic-915",
    "vhf-handheld",
    "uhf-handheld",
    "manet",
    "drone-2400",
]
Protocol = Literal["lorawan", "meshtastic"]
_NOISE_FLOORS: dict[Protocol, float] = {"lorawan": -137 + 20, "meshtastic": -131 + 17.5}
_ASSUMED = " Antenna heights, gains and cable losses are assumed: give your own."


class Preset(NamedTuple):
    description: str
    source: str
    fields: dict[str, Any]
    protocol: Protocol | None

    @property
    def noise_floor_dbm(self) -> float | None:
        """Of a node: its sensitivity, less the SNR that it needs."""
        return _NOISE_FLOORS[self.protocol] if self.protocol else None


def _radio(power: float, sensitivity: float, height: float, gain: float, loss: float) -> dict[str, float]:
    return {
        "power_dbm": power,
        "sensitivity_dbm": sensitivity,
        "antenna_height": height,
        "gain_dbi": gain,
        "loss_db": loss,
    }


def _preset(
    description: str,
    source: str,
    mhz: float,
    node: dict[str, float],
    sensor: dict[str, float],
    protocol: Protocol | None = None,
) -> Preset:
    return Preset(description, source + _ASSUMED, {"frequency_mhz": mhz, "node": node, "sensor": sensor}, protocol)


_MESHTASTIC = "Meshtastic's table of modem presets gives LongFast a link budget of 153 dB at 22 dBm."
_HANDHELD = (
    "Motorola's GP330 service manual gives 0.25 µV, or −119 dBm, for 12 dB SINAD; the repeater is taken to match it. "
    "The powers are usual for the class."
)
PRESETS: dict[str, Preset] = {
    "lorawan-868": _preset(
        "A LoRaWAN gateway and end devices in the EU868 band, at its slowest rate: SF12 and 125 kHz.",
        "Semtech's figures for the SX1272 and SX1276: 14 dBm, and −137 dBm at that rate. "
        "The gateway is taken to be no better.",
        868,
        node=_radio(14, -137, 10, 3, 1),
        sensor=_radio(14, -137, 1.5, 0, 0),
        protocol="lorawan",
    ),
    "lorawan-915": _preset(
        "A LoRaWAN gateway and end devices in the US915 band, at SF10: 125 kHz up and 500 kHz down.",
        "Semtech's figures for the SX1272 and SX1276: 20 dBm, and −137 dBm at SF12 and 125 kHz. SF10 needs 5 dB more, "
        "and 500 kHz a further 6 dB. The gateway's 27 dBm is usual for the class.",
        915,
        node=_radio(27, -132, 10, 3, 1),
        sensor=_radio(20, -126, 1.5, 0, 0),
        protocol="lorawan",
    ),
    "meshtastic-868": _preset(
        "Meshtastic routers and handhelds in the EU_868 region, on LongFast.",
        _MESHTASTIC,
        869.525,
        node=_radio(22, -131, 6, 3, 1),
        sensor=_radio(22, -131, 1.5, 0, 0),
        protocol="meshtastic",
    ),
    "meshtastic-915": _preset(
        "Meshtastic routers and handhelds in the US region, on LongFast.",
        _MESHTASTIC,
        906.875,
        node=_radio(22, -131, 6, 3, 1),
        sensor=_radio(22, -131, 1.5, 0, 0),
        protocol="meshtastic",
    ),
    "vhf-handheld": _preset(
        "5 W VHF FM handhelds and a 25 W repeater.",
        _HANDHELD,
        155,
        node=_radio(44, -119, 10, 3, 3),
        sensor=_radio(37, -119, 1.5, -6, 0),
    ),
    "uhf-handheld": _preset(
        "4 W UHF FM handhelds and a 25 W repeater.",
        _HANDHELD,
        450,
        node=_radio(44, -119, 10, 5, 3),
        sensor=_radio(36, -119, 1.5, -3, 0),
    ),
    "manet": _preset(
        "Broadband MANET radios, of 4 W on masts and 2 W on people, at their slowest rate in a 5 MHz channel.",
        "No one product. The sensitivity is thermal noise in 5 MHz, −107 dBm, plus a noise figure of 5 dB "
        "and a signal 3 dB above the noise.",
        2250,
        node=_radio(36, -99, 6, 5, 1),
        sensor=_radio(33, -99, 1.8, 2, 0),
    ),
    "drone-2400": _preset(
        "A 1 W data link at 2.4 GHz, between a drone 120 m above ground and radios on the ground.",
        "The power is that of Microhard's pDDL2450. The sensitivity is thermal noise in 4 MHz, −108 dBm, "
        "plus a noise figure of 5 dB and a signal 6 dB above the noise.",
        2440,
        node=_radio(30, -97, 120, 2, 0.5),
        sensor=_radio(30, -97, 2, 2, 0.5),
    ),
}
