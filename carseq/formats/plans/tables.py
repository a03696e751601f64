"""A plan as an input: a table with a header, a row per car, and perhaps a column of positions."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from carseq.errors import quoted
from carseq.formats import notation
from carseq.formats.books.orderbook import OrderBook
from carseq.formats.settings import Settings, is_none
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.tables import body, doubts, roles, vocabulary
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table, table_at
from carseq.names import key
from carseq.values.numbers import is_whole_number

_NAMES = (vocabulary.VEHICLE, vocabulary.MODEL, vocabulary.POSITION)


def items(
    sheets: Sequence[Sheet],
    known: set[str],
    settings: Settings,
    book: OrderBook | None,
    reading: Reading,
    places: int | None,
) -> tuple[list[str], int] | None:
    """The vehicle ids or class labels in the plan's order, and how many of the last are deferred.
    None for a file without a header."""
    own = book.table.name(book.roles.id) if book and book.roles.id is not None else None
    known = known | ({row.cell(book.roles.id) for row in book.rows.values()} if book else set())
    given = {key(name) for name in (own, settings.position_column) if name}
    tables = [table for sheet in sheets if (table := _table(sheet, known, given))]
    if not tables:
        return None
    table = min(tables, key=lambda t: (t.sheet.hidden, not t.called(vocabulary.POSITION)))
    reading.unused_sheets += [
        s for s in sheets if s is not table.sheet and s in [t.sheet for t in tables]
    ]
    id_at = _id_column(table, known, own, settings.position_column)
    table, skipped = _cars_only(table, id_at, known)
    table, waiting = table.split_backlog(places)
    position_at = _position_column(table, id_at, settings.position_column, book, reading)
    used = {id_at: "id"} | ({} if position_at is None else {position_at: "position"})
    reading.used("plan", replace(table, rows=table.rows + waiting), used, skipped)
    if position_at is not None and not settings.position_column:
        doubts.about_moved_rows(table, position_at, reading)
    table = replace(table, rows=table.sorted_by(position_at).rows + waiting)
    return _labels(table, id_at, book) if book else table.cells(id_at), len(waiting)


def _table(sheet: Sheet, known: set[str], given: set[str]) -> Table | None:
    for index, row in enumerate(sheet.rows[:-1][:MAX_TITLE_ROWS]):
        names = [cell for cell in row.cells if cell and cell not in known]
        if any(key(name) in given or name in usual for name in names for usual in _NAMES):
            return table_at(sheet, index)
        # Names that we do not know, above a row with one id.
        below = sheet.rows[index + 1]
        is_header = len(names) == len(row.cells) == len(below.cells) > 1
        ids = [cell for cell in below.cells if cell in known and not is_whole_number(cell)]
        if is_header and len(ids) == 1 and not any(map(is_whole_number, names)):
            return table_at(sheet, index)
    return None


def _id_column(table: Table, known: set[str], own: str | None, position: str | None) -> int:
    """A plan keeps the planner's own columns, so ours is the one that holds the most ids."""
    ranks = {table.flagged(position or "position"), table.column(vocabulary.POSITION.sure)}
    ranks |= (
        set(table.called(vocabulary.POSITION)) if len(table.called(vocabulary.VEHICLE)) else set()
    )
    named = [
        table.column([own or "id"]),
        *table.called(vocabulary.VEHICLE),
        *table.called(vocabulary.MODEL),
    ]
    return max(
        table.columns,
        key=lambda c: (c not in ranks, len(set(table.cells(c)) & known), c == named[0], c in named),
    )


def _cars_only(table: Table, id_at: int, known: set[str]) -> tuple[Table, list[Skipped]]:
    """Skips headers, totals and notes. Any other row with an unknown id stays, for the caller to
    refuse.
    """
    kept, skipped = [], []
    for row in table.rows:
        first = next(iter(row.own().values()), "")
        why = None
        if row.cell(id_at) not in known:
            if body.repeats_header(row, table):
                why = body.HEADER
            elif first in vocabulary.TOTAL:
                why = body.TOTALS
            elif body.is_footer(row):
                why = body.NOTE
        if why:
            skipped.append(Skipped(row, why))
        else:
            kept.append(row)
    return replace(table, rows=kept), skipped


def _position_column(
    table: Table, id_at: int, flag: str | None, book: OrderBook | None, reading: Reading
) -> int | None:
    if flag and not is_none(flag) and not reading.has_role("position"):
        return table.required(flag)
    column = roles.position(table, {id_at}, flag)
    if is_none(flag) or (flag and column == table.flagged(flag) is not None):
        return column
    copied = _copied_columns(table, id_at, book) if book else set()
    if column is None:
        doubts.about_order(table, {id_at, *copied}, reading)
    elif (
        column in copied and (numbers := roles.ranks(table, column)) and numbers != sorted(numbers)
    ):
        name, sure = quoted(table.name(column)), vocabulary.POSITION.is_sure(table.name(column))
        other = roles.position(table, {id_at, *copied}, None)
        if other is not None:
            return other
        outcome = "orders the plan" if sure else "is not used: the rows are taken from the top down"
        reading.doubt(
            table.sheet,
            f"column {name} is the same as in the book, and {outcome}; "
            f"say --position-column {name}, or --position-column none",
        )
        return column if sure else None
    return column


def _shared_columns(table: Table, book: OrderBook) -> dict[int, int]:
    """From the plan's columns to the book's of the same name."""
    theirs = {key(name): c for c, name in enumerate(book.table.header.cells) if name}
    names = enumerate(map(key, table.header.cells))
    return {column: theirs[name] for column, name in names if name in theirs}


def _copied_columns(table: Table, id_at: int, book: OrderBook) -> set[int]:
    """Those that say of each car just what the book says."""
    return {
        column
        for column, theirs in _shared_columns(table, book).items()
        if {(row.cell(id_at), row.cell(column)) for row in table.rows}
        <= {(row.cell(book.roles.id), row.cell(theirs)) for row in book.rows.values()}
    }


def _labels(table: Table, id_at: int, book: OrderBook) -> list[str]:
    """Where a model has several rows in the book, the plan's other cells tell which is meant."""
    namesakes: dict[str, list[str]] = {}
    for label, row in book.rows.items():
        namesakes.setdefault(row.cell(book.roles.id), []).append(label)
    shared, kinds = _shared_columns(table, book), book.instance.classes
    kind_of = {str(name): k for k in kinds for name in k.vehicles or [k.label]}
    left = Counter({name: 1 if kind.vehicles else kind.demand for name, kind in kind_of.items()})
    essential = {
        c for c, theirs in shared.items() if theirs in book.roles.taken - {book.roles.quantity}
    }
    # Where a book's id is the model, an order's number tells its lines from those of other orders.
    numbers = set(book.table.called(vocabulary.VEHICLE)) - {book.roles.id}
    are_models = book.table.name(book.roles.id or 0) in vocabulary.MODEL
    naming = {c for c, theirs in shared.items() if are_models and theirs in numbers}
    essential |= naming
    matches: dict[tuple[str, ...], list[str]] = {}
    looks = Counter(
        id_ for id_, *_ in {(r.cell(id_at), *map(r.cell, essential)) for r in table.rows}
    )

    def agreement(row: Row, label: str, columns: Iterable[int]) -> int:
        own = book.rows[label]
        return sum(_same(row.cell(c), own.cell(shared[c])) for c in columns)

    found = []
    for row in table.rows:
        labels = namesakes.get(row.cell(id_at), [row.cell(id_at)])
        if len(labels) > 1 or (labels[0] in book.rows and (naming or looks[row.cell(id_at)] > 1)):
            cells = tuple(map(row.cell, essential | {id_at}))
            if cells not in matches:
                matches[cells] = [
                    n for n in labels if agreement(row, n, essential) == len(essential)
                ]
            if not matches[cells]:  # The book lacks this car, so the caller may refuse it.
                telling = sorted(naming | {id_at}) if naming else sorted(essential)
                name = " ".join(filter(None, map(row.cell, telling)))
                found.append(name if naming and name not in book.rows else f"{name}?")
                continue
            if (
                len({replace(kind_of[n], label=0, demand=0, vehicles=()) for n in matches[cells]})
                > 1
            ):
                cause = f"this {quoted(row.cell(id_at))} matches several different rows of the book"
                raise table.error(cause, row)
            labels = [n for n in matches[cells] if left[n] > 0] or matches[cells]
            labels = [max(labels, key=lambda label: agreement(row, label, shared))]
        left[labels[0]] -= 1
        found.append(labels[0])
    return found


def _same(one: str, other: str) -> bool:
    if notation.is_mark(one) and notation.is_mark(other):
        return notation.mark(one, "") == notation.mark(other, "")
    return key(one) == key(other)
