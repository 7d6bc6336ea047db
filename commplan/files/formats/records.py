"""JSON that is no map format: records, wherever they lie in the document and however they nest."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from commplan.errors import InputError, shown, some
from commplan.files.fields.identity import is_identifier
from commplan.files.notes import Notes
from commplan.files.schema import ReadOptions
from commplan.files.table import names
from commplan.files.table.header import ROWS_SEARCHED, find_layout, position_columns, tabulate
from commplan.files.table.table import Column, Row, Table, as_names, cell_of, require_size

Path = tuple[str, ...]
Record = dict[Path, object]
_CORNERS = ("northeast", "northEast", "_northEast", "ne")
"""Of a box round a place, as geocoders give it."""


def read_records(document: Any, options: ReadOptions, notes: Notes) -> Table:
    notes.unit = "record"
    if (rows := _as_rows(document)) is not None:
        return tabulate(rows, find_layout(rows[:ROWS_SEARCHED], options), notes)
    gatherer = _Gatherer(document)
    gatherer.gather(document, (), {})
    lists = {".".join(path) or "top": records for path, records in gatherer.lists.items()}
    records = lists[_choose(lists, options, notes)]
    headings = _headings(records)
    require_size(len(records), len(headings))
    columns = [Column(name, [cell_of(record.get(path)) for record in records]) for path, name in headings.items()]
    return Table(columns, list(range(1, len(records) + 1)))


def _as_rows(document: Any) -> list[Row] | None:
    """Of a list of lists, of pandas' "split" form, and of an object that has a list for each column."""
    if isinstance(document, dict) and all(isinstance(document.get(name), list) for name in ("columns", "data")):
        document = [document["columns"], *document["data"]]
    elif isinstance(document, dict) and len(document) > 1:
        columns = [list(value.values()) if _is_numbered(value) else value for value in document.values()]
        if all(isinstance(column, list) and len(column) == len(columns[0]) for column in columns):
            document = [list(document), *map(list, zip(*columns, strict=True))]
    if not isinstance(document, list) or not document or not all(map(_is_flat_list, document)):
        return None
    rows = (Row(number, list(map(cell_of, row))) for number, row in enumerate(document, 1))
    return [row for row in rows if any(cell != "" for cell in row.cells)]


def _is_numbered(value: object) -> bool:
    return isinstance(value, dict) and all(map(str.isdecimal, value))


def _is_flat_list(value: object) -> bool:
    return isinstance(value, list) and not any(isinstance(item, list | dict) for item in value)


def _is_keyed(value: dict[str, Any]) -> bool:
    """Whether an object holds like records under their ids."""
    if len(value) < 2 or not all(isinstance(item, dict) for item in value.values()):
        return False
    if any(key in _CORNERS or names.PAIR.fit(names.words(key)) for key in list(value)[:20]):
        return False
    first, *others = value.values()
    return 2 * sum(not first.keys().isdisjoint(other) for other in others) > len(others)


class _Gatherer:
    def __init__(self, document: object) -> None:
        self._document = document
        self.lists: dict[Path, list[Record]] = defaultdict(list)
        """The records at each place in the document."""
        self._count = self._cells = 0

    def gather(self, value: object, place: Path, inherited: Record) -> None:
        if isinstance(value, list):
            for item in value:
                self.gather(item, place, inherited)
        elif isinstance(value, dict) and _is_keyed(value):
            for key, item in value.items():
                self._add(item, place, inherited | {("key",): key})
        elif isinstance(value, dict):
            self._add(value, place, inherited)

    def _add(self, value: dict[str, Any], place: Path, inherited: Record) -> None:
        record = dict(inherited)
        inner: Record = {}
        for path, item in _leaves(value, ()):
            (inner if isinstance(item, list | dict) else record)[path] = item
        self._count, self._cells = self._count + 1, self._cells + len(record)
        require_size(self._count, len(record), self._cells)
        if isinstance(track := inner.pop(("track",), None), list) and track:  # as our own points have it
            self.gather(track, place, {("id",): f"track-{self._count}"} | record)
        else:
            self.lists[place].append(record)
        # The fixes of a vehicle go by its name; the places of a whole document do not go by the document's.
        owned = inner and value is not self._document
        owner = {path: item for path, item in record.items() if is_identifier(path[-1])} if owned else {}
        for path, item in inner.items():
            self.gather(item, place + path, owner)


def _leaves(value: dict[str, Any], path: Path) -> Iterator[tuple[Path, object]]:
    """The plain values, and the collections of records, with the keys that lead to each."""
    for key, item in value.items():
        here = (*path, key)
        if isinstance(item, dict) and item.get("type") == "Point" and _is_flat_list(item.get("coordinates")):
            yield from zip([(*here, axis) for axis in ("lon", "lat", "alt")], item["coordinates"], strict=False)
        elif isinstance(item, dict) and not _is_keyed(item):
            yield from _leaves(item, here)
        elif not isinstance(item, list) or not _is_flat_list(item):
            yield here, item
        elif key == "velocity":
            yield from zip([(*path, axis) for axis in ("vx", "vy", "vz")], item, strict=False)
        elif (joined := as_names(item)) and not names.PAIR.fit(names.words(key)):
            yield here, joined
        elif len(item) in (2, 3):
            yield here, f"{item[0]}, {item[1]}"


def _headings(records: list[Record]) -> dict[Path, str]:
    """A value goes by its own key, and by its whole path where one nearer the top has that key."""
    paths = dict.fromkeys(path for record in records for path in record)
    rivals = defaultdict(list)
    for path in paths:
        rivals[path[-1]].append(len(path))
    owners = {key: min(depths) for key, depths in rivals.items() if depths.count(min(depths)) == 1}
    return {path: path[-1] if owners.get(path[-1]) == len(path) else ".".join(path) for path in paths}


def _choose(lists: dict[str, list[Record]], options: ReadOptions, notes: Notes) -> str:
    def has_positions(records: list[Record]) -> bool:
        headings = list(_headings(records).values())
        require_size(1, len(headings))
        return bool(position_columns([*headings, ""], options))

    placed = [name for name, records in lists.items() if has_positions(records)]
    if (wanted := options.layer) is not None:
        for name in [*placed, *lists]:
            if wanted.casefold() in (name.casefold(), name.rpartition(".")[2].casefold()):
                return name
        raise InputError("/layer", f"The JSON has no list {shown(wanted)}. Choose from {some(placed or lists, 30)}.")
    # One position beside a list is the centre of a map, or the like.
    fitting = [name for name in placed if name != "top" or len(lists[name]) > 1] or placed
    if len(fitting) > 1:
        raise InputError("/layer", f"Several lists hold positions. Set `layer` to one of {some(fitting, 30)}.")
    if len(placed) > 1:
        notes.warn(f"The records under {shown(fitting[0])} were read. Set `layer` to top for the position beside them.")
    if not lists:
        raise InputError("", "The file has no points. Send JSON with a list of records, or GeoJSON.")
    return fitting[0] if fitting else max(lists, key=lambda name: len(lists[name]))
