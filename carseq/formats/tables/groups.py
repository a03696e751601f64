"""Rows that belong with others: the heading of a group of orders, and an order's further lines."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from carseq.errors import quoted
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Row
from carseq.formats.tables import vocabulary
from carseq.formats.tables.body import id_shape
from carseq.formats.tables.codes import SEPARATORS
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.roles import Roles
from carseq.formats.tables.table import Table
from carseq.names import words
from carseq.values.numbers import is_whole_number, whole_number

_COUNT_IN_BRACKETS = re.compile(r"[(\[]\D{0,12}(\d{1,6})\D{0,12}[)\]]$")


def with_rows_continued(
    table: Table, roles: Roles, settings: Settings, reading: Reading
) -> tuple[Table, list[Skipped]]:
    """A row with nothing but option codes adds them to the order above it."""
    columns = set(roles.codes)
    for feature, own in roles.features.items():
        if feature.is_mark:
            columns |= {c for c in own if vocabulary.CODES.mentioned_in(table.name(c))}
    if not columns:
        return table, []
    texts = "".join(cell for column in columns for cell in table.cells(column))
    is_spaced = " " in texts and not any(mark in texts for mark in SEPARATORS)
    rows: list[Row] = []
    continued = []
    for k, row in enumerate(table.rows):
        is_next = k > 0 and table.rows[k - 1].line + 1 == row.line and rows[-1].cell(roles.id)
        is_asked = row.line in settings.skip_rows or row.line in settings.keep_rows
        if is_next and not is_asked and row.own() and row.own().keys() <= columns:
            rows[-1] = _joined(rows[-1], row, " " if is_spaced else ", ")
            continued.append(Skipped(row, "its options are added to the order above"))
        else:
            rows.append(row)
    if continued:
        row = continued[0].row
        text = (
            "this row has only options, so they are added to the order above, as are those of any "
            f"such row: --skip-rows {row.line} leaves it out"
        )
        reading.doubt(table.sheet, text, row)
    return replace(table, rows=rows), continued


def _joined(order: Row, more: Row, separator: str) -> Row:
    width = max(len(order.cells), len(more.cells))
    cells = [order.cell(column) for column in range(width)]
    raw = [*order.raw, *[None] * (width - len(order.raw))]
    for column, text in more.own().items():
        cells[column] = raw[column] = separator.join(filter(None, (cells[column], text)))
    formats = [*order.formats, *["General"] * (width - len(order.formats))] if order.formats else ()
    return order._replace(cells=cells, raw=raw, formats=formats)


def without_headings(
    table: Table, roles: Roles, settings: Settings, reading: Reading
) -> tuple[Table, list[Skipped]]:
    """A heading, such as `Kite (2)`, states the sum or the count of the rows below it.

    Orders add up so by chance too. So a row is skipped only if it also looks unlike its group, and
    the whole list is made of such groups.
    """
    rows = [row for row in table.rows if _stated(row, roles) is not None]
    groups = _groups(rows, roles)
    unlike = {k for k, members in groups.items() if _is_unlike(rows[k], members, roles)}
    is_grouped = 0 in groups and any(len(members) > 1 for members in groups.values())
    if not is_grouped:
        _doubt_lone_heading(rows, table, roles, settings, reading)
        return table, []
    has_other_ids = all(_has_other_id(rows[k], groups[k], roles) for k in groups)
    headings = [rows[k] for k in sorted(groups) if rows[k].line not in settings.keep_rows]
    headings = [row for row in headings if row.line not in settings.skip_rows]
    if not headings:
        return table, []
    lines = ",".join(str(row.line) for row in headings)
    first = quoted(next(iter(headings[0].own().values())))
    if has_other_ids or (len(groups) > 1 and unlike == groups.keys()):
        text = (
            f"{first} adds up the rows below, so it is skipped as the heading of a group, as is "
            f"any such row: --keep-rows {headings[0].line} plans it"
        )
        reading.doubt(table.sheet, text, headings[0])
        skipped = {row.line for row in headings}
        kept = [row for row in table.rows if row.line not in skipped]
        return replace(table, rows=kept), [Skipped(row, "a group's heading") for row in headings]
    if unlike == groups.keys() or all(len(members) > 1 for members in groups.values()):
        text = (
            f"{first} adds up the rows below, as the heading of a group would, but is planned: say "
            f"--skip-rows {lines} or --keep-rows {lines}"
        )
        reading.doubt(table.sheet, text, headings[0])
    return table, []


def _stated(row: Row, roles: Roles) -> int | None:
    """The cars that a row stands for; None for a total, a note or a repeated header."""
    label = next(filter(None, row.cells), "")
    if roles.quantity is None:
        count = _COUNT_IN_BRACKETS.search(label)
        if count:
            return int(count[1])
    if not label[-1:].isdigit() and not vocabulary.NO_CAR_WORDS.isdisjoint(words(label)):
        return None
    if roles.quantity is None:
        return 1
    cell = row.cell(roles.quantity)
    return whole_number(cell) if is_whole_number(cell) else None


def _groups(rows: Sequence[Row], roles: Roles) -> dict[int, list[Row]]:
    """By the index of each row that adds up all the rows from it to the next such row. They are
    found from the bottom up. A heading of several groups is one as well."""
    groups: dict[int, list[Row]] = {}
    members: list[Row] = []
    sums_below: list[int] = []  # Those of the groups that no heading covers yet, the nearest first.
    total = 0
    for k in reversed(range(len(rows))):
        row, stated = rows[k], _stated(rows[k], roles) or 0
        is_sum = bool(members) and stated == total
        if is_sum and (_is_unlike(row, members, roles) or (len(members) > 1 and stated > 1)):
            groups[k], members, total = members[::-1], [], 0
            sums_below.insert(0, stated)
        elif not members and (covered := _groups_covered(stated, sums_below)):
            if _is_unlike(row, groups[k + 1], roles):
                groups[k], sums_below = groups[k + 1], sums_below[covered:]
                continue
            members, total = [row], stated
        else:
            members.append(row)
            total += stated
    return groups


def _groups_covered(stated: int, sums: Iterable[int]) -> int:
    """How many of the sums add up to it; 0 if none do."""
    total = 0
    for count, own in enumerate(sums, 1):
        total += own
        if total >= stated:
            return count if total == stated else 0
    return 0


def _has_other_id(row: Row, members: Sequence[Row], roles: Roles) -> bool:
    def shape(own: Row) -> tuple[str, bool]:
        return id_shape(own.cell(roles.id)), any(map(str.isdigit, own.cell(roles.id)))

    shapes = {shape(member) for member in members}
    return shape(row) not in shapes and all(has_digits for _, has_digits in shapes)


def _is_unlike(row: Row, members: Sequence[Row], roles: Roles) -> bool:
    """By its id, or by an empty cell where each of the others has one that is no mark."""
    empty = (c for c in range(len(members[0].cells)) if not row.cell(c))
    facts = (column for column in empty if column not in (*roles.options.values(), *roles.codes))
    lacks_fact = any(all(member.cell(column) for member in members) for column in facts)
    return lacks_fact or _has_other_id(row, members, roles)


def _doubt_lone_heading(
    rows: Sequence[Row], table: Table, roles: Roles, settings: Settings, reading: Reading
) -> None:
    if roles.quantity is None:
        return
    for k, (row, below) in enumerate(pairwise(rows)):
        is_asked = row.line in settings.skip_rows or row.line in settings.keep_rows
        if is_asked or not _has_other_id(row, [below], roles):
            continue
        sums = (_stated(rows[later], roles) or 0 for later in range(k + 1, len(rows)))
        if _groups_covered(_stated(row, roles) or 0, sums) > 1:
            text = (
                f"{quoted(row.cell(roles.id))} adds up the rows below, as the heading of a group "
                f"would, but is planned: say --skip-rows {row.line} or --keep-rows {row.line}"
            )
            reading.doubt(table.sheet, text, row)
