"""An *issue* is a fault or a doubt, with the sheet, row and column of the document that it is
at."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from carseq.errors import Finding
from carseq.formats.tables.reading import TableUse
from workbench.serving.document.sheets import OwnRow, OwnSheet

# A row of ratios may become a rule. Each part of that rule comes from the column with this role.
_RATIO_COLUMNS = {"when": "option", "rule": "ratio"}


class Issue(NamedTuple):
    """A fault stops the book from being planned. A doubt only says what was assumed."""

    finding: Finding
    is_fault: bool
    sheet: OwnSheet | None = None
    row: OwnRow | None = None
    column: int | None = None

    @classmethod
    def placed(
        cls,
        finding: Finding,
        is_fault: bool,
        sheets: Iterable[OwnSheet],
        uses: Mapping[str, TableUse],
    ) -> "Issue":
        """The issue at the place that a finding names. `uses` has the tables by their sheets'
        ids."""
        where = finding.where
        sheet = next((one for one in sheets if where and one.as_read.file == where.file), None)
        if not (where and sheet):
            return cls(finding, is_fault)
        row = sheet.by_line.get(where.line) if where.line else None
        column = finding.column
        if isinstance(column, str):
            column = column_with(uses.get(sheet.id), column)
        return cls(finding, is_fault, sheet, row, column)

    @property
    def key(self) -> str:
        """What an accepted doubt is known by. It stays the same while rows come and go."""
        sheet = self.sheet.name if self.sheet else ""
        row = self.row.row.first_own() if self.row else ""
        return ": ".join(filter(None, [sheet, row, " ".join(self.finding.what.split())]))

    def offers(self, flag: str) -> bool:
        """Whether any of its remedies is this flag."""
        return any(remedy.flag == flag for remedy in self.finding.remedies)


def column_with(use: TableUse | None, role: str) -> int | None:
    """The column that has a role in a table, if the table was read that far."""
    roles = use.roles if use else {}
    for wanted in (role, _RATIO_COLUMNS.get(role)):
        for column, own in roles.items():
            if own == wanted:
                return column
    return None
