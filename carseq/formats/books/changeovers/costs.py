"""Reading a table of changeovers: what it costs to go from one value, such as a colour, to another.

The table is a matrix, with the earlier values down its side and the later ones along its top. Or
it is a list, with a row for each pair of values.
"""

import re
from itertools import combinations, product

from carseq.errors import InputError, in_column, located, quoted
from carseq.formats import notation
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Sheet
from carseq.formats.tables import body, vocabulary
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table, table_at
from carseq.machine.limits import LIMITS, within_limit
from carseq.names import key, words
from carseq.rules.changeovers import NEVER, Changeover
from carseq.rules.matching import canonical
from carseq.values.numbers import is_whole_number, whole_number

# These cells bar a change, and these make it free.
_NEVER = {"x", "\u00d7", "never", "no", "forbidden", "nie", "verboten", "jamais", "nunca", "mai"}
_FREE = {"-", "\u2013", "\u2014"}
# A matrix's corner that has only these words, as `from \ to` does, names no column of the book.
_DIRECTIONS = {"from", "to", "von", "nach", "zu", "de", "a", "vers", "da", "before", "after"}
# These words name a list's columns of the earlier and the later value.
_FROM = {"from", "von", "de", "da", "desde", "before", "previous", "earlier"}
_TO = {"to", "nach", "zu", "a", "vers", "hasta", "after", "next", "later"}

# The cost of a change, or NEVER, by its earlier and its later value.
_Costs = dict[tuple[str, str], int | str]


def changeover_table(sheet: Sheet) -> Table | None:
    """The sheet's table of changeovers, if it has one."""
    for index in range(min(len(sheet.rows), MAX_TITLE_ROWS)):
        table = table_at(sheet, index)
        if _list_columns(table) or _is_matrix(table):
            return table
    return None


def holds_changeovers(sheet: Sheet) -> bool:
    """Whether the sheet is a matrix of changeovers beyond doubt, whatever it is called."""
    is_small = len(sheet.rows) <= MAX_TITLE_ROWS + LIMITS["values in a changeover table"]
    table = changeover_table(sheet) if is_small else None
    if not table or len(table.rows) < 2:
        return False
    return len(table.rows) == len(table.columns) - 1 and _is_matrix(table)


def table_on(sheet: Sheet) -> Table:
    """The sheet's table of changeovers. A sheet without one is refused."""
    table = changeover_table(sheet)
    if table:
        return table
    raise InputError(
        "a changeover table needs the same values along its top and down its side, or the "
        "columns from, to and cost",
        file=sheet.file,
    )


def _is_matrix(table: Table) -> bool:
    """Whether at least half of the header's cells are also the first cell of some row."""
    down_the_side = {canonical(next(iter(row.own().values()), "")) for row in table.rows}
    header = table.header.own().values()
    shared = [cell for cell in header if canonical(cell) in down_the_side]
    return bool(shared) and 2 * len(shared) >= len(header)


def _list_columns(table: Table) -> list[int]:
    """The columns of the earlier and the later value, if the table is a list; else no columns."""
    header_words = {column: set(words(name)) for column, name in table.header.own().items()}
    earlier = [column for column, own in header_words.items() if own & _FROM and not own & _TO]
    later = [column for column, own in header_words.items() if own & _TO and not own & _FROM]
    if len(earlier) != 1 or len(later) != 1 or len(header_words) < 3:
        return []
    # In a matrix with the corner `from`, a value such as `A` looks like the Spanish for `to`.
    is_a_value = key(table.name(later[0])) in {key(cell) for cell in table.cells(earlier[0])}
    return [] if is_a_value else earlier + later


def entries_of(table: Table, settings: Settings, reading: Reading) -> list[Changeover]:
    """The cost of each pair of the table's values."""
    table, skipped = body.visible(table, settings, reading)
    if _list_columns(table):
        return _entries_of_list(table, skipped, reading)
    return _entries_of_matrix(table, skipped, reading)


def _entries_of_list(table: Table, skipped: list[Skipped], reading: Reading) -> list[Changeover]:
    earlier_at, later_at = _list_columns(table)
    others = [
        column
        for column in table.columns
        if column not in (earlier_at, later_at) and table.name(column) not in vocabulary.REMARK
    ]
    named = table.called(vocabulary.WEIGHT)
    if len(others) != 1 and len(named) != 1:
        raise table.error("a list of changeovers has the columns from, to and cost")
    cost_at = named[0] if named else others[0]
    roles = {earlier_at: "from", later_at: "to", cost_at: "cost"}
    reading.used("changeovers", table, roles, skipped)
    table.require_whole(roles)
    for column in set(others) - {cost_at}:
        reading.doubt(table.sheet, f"column {quoted(table.name(column))} is not used")

    spelling = {canonical(cell): cell for cell in table.cells(earlier_at) + table.cells(later_at)}
    with located(table.sheet.file):
        within_limit("values in a changeover table", len(spelling))
    yes_words = _words_for_yes(table, [cost_at], reading)
    costs: _Costs = {}
    for row in table.rows:
        earlier = spelling[canonical(row.cell(earlier_at))]
        later = spelling[canonical(row.cell(later_at))]
        with reading.faults.noted(table.sheet.file, row.line):
            if not (earlier and later):
                raise InputError("a changeover needs both its values")
            with in_column(cost_at):
                cost = _cost(row.cell(cost_at), earlier, later, yes_words)
            first_cost = costs.setdefault((earlier, later), cost)
            if cost != first_cost:
                raise InputError(f"from {quoted(earlier)} to {quoted(later)} is repeated")
    return _completed(costs, list(spelling.values()), table.sheet, reading)


def _entries_of_matrix(table: Table, skipped: list[Skipped], reading: Reading) -> list[Changeover]:
    side, *columns = table.columns
    roles = {side: "earlier value"} | dict.fromkeys(columns, "later value")
    reading.used("changeovers", table, roles, skipped)
    table.require_whole(roles)
    with located(table.sheet.file):
        within_limit("values in a changeover table", len(columns))
    spelling = _values_of_matrix(table, side, columns)
    yes_words = _words_for_yes(table, columns, reading)
    costs: _Costs = {}
    for row in table.rows:
        earlier = spelling[canonical(row.cell(side))]
        for column in columns:
            if row.cell(column):
                later = table.header.cell(column)
                with reading.faults.noted(table.sheet.file, row.line), in_column(column):
                    costs[earlier, later] = _cost(row.cell(column), earlier, later, yes_words)
    return _completed(costs, list(spelling.values()), table.sheet, reading)


def _values_of_matrix(table: Table, side: int, columns: list[int]) -> dict[object, str]:
    """The header's spelling of each value, by the value's canonical form.

    Each value must stand once along the top and once down the side. Otherwise a pair would have no
    cost, or two.
    """
    along: dict[object, str] = {}
    for name in map(table.header.cell, columns):
        if not name:
            raise table.error("a column has no value")
        # A repeat that is the same object, as in a merged cell, is left to the last test below.
        if along.setdefault(canonical(name), name) is not name:
            raise table.error(f"{quoted(name)} is repeated")
    down: set[object] = set()
    for row in table.rows:
        name = row.cell(side)
        value = canonical(name)
        if value in down:
            raise table.error(f"{quoted(name)} is repeated", row)
        if value not in along:
            raise table.error(f"{quoted(name)} has a row and no column", row)
        down.add(value)
    without_a_row = [name for value, name in along.items() if value not in down]
    if without_a_row:
        raise table.error(f"{quoted(without_a_row[0])} has a column and no row")
    if len(along) < len(columns):
        raise table.error("a value is repeated along the top")
    return along


def _words_for_yes(table: Table, columns: list[int], reading: Reading) -> set[str]:
    """The cells that say yes, if the table only says which changes are allowed; else none."""
    cells = {cell for column in columns for cell in table.cells(column)} - {"", *_FREE}
    not_barred = {cell for cell in cells if cell.casefold() not in _NEVER}
    if any(is_whole_number(cell) or not notation.is_mark(cell) for cell in not_barred):
        return set()
    yes_words = {cell for cell in not_barred if notation.mark(cell, "")}
    if yes_words:
        yes = quoted(min(yes_words))
        reading.note(f"In the changeover table, {yes} allows a change for free, and no bars it.")
    return yes_words


def _cost(cell: str, earlier: str, later: str, yes_words: set[str]) -> int | str:
    """The cost in a cell, or NEVER. In a table of yes and no, any other filled cell is a no."""
    if cell in _FREE or cell in yes_words:
        return 0
    if cell.casefold() in _NEVER or (yes_words and cell):
        return NEVER
    if not is_whole_number(cell):
        raise InputError(
            f"from {quoted(earlier)} to {quoted(later)}, the cost must be a whole number, or x "
            f"for never, not {quoted(cell)}"
        )
    return within_limit("units in a weight", whole_number(cell))


def _completed(
    costs: _Costs, values: list[str], sheet: Sheet, reading: Reading
) -> list[Changeover]:
    """An entry for every pair of values, with a warning wherever a missing cost is guessed."""
    pairs = list(combinations(values, 2))
    above_diagonal = sum((one, other) in costs for one, other in pairs)
    below_diagonal = sum((other, one) in costs for one, other in pairs)
    empty = 2 * len(pairs) - above_diagonal - below_diagonal
    is_triangle = sorted([above_diagonal, below_diagonal]) == [0, len(pairs)]
    if is_triangle and len(values) > 2:
        reading.doubt(sheet, "half of the table is empty, so each change costs the same both ways")
        mirrored = {(later, earlier): cost for (earlier, later), cost in costs.items()}
        costs = mirrored | costs
    elif empty:
        reading.doubt(sheet, f"empty cells are taken to cost nothing ({empty} of them): write 0")
    if all(costs.get((value, value)) == NEVER for value in values):
        reading.doubt(sheet, "the x along the diagonal is taken to strike it out, and bars nothing")
        costs = costs | {(value, value): 0 for value in values}
    return [
        Changeover(earlier, later, costs.get((earlier, later), 0))
        for earlier, later in product(values, values)
    ]


def column_named_by(table: Table) -> str:
    """The book's column that the table is about. It is the colour, unless the table names another.

    A matrix may name it in its corner, as `model`, and a list in its header, as `from model`.
    """
    listed = _list_columns(table)
    if listed:
        parts = re.split(r"[\s_]+", table.header.cell(listed[0]))
        name = " ".join(part for part in parts if key(part) not in _FROM)
    else:
        name = table.header.cell(table.columns[0])
    return "colour" if set(words(name)) <= _DIRECTIONS else name
