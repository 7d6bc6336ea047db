"""What a plan took for granted: every field of its problem, the defaults too."""

from collections.abc import Iterator

from pydantic import BaseModel

from commplan.exports.spreadsheet import Row
from commplan.exports.text import readable, shortened
from commplan.geometry.area import Area
from commplan.points.table import Points
from commplan.radio.problem.fields import RadioProblem
from commplan.radio.problem.ground import GroundProblem
from commplan.schema.problem import Problem, TimedProblem

_LONGEST_LIST = 12


def caveats(problem: Problem) -> Iterator[str]:
    yield "Positions are in WGS84. Distances and bearings are on that ellipsoid, and bearings are from true north."
    if not isinstance(problem, GroundProblem) or problem.link_budget is None:
        yield "The plan knows no hill, building or tree. Check its links against the ground before you build."
        return
    if not problem.plans_on_ground:
        yield "The plan was made by distance alone. Its links were then checked: the warnings name any that fail."
    yield (
        f"Margins are predictions: a single link is often off by about {problem.link_budget.sigma_db:.0f} dB. "
        "The model knows no antenna pattern, "
        "reflection, weather or interference, nor any single building or tree. Try the weakest links on site."
    )
    usual = problem.link_budget.surroundings or "open"
    told = "the point" if problem.land_cover is None else "the point or the land cover"
    yield f"The surroundings of an antenna are taken as {usual}, unless {told} says otherwise."
    for file in problem.elevations:
        info = file.info
        yield f"The ground is from {info.name or info.id}, in cells of {info.cell_size:,.0f} m."


def settings(problem: Problem) -> list[Row]:
    idle: set[str] = set()
    if isinstance(problem, TimedProblem) and problem.periods == 1:
        idle |= {"periods", "period_length", "outside_track"}
    if isinstance(problem, RadioProblem):
        idle |= {"max_sites"} if problem.site_area is None else set()
    if isinstance(problem, GroundProblem):
        idle |= {"outside_terrain"} if problem.terrain is None else set()
    return list(_fields(problem, "", idle - problem.model_fields_set))


def _fields(model: BaseModel, prefix: str, idle: set[str]) -> Iterator[Row]:
    for name, field in type(model).model_fields.items():
        value = getattr(model, name)
        if value is None or name in idle or (isinstance(value, list) and not value):
            continue
        if isinstance(value, BaseModel) and not isinstance(value, Area):
            yield from _fields(value, f"{prefix}{name}.", set())
        else:
            meaning = (field.description or "").replace("`", "")
            yield {"Field": prefix + name, "Value": _summary(value), "Meaning": meaning}


def _summary(value: object) -> str:
    if isinstance(value, Points):
        return f"{len(value):,} point{'s' * (len(value) != 1)}"
    if isinstance(value, Area):
        return f"{len(value.polygons):,} polygon{'s' * (len(value.polygons) != 1)}"
    if isinstance(value, str | int | float):
        return readable(value)
    if isinstance(value, list | tuple | dict):
        if len(value) <= _LONGEST_LIST and isinstance(value, list) and all(isinstance(v, str | float) for v in value):
            return ", ".join(map(readable, value))
        return f"{len(value):,} given"
    return shortened(str(value), 80) if not hasattr(value, "shape") else "given"
