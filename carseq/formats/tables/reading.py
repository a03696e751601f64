"""The account of how a book was read, which every command shows."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from carseq.errors import InputWarning
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.tables.table import Table


class Skipped(NamedTuple):
    row: Row
    why: str


class TableUse(NamedTuple):
    """`holds` is orders, ratios, rules, settings, previous cars or plan."""

    holds: str
    table: Table
    roles: Mapping[int, str]
    skipped: list[Skipped]

    @property
    def header_lines(self) -> list[int]:
        return [row.line for row in self.table.header_rows]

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
    tables: list[TableUse] = field(default_factory=list)
    unused_sheets: list[Sheet] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def used(
        self,
        holds: str,
        table: Table,
        roles: Mapping[int, str],
        skipped: list[Skipped] | None = None,
    ) -> None:
        title = [Skipped(row, "above the header") for row in table.title]
        self.tables.append(TableUse(holds, table, roles, title + (skipped or [])))

    def has_role(self, role: str) -> bool:
        return any(role in use.roles.values() for use in self.tables)

    def doubt(self, sheet: Sheet, text: str, row: Row | None = None) -> None:
        """Warns that the reading rests on an assumption. The text names what would settle it."""
        self.warn(f"{sheet.file}{f', line {row.line}' if row else ''}: {text}")

    def warn(self, text: str) -> None:
        self.doubts.append(text)
        warnings.warn(text, InputWarning, stacklevel=2)

    def to_json(self) -> dict[str, Any]:
        return {
            "tables": [table.to_json() for table in self.tables],
            "unused_sheets": [{"name": s.name, "hidden": s.hidden} for s in self.unused_sheets],
            "notes": self.notes,
            "warnings": self.doubts,
        }
