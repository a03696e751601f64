"""A result as rows in build order: the planner's own, where the input was an order book."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from carseq.cars import Label, OwnRows
from carseq.formats.books.orderbook import OrderBook
from carseq.formats.sheets.grid import Row
from carseq.formats.sheets.writing import Formatted, csv_text
from carseq.formats.tables.roles import OLD_POSITION, PLAN_COLUMNS, WEEK_COLUMNS
from carseq.formats.tables.table import DEFERRED
from carseq.machine.foreign import frame_library
from carseq.model import Instance
from carseq.names import key
from carseq.result import Result
from carseq.rules.shifts import BACKLOG
from carseq.scoring import conflicts_by_position
from carseq.sequences import to_class_sequence, to_classes

Rows = list[Sequence[object]]


def plan_rows(result: Result, own: OwnRows | None = None) -> Rows:
    sequence = to_class_sequence(result.instance, result.sequence)
    costs, overloaded = conflicts_by_position(result.instance, sequence)
    cars = [*(result.vehicles or result.sequence), *result.deferred]
    if own and all(str(car) in own.rows for car in cars):
        header, *rows = Rows([own.header, *(own.rows[str(car)] for car in cars)])
    else:
        header, *rows = _model_rows(cars, result.instance)
    replan = result.details.get("replan", {})
    if "old_positions" in replan:
        gone = {str(step["order"]): step["from"] for step in replan["steps"] if step["to"] is None}
        olds = [*replan["old_positions"], *(gone.pop(str(car), None) for car in result.deferred)]
        header, rows = (
            [OLD_POSITION, *header],
            [[old, *row] for old, row in zip(olds, rows, strict=True)],
        )
    taken = {key(str(cell)) for cell in header}
    names = [PLAN_COLUMNS[0], *WEEK_COLUMNS * bool(result.instance.shifts), *PLAN_COLUMNS[1:]]
    *first, conflicts, why = (f"plan {name}" if name in taken else name for name in names)
    ends = [(cost, ", ".join(names)) for cost, names in zip(costs, overloaded, strict=True)]
    cells = zip(_places(result.instance), rows, [*ends, *_backlog_ends(result)], strict=True)
    return [[*first, *header, conflicts, why], *([*a, *b, *c] for a, b, c in cells)]


def _places(instance: Instance) -> Iterator[Sequence[object]]:
    """For each row, its position, and in a week its day, shift and time."""
    calendar = instance.calendar
    if not calendar:
        yield from ([k + 1 if k < instance.cars else None] for k in range(instance.orders))
        return
    shifts = (shift for shift in instance.shifts for _ in range(shift.cars))
    timed = islice(zip(shifts, calendar.times(), strict=True), instance.built, None)
    for position, (shift, time) in zip(range(1, instance.cars + 1), timed, strict=False):
        yield [position, Formatted(shift.day, "yyyy-mm-dd"), shift.name, time and f"{time:%H:%M}"]
    yield from [[None, None, BACKLOG, None]] * instance.backlog


def _backlog_ends(result: Result) -> Iterator[tuple[int | None, str]]:
    """What each of its cars costs there, and by which rules."""
    instance = result.instance
    terms = [term for objective in instance.ranking.values() for term in objective.terms]
    units = [
        (t.name if t.rule else "latest", own) for t in terms if (own := t.backlog_units) is not None
    ]
    for kind in to_classes(instance, result.deferred).tolist():
        names = ", ".join(name for name, own in units if own[kind])
        yield (
            sum(int(own[kind]) for _, own in units) or None,
            names if instance.shifts else DEFERRED,
        )


def own_rows(book: OrderBook, given: Any = None) -> OwnRows:
    """`given` is what the book was read from."""
    table = book.table
    width = max(len(row.raw) for row in (table.header, *table.rows))
    names = [key(cell) for cell in table.header.cells]
    # A plan that is planned again gets fresh values in place of its old ones.
    ours, of_week = (
        [next((n for n in (f"plan{name}", name) if n in names), "") for name in own]
        for own in (PLAN_COLUMNS, WEEK_COLUMNS)
    )
    stale = set(map(names.index, ours + of_week * all(of_week))) if all(ours) else set()
    stale |= {c for c, name in enumerate(names) if stale and name == key(OLD_POSITION)}
    columns = [column for column in range(width) if column not in stale]

    def kept(row: Row) -> list[object]:
        cells = list(map(Formatted, row.raw, row.formats)) if row.formats else list(row.raw)
        return [cells[column] if column < len(cells) else None for column in columns]

    by_id = {id_: kept(row) for id_, row in book.rows.items()}
    header = [table.header.cell(column) for column in columns]
    return OwnRows(header, by_id, given.head(0) if frame_library(given) else None)


def _model_rows(cars: list[Label], instance: Instance) -> Rows:
    colour = ["colour"] if instance.colour_names else []
    rows: Rows = [
        ["id" if instance.names_vehicles else "class", *colour, *(o.name for o in instance.options)]
    ]
    for id_, kind in zip(cars, to_classes(instance, cars), strict=True):
        car = instance.classes[kind]
        rows.append([id_, *([car.colour] if colour else []), *map(int, car.options)])
    return rows


def solution_text(result: Result) -> str:
    """The ROADEF challenge's `rank;Ident` lines, or else one class label per line. Any deferred
    cars follow a line that says so."""
    deferred = [[car] for car in (DEFERRED, *result.deferred)] if result.instance.backlog else []
    if result.vehicles:
        return csv_text([*enumerate(result.vehicles, 1), *deferred], ";")
    return csv_text([*([label] for label in result.sequence), *deferred])
