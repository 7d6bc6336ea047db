"""What may stand around an antenna."""

from typing import Literal, get_args

Surroundings = Literal["open", "suburban", "urban", "forest", "dense-urban"]
SURROUNDINGS: tuple[Surroundings, ...] = get_args(Surroundings)
"""Arrays hold each as its place in this list."""
CLUTTER_HEIGHTS: dict[Surroundings, float] = {
    "open": 0.0,
    "suburban": 10.0,
    "urban": 15.0,
    "forest": 15.0,
    "dense-urban": 20.0,
}
"""Of the buildings or trees, in metres."""


def surroundings_named(text: str) -> Surroundings | None:
    """As a person types it in a table, such as "Dense urban"."""
    spelt = "-".join(text.lower().replace("_", " ").split())
    return next((name for name in SURROUNDINGS if name == spelt), None)
