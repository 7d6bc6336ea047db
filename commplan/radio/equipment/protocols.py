"""How many relays the protocol of a preset lets a packet cross."""

from commplan.radio.equipment.presets import PRESETS, PresetName

MESHTASTIC_USUAL_HOPS, MESHTASTIC_MOST_HOPS = 3, 7


def beyond_protocol(preset: PresetName | None, hops: int) -> str | None:
    """What is wrong with a plan in which a packet is relayed `hops` times, and the field that cures it."""
    protocol = PRESETS[preset].protocol if preset else None
    if protocol == "lorawan" and hops > 0:
        return (
            "The plan relays packets, but LoRaWAN gateways and devices do not relay for each other. "
            "List each gateway that has a backhaul in `bases`, or in `mesh` give its site an `uplink`, and set "
            "`max_hops` to 0."
        )
    if protocol == "meshtastic" and hops > MESHTASTIC_USUAL_HOPS:
        cure = f"Set `max_hops` to {MESHTASTIC_USUAL_HOPS}, or "
        if hops > MESHTASTIC_MOST_HOPS:
            cure += f"to {MESHTASTIC_MOST_HOPS} and raise the hop limit on every radio."
        else:
            cure += f"raise the hop limit to {hops} on every radio."
        return (
            f"The plan needs {hops} hops, but a Meshtastic packet crosses {MESHTASTIC_USUAL_HOPS} by default "
            f"and {MESHTASTIC_MOST_HOPS} at most. {cure}"
        )
    return None
