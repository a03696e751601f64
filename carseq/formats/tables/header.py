"""Finding the header of a list of cars, in one row or two.

Each of a sheet's first rows is tried as the header, alone and joined with the row above it. The
candidate whose names are the best evidence wins.
"""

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

# What a name is worth, as evidence of a header. An unknown name is worth 0.
OPTION = 3  # the name of an option that has a ratio
ROLE = 2  # a name that a flag gives, or a usual one for the id, quantity, colour or position
CODES = 1  # a usual name for a column of option codes

# How certain it is that a row is the header.
ALL_OPTIONS = 3  # It names every option.
SOME_NAMES = 2  # It names an option, a column of ids, or a column that a flag gives.
GUESS = 1  # It names another role, or stands above lists of codes.
NO_HEADER = 0

# The rows under a candidate that are looked at. More is surer in a sparse list, and slower.
ROWS_SAMPLED = 200

_IDS = (vocabulary.VEHICLE, vocabulary.MODEL)
_ROLES = (*_IDS, vocabulary.QUANTITY, vocabulary.COLOUR, vocabulary.POSITION)


class Evidence(NamedTuple):
    """What speaks for a header. The `score` adds up its names' worth, and breaks ties."""

    certainty: int
    score: int


class HeaderFinder:
    """Finds headers by the names of the `options`, and of the columns that are `flagged`."""

    def __init__(self, options: Sequence[str], flagged: Sequence[str] = ()) -> None:
        self._option_keys = set(map(key, options))
        self._flagged_keys = set(map(key, flagged))
        self._codes = CodeReader(options)
        # Each name and row is met under many candidates, so the answers are kept.
        self._worth = cache(self._weigh)
        self._lists_codes = cache(self._has_codes)

    def find(self, sheet: Sheet, line: int | None = None) -> tuple[Table, int] | None:
        """The sheet's likeliest table, and how certain its header is; None if it has no header.

        If a `line` is given, the header is taken to end there.
        """
        if line is not None:
            table = self._ending_at(sheet, _index_of(line, sheet))
            return table, max(GUESS, self._evidence(table).certainty)
        indices = range(min(len(sheet.rows), MAX_TITLE_ROWS))
        candidates = (self._ending_at(sheet, index) for index in indices)
        best = max(candidates, key=self._evidence, default=None)
        if best is None:
            return None
        certainty = self._evidence(best).certainty
        return None if certainty == NO_HEADER else (best, certainty)

    def _ending_at(self, sheet: Sheet, index: int) -> Table:
        """The table whose header is this row, joined with the row above if that is better."""
        single = table_at(sheet, index)
        if index == 0:
            return single
        upper = sheet.rows[index - 1]
        lower = sheet.rows[index]
        is_upper_a_title = len(upper.own()) < 2 and bool(upper.merged)
        if is_upper_a_title or self._is_data(lower, upper):
            return single
        names = self._joined(upper, lower)
        pair = Table(sheet, Row(lower.line, names, names), single.rows, (upper, lower))
        return pair if self._merit(pair) > self._merit(single) else single

    def _merit(self, table: Table) -> tuple[Evidence, int]:
        """The evidence for the header, and then how many distinct names it has above values."""
        below = table.rows[:ROWS_SAMPLED]
        names = set()
        for column, name in enumerate(table.header.cells):
            if name and any(row.cell(column) for row in below):
                names.add(name)
        return self._evidence(table), len(names)

    def _joined(self, upper: Row, lower: Row) -> list[str]:
        """A name for each column: the lower cell, with the upper one in front where that helps."""
        names = []
        for column in range(max(len(upper.cells), len(lower.cells))):
            above = upper.cell(column)
            below = lower.cell(column)
            both = below if above == below else f"{above} {below}".strip()
            is_unique = bool(below) and lower.cells.count(below) == 1
            if is_unique and self._worth(below) >= self._worth(both):
                names.append(below)
            else:
                names.append(both)
        return names

    def _is_data(self, row: Row, upper: Row) -> bool:
        """Whether the row is the first under the header `upper`, and not its second line.

        It is if it has a value under a name that we know, or mostly values below any option's name.
        """
        own = row.own()
        names_over_values = [
            upper.cell(column)
            for column, cell in own.items()
            if self._is_value(cell, upper.cell(column))
        ]
        names_an_option = any(self._worth(name) == OPTION for name in upper.cells)
        if names_an_option and 2 * len(names_over_values) >= len(own):
            return True
        return any(
            self._worth(name) >= ROLE and upper.cells.count(name) == 1 for name in names_over_values
        )

    def _is_value(self, cell: str, above: str) -> bool:
        """Whether the cell is neither a name that we know, nor the end of one that starts above."""
        if self._worth(cell):
            return False
        return notation.is_mark(cell) or not self._worth(f"{above} {cell}")

    def _weigh(self, name: str) -> int:
        if key(name) in self._option_keys:
            return OPTION
        if key(name) in self._flagged_keys or any(name in names for names in _ROLES):
            return ROLE
        if name in vocabulary.CODES:
            return CODES
        return 0

    def _evidence(self, table: Table) -> Evidence:
        worths = {name: self._worth(name) for name in table.header.cells if name}
        if len(worths) < 2:
            return Evidence(NO_HEADER, 0)
        options = self._options_headed(table, worths)
        score = OPTION * len(options) + sum(worth for worth in worths.values() if worth < OPTION)
        if options and options == self._option_keys:
            return Evidence(ALL_OPTIONS, score)
        if options or any(map(self._is_id_or_flagged, worths)):
            return Evidence(SOME_NAMES, score)
        if max(worths.values()) >= ROLE:
            return Evidence(GUESS, score)
        if any(self._lists_codes(tuple(row.cells)) for row in table.rows[:ROWS_SAMPLED]):
            return Evidence(GUESS, score)
        return Evidence(NO_HEADER, score)

    def _options_headed(self, table: Table, worths: dict[str, int]) -> set[str]:
        """The keys of the options that head a column. `worths` are those of the header's names.

        In a list of codes, an option's name is a value. So where a row above may be the true
        header, the names count only if marks stand under them, or the name of a role beside them.
        """
        header = table.header
        columns = [column for column, name in enumerate(header.cells) if worths.get(name) == OPTION]
        options = {key(header.cell(column)) for column in columns}
        cells_under = {row.cell(column) for row in table.rows[:ROWS_SAMPLED] for column in columns}
        cells_under.discard("")
        rows_above = [row for row in table.sheet.rows[:MAX_TITLE_ROWS] if row.line < header.line]
        has_name_above = any(self._worth(cell) for row in rows_above for cell in row.cells)
        may_be_values = has_name_above or (rows_above and cells_under)
        if not may_be_values or any(map(marks.is_known, cells_under)) or ROLE in worths.values():
            return options
        return set()

    def _is_id_or_flagged(self, name: str) -> bool:
        return key(name) in self._flagged_keys or any(name in names for names in _IDS)

    def _has_codes(self, cells: tuple[str, ...]) -> bool:
        """Whether any of a row's cells lists an option."""
        text = key("".join(cells))  # One look at the whole row rules out most rows.
        may_list = any(option in text for option in self._option_keys)
        return may_list and any(map(self._codes.mentions, cells))


def _index_of(line: int, sheet: Sheet) -> int:
    """Where the row on that line stands among the sheet's rows, which leave out the blank ones."""
    for index, row in enumerate(sheet.rows):
        if row.line == line:
            return index
    raise InputError("there is no header here: the row is empty", line, sheet.file)
