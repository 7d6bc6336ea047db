"""What a result says of a plan that was made by distance and then checked on the ground."""

from pydantic import Field

from commplan.schema import Model, absent

MOST_NAMED = 20


class FailingLink(Model):
    """A link of the plan that does not hold on the ground."""

    node: str = Field(description="The id of the node at one end.")
    to: str = Field(description="The id of the sensor or node at the other end.")
    period: int | None = Field(
        None, exclude_if=absent, description="The period of the link, counted from 0, in a plan that changes with time."
    )
    margin_db: float | None = Field(
        description="The link's margin, in dB. It is null if the node is under ground, or if there is no link at all."
    )


class BuriedPoint(Model):
    """A point whose `alt` is below the terrain."""

    id: str = Field(description="Its id.")
    depth: float = Field(description="The most that it lies below the ground, in metres.")


class GroundCheck(Model):
    """The plan on the problem's `terrain`, with the radios of its `link_budget`."""

    links: int | None = Field(description="How many links the plan has, over all periods; null with no `link_budget`.")
    links_checked: int = Field(
        description="How many links were checked. Links that leave the terrain are skipped, and a very large plan is "
        "checked on a sample."
    )
    links_failing: int = Field(description="How many of the checked links do not hold.")
    worst_links: list[FailingLink] = Field(description=f"The {MOST_NAMED} worst of the failing links, at most.")
    nodes_under_ground: int = Field(description="How many nodes are below the ground at some time.")
    deepest_nodes: list[BuriedPoint] = Field(description=f"The {MOST_NAMED} deepest of those nodes, at most.")
    sensors_under_ground: int = Field(
        description="How many sensors have an `alt` below the ground. Their links are checked as if they had no "
        "`alt`, with the antenna on its mast."
    )


class GroundMetrics(Model):
    ground_check: GroundCheck | None = Field(
        None,
        exclude_if=absent,
        description="How a plan that was made by distance fares on the ground. It is given if the problem has "
        "`terrain` or a `link_budget`.",
    )
