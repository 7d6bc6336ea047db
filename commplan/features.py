"""A plan as things on a map. Each planner describes its plan once in these terms; every export and the page draw them.

Coordinates are rows of three in the problem's space. Something that moves has one row for each of its `periods`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Literal

from commplan.arrays import Floats
from commplan.geometry.space import Space
from commplan.points.table import Points
from commplan.travel.sorties import Sortie

Role = Literal["area", "range", "link", "trunk", "path", "site", "sensor", "unserved", "node", "destination"]
"""Decides the style, and the order of drawing. A `link` ends at a sensor, a `trunk` joins nodes, a `path` is travel."""
TABLE_ROLE = "table"
"""In a CSV file, the role of the rows of a `Table`."""
Details = Mapping[str, str | float | bool | None]
Changing = Mapping[str, Sequence[str | float | bool | None]]
"""Details that have one value for each of a feature's periods, such as the battery left."""


@dataclass(frozen=True, slots=True)
class Marker:
    id: str
    at: Floats
    """Shape (3,), or (len(periods), 3) when it moves."""
    details: Details = field(default_factory=dict)
    periods: range | None = None
    """When it is shown; None for always."""
    radius: float | None = None
    """Makes it a circle of this true radius."""
    group: str | None = None
    """The id of the node it belongs to, which gives it a colour."""
    fixed: bool = False
    """A node that stands there already, so that nothing is sent."""
    sites: Sequence[str] = ()
    """The site of a node in each period, where that is not its own id."""
    changing: Changing = field(default_factory=dict)
    home: Floats | None = None
    """Where a node that the plan sends somewhere sets off from, if the problem says."""
    antenna_height: float | None = None
    """Metres above the ground, in place of the link budget's. Its site's own height comes first."""
    trunk_antenna_height: float | None = None
    """The same for its trunks, if they have another antenna."""
    radio: Mapping[str, float] = field(default_factory=dict)
    """What its node type changes of the link budget's `node`, such as `gain_dbi`. Its site's own values come first."""
    trunk_radio: Mapping[str, float] = field(default_factory=dict)
    """The same for the radio of its trunks."""
    hears: Sequence[str] | None = None
    """For a sensor, every node that could serve it. It goes dark only when all of them do."""


@dataclass(frozen=True, slots=True)
class Line:
    id: str
    through: Floats
    """Shape (vertices, 3), or (len(periods), vertices, 3) when it moves."""
    details: Details = field(default_factory=dict)
    periods: range | None = None
    group: str | None = None
    changing: Changing = field(default_factory=dict)
    ends: tuple[str, str] | None = None
    """For a link or a trunk, the ids of the markers at its first and last vertex. A link starts at its sensor."""
    to_sensor: bool = False
    """Whether a link ends at a sensor that forwards, and not at a node."""


@dataclass(frozen=True, slots=True)
class Region:
    id: str
    rings: Sequence[Floats]
    """The outline, then its holes."""
    details: Details = field(default_factory=dict)


@dataclass(frozen=True)
class Layer:
    title: str
    """For the legend, such as "Cluster heads"."""
    role: Role
    features: Sequence[Marker | Line | Region]
    steered: bool = False
    """Whether the plan tells these where to go, as it does all nodes. A line is then the way that one takes."""


@dataclass(frozen=True, slots=True)
class Bar:
    row: str
    """Exports call it `lane`."""
    label: str
    start: float
    end: float
    details: Details = field(default_factory=dict)


@dataclass(frozen=True)
class BarChart:
    """Spans in rows, such as a timetable."""

    title: str
    axis: str
    bars: Sequence[Bar]


@dataclass(frozen=True)
class Table:
    """Rows that go beside the map, such as outages."""

    title: str
    rows: Sequence[Mapping[str, str | float | bool | datetime | None]]


@dataclass(frozen=True, slots=True)
class Span:
    """What a vehicle or a sensor does for a while. Times count periods from the first, and may lie between two."""

    label: str
    state: Literal["travelling", "working", "waiting", "in-contact", "out-of-contact"]
    """Decides the colour."""
    start: float
    end: float
    details: Details = field(default_factory=dict)


@dataclass(frozen=True)
class TimelineRow:
    id: str
    """That of its marker."""
    role: Literal["node", "sensor"]
    spans: Sequence[Span]
    battery: Sequence[tuple[float, float]] = ()
    """Times, each with the share that is left then. It changes evenly between them."""


@dataclass(frozen=True)
class Timeline:
    """A mission as rows under the page's map, in place of the drawing's chart."""

    rows: Sequence[TimelineRow]
    period_length: float
    """In the unit of the sorties' times."""
    freezes: str | None = None
    """The problem's field for the time up to which a replan keeps `initial_plan`."""


@dataclass(frozen=True)
class NodeMoves:
    """How the page writes a plan with one node somewhere else, and a problem that holds the node there."""

    entry: str
    """The path to a node in the plan, such as "nodes/{id}".

    `{id}` picks the item with the node's id, `{period}` that of the period shown, and `{step}` the one before it.
    """
    staying: str | None = None
    """The problem's list of nodes that stay where they are put."""
    besides: str | None = None
    """The problem's number of nodes, if those that stay come besides it."""
    on_sites: bool = False
    """Whether nodes stand on the problem's `sites`, outside its `keep_out`, and are held by `required_sites`."""


@dataclass(frozen=True)
class Drawing:
    space: Space
    layers: Sequence[Layer]
    """Empty when the problem has no positions."""
    times: Sequence[float | datetime] = ()
    """The time of each period; empty when nothing changes."""
    chart: BarChart | None = None
    table: Sequence[Details] = ()
    """The plan as rows for CSV, for a plan that its layers do not spell out."""
    in_steps: bool = False
    """Whether `times` only count steps, which may take any time."""
    sorties: Sequence[Sortie] = ()
    """Each vehicle's in order, where the plan has real paths. The exports draw those paths.

    The vehicle is also a node's marker with the same id. On terrain a drone's altitudes are above sea level in both.
    """
    tables: Sequence[Table] = ()
    headline: str = ""
    """The answer to the user's question in one sentence, such as "3 nodes connect all 9 sensors"."""
    timeline: Timeline | None = None
    moves: NodeMoves | None = None
    """None where a node cannot be tried elsewhere, as when the problem has a table by site."""

    def time_at(self, elapsed: float) -> float | datetime:
        """The time that is so long after the first period, as sorties count it."""
        first = self.times[0] if self.times else 0.0
        return first + timedelta(seconds=round(elapsed, 3)) if isinstance(first, datetime) else first + elapsed


@dataclass(frozen=True)
class PlanLinks:
    """Links of one kind: each from a row of `origins`, which are nodes, to the same row of `targets`."""

    kind: Literal["access", "trunk", "peer"]
    origins: Points
    targets: Points
    period: int | None = None
    sites: Sequence[str] | None = None
    """The id of each origin's site, where the origins have ids of their own. `measured_links` names these."""
