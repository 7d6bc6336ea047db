"""The problem, options, plan and metrics of `transmission`."""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from commplan.arrays import Floats
from commplan.errors import InputError
from commplan.planners.transmission.fusion.groups import NOISE, Grouping
from commplan.schema import Count, MatrixOf, Model, NonNegative, Number, Options, PositiveCount, Real, setting
from commplan.schema.problem import Problem

Matrix = Annotated[Floats, MatrixOf(Number)]
Vector = Annotated[list[Number], Field(fail_fast=True)]
Method = Literal["auto", "knapsack", "fptas", "submatrices", "largest-blocks", "one-submatrix", "best-submatrix"]
_FAINT = 1e-6
"""At a unit diagonal. Single precision leaves noise of nearly this size."""


class TransmissionProblem(Problem):
    """Two agents' Gaussian estimates of the same states, and how much one may send to the other."""

    sender: Matrix = Field(
        description="The sender's information matrix (inverse covariance), by rows: symmetric and positive definite."
    )
    receiver: Matrix = Field(description="The receiver's information matrix, on the same states in the same units.")
    budget: Count = Field(description="How many numbers may be sent. A message of k states takes k(k+1)/2 + k.")
    sender_vector: Vector | None = Field(
        None, description="The sender's information vector: its matrix times its mean. Give both vectors or neither."
    )
    receiver_vector: Vector | None = Field(
        None, description="The receiver's information vector: its matrix times its mean."
    )

    @cached_property
    def grouping(self) -> Grouping:
        return Grouping.of(self.sender, self.receiver)

    @property
    def warnings(self) -> list[str]:
        found, groups = [], len(self.grouping.sizes)
        if self.grouping.leaves_out(self.sender, self.receiver):
            found.append(
                f"The entries between the {groups:,} groups of states are at most {NOISE:g}, with the diagonal scaled "
                "to 1. They were taken as rounding noise, and the groups as independent."
            )
        if (apart := len(Grouping.above((self.sender, _FAINT), (self.receiver, _FAINT)).sizes)) > groups:
            found.append(
                f"With the diagonal scaled to 1, only entries under {_FAINT:g} join {apart:,} groups of states into "
                f"{groups:,}. The plan and its bound take those entries as real. If they are noise, write zeros "
                "instead, which may allow a better plan."
            )
        return super().warnings + found

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        for name, matrix in (("sender", self.sender), ("receiver", self.receiver)):
            rows, columns = matrix.shape
            if rows != columns:
                raise InputError(f"/{name}", f"This matrix is {rows} × {columns}. Give a square one.")
        states = len(self.sender)
        if len(self.receiver) != states:
            detail = f"`receiver` has {len(self.receiver)} states and `sender` has {states}. Give both the same states."
            raise InputError("/receiver", detail)
        if self.sender_vector is None and self.receiver_vector is None:
            return self
        for name, vector in (("sender_vector", self.sender_vector), ("receiver_vector", self.receiver_vector)):
            if vector is None:
                raise InputError(f"/{name}", f"The fused vector needs both vectors. Add `{name}`, or remove the other.")
            if len(vector) != states:
                raise InputError(f"/{name}", f"This has {len(vector)} entries. Give one for each of {states} states.")
        return self


class TransmissionOptions(Options):
    method: Method = Field(
        "auto", description="The algorithm. `auto` is never worse than the others at their default settings."
    )
    epsilon: Real = setting(
        0.05,
        "For `fptas`: the share of the best possible objective that may be given up.",
        methods=["fptas"],
        gt=0,
        lt=1,
    )
    large_candidates: PositiveCount = setting(
        60,
        "For `submatrices`: how many large messages, or pairs of them, to try at random. Each is a submatrix of "
        "`sender`.",
        methods=["submatrices"],
    )
    small_candidates: Count = setting(
        20,
        "For `submatrices`: how many small messages to try at random with each large one, to fill the rest of the "
        "budget.",
        methods=["submatrices"],
    )


class TransmissionMessage(Model):
    """The sender's marginal information on some states of one group."""

    states: list[Count] = Field(min_length=1, fail_fast=True, description="Row numbers of the matrices, from 0.")
    weight: NonNegative = Field(
        description="The message's weight when its group is fused by covariance intersection, from 0 to 1."
    )


class TransmissionPlan(Model):
    messages: list[TransmissionMessage] = Field(fail_fast=True, description="What to send.")


class TransmissionContent(TransmissionMessage):
    """A message with the numbers that it carries."""

    group: int = Field(description="Index of its group in `fused`.")
    cost: int = Field(description="What it takes of the budget, in numbers sent.")
    information: list[list[float]] = Field(
        description="The sender's marginal information matrix on `states`, unweighted, in the unit of `sender`."
    )
    information_vector: list[float] | None = Field(
        description="The marginal information vector, in the unit of `sender_vector`; null without vectors."
    )


class TransmissionEstimate(Model):
    """The receiver's estimate of one group after fusion. Between groups the information is zero."""

    states: list[int] = Field(description="Row numbers of the problem's matrices, from 0.")
    receiver_weight: float = Field(description="The share of its own information that the receiver keeps, 0 to 1.")
    entropy_removed: float = Field(description="This group's part of the objective, in nats.")
    information: list[list[float]] = Field(description="The fused information matrix, in the unit of `receiver`.")
    information_vector: list[float] | None = Field(
        description="The fused information vector, in the unit of `receiver_vector`; null without vectors."
    )
    mean: list[float] | None = Field(description="The fused estimate, in the states' units; null without vectors.")


class TransmissionMetrics(Model):
    cost: int = Field(description="What the messages take of the budget, in numbers sent.")
    cost_of_everything: int = Field(description="The budget that sends every group whole, in numbers sent.")
    messages: list[TransmissionContent] = Field(description="The contents of the plan's messages, in its order.")
    fused: list[TransmissionEstimate] = Field(description="The fused estimate, for every group.")
