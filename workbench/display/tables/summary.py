"""The summary sheet of an xlsx plan."""

from collections.abc import Sequence

from carseq import Result, __version__
from carseq.formats.books.orderbook import OrderBook
from carseq.formats.books.tabs import SUMMARY_TITLE
from carseq.formats.sheets.writing import Tab
from workbench.display import reading, wording
from workbench.display.objectives import name_of
from workbench.display.replanning import morning, moves, restrictions
from workbench.display.tables import rules, shifts
from workbench.display.tables.stations import station_rows

Rows = Sequence[Sequence[object]]
Section = tuple[Sequence[object], Rows]  # A section is a row of headings, and the rows below it.


def summary(result: Result, book: OrderBook | None) -> Tab:
    """The sheet: its sections stand one below the other, with an empty row after each."""
    rows: list[Sequence[object]] = []
    headings = []
    for heading, body in _sections(result, book):
        headings.append(len(rows))
        rows += [heading, *body, []]
    return Tab(rows, is_list=False, headings=headings)


def _sections(result: Result, book: OrderBook | None) -> list[Section]:
    instance = result.instance
    sections: list[Section] = [
        _one_column(SUMMARY_TITLE, [wording.headline(result), *wording.verdict(result)]),
        wording.objective_rows(result),
    ]
    steps = moves.steps(result)
    if steps:
        sections.append(_one_column("steps", steps))
    sections += _not_empty(morning.day_change_rows(result.details.get("replan", {})))
    if instance.shifts:
        reasons = result.why
        backlog = ["backlog", "why"], [[car, reasons[str(car)]] for car in result.deferred]
        sections += _not_empty(shifts.shift_rows(result), shifts.late_rows(result), backlog)
    if instance.options:
        sections.append(station_rows(result))
    if instance.has_rules:
        cars = result.line
        sections += _not_empty(rules.rule_rows(instance, cars), rules.broken_rows(instance, cars))
    sections.append((["setting", "value"], _settings(result)))
    if book:
        warnings = [f"Warning: {doubt}" for doubt in book.reading.doubts]
        lines = reading.in_brief(book.reading) + warnings
        sections.append(_one_column("how the files were read", lines))
    return sections


def _one_column(heading: str, cells: Sequence[object]) -> Section:
    return [heading], [[cell] for cell in cells]


def _not_empty(*sections: Section) -> list[Section]:
    return [(heading, body) for heading, body in sections if body]


def _settings(result: Result) -> Rows:
    instance = result.instance
    stated = restrictions.restrictions_of(result)
    max_shift = stated.get("max_shift")
    pins = stated.get("pins") or {}
    return [
        ["cars", instance.cars],
        ["objectives by rank", ", ".join(name_of(instance, name) for name in result.costs)],
        ["counting rule", instance.rule],
        ["batch limit", instance.batch_limit or "none"],
        ["cars from the day before", len(instance.previous)],
        ["frozen cars", stated.get("freeze", 0)],
        ["largest shift allowed", "any" if max_shift is None else max_shift],
        *([f"pin of {car}", place] for car, place in pins.items()),
        ["command", result.solver],
        ["seconds", round(result.seconds, 1)],
        ["carseq version", __version__],
    ]
