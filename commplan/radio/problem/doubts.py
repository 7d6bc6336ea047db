"""How far a plan's links can be trusted: which fail under the other model, and which cross filled-in ground."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from pydantic import Field

from commplan.arrays import Ints
from commplan.errors import some
from commplan.radio.equipment.budget import Kind
from commplan.radio.equipment.protocols import beyond_protocol
from commplan.radio.links.model import LinkModel, Pairs
from commplan.radio.propagation.ranges import RANGES
from commplan.radio.propagation.ranges import Model as PropagationModel
from commplan.schema import Model, absent
from commplan.terrain.window import Records

MOST_LISTED = 1000


class DoubtfulLink(Model):
    """A link that holds under the problem's model and fails under the other."""

    node: str = Field(description="The id of the node, or of the sensor that forwards.")
    to: str = Field(description="The id of the other end.")
    kind: Kind = Field(description="`access` to a sensor, `trunk` between nodes, or `peer` between sensors.")
    period: int | None = Field(
        None, exclude_if=absent, description="The period of the link, counted from 0, if links change with time."
    )
    margin_db: float = Field(description="The link's margin under the problem's model, in dB.")
    other_margin_db: float = Field(description="The link's margin under `other_model`, in dB.")


class LinkDoubts(Model):
    """A second opinion on the plan's links."""

    links: int = Field(description="Number of links that were checked.")
    other_model: PropagationModel | None = Field(
        description="The model that gives the second opinion. It is `longley-rice` if the problem uses `p1812`, and "
        "otherwise `p1812`. It is null for `cautious`, which uses both already. It is also null if the frequency or "
        "an antenna's height is outside the second model's range."
    )
    failing_count: int = Field(description="Number of links that fail under the other model.")
    failing: list[DoubtfulLink] = Field(
        description=f"The links that fail under the other model, worst first. At most {MOST_LISTED:,} are listed."
    )
    over_voids: int = Field(
        description="Number of links that cross a void, a hole in the elevation file whose heights were filled in."
    )
    first_over_voids: list[str] = Field(
        description="The first few links that cross a void, each as `node → other end`."
    )
    least_probability: float | None = Field(
        None, description="The least chance, from 0 to 1, that one of the links works; null if there is no link."
    )
    beyond_protocol: str | None = Field(
        None, exclude_if=absent, description="Why the preset's protocol cannot relay as the plan needs, if it cannot."
    )

    @property
    def warnings(self) -> Iterator[str]:
        if self.beyond_protocol:
            yield self.beyond_protocol
        if self.failing_count:
            yield (
                f"{self.failing_count:,} of the plan's {self.links:,} links fail under model `{self.other_model}`; "
                "`metrics.link_doubts` lists them. Model `cautious` plans only with links that hold under both."
            )
        if self.over_voids:
            yield (
                f"{self.over_voids:,} of the plan's links cross a void in the terrain, where heights were filled in "
                f"from around it: {some(self.first_over_voids)}. Check them on site, or use a file without voids."
            )


class UsedLinks(NamedTuple):
    """Links of a plan, each from `pairs.origins[rows]` to `pairs.targets[columns]`, with `LinkModel.losses` of them."""

    pairs: Pairs
    rows: Ints
    columns: Ints
    losses: Records
    period: int | Ints | None = None
    """Of all of them, or of each."""


def margin_shown(margin: float) -> float | None:
    """Rounded down to 0.01 dB, so that it keeps its sign. None where the model gives no link at all."""
    return math.floor(100 * margin) / 100 if math.isfinite(margin) else None


def link_doubts(
    model: LinkModel, used: Iterable[UsedLinks], hops: int = 0, max_hops_needs: str | None = None
) -> LinkDoubts:
    """`hops` is the most times that the plan relays a packet, as `max_hops` counts them.

    `max_hops_needs` is what the problem lacks, if it would refuse that field as it stands.
    """
    groups = list(used)
    chances = (model.probabilities(one.pairs, one.rows, one.columns, one.losses["margin"]) for one in groups)
    other, failing, over_voids, failing_count = _other_model(model, groups), [], [], 0
    for pairs, rows, columns, losses, period in groups:
        origins, targets = pairs.origins.ids, pairs.targets.ids
        for link in np.flatnonzero(losses["over_void"])[:5]:
            over_voids.append(f"{origins[rows[link]]} → {targets[columns[link]]}")
        if other is None:
            continue
        margins = model.losses(*pairs, rows, columns, other)["margin"]
        doubtful = np.flatnonzero((margins < 0) & (losses["margin"] >= 0))
        failing_count += len(doubtful)
        failing += [
            DoubtfulLink(
                node=origins[rows[link]],
                to=targets[columns[link]],
                kind=pairs.kind,
                period=int(period[link]) if isinstance(period, np.ndarray) else period,
                margin_db=margin_shown(losses["margin"][link]),
                other_margin_db=margin_shown(margins[link]),
            )
            for link in doubtful[np.argsort(margins[doubtful], kind="stable")[:MOST_LISTED]]
        ]
    if (too_far := beyond_protocol(model.budget.preset, hops)) and max_hops_needs:
        too_far += f" `max_hops` needs {max_hops_needs}."
    return LinkDoubts(
        links=sum(len(group.rows) for group in groups),
        other_model=other,
        failing_count=failing_count,
        failing=sorted(failing, key=lambda link: link.other_margin_db)[:MOST_LISTED],
        over_voids=sum(int(group.losses["over_void"].sum()) for group in groups),
        first_over_voids=over_voids[:5],
        least_probability=min((round(float(part.min()), 4) for part in chances if len(part)), default=None),
        beyond_protocol=too_far,
    )


def _other_model(model: LinkModel, groups: list[UsedLinks]) -> PropagationModel | None:
    other: PropagationModel = "longley-rice" if model.budget.model == "p1812" else "p1812"
    valid = RANGES[other]
    for pairs, rows, columns, *_ in groups:
        heights = np.concatenate([pairs.origins.records["height"][rows], pairs.targets.records["height"][columns]])
        if (heights < valid.antenna_height[0]).any():
            return None
        if not valid.frequency_mhz[0] <= model.budget.frequency(pairs.kind) <= valid.frequency_mhz[1]:
            return None
    return None if model.budget.model == "cautious" or model.ground.extent.diagonal > valid.longest_path else other
