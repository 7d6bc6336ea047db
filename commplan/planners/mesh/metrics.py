"""The parts of a plan's metrics that say what to build first, and how likely it is to work."""

from typing import Literal

from pydantic import Field

from commplan.schema import Model


class MeshBuildStep(Model):
    """One more node, and the network once it stands."""

    id: str = Field(description="The node's id.")
    type: str | None = Field(description="Its node type, if it has one.")
    cost: float = Field(description="The cost of this node and all nodes before it, in the unit of `cost`.")
    served_weight: float = Field(
        description="The weight that this node and all nodes before it serve, in the unit of `weight`."
    )


class MeshLinkToTest(Model):
    """A link that the plan depends on, and that may not work."""

    node: str = Field(description="The id of the node, or of the sensor that forwards.")
    to: str = Field(description="The id of the other end.")
    kind: Literal["access", "trunk", "peer"] = Field(
        description="`access` is a link to a sensor, `trunk` a link between nodes, and `peer` a link between sensors."
    )
    margin_db: float = Field(description="Its predicted margin, in dB.")
    probability: float = Field(description="The chance that it works, from 0 to 1.")
    doubt_weight: float = Field(description="How much more weight could be expected if it were sure to work.")


class MeshReliability(Model):
    """What reaches a base in random trials that add an error to every link's loss. Each solve uses the same trials."""

    draws: int = Field(description="How many random trials were made.")
    expected_weight: float = Field(description="The weight that reaches a base on average, in the unit of `weight`.")
    expected_share: float = Field(description="That weight as a share of all weight, from 0 to 1.")
    worst_share: float = Field(
        description="The share of the weight that reaches a base in a bad case, from 0 to 1. In the worst 5% of "
        "trials, the share is this or less."
    )
    nodes: dict[str, float] = Field(description="For each node's id, its chance of reaching a base, from 0 to 1.")
    sensors: dict[str, float] = Field(description="For each sensor's id, its chance of reaching a base, from 0 to 1.")
    test_first: list[MeshLinkToTest] = Field(
        description="The few links to test in the field first. They are those with the greatest `doubt_weight`, "
        "greatest first."
    )
