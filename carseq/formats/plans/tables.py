"""A plan as an input: a table with a header, a row per car, and perhaps a column of positions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from carseq.cars import CarClass, with_empty_places
from carseq.errors import Finding, Remedy, quoted
from carseq.formats import notation
from carseq.formats.books.week import states
from carseq.formats.settings import Settings, is_none
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.tables import body, doubts, roles, vocabulary
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table, table_at
from carseq.names import key
from carseq.values.numbers import is_whole_number

if TYPE_CHECKING:  # The reader of order books is slow to import.
    from carseq.formats.books.orderbook import OrderBook

# A row with one of these names is a plan's header.
_HEADER_NAMES = (vocabulary.VEHICLE, vocabulary.MODEL, vocabulary.POSITION)


class Listed(NamedTuple):
    """A plan's ids or labels in sequence, and how many of the last are deferred.

    If they come from a table, it has a row for each, `past` has the rows of its built cars, and the
    column `id_at` has their ids.
    """

    items: list[str]
    deferred: int = 0
    table: Table | None = None
    past: Sequence[Row] = ()
    id_at: int = 0


def items(
    sheets: Sequence[Sheet],
    known: set[str],
    settings: Settings,
    book: OrderBook | None,
    reading: Reading,
    places: int | None,
) -> Listed | None:
    """The plan's vehicle ids or class labels in sequence, and how many of the last are deferred.

    Returns None for a file without a header. `known` has the ids or labels that the instance has,
    and `places` is the length of its line, if it states one.
    """
    book_id_name = None
    if book:
        known = known | {row.cell(book.roles.id) for row in book.rows.values()}
        if book.roles.id is not None:
            book_id_name = book.table.name(book.roles.id)
    flag = settings.position_column
    expected = {key(name) for name in (book_id_name, flag) if name}
    table = _best_table(sheets, known, expected, reading)
    if not table:
        return None

    id_at = _id_column(table, known, book_id_name, flag)
    past, table = states.split_past(table)
    table, skipped = _cars_only(table, id_at, known)
    skipped += [Skipped(row, states.BUILT) for row in past]
    table, deferred = table.split_backlog(places)
    position_at = _position_column(table, id_at, flag, book, reading)
    used = states.columns_read(table) | {id_at: "id"}
    if position_at is not None:
        used[position_at] = "position"
    reading.used("plan", replace(table, rows=table.rows + deferred), used, skipped)
    if position_at is not None and not flag:
        doubts.about_moved_rows(table, position_at, reading)

    table = replace(table, rows=table.sorted_by(position_at).rows + deferred)
    of_cars = states.without_empty_places(table)
    cars = _LabelFinder(of_cars, id_at, book).labels() if book else of_cars.cells(id_at)
    lines = {row.line for row in of_cars.rows}
    empty = [position for position, row in enumerate(table.rows, 1) if row.line not in lines]
    return Listed(list(map(str, with_empty_places(cars, empty))), len(deferred), table, past, id_at)


def _best_table(
    sheets: Sequence[Sheet], known: set[str], expected: set[str], reading: Reading
) -> Table | None:
    """The table that is most likely the plan: a visible one, and then one that has positions."""
    tables = []
    for sheet in sheets:
        table = _table_on(sheet, known, expected)
        if table:
            tables.append(table)
    if not tables:
        return None
    best = min(tables, key=lambda one: (one.sheet.hidden, not one.called(vocabulary.POSITION)))
    reading.unused_sheets += [other.sheet for other in tables if other is not best]
    return best


def _table_on(sheet: Sheet, known: set[str], expected: set[str]) -> Table | None:
    """The table under the sheet's header. `expected` has the keys of names that show a header."""
    for index, row in enumerate(sheet.rows[:-1][:MAX_TITLE_ROWS]):
        names = [cell for cell in row.cells if cell and cell not in known]
        if any(_is_header_name(name, expected) for name in names):
            return table_at(sheet, index)
        # Names that we do not know are a header too, if the row below them has exactly one id.
        below = sheet.rows[index + 1]
        is_all_names = len(names) == len(row.cells) == len(below.cells) > 1
        ids = [cell for cell in below.cells if cell in known and not is_whole_number(cell)]
        if is_all_names and len(ids) == 1 and not any(map(is_whole_number, names)):
            return table_at(sheet, index)
    return None


def _is_header_name(name: str, expected: set[str]) -> bool:
    return key(name) in expected or any(name in usual for usual in _HEADER_NAMES)


def _id_column(
    table: Table, known: set[str], book_id_name: str | None, position_flag: str | None
) -> int:
    """The column that names the cars.

    A plan keeps the planner's own columns, so this is the one that holds the most known ids, and
    its name only breaks a tie. A column of positions comes last, since ids may be numbers too.
    """
    positions = {table.flagged(position_flag or "position"), table.column(vocabulary.POSITION.sure)}
    if table.called(vocabulary.VEHICLE):
        positions |= set(table.called(vocabulary.POSITION))
    as_in_book = table.column([book_id_name or "id"])
    named = [as_in_book, *table.called(vocabulary.VEHICLE), *table.called(vocabulary.MODEL)]

    def merit(column: int) -> tuple[bool, int, bool, bool]:
        known_ids = len(set(table.cells(column)) & known)
        return column not in positions, known_ids, column == as_in_book, column in named

    return max(table.columns, key=merit)


def _cars_only(table: Table, id_at: int, known: set[str]) -> tuple[Table, list[Skipped]]:
    """The table without repeated headers, totals and notes, and the rows that were left out.

    Any other row with an unknown id stays, for the caller to refuse.
    """
    kept = []
    skipped = []
    for row in table.rows:
        why = None if row.cell(id_at) in known else _why_no_car(row, table)
        if why:
            skipped.append(Skipped(row, why))
        else:
            kept.append(row)
    return replace(table, rows=kept), skipped


def _why_no_car(row: Row, table: Table) -> str | None:
    if body.repeats_header(row, table):
        return body.HEADER
    first_cell = next(iter(row.own().values()), "")
    if first_cell in vocabulary.TOTAL:
        return body.TOTALS
    if body.is_footer(row):
        return body.NOTE
    return None


def _position_column(
    table: Table, id_at: int, flag: str | None, book: OrderBook | None, reading: Reading
) -> int | None:
    """The column by which the plan's rows are sorted, or None to take them from the top down."""
    # The flag may be meant for the book. If no other table has such a column, the plan must.
    if flag and not is_none(flag) and not reading.has_role("position"):
        return table.required(flag)
    column = roles.position(table, {id_at}, flag)
    if is_none(flag):
        return column
    flagged = table.flagged(flag) if flag else None
    if flagged is not None and column == flagged:
        return column

    copied = _copied_columns(table, id_at, book) if book else set()
    if column is None:
        doubts.about_order(table, {id_at, *copied}, reading)
        return None
    if column in copied and _would_move_rows(table, column):
        # These are the book's old positions, and the rows may have been moved by hand since.
        other = roles.position(table, {id_at, *copied}, None)
        if other is not None:
            return other
        return _copied_positions_if_sure(table, column, reading)
    return column


def _would_move_rows(table: Table, column: int) -> bool:
    numbers = roles.ranks(table, column) or []
    return numbers != sorted(numbers)


def _copied_positions_if_sure(table: Table, column: int, reading: Reading) -> int | None:
    """Warns of a column of positions that is the book's, and uses it only if its name is sure."""
    name = table.name(column)
    is_sure = vocabulary.POSITION.is_sure(name)
    outcome = "orders the plan" if is_sure else "is not used: the rows are taken from the top down"
    text = Finding(
        f"column {quoted(name)} is the same as in the book, and {outcome}",
        "; say {}, or {}",
        Remedy.naming("--position-column", name),
        Remedy("--position-column", "none"),
    )
    reading.doubt(table.sheet, text, column=column)
    return column if is_sure else None


def _shared_columns(table: Table, book: OrderBook) -> dict[int, int]:
    """For each of the plan's columns that the book has too, the book's column of that name."""
    in_book = {key(name): column for column, name in enumerate(book.table.header.cells) if name}
    in_plan = enumerate(map(key, table.header.cells))
    return {column: in_book[name] for column, name in in_plan if name in in_book}


def _copied_columns(table: Table, id_at: int, book: OrderBook) -> set[int]:
    """The plan's columns that say of each car just what the book says."""
    copied = set()
    for column, book_column in _shared_columns(table, book).items():
        plan_says = {(row.cell(id_at), row.cell(column)) for row in table.rows}
        book_says = {(row.cell(book.roles.id), row.cell(book_column)) for row in book.rows.values()}
        if plan_says <= book_says:
            copied.add(column)
    return copied


class _LabelFinder:
    """Finds the row of the book that each row of a plan stands for, and gives that row's label.

    The label is a vehicle id or a class label, and is usually just the cell in the column of ids.
    But a model may have several rows in the book, such as `Heron` in red and in white, with the
    labels `Heron red` and `Heron white`. The plan's other cells then tell which row is meant.
    """

    def __init__(self, table: Table, id_at: int, book: OrderBook) -> None:
        self._table = table
        self._id_at = id_at
        self._book = book
        self._shared = _shared_columns(table, book)

        self._labels_by_id: dict[str, list[str]] = {}
        for label, row in book.rows.items():
            self._labels_by_id.setdefault(row.cell(book.roles.id), []).append(label)

        self._class_of: dict[str, CarClass] = {}
        self._cars_left = Counter[str]()  # For each label, the cars that the plan has yet to list.
        for car_class in book.instance.classes:
            for name in car_class.vehicles or [car_class.label]:
                self._class_of[str(name)] = car_class
                self._cars_left[str(name)] = 1 if car_class.vehicles else car_class.demand

        # Where a book's id is the model, an order's number tells its rows from other orders' rows.
        numbers = set(book.table.called(vocabulary.VEHICLE)) - {book.roles.id}
        ids_are_models = book.table.name(book.roles.id or 0) in vocabulary.MODEL
        self._order_numbers = self._plan_columns(numbers) if ids_are_models else set()
        # In these columns of the plan, a row must agree with the book's row that it stands for.
        with_a_role = self._plan_columns(book.roles.taken - {book.roles.quantity})
        self._essential = with_a_role | self._order_numbers

        # For each id, in how many different ways the plan's rows describe it.
        descriptions = {(row.cell(id_at), *map(row.cell, self._essential)) for row in table.rows}
        self._description_count = Counter(description[0] for description in descriptions)
        self._cached_matches: dict[tuple[str, ...], list[str]] = {}

    def _plan_columns(self, book_columns: set[int]) -> set[int]:
        """The plan's columns that have the same names as these of the book."""
        return {column for column, in_book in self._shared.items() if in_book in book_columns}

    def labels(self) -> list[str]:
        """The label of each row of the plan."""
        return [self._take_label(row) for row in self._table.rows]

    def _take_label(self, row: Row) -> str:
        """The row's label, which then has one car less left."""
        id_ = row.cell(self._id_at)
        candidates = self._labels_by_id.get(id_, [id_])
        label = candidates[0]
        if self._needs_comparing(id_, candidates):
            matches = self._matches(row, candidates)
            if not matches:
                return self._name_of_unknown_car(row)
            label = self._best_match(row, matches)
        self._cars_left[label] -= 1
        return label

    def _needs_comparing(self, id_: str, candidates: list[str]) -> bool:
        """Whether the id alone cannot be trusted to tell the book's row."""
        if len(candidates) > 1:
            return True
        if candidates[0] not in self._book.rows:
            return False
        return bool(self._order_numbers) or self._description_count[id_] > 1

    def _matches(self, row: Row, candidates: list[str]) -> list[str]:
        """The candidates whose rows in the book agree with this row in every essential column."""
        cells = tuple(map(row.cell, self._essential | {self._id_at}))
        if cells not in self._cached_matches:
            self._cached_matches[cells] = [
                label
                for label in candidates
                if self._agreement(row, label, self._essential) == len(self._essential)
            ]
        return self._cached_matches[cells]

    def _best_match(self, row: Row, matches: list[str]) -> str:
        """The match that has cars left and agrees in the most columns. All must be alike."""
        distinct_cars = {
            replace(self._class_of[label], label=0, demand=0, vehicles=()) for label in matches
        }
        if len(distinct_cars) > 1:
            name = quoted(row.cell(self._id_at))
            raise self._table.error(f"this {name} matches several different rows of the book", row)
        available = [label for label in matches if self._cars_left[label] > 0] or matches
        return max(available, key=lambda label: self._agreement(row, label, self._shared))

    def _agreement(self, row: Row, label: str, columns: Iterable[int]) -> int:
        """In how many of these columns the plan's row says the same as the label's in the book."""
        book_row = self._book.rows[label]
        return sum(
            _same(row.cell(column), book_row.cell(self._shared[column])) for column in columns
        )

    def _name_of_unknown_car(self, row: Row) -> str:
        """A name for a car that the book lacks. It is no label, so the caller can refuse it."""
        columns = self._order_numbers | {self._id_at} if self._order_numbers else self._essential
        name = " ".join(filter(None, map(row.cell, sorted(columns))))
        if self._order_numbers and name not in self._book.rows:
            return name
        return f"{name}?"


def _same(one: str, other: str) -> bool:
    """Whether two cells say the same, as `x` and `yes` do, or `Dark Red` and `dark-red`."""
    if notation.is_mark(one) and notation.is_mark(other):
        return notation.mark(one, "") == notation.mark(other, "")
    return key(one) == key(other)
