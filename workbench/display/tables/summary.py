"""The summary sheet of an xlsx plan."""

from collections.abc import Sequence

from carseq import Result, __version__
from carseq.formats.books.orderbook import OrderBook
from carseq.formats.books.tabs import SUMMARY_TITLE
from carseq.formats.sheets.writing import Tab
from workbench.display import reading, wording
from workbench.display.objectives import name_of
from workbench.display.replanning import moves, restrictions
from workbench.display.tables import rules, shifts
from workbench.display.tables.stations import station_rows

Rows = Sequence[Sequence[object]]


def summary(result: Result, book: OrderBook | None) -> Tab:
    steps = moves.steps(result)
    sections: list[tuple[Sequence[object], Rows]] = [
        (
            [SUMMARY_TITLE],
            [[line] for line in (wording.headline(result), *wording.verdict(result))],
        ),
        wording.objective_rows(result),
        *[(["steps"], [[step] for step in steps])] * bool(steps),
        *(_week(result) if result.instance.shifts else []),
        *([station_rows(result)] if result.instance.options else []),
        *(_rules(result) if result.instance.has_rules else []),
        (["setting", "value"], _settings(result)),
    ]
    if book:
        lines = reading.in_brief(book.reading) + [f"Warning: {d}" for d in book.reading.doubts]
        sections.append((["how the files were read"], [[line] for line in lines]))
    rows: list[Sequence[object]] = []
    headings = []
    for heading, body in sections:
        headings.append(len(rows))
        rows += [heading, *body, []]
    return Tab(rows, is_list=False, headings=headings)


def _week(result: Result) -> list[shifts.Rows]:
    backlog: shifts.Rows = ["backlog"], [[order] for order in result.deferred]
    return [
        table
        for table in (shifts.shift_rows(result), shifts.late_rows(result), backlog)
        if table[1]
    ]


def _rules(result: Result) -> list[rules.Rows]:
    sequence = result.vehicles or result.sequence
    tables = (rows(result.instance, sequence) for rows in (rules.rule_rows, rules.broken_rows))
    return [table for table in tables if table[1]]


def _settings(result: Result) -> Rows:
    instance, stated = result.instance, restrictions.restrictions_of(result)
    shift = stated.get("max_shift")
    return [
        ["cars", instance.cars],
        ["objectives by rank", ", ".join(name_of(instance, name) for name in result.costs)],
        ["counting rule", instance.rule],
        ["batch limit", instance.batch_limit or "none"],
        ["cars from the day before", len(instance.previous)],
        ["frozen cars", stated.get("freeze", 0)],
        ["largest shift allowed", "any" if shift is None else shift],
        *([f"pin of {car}", place] for car, place in (stated.get("pins") or {}).items()),
        ["command", result.solver],
        ["seconds", round(result.seconds, 1)],
        ["carseq version", __version__],
    ]
