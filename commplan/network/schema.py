"""The fields that every planner of a connected network has."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from commplan.errors import InputError, shown
from commplan.network.node_types import NodeType, Table, as_trunk_ends, with_radio, with_ranges
from commplan.radio.equipment.budget import out_of_range
from commplan.radio.problem.assumptions import Standing, lost_on_trunks
from commplan.radio.problem.fields import RadioProblem
from commplan.radio.propagation.ranges import RANGES
from commplan.schema import Count, Flag, NonNegative

MOST_TYPES = 50


class NetworkProblem(RadioProblem):
    """A subclass declares `sensors`, `sites` and `bases`, since each planner's points have fields of their own."""

    range: NonNegative | None = Field(
        None, description="A node links to sensors at most this far away, in the unit of length (metres with lat/lon)."
    )
    trunk_range: NonNegative | None = Field(
        None, description="Nodes link to each other at most this far apart, in the same unit. By default `range`."
    )
    max_hops: Count | None = Field(
        None,
        description="The most hops on the way to a base. Each link between two nodes is one hop, and each sensor that "
        "forwards adds one. Leave it out for no limit.",
    )
    sensors_relay: Flag = Field(False, description="Whether served sensors forward for other sensors.")
    node_types: Annotated[list[NodeType], Field(fail_fast=True, max_length=MOST_TYPES)] = Field(
        [], description="The kinds of node to choose from, each with its cost and its own radio or range."
    )

    _LINK_SOURCES: ClassVar[tuple[str, ...]] = ("range", "link_budget")
    """The fields that can say who hears whom."""

    def type_number(self, name: str, pointer: str) -> int:
        """Its place in `node_types`. `pointer` is the field that names it."""
        names = [node_type.id for node_type in self.node_types]
        if name not in names:
            raise InputError(pointer, f"There is no node type {shown(name)}. Use an id from `node_types`.")
        return names.index(name)

    def equipped(self, points: Table, node_type: NodeType | None) -> Table:
        """These points with that type's radio or range. They may be stacked with others, as nodes for `links_of`."""
        if node_type is None:
            return points
        if self.link_budget is None:
            return with_ranges(points, node_type, self.trunk_range)
        return with_radio(points, node_type, self.link_budget)

    def standing(self) -> Iterator[Standing]:
        yield from super().standing()
        budget = self.link_model.budget
        for node_type in self.node_types:
            nodes = self.equipped(self.candidates, node_type)
            yield from (Standing(nodes, budget.node), Standing(as_trunk_ends(nodes), budget.ends("trunk")[0]))

    @property
    def warnings(self) -> list[str]:
        found = super().warnings
        for one in self.node_types:
            stated = one.trunk.model_dump(exclude_none=True) if one.trunk else {}
            own = {name: value for name, value in one.radio_changes().items() if name not in stated}
            if self.link_budget and (lost := self.link_budget.lost_on_trunks(own)):
                found.append(lost_on_trunks(lost, f"the `radio` of type {shown(one.id)}", "that type's `trunk`"))
        return found

    @model_validator(mode="after")
    def _links_have_one_source(self) -> Self:
        given = [name for name in self._LINK_SOURCES if getattr(self, name) is not None]
        if len(given) != 1:
            *others, last = (f"`{name}`" for name in self._LINK_SOURCES)
            raise InputError(f"/{(given or ['range'])[-1]}", f"Give exactly one of {', '.join(others)} and {last}.")
        if self.trunk_range is not None and self.range is None:
            raise InputError("/trunk_range", f"`trunk_range` goes with `range`, not with `{given[0]}`. Remove it.")
        if self.measured_links and given[0] not in ("range", "link_budget"):
            raise InputError(
                "/measured_links",
                f"`{given[0]}` already says who hears whom. Put what you measured there, and remove `measured_links`.",
            )
        return self

    @model_validator(mode="after")
    def _types_fit_the_links(self) -> Self:
        sources = {"radio": "link_budget", "trunk": "link_budget", "range": "range", "trunk_range": "range"}
        for row, node_type in enumerate(self.node_types):
            at = f"/node_types/{row}"
            if (first := self.type_number(node_type.id, at)) != row:
                raise InputError(f"{at}/id", f"{shown(node_type.id)} is also the id of type {first}. Make ids unique.")
            for name, source in sources.items():
                if getattr(node_type, name) is not None and getattr(self, source) is None:
                    detail = (
                        f"A node type can have `{name}` only if the problem has `{source}`, and this problem has "
                        f"none. Remove the type's `{name}`."
                    )
                    raise InputError(f"{at}/{name}", detail)
            for name, radio in (("radio", node_type.radio), ("trunk", node_type.trunk)):
                if self.link_budget and radio and radio.antenna_height is not None:
                    valid = RANGES[self.link_budget.model].antenna_height
                    if fault := out_of_range(self.link_budget.model, radio.antenna_height, valid, "m above ground"):
                        raise InputError(f"{at}/{name}/antenna_height", fault)
        return self
