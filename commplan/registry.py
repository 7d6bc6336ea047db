"""The planners. Each name is a folder under `commplan/planners` whose `__init__` defines `PLANNER`."""

import difflib
import importlib
from collections.abc import Iterable
from typing import TYPE_CHECKING

from commplan.errors import InputError, shown

if TYPE_CHECKING:  # the supervisor starts sooner without numpy
    from commplan.planner import AnyPlanner

__all__ = ["planner_named"]

NAMES = (
    "coverage",
    "mesh",
    "mobile-mesh",
    "cluster-heads",
    "backbone",
    "relays",
    "tracking",
    "tdma",
    "exploration",
    "transmission",
)


def package_of(planner: str) -> str:
    return f"commplan.planners.{planner.replace('-', '_')}"


def solver_of(planner: str) -> str:
    return f"{package_of(planner)}.solve"


def planner_named(name: str) -> "AnyPlanner":
    if name not in NAMES:
        guess = "".join(f" Did you mean `{near}`?" for near in difflib.get_close_matches(name[:100], NAMES, n=1))
        raise InputError("", f"There is no planner {shown(name)}.{guess} The planners are {', '.join(NAMES)}.")
    planner: AnyPlanner = importlib.import_module(package_of(name)).PLANNER
    return planner


def require_known_limits(names: Iterable[str], pointer: str) -> None:
    for name in names:
        planner = name.partition(".")[0]
        known = list(planner_named(planner).unlimited) if planner in NAMES else []
        if name not in known:
            cure = f"Choose from {', '.join(known)}." if known else "Write it as PLANNER.LIMIT."
            raise InputError(pointer, f"There is no limit {shown(name)}. {cure}")
