"""The OpenAPI document: FastAPI's, with each planner's schemas and examples added from the registry."""

import json
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from app.checks.revisions import JobChanges, Revision
from app.http.errors import Refusal
from app.http.generators import suit_generators
from commplan.planner import AnyPlanner
from commplan.radio.audit.schema import LinksReport, LinksRequest
from commplan.radio.calibration.schema import CalibrationReport, CalibrationRequest
from commplan.registry import package_of
from commplan.sweeps.schema import SweepRequest

_FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
FILE_BODY = {"requestBody": {"required": True, "content": _FILE}}
_SCHEMAS = "#/components/schemas/"
_SECURITY = {
    "bearer": {"type": "http", "scheme": "bearer", "description": "One of the keys in `COMMPLAN_API_KEYS`."},
    "header": {"type": "apiKey", "in": "header", "name": "X-API-Key", "description": "The same key, as a header."},
}


def json_of(schema: str) -> dict[str, Any]:
    return {"application/json": {"schema": {"$ref": _SCHEMAS + schema}}}


def describe(app: FastAPI, planners: Sequence[AnyPlanner]) -> dict[str, Any]:
    tags = [{"name": planner.name, "description": f"{planner.question} {planner.description}"} for planner in planners]
    document = get_openapi(
        title=app.title, version=app.version, description=app.description, routes=app.routes, tags=tags
    )
    document["components"]["schemas"] |= _schemas(planners)
    document["components"]["securitySchemes"] = _SECURITY
    for path, operations in document["paths"].items():
        for operation in operations.values() if path.startswith("/v1") else ():
            operation["security"] = [{scheme: []} for scheme in _SECURITY] + [{}]
    for planner in planners:
        _add_examples(document["paths"], planner)
    suit_generators(document)
    return document


def _schemas(planners: Sequence[AnyPlanner]) -> dict[str, Any]:
    models: list[tuple[type[BaseModel], JsonSchemaMode]] = [(Refusal, "serialization")]
    models += [(LinksRequest, "validation"), (LinksReport, "serialization"), (SweepRequest, "validation")]
    models += [(Revision, "validation"), (JobChanges, "validation")]
    models += [(CalibrationRequest, "validation"), (CalibrationReport, "serialization")]
    for planner in planners:
        models += [(planner.request_model, "validation"), (planner.evaluation_request_model, "validation")]
        models += [(planner.result_model, "serialization"), (planner.evaluation_model, "serialization")]
    schemas: dict[str, Any] = models_json_schema(models, ref_template=_SCHEMAS + "{model}")[1]["$defs"]
    for planner in planners:  # so that a client can tell whose result it has
        schemas[f"{planner.title}Result"]["properties"]["planner"]["const"] = planner.name
    for kind in ("Request", "Result"):
        each = [{"$ref": f"{_SCHEMAS}{planner.title}{kind}"} for planner in planners]
        schemas[f"Any{kind}"] = {"anyOf": each, "description": f"The {kind.lower()} of the job's planner."}
    # A request names no planner. A client that took the first one to fit would drop the fields of the right one.
    schemas["AnyRequest"]["anyOf"].insert(0, {"type": "object", "additionalProperties": True})
    return schemas


def _add_examples(paths: dict[str, Any], planner: AnyPlanner) -> None:
    request = planner.example()
    # Stored, since making it takes a solver and the API process has none.
    plan = json.loads((files(package_of(planner.name)) / "example_plan.json").read_text())
    bodies = {"jobs": request, "validate": request, "evaluate": {"problem": request["problem"], "plan": plan}}
    bodies["sweeps"] = request | {"vary": {"field": "seed", "values": [0, 1]}}
    for route, body in bodies.items():
        described = paths[f"/v1/planners/{planner.name}/{route}"]["post"]["requestBody"]
        described["content"] = {"application/json": described["content"]["application/json"] | {"example": body}}
