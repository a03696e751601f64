"""Finding the header of a list of cars, in one row or two."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from carseq.errors import InputError
from carseq.formats import notation
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.tables import marks, vocabulary
from carseq.formats.tables.codes import CodeReader
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table, table_at
from carseq.names import key

OPTION, ROLE, GROUP = 3, 2, 1  # what a name is worth, as evidence of a header
ALL_OPTIONS, SOME_NAMES, GUESS = 3, 2, 1
ROWS_SAMPLED = 200
_IDS = (vocabulary.VEHICLE, vocabulary.MODEL)
_ROLES = (*_IDS, vocabulary.QUANTITY, vocabulary.COLOUR, vocabulary.POSITION)


class Evidence(NamedTuple):
    certainty: int
    score: int


class HeaderFinder:
    """`flagged` are the columns that flags name."""

    def __init__(self, options: Sequence[str], flagged: Sequence[str] = ()) -> None:
        self._options, self._flagged = set(map(key, options)), set(map(key, flagged))
        self._codes = CodeReader(options)
        self._worth = cache(self._weigh)
        self._listing: dict[tuple[str, ...], bool] = {}

    def find(self, sheet: Sheet, line: int | None = None) -> tuple[Table, int] | None:
        """The likeliest table, or that whose header ends on `line`; and how certain it is."""
        if line is not None:
            for index, row in enumerate(sheet.rows):
                if row.line == line:
                    table = self._ending_at(sheet, index)
                    return table, max(GUESS, self._evidence(table).certainty)
            raise InputError("there is no header here: the row is empty", line, sheet.file)
        tables = (self._ending_at(sheet, k) for k in range(min(len(sheet.rows), MAX_TITLE_ROWS)))
        best = max(tables, key=self._evidence, default=None)
        return (best, sure) if best and (sure := self._evidence(best).certainty) else None

    def _ending_at(self, sheet: Sheet, index: int) -> Table:
        single = table_at(sheet, index)
        if not index or self._is_data(single.header, upper := sheet.rows[index - 1]):
            return single
        names = self._joined(upper, single.header)
        pair = Table(
            sheet, Row(single.header.line, names, names), single.rows, (upper, single.header)
        )

        def merit(table: Table) -> tuple[Evidence, int]:
            below = table.rows[:ROWS_SAMPLED]
            named = (n for c, n in enumerate(table.header.cells) if any(r.cell(c) for r in below))
            return self._evidence(table), len(set(named) - {""})

        is_title = len(upper.own()) < 2 and bool(upper.merged)
        return single if is_title else max(single, pair, key=merit)

    def _joined(self, upper: Row, lower: Row) -> list[str]:
        names = []
        for column in range(max(len(upper.cells), len(lower.cells))):
            above, below = upper.cell(column), lower.cell(column)
            both = below if above == below else f"{above} {below}".strip()
            needs_both = lower.cells.count(below) > 1 or self._worth(both) > self._worth(below)
            names.append(both if needs_both or not below else below)
        return names

    def _is_data(self, row: Row, upper: Row) -> bool:
        """Whether it has a plain value under a name that we know, or mostly such under options."""
        plain = [
            upper.cell(column)
            for column, cell in row.own().items()
            if (notation.is_mark(cell) and not self._worth(cell))
            or not (self._worth(cell) or self._worth(f"{upper.cell(column)} {cell}"))
        ]
        if OPTION in map(self._worth, upper.cells) and 2 * len(plain) >= len(row.own()):
            return True
        return any(self._worth(name) >= ROLE and upper.cells.count(name) == 1 for name in plain)

    def _weigh(self, name: str) -> int:
        if key(name) in self._options:
            return OPTION
        if key(name) in self._flagged or any(name in names for names in _ROLES):
            return ROLE
        return GROUP if name in vocabulary.CODES else 0

    def _evidence(self, table: Table) -> Evidence:
        worths = {name: self._worth(name) for name in table.header.cells if name}
        if len(worths) < 2:
            return Evidence(0, 0)
        below = table.rows[:ROWS_SAMPLED]
        columns = [c for c, name in enumerate(table.header.cells) if worths.get(name) == OPTION]
        cells = {row.cell(column) for row in below for column in columns} - {""}
        # In a list of codes, an option's name is a value.
        above = [row for row in table.sheet.rows[:MAX_TITLE_ROWS] if row.line < table.header.line]
        headed = any(self._worth(cell) for row in above for cell in row.cells)
        is_value = headed or (bool(above) and bool(cells))
        if is_value and not (any(map(marks.is_known, cells)) or ROLE in worths.values()):
            columns = []
        options = {key(table.header.cell(column)) for column in columns}
        score = OPTION * len(options) + sum(worth for worth in worths.values() if worth < OPTION)
        if options and options == self._options:
            return Evidence(ALL_OPTIONS, score)
        if options or any(key(n) in self._flagged or n in ids for n in worths for ids in _IDS):
            return Evidence(SOME_NAMES, score)
        is_likely = max(worths.values()) >= ROLE or any(map(self._lists_codes, below))
        return Evidence(GUESS if is_likely else 0, score)

    def _lists_codes(self, row: Row) -> bool:
        """Each row stands below many candidates for the header, so the answer is kept."""
        cells = tuple(row.cells)
        if cells not in self._listing:
            text = key("".join(cells))
            may_list = any(option in text for option in self._options)
            self._listing[cells] = may_list and any(map(self._codes.mentions, cells))
        return self._listing[cells]
