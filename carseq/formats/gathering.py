"""A book as one workbook, which gives the same day without any flag or other file.

It has the planner's own tables if they read back as the same day. If a flag changed their meaning,
such as one for a mark, it has the tables that `convert` would write.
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

_SHEETS = {"previous cars": "previous"}
_STYLES = ("date order", "decimal mark", "time zone")
_OURS = ("settings", "changeovers", "plan")  # These are always written anew.


def as_one_workbook(book: orderbook.OrderBook) -> bytes:
    instance, ours = book.instance, tabs_of(book.instance)
    ours["settings"] += [["carry batch", "yes"]] * bool(instance.open_batch)
    defaults = _defaults(instance)
    needed = [row for row in ours["settings"] if row[0] not in defaults]
    styles = {name: getattr(book.reading.hints, name.replace(" ", "_")) for name in _STYLES}
    dated = needed + [[name, value] for name, value in styles.items() if value]
    uses = (use for use in book.reading.tables if use.holds not in _OURS)
    own = {_SHEETS.get(use.holds, use.holds): _rows(use) for use in uses}
    for tabs in (
        ours | {"ratios": ours["ratios"][:1]} | own | {"settings": dated},
        ours | {"settings": needed},
        ours,
    ):
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            source = Source(Path("book.xlsx"), workbook_of(tabs))
            if _day(orderbook.read(source, Settings()).instance) == _day(instance):
                return source.data
    raise InputError("no workbook can hold this day without flags")


def _defaults(instance: Instance) -> list[str]:
    """The settings that go without saying. Written out, they would not follow a later edit: a
    first ratio of low priority would count in no objective."""
    with warnings.catch_warnings(action="ignore"):
        usual_ranks = replace(instance, objectives=()).objectives
    is_usual = {
        "objectives": instance.objectives == usual_ranks,
        "rule": instance.rule == orderbook.default_rule(instance),
    }
    return [name for name in is_usual if is_usual[name]]


def _rows(use: TableUse) -> Rows:
    rows = use.table.rows if use.holds in ("orders", "previous cars") else use.stated_rows
    cells = (list(map(Formatted, row.raw, row.formats)) or row.cells for row in rows)
    return [use.table.header.cells, *cells]


def _day(instance: Instance) -> tuple:
    return instance.fingerprint, instance.rule, instance.objectives
