"""What each column of a list of cars is for. A flag comes first, then a name, then the values."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from carseq.errors import Finding, Remedy, quoted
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

# If more than this share of the rows have distinct numbers in a column such as `seq`, it holds the
# positions, and a blank or a repeat in it is refused. If it is raised, more such columns go unused.
MOSTLY_NUMBERED = 0.7

# The columns that we add to a plan.
PLAN_COLUMNS = ("position", "conflicts", "overloaded")
OLD_POSITION = "old position"  # in a plan that was mended
WEEK_COLUMNS = ("day", "shift", "time")  # in the plan of a week

# A cell such as 2.5, 3 pcs or a formula is better refused as a quantity than passed over.
_NEARLY_A_NUMBER = re.compile(r"-?\d+([.,]\d+)?(\s+[^\W\d]+\.?)?$|[=#]")


@dataclass
class Roles:
    """The column, from 0, that has each role in a list of cars; None where there is none."""

    options: dict[str, int] = field(default_factory=dict)  # by the option's key
    codes: list[int] = field(default_factory=list)  # the columns that list options in a cell
    id: int | None = None
    colour: int | None = None
    quantity: int | None = None
    position: int | None = None
    earliest: int | None = None
    latest: int | None = None
    date: int | None = None  # the day on which to build
    features: dict[Feature, list[int]] = field(default_factory=dict)  # what the rules name
    ignored: set[int] = field(default_factory=set)  # the columns that `--ignore` names
    filters: set[int] = field(default_factory=set)  # the columns that `--where` names

    def by_column(self) -> dict[int, str]:
        """Each used column's role in words. Of several roles, the last to be set here wins."""
        named = dict.fromkeys(self.filters, "picks the rows")
        for columns in self.features.values():
            named |= dict.fromkeys(columns, "for rules")
        named |= dict.fromkeys(self.options.values(), "option")
        named |= dict.fromkeys(self.codes, "option codes")
        for role in ("position", "earliest", "latest", "date", "colour", "quantity", "id"):
            column = getattr(self, role)
            if column is not None:
                named[column] = role
        return named

    def marks(self, table: Table) -> list[int]:
        """The columns of marks: those of the options, and then any others that rules name."""
        columns = list(self.options.values())
        for feature in self.features:
            if feature.is_mark:
                column = table.column([feature.name])
                if column is not None:
                    columns.append(column)
        return list(dict.fromkeys(columns))

    @property
    def taken(self) -> set[int]:
        """The columns that have a role, or are ignored."""
        return self.by_column().keys() | self.ignored


def assign(table: Table, options: Sequence[str], settings: Settings, needs_id: bool) -> Roles:
    """Finds the columns of the options, the colour, the quantity and, if `needs_id`, the id.

    The table is refused if an option has no column, and there is no column of codes either.
    """
    table = replace(table, rows=_likely_cars(table))
    roles = Roles(ignored=set(map(table.required, settings.ignore)))
    for name in options:
        column = table.column([name])
        if column is not None:
            roles.options[key(name)] = column
    roles.id = _flagged(table, settings.id_column)
    roles.colour = _flagged(table, settings.colour_column)
    roles.quantity = _flagged(table, settings.quantity_column)
    if not settings.colour_column:
        roles.colour = _called(table, vocabulary.COLOUR, roles, _may_be_colours)
    if not settings.quantity_column and not is_our_plan(table):
        roles.quantity = _quantity(table, roles)
    missing = [name for name in options if key(name) not in roles.options]
    roles.codes = _code_columns(table, missing, roles, settings.options_column)
    if missing and not roles.codes:
        hint = nearest(missing[0], table.header.cells)
        error = table.error(f"option {quoted(missing[0])} has a ratio but no column{hint}")
        error.option = missing[0]
        raise error
    if needs_id and roles.id is None:
        roles.id = _id(table, roles)
    return roles


def is_our_plan(table: Table) -> bool:
    """Whether the table has the columns of our plans.

    Then each row is one car, whatever quantity it kept from the book.
    """
    return all(table.column([name, f"plan {name}"]) is not None for name in PLAN_COLUMNS)


def _flagged(table: Table, flag: str | None) -> int | None:
    """The column that a flag names; None if the flag is not given, or says `none`."""
    if not flag or is_none(flag):
        return None
    return table.required(flag)


def _likely_cars(table: Table) -> list[Row]:
    """The rows by which to judge the columns: no lone cells, repeated headers or totals.

    This is rough. `body.py` tells them apart properly, once the roles are known.
    """
    header = set(table.header.cells)
    likely = []
    for row in table.rows:
        cells = list(row.own().values())
        repeats_header = len([cell for cell in cells if cell in header]) > 1
        if len(cells) > 1 and not repeats_header and not vocabulary.TOTAL.mentioned_in(cells[0]):
            likely.append(row)
    return likely or table.rows


def _called(
    table: Table, names: Names, roles: Roles, fits: Callable[[list[str]], bool]
) -> int | None:
    """The best free column that has a sure one of the names, or a usual one and cells that fit."""
    for column in table.called(names, roles.taken):
        if names.is_sure(table.name(column)) or fits(table.cells(column)):
            return column
    return None


def _mostly(cells: list[str], test: Callable[[str], object]) -> bool:
    passing = [cell for cell in cells if test(cell)]
    return 2 * len(passing) > len(cells)


def _may_be_colours(cells: list[str]) -> bool:
    return _mostly(cells, bool) and not all(map(notation.is_mark, cells))


def _may_be_quantities(cells: list[str]) -> bool:
    return _mostly(cells, lambda cell: is_whole_number(cell) or _NEARLY_A_NUMBER.match(cell))


def _quantity(table: Table, roles: Roles) -> int | None:
    """The column of quantities. Two that differ are refused, unless one has a sure name."""
    column = _called(table, vocabulary.QUANTITY, roles, _may_be_quantities)
    if column is None or vocabulary.QUANTITY.is_sure(table.name(column)):
        return column
    ruled_out = {column, *roles.taken, *table.sheet.hidden_columns}
    for other in table.called(vocabulary.QUANTITY, ruled_out):
        cells = table.cells(other)
        if _may_be_quantities(cells) and cells != table.cells(column):
            names = table.name(column), table.name(other)
            what = f"{' and '.join(map(quoted, names))} may both be the quantity"
            choices = [Remedy.naming("--quantity-column", name) for name in names]
            raise table.error(Finding(what, ": name it with {} or {}", *choices))
    return column


def _code_columns(
    table: Table, missing: Sequence[str], roles: Roles, flagged: Sequence[str]
) -> list[int]:
    """The columns that flags name, or else the free ones that list any of the `missing` options.

    If some of those have a name such as `options`, the others are left out.
    """
    if flagged:
        return [table.required(name) for name in flagged if not is_none(name)]
    if not missing:
        return []
    reader = CodeReader(missing)
    listing = []
    for column in table.columns:
        name = table.name(column)
        if column in roles.taken or name in vocabulary.ATTRIBUTE or name in vocabulary.MODEL:
            continue
        if any(map(reader.mentions, set(table.cells(column)))):
            listing.append(column)
    named = [column for column in listing if vocabulary.CODES.mentioned_in(table.name(column))]
    return named or listing


def is_distinct(table: Table, column: int) -> bool:
    """Whether each row has a text of its own in the column."""
    cells = table.cells(column)
    return "" not in cells and len(set(cells)) == len(cells)


def _id(table: Table, roles: Roles) -> int:
    """The column of ids: one with a sure name for a vehicle, or else the best with distinct cells.

    Only a model's name may be repeated.
    """
    vehicles = table.called(vocabulary.VEHICLE, roles.taken)
    models = table.called(vocabulary.MODEL, roles.taken)
    if vehicles and vocabulary.VEHICLE.is_sure(table.name(vehicles[0])):
        return vehicles[0]
    # Each of these two lists has one column or none.
    leftmost = [column for column in table.columns[:1] if column not in roles.taken]
    sure_model = [column for column in models[:1] if vocabulary.MODEL.is_sure(table.name(column))]

    if any(_numbers_the_rows(table, column) for column in leftmost):
        candidates = sure_model + vehicles + leftmost + models
    else:
        candidates = sure_model + leftmost + vehicles + models
    for column in candidates:
        if is_distinct(table, column):
            return column

    if models and roles.quantity is not None:
        return models[0]
    fallbacks = vehicles + models + leftmost
    if not fallbacks:
        advice = ": name the one with the ids with {}"
        raise table.error(Finding("no column is called 'id'", advice, Remedy("--id-column")))
    return fallbacks[0]


def _numbers_the_rows(table: Table, column: int) -> bool:
    return table.name(column) in vocabulary.POSITION or bool(ranks(table, column))


def ranks(table: Table, column: int) -> list[int] | None:
    """The column's numbers, if each row has one of its own."""
    cells = table.cells(column)
    if not all(map(is_whole_number, cells)):
        return None
    numbers = [whole_number(cell) for cell in cells]
    return numbers if len(set(numbers)) == len(numbers) else None


def position(table: Table, taken: set[int], flag: str | None) -> int | None:
    """The column of positions in a plan, or in the table of yesterday's cars.

    `flag` is the value of `--position-column`, which may name a column of another table.
    """
    if is_none(flag):
        return None
    flagged = table.flagged(flag) if flag else None
    if flagged is not None:
        return flagged
    for column in table.called(vocabulary.POSITION, taken):
        numbers = set(filter(is_whole_number, table.cells(column)))
        is_numbering = len(numbers) > MOSTLY_NUMBERED * len(table.rows)
        if vocabulary.POSITION.is_sure(table.name(column)) or is_numbering:
            return column
    return None
