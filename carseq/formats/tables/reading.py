"""The account of how a book was read, which every command shows."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from carseq.errors import Faults, InputWarning
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.tables.marks import MarkReader
from carseq.formats.tables.table import Table
from carseq.rules.shifts import Calendar
from carseq.values.hints import NO_HINTS, Hints


class Skipped(NamedTuple):
    row: Row
    why: str


class TableUse(NamedTuple):
    """`holds` is orders, shifts, ratios, rules, settings, previous cars or plan."""

    holds: str
    table: Table
    roles: Mapping[int, str]
    skipped: list[Skipped]

    @property
    def header_lines(self) -> list[int]:
        return [row.line for row in self.table.header_rows]

    @property
    def stated_rows(self) -> list[Row]:
        """Those that are used, and those that a column of status turns off."""
        names = tuple(
            f"{self.table.name(c)} " for c, role in self.roles.items() if role == "status"
        )
        inactive = [row for row, why in self.skipped if why.startswith(names)]
        return sorted([*self.table.rows, *inactive], key=lambda row: row.line)

    @property
    def columns(self) -> list[tuple[str, str | None]]:
        return [(self.table.name(column), self.roles.get(column)) for column in self.table.columns]

    def to_json(self) -> dict[str, Any]:
        return {
            "holds": self.holds,
            "file": self.table.sheet.path,
            "sheet": self.table.sheet.name or None,
            "header_rows": self.header_lines,
            "rows": len(self.table.rows),
            "columns": [{"name": name, "role": role} for name, role in self.columns],
            "skipped_rows": [
                {"row": row.line, "why": why, "text": " | ".join(row.own().values())}
                for row, why in self.skipped
            ],
        }


@dataclass
class Reading:
    """`marks` tells what the tables' marks mean, and `faults` collects their bad rows. `ignored`
    has the keys of the columns that `--ignore` has taken from the ratios and the rules, and
    `switched_off` the options whose ratios are inactive. The shifts are read first, and their
    `calendar` tells what the other tables' days and shifts mean. `hints` are the flags for dates
    and numbers, and `values` has what the cells of such columns were taken for."""

    tables: list[TableUse] = field(default_factory=list)
    unused_sheets: list[Sheet] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    marks: MarkReader = field(default_factory=MarkReader)
    faults: Faults = field(default_factory=Faults)
    ignored: set[str] = field(default_factory=set)
    switched_off: list[str] = field(default_factory=list)
    hints: Hints = NO_HINTS
    calendar: Calendar | None = None
    values: dict[tuple[Sheet, int], dict[str, Any]] = field(default_factory=dict)

    def used(
        self,
        holds: str,
        table: Table,
        roles: Mapping[int, str],
        skipped: list[Skipped] | None = None,
    ) -> None:
        title = [Skipped(row, "above the header") for row in table.title]
        self.tables.append(TableUse(holds, table, roles, title + (skipped or [])))
        for row in (
            (*table.rows, *(row for row, _ in skipped or [])) if table.sheet.delimiter else ()
        ):
            last = _last_swallowed_line(row, table)
            if last:
                text = (
                    f"a quote opens here, so lines {row.line + 1} to {last} are read as part of "
                    "one cell, though they look like rows: if they are, take out the lone quote "
                    "marks"
                )
                self.doubt(table.sheet, text, row)

    def has_role(self, role: str) -> bool:
        return any(role in use.roles.values() for use in self.tables)

    def doubt(self, sheet: Sheet, text: str, row: Row | None = None) -> None:
        """Warns that the reading rests on an assumption. The text names what would settle it."""
        self.warn(f"{sheet.file}{f', line {row.line}' if row else ''}: {text}")

    def note(self, text: str) -> None:
        """Says what was assumed, where that is hardly wrong."""
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        if text not in self.doubts:
            self.doubts.append(text)
            warnings.warn(text, InputWarning, stacklevel=2)

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Takes the warnings that the model gives inside into the account."""
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
        for warning in caught:
            self.warn(str(warning.message))

    def to_json(self) -> dict[str, Any]:
        return {
            "tables": [table.to_json() for table in self.tables],
            "unused_sheets": [{"name": s.name, "hidden": s.hidden} for s in self.unused_sheets],
            "notes": self.notes,
            "warnings": self.doubts,
        }


def _last_swallowed_line(row: Row, table: Table) -> int | None:
    """A ditto or an inch mark opens a quoted cell, which then takes in the rows up to the next."""
    cells = [cell for cell in row.raw if isinstance(cell, str) and "\n" in cell]
    if not cells:
        return None
    delimiter, width = str(table.sheet.delimiter), len(table.header.cells)
    for cell in cells:
        # The lines that a cell took in have a row's delimiters, but for those after it closes.
        *whole, last = (line.count(delimiter) for line in cell.split("\n")[1:])
        if width - 1 in whole or (last and last == row.raw.index(cell)):
            return row.line + sum(text.count("\n") for text in cells)
    return None
