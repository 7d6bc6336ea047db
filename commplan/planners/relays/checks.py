"""What is refused at submit: too much work, unknown relays, and limits that arithmetic shows cannot be met."""

import math

import numpy as np
from scipy.spatial import KDTree

from commplan.arrays import Floats
from commplan.errors import InputError, shown, some
from commplan.geometry.frame import LocalFrame
from commplan.geometry.neighbours import nearest
from commplan.planners.relays.schema import LIMIT_SLACK, RelaysOptions, RelaysProblem, require_distinct
from commplan.schema.limits import Limit, Limits

_MERGE = "Merge neighbouring sensors into one with their summed weight."
_FEWER_SENSORS = f"{_MERGE} Or use fewer relays."
LIMITS = {
    "sensors": Limit(250_000, "the number of sensors", _MERGE),
    "relays": Limit(1000, "the number of relays", "Split the problem by region."),
    "destinations": Limit(1000, "the number of destinations", "Split the problem by region."),
    "channels": Limit(64, "the number of channels", "Merge channels of equal cost."),
    "pairs": Limit(5e7, "sensors × relays × channels", _FEWER_SENSORS),
    "limited_sensors": Limit(100_000, "the number of sensors under hard limits (`max_hop` or a largest share)", _MERGE),
    "limited_pairs": Limit(1e7, "sensors × relays under hard limits (`max_hop` or a largest share)", _FEWER_SENSORS),
    "limited_relays": Limit(
        300, "the number of relays under hard limits (`max_hop` or a largest share)", "Split the problem by region."
    ),
    "stage_hops": Limit(
        1.3e8, "route length × relays × (relays + destinations) × channels", "Lower `max_route_relays` or `relays`."
    ),
    "listed_routes": Limit(
        250_000,
        "listed routes × destinations × channels",
        "Lower `max_route_relays`, or do without `list_routes`, `relay_weights` and `link_weights`.",
    ),
}
_SPREAD_TEST_PAIRS = 2_000_000
_MOST_GEODESICS = 50_000


def check_size(problem: RelaysProblem, limits: Limits) -> None:
    limits.require("sensors", len(problem.sensors), "/problem/sensors")
    limits.require("relays", problem.relays, "/problem/relays")
    limits.require("destinations", len(problem.ends), "/problem/destinations")
    limits.require("channels", len(problem.channels), "/problem/channels")
    for row, link in enumerate(problem.forbidden_links):
        _require_relays(problem, link, f"/problem/forbidden_links/{row}")
    for row, limit in enumerate(problem.relay_share_limits):
        _require_relays(problem, [limit.relay], f"/problem/relay_share_limits/{row}/relay")


def check_solvable(problem: RelaysProblem, options: RelaysOptions, limits: Limits) -> None:
    lengths = np.flatnonzero(problem.allowed_lengths) + 1
    if not len(lengths):
        detail = (
            "Every length that a route could have is forbidden. Allow one, or raise `max_route_relays` or `relays`."
        )
        raise InputError("/problem/forbidden_route_lengths", detail)
    _check_work(problem, options, limits, lengths.tolist())
    _check_settings(problem, options)
    every_point = (points.coordinates for points in problem.point_lists.values())
    LocalFrame.around(problem.space, *every_point).require_narrow("/problem/sensors", "relays")
    _check_links(problem, int(lengths[0]))
    fewest = np.full(len(problem.sensors), lengths[0])
    if problem.max_hop is not None:
        fewest = lengths[np.searchsorted(lengths, _check_route_lengths(problem, problem.max_hop, int(lengths[-1])))]
        _check_spread(problem, problem.max_hop)
        _check_height(problem, problem.max_hop)
    _check_room(problem, problem.relay_caps, fewest.astype(np.float64), "relay", "/problem/max_relay_share")
    if problem.channels:
        caps = np.array([channel.max_share for channel in problem.channels])
        _check_room(problem, caps, np.ones(len(fewest)), "channel", "/problem/channels")


def _require_relays(problem: RelaysProblem, names: list[str], pointer: str) -> None:
    for name in names:
        if name not in problem.relay_index:
            raise InputError(pointer, f"There is no relay {shown(name)}. Use one of {some(problem.relay_index)}.")
    if len(set(names)) < len(names):
        raise InputError(pointer, "A link joins two different relays. Change one of the ids.")


def _check_work(problem: RelaysProblem, options: RelaysOptions, limits: Limits, lengths: list[int]) -> None:
    relays, ends, pairs = problem.relays, len(problem.ends), len(problem.sensors) * problem.relays
    channels = 1 if options.method == "two-step" else len(problem.channels) or 1
    limits.require("pairs", pairs * channels, "/problem/sensors")
    limits.require("stage_hops", lengths[-1] * relays * (relays + ends) * channels, "/problem/relays")
    if problem.has_hard_limits:
        limits.require("limited_relays", relays, "/problem/relays")
        limits.require("limited_sensors", len(problem.sensors), "/problem/sensors")
        limits.require("limited_pairs", pairs, "/problem/sensors")
    if options.lists_routes:
        routes = sum(math.perm(relays, length) for length in lengths)
        limits.require("listed_routes", min(routes, 10**19) * ends * channels, "/problem/relays")


def _check_settings(problem: RelaysProblem, options: RelaysOptions) -> None:
    for row, weighted in enumerate(options.relay_weights):
        _require_relays(problem, [weighted.relay], f"/options/relay_weights/{row}/relay")
    for row, joined in enumerate(options.link_weights):
        _require_relays(problem, joined.link, f"/options/link_weights/{row}/link")
    require_distinct([entry.relay for entry in options.relay_weights], "/options/relay_weights/{}/relay")
    require_distinct(
        [" – ".join(sorted(entry.link)) for entry in options.link_weights], "/options/link_weights/{}/link"
    )
    if options.channel_weights is not None and len(options.channel_weights) != len(problem.channels):
        detail = f"The problem has {len(problem.channels)} `channels`. Give one weight for each."
        raise InputError("/options/channel_weights", detail)


def _check_links(problem: RelaysProblem, shortest: int) -> None:
    left = math.comb(problem.relays, 2) - len({frozenset(link) for link in problem.forbidden_links})
    if left < shortest - 1:
        raise InputError(
            "/problem/forbidden_links",
            f"The shortest route allowed has {shortest} relays and needs {shortest - 1} links; {left} are left. "
            "Forbid fewer links, or allow shorter routes.",
        )


def _check_route_lengths(problem: RelaysProblem, max_hop: float, longest: int) -> Floats:
    """Returns the relays that each sensor needs to span its distance."""
    sensors, allowed = problem.sensors, max_hop * (1 + LIMIT_SLACK)
    apart = _distance_to(problem, problem.ends.coordinates)
    if apart.max() > (longest + 1) * allowed:
        with np.errstate(over="ignore"):
            needed = np.ceil(apart.max() / allowed) - 1
        raise InputError(
            "/problem/max_hop",
            f"Sensor {shown(sensors.ids[apart.argmax()])} is {apart.max():.6g} from the nearest destination; "
            f"{longest + 1} hops of {max_hop:.6g} span {(longest + 1) * max_hop:.6g}. Use a `max_hop` of at least "
            f"{_rounded_up(apart.max() / (longest + 1))}, or allow routes of {min(needed, 1e18):,.0f} relays.",
        )
    if len(problem.existing) == problem.relays:
        stranded = _distance_to(problem, problem.existing.coordinates)
        if stranded.max() > allowed:
            raise InputError(
                "/problem/max_hop",
                f"Every relay is fixed, and sensor {shown(sensors.ids[stranded.argmax()])} is {stranded.max():.6g} "
                f"from the nearest. Add relays, or use a `max_hop` of at least {_rounded_up(stranded.max())}.",
            )
    return np.asarray(np.minimum(np.ceil(apart / allowed) - 1, longest))


def _distance_to(problem: RelaysProblem, targets: Floats) -> Floats:
    """From each sensor to the nearest target; where geodesics would take too long, a little less."""
    space, sensors = problem.space, problem.sensors.coordinates
    if not space.geographic or len(sensors) <= _MOST_GEODESICS:
        return nearest(space, sensors, targets)[1]
    return np.asarray(KDTree(space.embed(targets)).query(space.embed(sensors))[0])


def _check_spread(problem: RelaysProblem, max_hop: float) -> None:
    """Sensors more than two hops apart cannot share a first relay. Looks for too many of them, farthest first."""
    stride = math.ceil(len(problem.sensors) * problem.relays / _SPREAD_TEST_PAIRS)
    points = problem.space.embed(problem.sensors.coordinates[::stride])
    apart, chosen = np.full(len(points), np.inf), 0
    for _ in range(problem.relays):
        apart = np.minimum(apart, np.linalg.norm(points - points[chosen], axis=1))
        chosen = int(apart.argmax())
    if apart[chosen] > 2 * max_hop * (1 + LIMIT_SLACK) + 1e-6 * problem.space.geographic:
        raise InputError(
            "/problem/max_hop",
            f"{problem.relays + 1} sensors lie at least {apart[chosen]:.6g} from one another, so each needs a relay "
            f"of its own within {max_hop:.6g}, and there are {problem.relays}. Add relays, or use a `max_hop` of at "
            f"least {_rounded_up(apart[chosen] / 2)}.",
        )


def _check_height(problem: RelaysProblem, max_hop: float) -> None:
    if (height := problem.node_level) is None or len(problem.existing):
        return
    climb = max(
        abs(problem.sensors.coordinates[:, 2] - height).max(), abs(problem.ends.coordinates[:, 2] - height).min()
    )
    if climb > max_hop * (1 + LIMIT_SLACK):
        raise InputError(
            "/problem/node_height",
            f"A sensor, or every destination, is {climb:.6g} in height from the relays, and `max_hop` is "
            f"{max_hop:.6g}. Bring `node_height` nearer to their heights, or raise `max_hop`.",
        )


def _check_room(problem: RelaysProblem, caps: Floats, uses: Floats, noun: str, pointer: str) -> None:
    """Each sensor's traffic passes whole through `uses` different relays, or channels."""
    shares, room = problem.shares, caps * (1 + LIMIT_SLACK)
    needed = float(shares @ uses)
    if needed > room.sum():
        raise InputError(
            pointer,
            f"The traffic needs shares that add up to {needed:.6g}, but the largest shares of the {len(caps)} {noun}s "
            f"add up to only {caps.sum():.6g}. Add {noun}s, or allow each a share of at least "
            f"{_rounded_up(needed / len(caps))}.",
        )
    too_heavy = len(room) - np.searchsorted(np.sort(room), shares) < uses
    if too_heavy.any():
        sensor = int((shares * too_heavy).argmax())
        raise InputError(
            pointer,
            f"Sensor {shown(problem.sensors.ids[sensor])} sends {shares[sensor]:.6g} of the traffic on one route, and "
            f"too few {noun}s may carry that. Allow a share of at least {_rounded_up(shares[sensor])}, or list the "
            "sensor as several lighter ones.",
        )
    lightest = np.cumsum(np.sort(shares))
    places = int(np.searchsorted(lightest, room, side="right").sum())
    if places < uses.sum():
        each = math.ceil(uses.sum() / len(caps))
        raise InputError(
            pointer,
            f"A sensor's traffic is not divided, so the {noun}s have {places:,} places where {uses.sum():,.0f} are "
            f"needed. Add {noun}s, or allow each a share of at least {_rounded_up(lightest[each - 1])}.",
        )


def _rounded_up(value: float) -> str:
    """Six digits that do not fall short, so that the cure can be copied."""
    text = f"{value:.6g}"
    return text if float(text) >= value * (1 - LIMIT_SLACK / 10) else f"{value * (1 + 1e-5):.6g}"
