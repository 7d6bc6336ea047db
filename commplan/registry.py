"""The planners. Each name is a folder under `commplan/planners` whose `__init__` defines `PLANNER`."""

import difflib
import importlib
from typing import TYPE_CHECKING

from commplan.errors import InputError, shown

if TYPE_CHECKING:
    from commplan.planner import AnyPlanner

NAMES = (
    "coverage",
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
