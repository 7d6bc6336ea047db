"""The fields that every planner of a connected network has."""

from typing import ClassVar, Self

from pydantic import Field, model_validator

from commplan.errors import InputError
from commplan.radio.problem.fields import RadioProblem
from commplan.schema import Count, Flag, NonNegative


class NetworkProblem(RadioProblem):
    """A subclass declares `sensors`, `sites` and `bases`, since each planner's points have fields of their own."""

    range: NonNegative | None = Field(
        None, description="A node links to sensors at most this far away, in the unit of length (metres with lat/lon)."
    )
    trunk_range: NonNegative | None = Field(
        None, description="Nodes link to each other at most this far apart, in the same unit. By default `range`."
    )
    max_hops: Count | None = Field(
        None, description="Most trunks from a node to a base. Each sensor that forwards counts as one more."
    )
    sensors_relay: Flag = Field(False, description="Whether served sensors forward for other sensors.")

    _LINK_SOURCES: ClassVar[tuple[str, ...]] = ("range", "link_budget")
    """The fields that can say who hears whom."""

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
                "/measured_links", f"`{given[0]}` already says who hears whom. Change it, and remove this."
            )
        return self
