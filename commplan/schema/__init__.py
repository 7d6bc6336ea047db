"""The building blocks of every schema: strict scalars, the base model and the options that all planners share."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AllowInfNan,
    BaseModel,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    GetPydanticSchema,
    Strict,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import CoreSchema, core_schema

from commplan.arrays import Floats
from commplan.errors import InputError

LARGEST = 1e15
"""No number in a problem is larger, so that products of a few of them stay finite."""
LONGEST_ID = 200


def _whole(value: object) -> object:
    """JSON has one kind of number, so 5.0 counts as 5."""
    return int(value) if isinstance(value, np.integer) or (isinstance(value, float) and value.is_integer()) else value


Real = Annotated[float, Strict(), AllowInfNan(False)]
Number = Annotated[Real, Field(ge=-LARGEST, le=LARGEST)]
NonNegative = Annotated[Real, Field(ge=0, le=LARGEST)]
Positive = Annotated[Real, Field(gt=0, le=LARGEST)]
Flag = Annotated[bool, Strict()]


def _whole_number(least: int, most: int) -> GetPydanticSchema:
    bounded = core_schema.int_schema(strict=True, ge=least, le=most)
    return GetPydanticSchema(lambda _source, _handler: core_schema.no_info_before_validator_function(_whole, bounded))


Count = Annotated[int, _whole_number(0, 10**12)]
PositiveCount = Annotated[int, _whole_number(1, 10**12)]
Id = Annotated[
    str,
    Field(coerce_numbers_to_str=True, min_length=1, max_length=LONGEST_ID),
    WithJsonSchema({"type": ["string", "number"], "minLength": 1, "maxLength": LONGEST_ID}, mode="validation"),
]
Ids = Annotated[list[Id], Field(fail_fast=True)]


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


def absent(value: object) -> bool:
    """For `Field(exclude_if=absent)`: leave a field out of the JSON when it has no value."""
    return value is None


class MatrixOf:
    """Annotates `Floats`: a list of equally long rows becomes an array, with NaN for null."""

    def __init__(self, entry: Any) -> None:
        self.rows: Any = Annotated[
            list[Annotated[list[entry], Field(fail_fast=True)]], Field(fail_fast=True), Field(min_length=1)
        ]

    def __get_pydantic_core_schema__(self, _source: object, handler: GetCoreSchemaHandler) -> CoreSchema:
        rows = handler.generate_schema(self.rows)
        written = core_schema.plain_serializer_function_ser_schema(
            lambda matrix: [[None if math.isnan(entry) else entry for entry in row] for row in matrix.tolist()]
        )
        return core_schema.no_info_after_validator_function(self._array, rows, serialization=written)

    @staticmethod
    def _array(rows: list[list[float | None]]) -> Floats:
        for index, row in enumerate(rows):
            if len(row) != len(rows[0]):
                detail = (
                    f"This row has {len(row)} entries and the first has {len(rows[0])}. Make all rows equally long."
                )
                raise InputError(f"/{index}", detail)
        return np.array(rows, dtype=np.float64)


def setting(default: Any, description: str, *, methods: Sequence[str], **constraints: Any) -> Any:
    """An option that only `methods` read. Setting it for another method is refused."""
    return Field(default, description=description, json_schema_extra={"x-methods": list(methods)}, **constraints)


class Options(Model):
    """How to solve. Each planner narrows `method` and adds its methods' settings."""

    method: str = Field("auto", description="The algorithm. `auto` is the best that we have.")
    time_limit: Positive = Field(10, description="The most time that the whole solve may take, in seconds.")
    gap: Real = Field(
        1e-4, ge=0, le=1, description="Stop once the bound is this close to the objective, as a share of the objective."
    )
    seed: Count = Field(
        0,
        description="The seed of the random choices. The same seed gives the same plan, unless `time_limit` ends the "
        "solve.",
    )
    max_iterations: PositiveCount | None = Field(
        None, description="Most rounds of the method's main loop. The planner's page says what a round is."
    )

    @model_validator(mode="after")
    def _settings_fit_the_method(self) -> Self:
        for name, field in type(self).model_fields.items():
            methods = field.json_schema_extra.get("x-methods") if isinstance(field.json_schema_extra, dict) else None
            if isinstance(methods, list) and self.method not in methods and getattr(self, name) != field.default:
                readers = " or ".join(f"`{method}`" for method in methods)
                raise InputError(
                    f"/{name}", f"Method `{self.method}` has no such setting. Remove it, or use {readers}."
                )
        return self
