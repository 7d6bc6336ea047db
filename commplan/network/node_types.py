"""Kinds of node that can be bought, and tables of points that have one kind's radio or range."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from pydantic import Field

from commplan.points.forms import Decibels, Gain, Power, Sensitivity
from commplan.points.table import Points
from commplan.radio.equipment.budget import LinkBudget
from commplan.schema import Count, Id, Model, NonNegative

Table = TypeVar("Table", bound=Points)


class RadioChanges(Model):
    """What this type changes in the link budget's radio. A value that a point gives for itself overrides both."""

    power_dbm: Power | None = Field(None, description="Transmit power, in dBm.")
    sensitivity_dbm: Sensitivity | None = Field(None, description="The weakest signal that it can receive, in dBm.")
    antenna_height: NonNegative | None = Field(None, description="Metres above ground.")
    gain_dbi: Gain | None = Field(None, description="The antenna's gain, in dBi.")
    loss_db: Decibels | None = Field(None, description="Loss in cables, connectors and filters, in dB.")


class NodeType(Model):
    """A kind of node that can be bought."""

    id: Id = Field(description="Unique among the types.")
    cost: NonNegative = Field(description="The cost of one node of this type, in the same unit as all other costs.")
    count: Count | None = Field(
        None, description="How many nodes of this type are available. Leave it out for no limit."
    )
    radio: RadioChanges | None = Field(
        None, description="How this type's radio differs from `link_budget.node`. It needs a `link_budget`."
    )
    trunk: RadioChanges | None = Field(
        None,
        description="How this type's radio for links between nodes differs from the link budget's. It needs a "
        "`link_budget`.",
    )
    range: NonNegative | None = Field(
        None, description="This type's range to sensors. It replaces the problem's `range`, and has the same unit."
    )
    trunk_range: NonNegative | None = Field(
        None,
        description="This type's range to other nodes. It replaces the problem's `trunk_range`, and has the same "
        "unit. Two nodes link only within the shorter of their two ranges.",
    )

    def radio_changes(self) -> dict[str, float]:
        return self.radio.model_dump(exclude_none=True) if self.radio else {}

    def trunk_changes(self, budget: LinkBudget) -> dict[str, float]:
        """A change to `radio` carries over wherever the radio between nodes takes its value from `node`."""
        changes = self.radio_changes()
        if (separate := budget.trunk) is not None:
            followed = {name for name, field in type(separate).model_fields.items() if field.is_required()}
            changes = {name: changes[name] for name in changes.keys() & followed - separate.model_fields_set}
        return changes | (self.trunk.model_dump(exclude_none=True) if self.trunk else {})


def with_radio(points: Table, node_type: NodeType, budget: LinkBudget) -> Table:
    """The radio between nodes goes into columns of its own, which `as_trunk_ends` reads."""
    columns, access, trunk = dict(points.columns), node_type.radio_changes(), node_type.trunk_changes(budget)
    for name in access.keys() | trunk.keys():
        columns[name] = points.column(name, access.get(name, np.nan))
        columns[f"trunk_{name}"] = points.column(name, trunk.get(name, getattr(budget.ends("trunk")[0], name)))
    return replace(points, columns=columns)


def with_ranges(points: Table, node_type: NodeType, trunk_range: float | None) -> Table:
    """`trunk_range` is the problem's."""
    for_trunks = (one for one in (node_type.trunk_range, trunk_range, node_type.range) if one is not None)
    ranges = {"range": node_type.range, "trunk_range": next(for_trunks, None)}
    given = {name: np.full(len(points), float(value)) for name, value in ranges.items() if value is not None}
    return replace(points, columns=points.columns | given)


def as_trunk_ends(nodes: Table) -> Table:
    """With each node's radio or range for trunks in place of that for sensors."""
    own = {name.removeprefix("trunk_"): one for name, one in nodes.columns.items() if name.startswith("trunk_")}
    columns = {name: np.where(np.isnan(one), nodes.column(name, np.nan), one) for name, one in own.items()}
    return replace(nodes, columns=nodes.columns | columns) if columns else nodes
