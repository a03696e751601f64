"""Rows that belong with others: the heading of a group of orders, and an order's further lines."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

from carseq.errors import Finding, Remedy, quoted
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Row
from carseq.formats.tables import vocabulary
from carseq.formats.tables.body import id_shape, planned_all_the_same
from carseq.formats.tables.codes import SEPARATORS
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.roles import Roles
from carseq.formats.tables.table import Table
from carseq.names import words
from carseq.values.numbers import is_whole_number, whole_number

HEADING = "a group's heading"  # This is the reason for which such a row is skipped.

Item = TypeVar("Item")

_COUNT_IN_BRACKETS = re.compile(r"[(\[]\D{0,12}(\d{1,6})\D{0,12}[)\]]$")  # (2) or [2 items]


def with_rows_continued(
    table: Table, roles: Roles, settings: Settings, reading: Reading
) -> tuple[Table, list[Skipped]]:
    """Adds each row that has nothing but option codes to the order above it.

    Returns the table without such rows, and those rows.
    """
    code_columns = _code_columns(table, roles)
    if not code_columns:
        return table, []
    separator = _separator(table, code_columns)
    rows = table.rows[:1]
    continued = []
    for above, row in pairwise(table.rows):
        follows_an_order = row.line == above.line + 1 and rows[-1].cell(roles.id)
        filled = row.own().keys()
        has_only_codes = filled and filled <= code_columns
        if follows_an_order and has_only_codes and not _is_flagged(row, settings):
            rows[-1] = _joined(rows[-1], row, separator)
            continued.append(Skipped(row, "its options are added to the order above"))
        else:
            rows.append(row)
    if continued:
        first = continued[0].row
        text = Finding(
            "this row has only options, so they are added to the order above, as are those of any "
            "such row",
            ": {} leaves it out",
            Remedy("--skip-rows", str(first.line)),
        )
        reading.doubt(table.sheet, text, first)
    return replace(table, rows=rows), continued


def _code_columns(table: Table, roles: Roles) -> set[int]:
    """The columns that list codes, for the ratios or for the rules."""
    found = set(roles.codes)
    for feature, columns in roles.features.items():
        if feature.is_mark:
            found |= {c for c in columns if vocabulary.CODES.mentioned_in(table.name(c))}
    return found


def _separator(table: Table, code_columns: set[int]) -> str:
    """What to put between codes: a space if the table parts them only so, or else a comma."""
    text = "".join(cell for column in code_columns for cell in table.cells(column))
    is_spaced = " " in text and not any(sign in text for sign in SEPARATORS)
    return " " if is_spaced else ", "


def _is_flagged(row: Row, settings: Settings) -> bool:
    """Whether the user has said what to do with the row."""
    return row.line in settings.skip_rows or row.line in settings.keep_rows


def _joined(order: Row, more: Row, separator: str) -> Row:
    """The order's row, with each text of a further row added to the cell above it."""
    width = max(len(order.cells), len(more.cells))
    cells = [order.cell(column) for column in range(width)]
    raw = _padded(order.raw, width, None)
    for column, text in more.own().items():
        joined = cells[column] + separator + text if cells[column] else text
        cells[column] = joined
        raw[column] = joined
    formats = _padded(order.formats, width, "General") if order.formats else ()
    return order._replace(cells=cells, raw=raw, formats=formats)


def _padded(items: Sequence[Item], width: int, filler: Item) -> list[Item]:
    return [*items, *(filler for _ in range(len(items), width))]


def without_headings(
    table: Table, roles: Roles, settings: Settings, reading: Reading
) -> tuple[Table, list[Skipped]]:
    """The table without the headings of its groups of orders, and those headings.

    A heading, such as `Kite (2)`, states the sum or the count of the rows below it. Orders add up
    so by chance too. So a row is skipped only if it also looks unlike its group, and the whole list
    is made of such groups. A less sure heading is planned, with a warning.
    """
    rows = [row for row in table.rows if _stated_cars(row, roles) is not None]
    groups = _groups(rows, roles)
    starts_with_a_heading = 0 in groups
    if not (starts_with_a_heading and any(len(members) > 1 for members in groups.values())):
        _doubt_lone_headings(rows, table, roles, settings, reading)
        return table, []
    headings = [rows[index] for index in sorted(groups) if not _is_flagged(rows[index], settings)]
    if not headings:
        return table, []

    first = headings[0]
    all_have_other_ids = all(_has_other_id(rows[index], groups[index], roles) for index in groups)
    all_are_unlike = all(_is_unlike(rows[index], groups[index], roles) for index in groups)
    if all_have_other_ids or (all_are_unlike and len(groups) > 1):
        text = Finding(
            f"{quoted(first.first_own())} adds up the rows below, so it is skipped as the heading "
            "of a group, as is any such row",
            ": {} plans it",
            Remedy("--keep-rows", str(first.line)),
        )
        reading.doubt(table.sheet, text, first)
        return table.without(headings), [Skipped(row, HEADING) for row in headings]
    if all_are_unlike or all(len(members) > 1 for members in groups.values()):
        reading.doubt(table.sheet, _like_headings(first.first_own(), headings), first)
    return table, []


def _like_headings(first_label: str, rows: list[Row]) -> Finding:
    suspicion = f"{quoted(first_label)} adds up the rows below, as the heading of a group would"
    return planned_all_the_same(suspicion, rows)


def _stated_cars(row: Row, roles: Roles) -> int | None:
    """How many cars a row stands for; None for a total, a note or a repeated header."""
    label = next(filter(None, row.cells), "")
    if roles.quantity is None:
        count = _COUNT_IN_BRACKETS.search(label)
        if count:
            return int(count[1])
    ends_in_digit = label[-1:].isdigit()
    if not ends_in_digit and any(word in vocabulary.NO_CAR_WORDS for word in words(label)):
        return None
    if roles.quantity is None:
        return 1
    cell = row.cell(roles.quantity)
    return whole_number(cell) if is_whole_number(cell) else None


def _groups(rows: Sequence[Row], roles: Roles) -> dict[int, list[Row]]:
    """The members of each group, by the index of the row that may be its heading.

    Such a row adds up all the rows from it to the next such row, so they are found from the bottom
    up: in 5, 2, 3, 8, 4, 4, first the 8 and then the 5. A row that adds up the next few groups, as
    a 13 on top would, is a heading too. It gets the members of the first of those groups.
    """
    groups: dict[int, list[Row]] = {}
    members: list[Row] = []  # the rows met since the last heading, the lowest first
    total = 0  # of the members
    sums_below: list[int] = []  # of the groups that no heading covers yet, the nearest first
    for index in reversed(range(len(rows))):
        row = rows[index]
        stated = _stated_cars(row, roles) or 0
        if members:
            adds_up_several = len(members) > 1 and stated > 1
            if stated == total and (adds_up_several or _is_unlike(row, members, roles)):
                groups[index] = members[::-1]
                sums_below.insert(0, stated)
                members = []
                total = 0
                continue
        else:
            covered = _terms_that_add_up(stated, sums_below)
            if covered and _is_unlike(row, groups[index + 1], roles):
                groups[index] = groups[index + 1]
                del sums_below[:covered]
                continue
        members.append(row)
        total += stated
    return groups


def _terms_that_add_up(stated: int, numbers: Iterable[int]) -> int:
    """How many of the first numbers add up to the `stated` one; 0 if no count of them does."""
    total = 0
    for count, number in enumerate(numbers, 1):
        total += number
        if total >= stated:
            return count if total == stated else 0
    return 0


def _has_other_id(row: Row, members: Sequence[Row], roles: Roles) -> bool:
    """Whether all members' ids have digits, and the row's id has none or has another shape."""
    member_ids = [member.cell(roles.id) for member in members]
    if not all(map(_has_digits, member_ids)):
        return False
    own_id = row.cell(roles.id)
    return not _has_digits(own_id) or id_shape(own_id) not in map(id_shape, member_ids)


def _has_digits(text: str) -> bool:
    return any(map(str.isdigit, text))


def _is_unlike(row: Row, members: Sequence[Row], roles: Roles) -> bool:
    """Whether the row differs from the members by its id, or by lacking a cell that they all have.

    The columns of options do not count, since any car may leave them empty.
    """
    option_columns = {*roles.options.values(), *roles.codes}
    for column in range(len(members[0].cells)):
        is_lacking = not row.cell(column) and column not in option_columns
        if is_lacking and all(member.cell(column) for member in members):
            return True
    return _has_other_id(row, members, roles)


def _doubt_lone_headings(
    rows: Sequence[Row], table: Table, roles: Roles, settings: Settings, reading: Reading
) -> None:
    """In a list that is not made of groups, warns of each row that looks like a heading."""
    if roles.quantity is None:
        return
    for index, (row, below) in enumerate(pairwise(rows)):
        if _is_flagged(row, settings) or not _has_other_id(row, [below], roles):
            continue
        later_rows = (rows[later] for later in range(index + 1, len(rows)))
        quantities = (_stated_cars(later, roles) or 0 for later in later_rows)
        if _terms_that_add_up(_stated_cars(row, roles) or 0, quantities) > 1:
            reading.doubt(table.sheet, _like_headings(row.cell(roles.id), [row]), row)
