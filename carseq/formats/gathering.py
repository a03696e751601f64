"""Gathering a book into one workbook, which gives the same day without any flag or other file.

The workbook has the planner's own tables if they read back as the same day. If a flag changed their
meaning, such as one for a mark, it has the tables that `convert` would write.
"""

import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from carseq.errors import InputError
from carseq.formats.books import orderbook
from carseq.formats.conversion import tabs_of, workbook_of
from carseq.formats.plans.rows import Rows
from carseq.formats.settings import Settings
from carseq.formats.sheets.writing import Formatted
from carseq.formats.source import Source
from carseq.formats.tables.reading import TableUse
from carseq.model import Instance

# A table's sheet is named after what it holds, with this exception.
_SHEET_NAMES = {"previous cars": "previous"}
# The settings that say how the planner's dates and numbers are written.
_STYLE_SETTINGS = ("date order", "decimal mark", "time zone")
# The planner's own tables of these are never copied.
_NEVER_COPIED = ("settings", "changeovers", "plan")


def as_one_workbook(book: orderbook.OrderBook) -> bytes:
    """The bytes of an xlsx file that reads back as the book's day."""
    instance = book.instance
    for tabs in _candidates(book):
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            source = Source(Path("book.xlsx"), workbook_of(tabs))
            read_back = orderbook.read(source, Settings()).instance
            if _identity(read_back) == _identity(instance):
                return source.data
    raise InputError("no workbook can hold this day without flags")


def _candidates(book: orderbook.OrderBook) -> list[dict[str, Rows]]:
    """The workbooks to try, each as its sheets. The one closest to the planner's comes first."""
    instance = book.instance
    converted = tabs_of(instance)
    if instance.open_batch:
        converted["settings"].append(["carry batch", "yes"])
    defaults = _settings_at_default(instance)
    needed_settings = [row for row in converted["settings"] if row[0] not in defaults]

    planners_own = dict(converted)
    planners_own["ratios"] = converted["ratios"][:1]  # Only the header, unless the book has ratios.
    for use in book.reading.tables:
        if use.holds not in _NEVER_COPIED:
            planners_own[_SHEET_NAMES.get(use.holds, use.holds)] = _own_rows(use)
    planners_own["settings"] = needed_settings + _style_rows(book)

    return [planners_own, converted | {"settings": needed_settings}, converted]


def _settings_at_default(instance: Instance) -> list[str]:
    """The names of the settings that go without saying.

    Written out, they would not follow a later edit: a first ratio of low priority would count in
    no objective.
    """
    with warnings.catch_warnings(action="ignore"):
        default_objectives = replace(instance, objectives=()).objectives
    names = []
    if instance.objectives == default_objectives:
        names.append("objectives")
    if instance.rule == orderbook.default_rule(instance):
        names.append("rule")
    return names


def _style_rows(book: orderbook.OrderBook) -> Rows:
    """A row of the settings sheet for each flag that said how dates and numbers are written."""
    rows: Rows = []
    for name in _STYLE_SETTINGS:
        value = getattr(book.reading.hints, name.replace(" ", "_"))
        if value:
            rows.append([name, value])
    return rows


def _own_rows(use: TableUse) -> Rows:
    """A planner's table with its header. Inactive ratios and rules stay, and skipped cars go."""
    lists_cars = use.holds in ("orders", "previous cars")
    kept = use.table.rows if lists_cars else use.stated_rows
    rows: Rows = [use.table.header.cells]
    for row in kept:
        # Only the rows of a workbook have number formats.
        formatted = list(map(Formatted, row.raw, row.formats))
        rows.append(formatted or row.cells)
    return rows


def _identity(instance: Instance) -> tuple:
    """What two instances must share to be the same day."""
    return instance.fingerprint, instance.rule, instance.objectives
