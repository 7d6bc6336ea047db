"""Excel workbooks."""

import io
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from typing import Any

from commplan.errors import InputError, shown, some
from commplan.files.containers.markup import refuse_entities
from commplan.files.notes import Notes
from commplan.files.schema import ReadOptions
from commplan.files.table.header import ROWS_SEARCHED, find_layout, tabulate
from commplan.files.table.table import Cell, Row, Table, cell_of, require_size

MOST_SHEETS = 200
GLANCE = (50, 100)
"""The rows and columns by which a sheet is judged to hold the points."""


def read_workbook(members: dict[str, bytes], options: ReadOptions, notes: Notes) -> Table:
    import openpyxl

    notes.unit = "row"
    checked = io.BytesIO()
    # openpyxl gets an archive of what was unpacked within bounds, as it would trust the sizes in the user's.
    with zipfile.ZipFile(checked, "w") as archive:
        for name, content in members.items():
            refuse_entities(content)
            archive.writestr(zipfile.ZipInfo(name), content)
    try:
        book = openpyxl.load_workbook(checked, read_only=True, data_only=True, keep_links=False)
        sheet = _choose_sheet(book.worksheets, options)
        rows = list(_rows(sheet))
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever a damaged part makes its parsers raise
        raise InputError("", "The workbook is damaged. Open it and save it again, as xlsx or CSV.") from None
    layout = find_layout(rows[:ROWS_SEARCHED], options)
    if rows and layout.has_header:  # a note beside the table shifts no cell, so its row is good
        header = rows[layout.first_row].cells
        header += [""] * (len(rows[-1].cells) - len(header))
    return tabulate(rows, layout, notes)


def _choose_sheet(sheets: list[Any], options: ReadOptions) -> Any:
    titles = [str(sheet.title) for sheet in sheets]
    if (wanted := options.sheet) is not None:
        for keys in ([title.casefold() for title in titles], [str(number + 1) for number in range(len(titles))]):
            if wanted.casefold() in keys:
                return sheets[keys.index(wanted.casefold())]
        raise InputError("/sheet", f"The workbook has no sheet {shown(wanted)}. Choose from {some(titles, 30)}.")
    if len(sheets) > MOST_SHEETS:
        raise InputError("/sheet", f"The workbook has {len(sheets):,} sheets. Set `sheet` to the one with the points.")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    layouts = [find_layout(list(_rows(sheet, *GLANCE)), options) for sheet in visible]
    filled = [(sheet, layout) for sheet, layout in zip(visible, layouts, strict=True) if layout.fitting_rows]
    fitting = [sheet for sheet, layout in filled if layout.has_positions] or [sheet for sheet, _ in filled]
    if len(fitting) > 1:
        choice = some((sheet.title for sheet in fitting), 30)
        raise InputError("/sheet", f"Several sheets could hold the points. Set `sheet` to one of {choice}.")
    return (fitting or visible)[0]


def _rows(sheet: Any, most_rows: int | None = None, most_columns: int | None = None) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state them wrongly, which would cut rows off
    width, visited = 0, 0
    for number, values in enumerate(sheet.iter_rows(values_only=True, max_row=most_rows, max_col=most_columns), 1):
        visited += len(values)
        require_size(number, width, visited)
        cells = [_cell(value) for value in values]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            # A row ends at its last cell with a value; a text table would have separators up to the full width.
            width = max(width, len(cells))
            yield Row(number, cells + [""] * (width - len(cells)))


def _cell(value: object) -> Cell:
    if isinstance(value, timedelta):
        return value.total_seconds()
    return value.isoformat() if isinstance(value, date | time) else cell_of(value)
