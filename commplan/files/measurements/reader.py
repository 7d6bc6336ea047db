"""Tells which kind of log a file is, and reads it."""

from collections.abc import Iterator, Mapping
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

from commplan.errors import InputError
from commplan.files.containers.decoding import code_page_blamed
from commplan.files.formats.detection import open_file
from commplan.files.measurements.meshtastic import is_range_test, read_range_test
from commplan.files.measurements.schema import MOST_MEASUREMENTS, Measurement, MeasurementOptions, MeasurementsFile
from commplan.files.measurements.tables import read_table
from commplan.files.measurements.uplinks import read_uplinks, uplinks_in
from commplan.files.notes import Notes
from commplan.files.reader import table_of
from commplan.schema.validation import validated

_FOR_ANY_LOG = {"stations", "kind", "misses", "encoding"}
_FOR_ANY_TABLE = _FOR_ANY_LOG | {"decimal", "separator", "sheet"}


def read_measurements(data: bytes, options: MeasurementOptions | None = None) -> MeasurementsFile:
    """Raises `InputError`, whose pointer is `/<option>` when an option would settle the matter."""
    options, notes = options or MeasurementOptions(), Notes()
    with code_page_blamed(notes):
        measurements = list(islice(_measurements(data, options, notes), MOST_MEASUREMENTS + 1))
    if len(measurements) > MOST_MEASUREMENTS:
        detail = f"Too large: the log gives over {MOST_MEASUREMENTS:,} measurements. A few hundred that are spread out"
        raise InputError("", f"{detail} are enough, so send a part of it.")
    if not measurements:
        raise InputError("", " ".join(["The file has no measurements.", *notes.warnings]))
    if options.kind:
        measurements = [measurement | {"kind": options.kind} for measurement in measurements]
    return MeasurementsFile(measurements=measurements, warnings=notes.warnings)


def measurements_given(given: Any, read: Mapping[str, Any] | None) -> tuple[Any, list[str]]:
    """As a Python caller gives them: a list, or the path of a log with options to `read` it. Also the warnings."""
    if not isinstance(given, str | PathLike):
        if read:
            raise InputError(
                "/read", "`read` applies only to a log file. Give the log's path as `measurements`, or remove `read`."
            )
        return given, []
    try:
        content = Path(given).read_bytes()
    except OSError as fault:
        raise InputError("/measurements", f"Cannot read {given}: {fault.strerror}.") from None
    found = read_measurements(content, validated(MeasurementOptions, dict(read or {})))
    return found.measurements, found.warnings


def _measurements(data: bytes, options: MeasurementOptions, notes: Notes) -> Iterator[Measurement]:
    opened = open_file(data, options.encoding, notes)
    if opened.format == "JSON" and (uplinks := list(uplinks_in(opened.content))):
        _warn_of_unused(options, _FOR_ANY_LOG, "LoRaWAN uplinks", notes)
        return read_uplinks(uplinks, options, notes)
    table = table_of(opened, options.for_points, notes)
    if is_range_test(table):
        _warn_of_unused(options, _FOR_ANY_TABLE, "Meshtastic's range test", notes)
        return read_range_test(table, options, notes)
    return read_table(table, options, notes)


def _warn_of_unused(options: MeasurementOptions, used: set[str], log: str, notes: Notes) -> None:
    for option in sorted(options.model_dump(exclude_none=True).keys() - used):
        notes.warn(f"`{option}` was not used, as it has no meaning for {log}.")
