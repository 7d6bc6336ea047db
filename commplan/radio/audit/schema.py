"""A request to check links, and its answer."""

from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator, with_config
from typing_extensions import NotRequired, TypedDict  # noqa: UP035  (pydantic needs these before Python 3.12)

from commplan.errors import InputError
from commplan.points.forms import STRICT, Latitude, Longitude, OwnAntenna, Reference
from commplan.points.grid_reference import with_degrees
from commplan.points.surroundings import Surroundings
from commplan.radio.equipment.budget import Kind
from commplan.radio.problem.ground import RadioFields
from commplan.radio.problem.measured_links import MeasuredLink
from commplan.schema import Flag, Id, NonNegative, Number, absent

MOST_LINKS = 200_000


@with_config(STRICT)
class LinkEnd(OwnAntenna):
    """One end of a link."""

    lat: NotRequired[Annotated[Latitude, Field(description="Latitude, in WGS84 degrees.")]]
    lon: NotRequired[Annotated[Longitude, Field(description="Longitude, in WGS84 degrees.")]]
    mgrs: NotRequired[Reference]
    alt: NotRequired[Annotated[Number | None, Field(description="The antenna's height above sea level, in metres.")]]
    id: NotRequired[Annotated[Id | None, Field(description="A name of your own, which the answer repeats.")]]
    weight: NotRequired[
        Annotated[
            NonNegative | None,
            Field(description="Not used. It is accepted, in any unit, so that you can paste a problem's point here."),
        ]
    ]


def _placed(end: LinkEnd) -> LinkEnd:
    placed: LinkEnd = with_degrees(end)
    for name in ("lat", "lon"):
        if name not in placed:
            raise InputError(f"/{name}", "This field is required. Add it, or give `mgrs`.")
    return placed


LinkPair = TypedDict(
    "LinkPair",
    {
        "from": Annotated[LinkEnd, AfterValidator(_placed), Field(description="The node.")],
        "to": Annotated[LinkEnd, AfterValidator(_placed), Field(description="The sensor, or the other node.")],
        "kind": NotRequired[
            Annotated[
                Kind,
                Field(
                    description="The kind of link. `access`, the default, joins a node to a sensor. `trunk` joins two "
                    "nodes, and `peer` two sensors."
                ),
            ]
        ],
    },
)
with_config(STRICT)(LinkPair)


class LinksRequest(RadioFields):
    """Links to check: `pairs`, or those of a `job`'s plan. A job's own `link_budget` and `terrain` are the defaults."""

    pairs: Annotated[list[LinkPair], Field(min_length=1, max_length=MOST_LINKS, fail_fast=True)] | None = Field(
        None, description="The links."
    )
    job: Annotated[str, Field(min_length=1, max_length=200)] | None = Field(
        None, description="The id of a job with lat and lon, from any planner. Every link of its plan is checked."
    )
    measured_links: Annotated[list[MeasuredLink], Field(fail_fast=True)] | None = Field(
        None,
        description="Links that were tried in the field, named by the ids of their ends. Each holds or fails as it "
        "was found to. With `job`, the default is that job's `measured_links`.",
    )
    profiles: Flag = Field(False, description="Whether to give the ground and the ray along each link.")

    @model_validator(mode="after")
    def _pairs_or_a_job(self) -> Self:
        if (self.pairs is None) == (self.job is None):
            raise InputError("/pairs", "Give either `pairs`, or a `job` whose plan has the links.")
        if self.job is None and self.link_budget is None:
            raise InputError("/link_budget", 'This field is required. Add it, such as {"preset": "meshtastic-868"}.')
        return self


class Answer(BaseModel):
    """Unknown fields are passed over, so that a client keeps working with a later service."""

    model_config = ConfigDict(frozen=True, validate_by_name=True, serialize_by_alias=True)


class Antenna(Answer):
    """One end of a link, as it was computed."""

    id: str | None = Field(description="The point's id, if it has one.")
    lat: float = Field(description="Latitude, in WGS84 degrees.")
    lon: float = Field(description="Longitude, in WGS84 degrees.")
    ground: float = Field(description="The ground there, in metres above sea level.")
    antenna_height: float = Field(description="Metres above ground.")
    surroundings: Surroundings = Field("open", description="What stands around it.")


class Obstruction(Answer):
    """The ground that reaches farthest into the first Fresnel zone."""

    lat: float = Field(description="Latitude, in WGS84 degrees.")
    lon: float = Field(description="Longitude, in WGS84 degrees.")
    distance: float = Field(description="Metres from `from`.")
    ground: float = Field(description="Its height, in metres above sea level.")
    clearance: float = Field(description="Height of the ray over it, in metres; negative where it is in the way.")


class LinkProfile(Answer):
    """Equal steps from `from` to `to`. The ray's clearance at a step is `ray` − `ground` − `earth_bulge`."""

    distance: list[float] = Field(description="Metres from `from`.")
    ground: list[float] = Field(description="Metres above sea level.")
    earth_bulge: list[float] = Field(
        description="How far the earth's curve rises between the ends, in metres. The earth's radius is taken as 4/3 "
        "of the true one, to allow for refraction."
    )
    ray: list[float] = Field(description="The straight line between the antennas, in metres above sea level.")
    fresnel_radius: list[float] = Field(description="Radius of the first Fresnel zone, in metres.")


class LinkReport(Answer):
    """One link."""

    from_: Antenna = Field(alias="from", description="The node.")
    to: Antenna = Field(description="The other end.")
    kind: Kind = Field(description="`access`, `trunk` or `peer`.")
    period: int | None = Field(
        None, exclude_if=absent, description="The period of the link, counted from 0, in a plan that changes with time."
    )
    distance: float = Field(description="The length of the link along the ground, in metres.")
    path_loss_db: float | None = Field(
        description="The path loss, in dB. It is null where model `line-of-sight` gives no link."
    )
    free_space_loss_db: float = Field(description="The loss that the path would have with nothing in the way, in dB.")
    clutter_loss_db: float = Field(
        0, description="The loss to the surroundings of both ends, in dB, before any calibration."
    )
    margin_db: float | None = Field(
        description="The dB that the link has to spare in its weaker direction, after the fade margin is taken off."
    )
    holds: bool = Field(description="Whether the margin is at least 0.")
    probability: float | None = Field(
        None, description="The chance that it works, from 0 to 1, if the loss has a normal error of `sigma_db`."
    )
    measured: bool = Field(False, description="Whether `measured_links` decided if it holds.")
    line_of_sight: bool = Field(description="Whether the ray clears the bare ground.")
    clearance: float = Field(description="Least height of the ray over the ground on a 4/3 earth, in metres.")
    fresnel_clearance: float = Field(description="Least clearance as a share of the first Fresnel zone's radius.")
    obstruction: Obstruction | None = Field(
        description="The ground that is most in the way. It is null if the ray is clear and the link holds, or if 60% "
        "of the Fresnel zone is clear."
    )
    antenna_height_needed: float | None = Field(
        description="The least height of `from`'s antenna at which the link holds, in metres; null if none does."
    )
    profile: LinkProfile | None = Field(
        None,
        exclude_if=absent,
        description="The ground and the ray along the link. It is given only if `profiles` is true.",
    )


class LinksReport(Answer):
    """The links, in the order asked for."""

    links: list[LinkReport] = Field(description="One entry for each link.")
    warnings: list[str] = Field(description="What to know before acting on them.")
