"""Collects what the user should know about how a file was read."""

from dataclasses import dataclass, field

MOST_LINES_SHOWN = 10


@dataclass
class Notes:
    unit: str = "line"
    """What the file's parts are counted in: lines, rows or features."""
    remarks: list[str] = field(default_factory=list)
    skipped: dict[str, list[int]] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    """The remarks which say that a part of the file was not read."""

    def leave_out(self, remark: str) -> None:
        self.warn(remark)
        if remark not in self.left_out:
            self.left_out.append(remark)

    def warn(self, remark: str) -> None:
        if remark not in self.remarks:
            self.remarks.append(remark)

    def skip(self, line: int, reason: str) -> None:
        """`reason` follows "Skipped 3 rows", as in "with no position"."""
        self.skipped.setdefault(reason, []).append(line)

    def where(self, lines: list[int]) -> str:
        distinct = sorted(set(lines))
        rest = f" and {len(distinct) - MOST_LINES_SHOWN:,} more" if len(distinct) > MOST_LINES_SHOWN else ""
        return f"{self.unit}{'s' * (len(distinct) > 1)} {', '.join(map(str, distinct[:MOST_LINES_SHOWN]))}{rest}"

    @property
    def warnings(self) -> list[str]:
        return self.remarks + [
            f"Skipped {len(lines):,} row{'s' * (len(lines) > 1)} {reason}: {self.where(lines)}."
            for reason, lines in self.skipped.items()
        ]
