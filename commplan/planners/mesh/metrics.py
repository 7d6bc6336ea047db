"""The parts of a plan's metrics that say what to build first, and how likely it is to work."""

from typing import Literal

from pydantic import Field

from commplan.schema import Model


class MeshBuildStep(Model):
    """One more node, and the network once it stands."""

    id: str = Field(description="The node's id.")
    type: str | None = Field(description="Its node type, if it has one.")
    cost: float = Field(description="Of this node and all before it, in the unit of `cost`.")
    served_weight: float = Field(description="What those nodes serve, in the unit of `weight`.")


class MeshLinkToTest(Model):
    """A link that the plan leans on, and that may not work."""

    node: str = Field(description="The id of the node, or of the sensor that forwards.")
    to: str = Field(description="The id of the other end.")
    kind: Literal["access", "trunk", "peer"] = Field(description="To a sensor, between nodes, or between sensors.")
    margin_db: float = Field(description="Its predicted margin, in dB.")
    probability: float = Field(description="The chance that it works, from 0 to 1.")
    doubt_weight: float = Field(description="How much more weight could be expected if it were sure to work.")


class MeshReliability(Model):
    """What reaches a base when every link's loss is off by a random error. The draws are the same each time."""

    draws: int = Field(description="How many times all errors were drawn.")
    expected_weight: float = Field(description="The weight that reaches a base on average, in the unit of `weight`.")
    expected_share: float = Field(description="That weight as a share of all weight, from 0 to 1.")
    worst_share: float = Field(description="In the worst 5% of draws this share reaches a base, or less.")
    nodes: dict[str, float] = Field(description="By id, each node's chance of reaching a base, from 0 to 1.")
    sensors: dict[str, float] = Field(description="By id, each sensor's chance of reaching a base, from 0 to 1.")
    test_first: list[MeshLinkToTest] = Field(description="The few links whose doubt costs the most, the dearest first.")
