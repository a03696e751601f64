"""What each column of a list of cars is for. A flag comes first, then a name, then the values."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from carseq.errors import quoted
from carseq.formats import notation
from carseq.formats.settings import Settings, is_none
from carseq.formats.sheets.grid import Row
from carseq.formats.tables import vocabulary
from carseq.formats.tables.codes import CodeReader
from carseq.formats.tables.table import Table
from carseq.formats.tables.vocabulary import Names
from carseq.names import key, nearest
from carseq.rules.conditions import Feature
from carseq.values.numbers import is_whole_number, whole_number

MOSTLY_NUMBERED = 0.7  # then a gap or a twin among the positions is a slip, and is refused
PLAN_COLUMNS = ("position", "conflicts", "overloaded")
OLD_POSITION = "old position"  # in a plan that was mended
WEEK_COLUMNS = ("day", "shift", "time")  # which the plan of a week has too
# Such as 2.5, 3 pcs, or a formula: better refused as a quantity than passed over.
_NEARLY_A_NUMBER = re.compile(r"-?\d+([.,]\d+)?(\s+[^\W\d]+\.?)?$|[=#]")


@dataclass
class Roles:
    options: dict[str, int] = field(default_factory=dict)  # by the option's key
    codes: list[int] = field(default_factory=list)
    id: int | None = None
    colour: int | None = None
    quantity: int | None = None
    position: int | None = None
    earliest: int | None = None
    latest: int | None = None
    date: int | None = None  # on which to build
    features: dict[Feature, list[int]] = field(default_factory=dict)  # those that rules name
    ignored: set[int] = field(default_factory=set)
    filters: set[int] = field(default_factory=set)  # those that `where` names

    def by_column(self) -> dict[int, str]:
        named = dict.fromkeys(self.filters, "picks the rows")
        named |= {column: "for rules" for columns in self.features.values() for column in columns}
        named |= dict.fromkeys(self.options.values(), "option")
        named |= dict.fromkeys(self.codes, "option codes")
        for role in ("position", "earliest", "latest", "date", "colour", "quantity", "id"):
            column = getattr(self, role)
            if column is not None:
                named[column] = role
        return named

    def marks(self, table: Table) -> list[int]:
        """The columns of marks."""
        ruled = (table.column([feature.name]) for feature in self.features if feature.is_mark)
        return list(dict.fromkeys([*self.options.values(), *(c for c in ruled if c is not None)]))

    @property
    def taken(self) -> set[int]:
        return self.by_column().keys() | self.ignored


def assign(table: Table, options: Sequence[str], settings: Settings, needs_id: bool) -> Roles:
    table = replace(table, rows=_likely_cars(table))
    roles = Roles(ignored=set(map(table.required, settings.ignore)))
    for name in options:
        column = table.column([name])
        if column is not None:
            roles.options[key(name)] = column
    for role in ("id", "colour", "quantity"):
        flag = getattr(settings, f"{role}_column")
        if flag and not is_none(flag):
            setattr(roles, role, table.required(flag))
    if not settings.colour_column:
        roles.colour = _called(table, vocabulary.COLOUR, roles, _may_be_colours)
    if not settings.quantity_column and not is_our_plan(table):
        roles.quantity = _quantity(table, roles)
    missing = [name for name in options if key(name) not in roles.options]
    roles.codes = _code_columns(table, missing, roles, settings.options_column)
    if missing and not roles.codes:
        hint = nearest(missing[0], table.header.cells)
        raise table.error(f"option {quoted(missing[0])} has a ratio but no column{hint}")
    if needs_id and roles.id is None:
        roles.id = _id(table, roles)
    return roles


def is_our_plan(table: Table) -> bool:
    """Whether it has our plan's columns. Then each row is one car, whatever quantity it kept from
    the book.
    """
    return all(table.column([name, f"plan {name}"]) is not None for name in PLAN_COLUMNS)


def _likely_cars(table: Table) -> list[Row]:
    """The rows by which to judge the columns. `body.py` sorts them properly once the roles are
    known.
    """
    header = set(table.header.cells)
    likely = [
        row
        for row in table.rows
        if len(own := list(row.own().values())) > 1
        and sum(cell in header for cell in own) < 2
        and not vocabulary.TOTAL.mentioned_in(own[0])
    ]
    return likely or table.rows


def _called(
    table: Table, names: Names, roles: Roles, fits: Callable[[list[str]], bool]
) -> int | None:
    for column in table.called(names, roles.taken):
        if names.is_sure(table.name(column)) or fits(table.cells(column)):
            return column
    return None


def _mostly(cells: list[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def _may_be_colours(cells: list[str]) -> bool:
    return _mostly(cells, bool) and not all(map(notation.is_mark, cells))


def _may_be_quantities(cells: list[str]) -> bool:
    return _mostly(cells, lambda cell: is_whole_number(cell) or _NEARLY_A_NUMBER.match(cell))


def _quantity(table: Table, roles: Roles) -> int | None:
    column = _called(table, vocabulary.QUANTITY, roles, _may_be_quantities)
    if column is None or vocabulary.QUANTITY.is_sure(table.name(column)):
        return column
    for other in table.called(
        vocabulary.QUANTITY, {column, *roles.taken, *table.sheet.hidden_columns}
    ):
        cells = table.cells(other)
        if _may_be_quantities(cells) and cells != table.cells(column):
            one, two = quoted(table.name(column)), quoted(table.name(other))
            raise table.error(
                f"{one} and {two} may both be the quantity: name it with --quantity-column {one} "
                f"or --quantity-column {two}"
            )
    return column


def _code_columns(
    table: Table, missing: Sequence[str], roles: Roles, flagged: Sequence[str]
) -> list[int]:
    if flagged:
        return [table.required(name) for name in flagged if not is_none(name)]
    if not missing:
        return []
    free = [column for column in table.columns if column not in roles.taken]
    listing = [
        column
        for column in free
        if any(map(CodeReader(missing).mentions, set(table.cells(column))))
        and not any(
            table.name(column) in names for names in (vocabulary.ATTRIBUTE, vocabulary.MODEL)
        )
    ]
    return [c for c in listing if vocabulary.CODES.mentioned_in(table.name(c))] or listing


def is_distinct(table: Table, column: int) -> bool:
    cells = table.cells(column)
    return "" not in cells and len(set(cells)) == len(cells)


def _id(table: Table, roles: Roles) -> int:
    """A vehicle's number where there is one. Only a model's name may be repeated."""
    vehicles = table.called(vocabulary.VEHICLE, roles.taken)
    models = table.called(vocabulary.MODEL, roles.taken)
    if vehicles and vocabulary.VEHICLE.is_sure(table.name(vehicles[0])):
        return vehicles[0]
    first = [column for column in table.columns[:1] if column not in roles.taken]
    sure = [column for column in models[:1] if vocabulary.MODEL.is_sure(table.name(column))]
    counts_rows = any(table.name(c) in vocabulary.POSITION or ranks(table, c) for c in first)
    for column in (*sure, *(vehicles + first if counts_rows else first + vehicles), *models):
        if is_distinct(table, column):
            return column
    for column in (*(models if roles.quantity is not None else []), *vehicles, *models, *first):
        return column
    raise table.error("no column is called 'id': name the one with the ids with --id-column")


def ranks(table: Table, column: int) -> list[int] | None:
    """The column's numbers, if each row has one of its own."""
    cells = table.cells(column)
    if not all(map(is_whole_number, cells)):
        return None
    numbers = [whole_number(cell) for cell in cells]
    return numbers if len(set(numbers)) == len(numbers) else None


def position(table: Table, taken: set[int], flag: str | None) -> int | None:
    """The column that orders the rows of a plan, or of yesterday's cars."""
    if flag and (is_none(flag) or table.flagged(flag) is not None):
        return table.flagged(flag) if not is_none(flag) else None
    for column in table.called(vocabulary.POSITION, taken):
        numbers = set(filter(is_whole_number, table.cells(column)))
        is_numbering = len(numbers) > MOSTLY_NUMBERED * len(table.rows)
        if vocabulary.POSITION.is_sure(table.name(column)) or is_numbering:
            return column
    return None
