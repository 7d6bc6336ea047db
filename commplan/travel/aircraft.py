"""What a path needs to know of a drone."""

from dataclasses import dataclass

CLIMB_RATE = 4.0
CLEARANCE = 40.0


@dataclass(frozen=True)
class Aircraft:
    speed: float
    """Over the ground."""
    height: float = 0.0
    """The flight height: metres above the ground at a station, and the most anywhere."""
    climb_rate: float | None = None
    """Up or down. Without it, `CLIMB_RATE` holds on terrain, and elsewhere a climb is distance like any other."""
    clearance: float | None = None
    """The least height above the ground. Without it, `CLEARANCE`, or half the flight height if that is less."""

    @property
    def lowest(self) -> float:
        """The clearance that holds."""
        return min(CLEARANCE, self.height / 2) if self.clearance is None else self.clearance

    @property
    def vertical_speed(self) -> float:
        """The climb rate that holds on terrain."""
        return CLIMB_RATE if self.climb_rate is None else self.climb_rate
