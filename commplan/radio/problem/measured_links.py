"""A problem's `measured_links`, and which links their ids mean."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Annotated

from pydantic import Field, with_config
from typing_extensions import TypedDict

from commplan.errors import InputError, shown, some
from commplan.points.forms import STRICT
from commplan.points.table import Points
from commplan.radio.equipment.budget import Kind
from commplan.radio.links.measured import NONE_MEASURED, MeasuredLinks
from commplan.schema import Flag, Id

MeasuredLink = TypedDict(
    "MeasuredLink",
    {
        "from": Annotated[
            Id, Field(description="The id of one end. If a node and a sensor share this id, it means the node.")
        ],
        "to": Annotated[Id, Field(description="The id of the other end.")],
        "holds": Annotated[Flag, Field(description="Whether the link worked.")],
    },
)
with_config(STRICT)(MeasuredLink)
_MADE = re.compile(r"area-\d{1,9}")


def resolved(
    links: Sequence[MeasuredLink],
    lists: Mapping[str, Points],
    *,
    elects: bool,
    makes_sites: bool,
    own: Sequence[str] = (),
) -> MeasuredLinks:
    """A sensor and a site may share an id. Then `from` is read as the node and `to` as the sensor, if they can be.

    The sensors in `own` are sure to hear a node that is elected at themselves.
    """
    if not links and not own:
        return NONE_MEASURED
    sensors = lists["sensors"].index
    holds: dict[tuple[Kind, str, str], bool] = {("access", name, name): True for name in own}
    nodes = set().union(*(one.ids for name, one in lists.items() if name != "sensors" or elects))
    for row, link in enumerate(links):
        one, other = link["from"], link["to"]
        for end, name in (("from", one), ("to", other)):
            if name not in nodes and name not in sensors:
                if not (makes_sites and _MADE.fullmatch(name)):
                    detail = f"There is no point {shown(name)}. Use the id of a sensor, a site or a base."
                    raise InputError(f"/measured_links/{row}/{end}", detail)
                nodes.add(name)
        readings: list[tuple[bool, list[tuple[Kind, str, str]]]] = [
            (one in nodes and other in sensors, [("access", one, other)]),
            (one in sensors and other in nodes, [("access", other, one)]),
            (one in nodes and other in nodes, [("trunk", one, other), ("trunk", other, one)]),
            (one in sensors and other in sensors, [("peer", one, other), ("peer", other, one)]),
        ]
        meant = [keys for possible, keys in readings if possible]
        if one == other and (elects or not readings[0][0]):
            raise InputError(f"/measured_links/{row}/to", "Both ends are the same point. Name two.")
        for key in (key for keys in (meant if elects else meant[:1]) for key in keys):
            if holds.setdefault(key, link["holds"]) != link["holds"]:
                detail = f"An earlier entry says the opposite of {shown(one)} and {shown(other)}. Keep one of them."
                raise InputError(f"/measured_links/{row}/holds", detail)
    return MeasuredLinks(holds)


def measured_warnings(
    links: Sequence[MeasuredLink], lists: Mapping[str, Points], candidates: Callable[[], Points]
) -> Iterator[str]:
    named = dict.fromkeys(name for link in links for name in (link["from"], link["to"]))
    moving: set[str] = set()
    for points in lists.values():
        named_rows = [points.index[name] for name in named if name in points.index]
        tracked = set() if points.tracks is None else set(points.tracks.owners.tolist())
        speeds = points.velocities
        moving |= {
            points.ids[row] for row in named_rows if row in tracked or (speeds is not None and speeds[row].any())
        }
    if moving:
        yield f"{some(sorted(moving))}: what `measured_links` says of a moving point is applied wherever it goes."
    made = (name for name in named if not any(name in points.index for points in lists.values()))
    if unknown := [name for name in made if name not in candidates().index]:
        yield f"`measured_links` names {some(unknown)}, but `site_area` has no such candidate. Check the id."
