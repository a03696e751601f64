"""A changeover table in a sheet or file: earlier values down the side, and later ones along the
top. Or it is a list, with a row for each pair."""

import re

from carseq.errors import InputError, located, quoted
from carseq.formats import notation
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Sheet
from carseq.formats.tables import body, vocabulary
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table, table_at
from carseq.machine.limits import within_limit
from carseq.names import key, words
from carseq.rules.changeovers import NEVER, Changeover
from carseq.rules.matching import canonical
from carseq.values.numbers import is_whole_number, whole_number

_NEVER = {"x", "\u00d7", "never", "no", "forbidden", "nie", "verboten", "jamais", "nunca", "mai"}
_FREE = {"-", "\u2013", "\u2014"}
_DIRECTIONS = {"from", "to", "von", "nach", "zu", "de", "a", "vers", "da", "before", "after"}
_FROM = {"from", "von", "de", "da", "desde", "before", "previous", "earlier"}
_TO = {"to", "nach", "zu", "a", "vers", "hasta", "after", "next", "later"}


def table_on(sheet: Sheet) -> Table:
    """Its header is the first row that has the values of the rows below, or `from` and `to`."""
    for index, row in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
        if _list_columns(table_at(sheet, index)):
            return table_at(sheet, index)
        below = {canonical(next(iter(r.own().values()), "")) for r in sheet.rows[index + 1 :]}
        along = [cell for cell in row.own().values() if canonical(cell) in below]
        if along and 2 * len(along) >= len(row.own()):
            return table_at(sheet, index)
    raise InputError(
        "a changeover table needs the same values along its top and down its side, or the "
        "columns from, to and cost",
        file=sheet.file,
    )


def _list_columns(table: Table) -> list[int]:
    """Those of the earlier and the later value, if the table is a list of pairs; else none."""
    names = {column: set(words(name)) for column, name in table.header.own().items()}
    earlier = [column for column, own in names.items() if own & _FROM and not own & _TO]
    later = [column for column, own in names.items() if own & _TO and not own & _FROM]
    if len(earlier) != 1 or len(later) != 1 or len(names) < 3:
        return []
    is_a_value = key(table.name(later[0])) in {key(cell) for cell in table.cells(earlier[0])}
    return [] if is_a_value else earlier + later


def _listed_entries(table: Table, skipped: list[Skipped], reading: Reading) -> list[Changeover]:
    earlier, later = _list_columns(table)
    others = [column for column in table.columns if column not in (earlier, later)]
    others = [column for column in others if table.name(column) not in vocabulary.REMARK]
    named = table.called(vocabulary.WEIGHT)
    if len(others) != 1 and len(named) != 1:
        raise table.error("a list of changeovers has the columns from, to and cost")
    cost_at = (named or others)[0]
    roles = {earlier: "from", later: "to", cost_at: "cost"}
    reading.used("changeovers", table, roles, skipped)
    table.require_whole(roles)
    for column in set(others) - {cost_at}:
        reading.doubt(table.sheet, f"column {quoted(table.name(column))} is not used")
    names = {canonical(name): name for name in table.cells(earlier) + table.cells(later)}
    with located(table.sheet.file):
        within_limit("values in a changeover table", len(names))
    allowed = _allowed(table, [cost_at], reading)
    cells: dict[tuple[str, str], int | str] = {}
    for row in table.rows:
        pair = names[canonical(row.cell(earlier))], names[canonical(row.cell(later))]
        with reading.faults.noted(table.sheet.file, row.line):
            if not all(pair):
                raise InputError("a changeover needs both its values")
            cost = _cost(row.cell(cost_at), pair, allowed)
            if cells.setdefault(pair, cost) != cost:
                raise InputError(f"from {quoted(pair[0])} to {quoted(pair[1])} is repeated")
    return _completed(cells, list(names.values()), table.sheet, reading)


def _allowed(table: Table, columns: list[int], reading: Reading) -> set[str]:
    """The words for yes, in a table that only says which changes are allowed."""
    cells = {cell for column in columns for cell in table.cells(column)} - {"", *_FREE}
    worded = {cell for cell in cells if cell.casefold() not in _NEVER}
    if any(is_whole_number(cell) or not notation.is_mark(cell) for cell in worded):
        return set()
    allowed = {cell for cell in worded if notation.mark(cell, "")}
    if allowed:
        yes = quoted(min(allowed))
        reading.note(f"In the changeover table, {yes} allows a change for free, and no bars it.")
    return allowed


def entries_of(table: Table, settings: Settings, reading: Reading) -> list[Changeover]:
    """The cost of each pair of its values."""
    table, skipped = body.visible(table, settings, reading)
    if _list_columns(table):
        return _listed_entries(table, skipped, reading)
    side, *columns = table.columns
    roles = {side: "earlier value"} | dict.fromkeys(columns, "later value")
    reading.used("changeovers", table, roles, skipped)
    table.require_whole(roles)
    with located(table.sheet.file):
        within_limit("values in a changeover table", len(columns))
    names, allowed = _same_values(table, side, columns), _allowed(table, columns, reading)
    cells: dict[tuple[str, str], int | str] = {}
    for row in table.rows:
        for column in (column for column in columns if row.cell(column)):
            pair = names[canonical(row.cell(side))], table.header.cell(column)
            with reading.faults.noted(table.sheet.file, row.line):
                cells[pair] = _cost(row.cell(column), pair, allowed)
    return _completed(cells, list(names.values()), table.sheet, reading)


def _same_values(table: Table, side: int, columns: list[int]) -> dict[object, str]:
    """Each value once along the top and once down the side, or a pair would have no cost, or
    two."""
    along, down = dict[object, str](), set[object]()
    for name in map(table.header.cell, columns):
        if not name or along.setdefault(canonical(name), name) is not name:
            raise table.error(f"{quoted(name)} is repeated" if name else "a column has no value")
    for row in table.rows:
        name = row.cell(side)
        value = canonical(name)
        if value in down or value not in along:
            cause = "is repeated" if value in down else "has a row and no column"
            raise table.error(f"{quoted(name)} {cause}", row)
        down.add(value)
    for name in (name for value, name in along.items() if value not in down):
        raise table.error(f"{quoted(name)} has a column and no row")
    if len(along) < len(columns):
        raise table.error("a value is repeated along the top")
    return along


def _cost(cell: str, pair: tuple[str, str], allowed: set[str]) -> int | str:
    if cell in _FREE or cell in allowed:
        return 0
    if cell.casefold() in _NEVER or (allowed and cell):
        return NEVER
    if not is_whole_number(cell):
        raise InputError(
            f"from {quoted(pair[0])} to {quoted(pair[1])}, the cost must be a whole number, or x "
            f"for never, not {quoted(cell)}"
        )
    return within_limit("units in a weight", whole_number(cell))


def _completed(
    cells: dict[tuple[str, str], int | str], names: list[str], sheet: Sheet, reading: Reading
) -> list[Changeover]:
    pairs = [(a, b) for k, a in enumerate(names) for b in names[k + 1 :]]
    halves = [sum(pair[::step] in cells for pair in pairs) for step in (1, -1)]
    if len(names) > 2 and sorted(halves) == [0, len(pairs)]:
        reading.doubt(sheet, "half of the table is empty, so each change costs the same both ways")
        cells = {pair[::-1]: cost for pair, cost in cells.items()} | cells
    elif empty := 2 * len(pairs) - sum(halves):
        reading.doubt(sheet, f"empty cells are taken to cost nothing ({empty} of them): write 0")
    if all(cells.get((name, name)) == NEVER for name in names):
        reading.doubt(sheet, "the x along the diagonal is taken to strike it out, and bars nothing")
        cells = {pair: cost for pair, cost in cells.items() if pair[0] != pair[1]}
    return [Changeover(a, b, cells.get((a, b), 0)) for a in names for b in names]


def column_named_by(table: Table) -> str:
    """The book's column that its corner names, as `model` or `from model` do; else the colour."""
    listed = _list_columns(table)
    corner = table.header.cell(listed[0] if listed else table.columns[0])
    if listed:
        corner = " ".join(part for part in re.split(r"[\s_]+", corner) if key(part) not in _FROM)
    return "colour" if set(words(corner)) <= _DIRECTIONS else corner
