"""Finds the column for a field, by its option or its usual names."""

from commplan.errors import InputError
from commplan.files.table.names import Names
from commplan.files.table.table import Column, Table, listed


def best_fitting(columns: list[Column], usual: Names) -> list[Column]:
    """An empty column counts only if no other fits, so that its rows are reported as skipped."""
    return _best([column for column in columns if column.sample], usual) or _best(columns, usual)[:1]


def _best(columns: list[Column], usual: Names) -> list[Column]:
    fits = [usual.fit(column.words) for column in columns]
    best = max(fits, default=0)
    return [column for column, fit in zip(columns, fits, strict=True) if fit == best > 0]


def only(candidates: list[Column], field: str, option: str | None = None) -> Column | None:
    """`option` chooses the column, where the field has no option of its own name."""
    if len(candidates) > 1:
        cure = f"Set `{option}` to {field}:COLUMN." if option else f"Set `{field}` to the right one."
        raise InputError(f"/{option or field}", f"Several columns could be `{field}`: {listed(candidates)}. {cure}")
    return candidates[0] if candidates else None


def find(table: Table, option: str, given: str | None, usual: Names) -> Column | None:
    return only(best_fitting(table.columns, usual), option) if given is None else table.named(option, given)
