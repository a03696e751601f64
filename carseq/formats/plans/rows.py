"""A result as the rows of a plan, one for each car in its sequence.

Where the input was an order book, the rows are the planner's own, with our columns on either side.
"""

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
    """A header, a row for each car on the line, and then one for each deferred car.

    A row has three parts: where the car stands, what the car is, and what it costs there.
    """
    instance = result.instance
    cost_cells = [*_line_costs(result), *_backlog_costs(result)]
    header, *described = _described_cars(result, own)

    position, conflicts, overloaded = PLAN_COLUMNS
    place_names = [position, *WEEK_COLUMNS] if instance.shifts else [position]
    cost_names = [conflicts, overloaded]
    rows: Rows = [[*_set_apart(place_names, header), *header, *_set_apart(cost_names, header)]]
    for place, car, cost in zip(_places(instance), described, cost_cells, strict=True):
        rows.append([*place, *car, *cost])
    return rows


def _set_apart(names: list[str], header: Sequence[object]) -> list[str]:
    """The names of our columns, with "plan" in front of any that the planner's header has too."""
    taken = {key(str(cell)) for cell in header}
    return [f"plan {name}" if name in taken else name for name in names]


def _described_cars(result: Result, own: OwnRows | None) -> Rows:
    """A header, and a row that says what each car is. A replanned car has its old position too."""
    cars = [*(result.vehicles or result.sequence), *result.deferred]
    rows: Rows
    if own and all(str(car) in own.rows for car in cars):
        rows = [own.header, *(own.rows[str(car)] for car in cars)]
    else:
        rows = _model_rows(cars, result.instance)
    replan = result.details.get("replan", {})
    if "old_positions" not in replan:
        return rows
    old_column = [OLD_POSITION, *_old_positions(replan, result.deferred)]
    return [[old, *row] for old, row in zip(old_column, rows, strict=True)]


def _old_positions(replan: dict[str, Any], deferred: Sequence[Label]) -> list[int | None]:
    """Where each car stood before the replanning: first the line's cars, then the deferred ones."""
    taken_off = {str(step["order"]): step["from"] for step in replan["steps"] if step["to"] is None}
    return [*replan["old_positions"], *(taken_off.pop(str(car), None) for car in deferred)]


def _places(instance: Instance) -> Iterator[Sequence[object]]:
    """For each row, its position, and in a week its day, shift and time."""
    calendar = instance.calendar
    if not calendar:
        for position in range(1, instance.cars + 1):
            yield [position]
        for _ in range(instance.cars, instance.orders):
            yield [None]
        return
    shift_of_place = (shift for shift in instance.shifts for _ in range(shift.cars))
    all_places = zip(shift_of_place, calendar.times(), strict=True)
    open_places = islice(all_places, instance.built, None)
    for position, (shift, time) in zip(range(1, instance.cars + 1), open_places, strict=False):
        clock = f"{time:%H:%M}" if time else None
        yield [position, Formatted(shift.day, "yyyy-mm-dd"), shift.name, clock]
    for _ in range(instance.backlog):
        yield [None, None, BACKLOG, None]


def _line_costs(result: Result) -> list[tuple[int, str]]:
    """What each car on the line costs, and the names of the stations and rules to blame."""
    sequence = to_class_sequence(result.instance, result.sequence)
    costs, overloaded = conflicts_by_position(result.instance, sequence)
    return [(cost, ", ".join(names)) for cost, names in zip(costs, overloaded, strict=True)]


def _backlog_costs(result: Result) -> Iterator[tuple[int | None, str]]:
    """What each deferred car costs, if anything, and in a week the names of the rules to blame.

    Without shifts, no column says "backlog", so the word "deferred" stands in place of the names.
    """
    instance = result.instance
    charges = []  # The name of each term that looks at the backlog, and its units by class.
    for objective in instance.ranking.values():
        for term in objective.terms:
            units = term.backlog_units
            if units is not None:
                charges.append((term.name if term.rule else "latest", units))
    for car_class in to_classes(instance, result.deferred).tolist():
        cost = sum(int(units[car_class]) for _, units in charges)
        names = ", ".join(name for name, units in charges if units[car_class])
        yield cost or None, names if instance.shifts else DEFERRED


def own_rows(book: OrderBook, given: Any = None) -> OwnRows:
    """The planner's own cells for each car, which a plan gives back.

    `given` is what the book was read from. If that is a DataFrame, its column types are kept too.
    """
    table = book.table
    width = max(len(row.raw) for row in (table.header, *table.rows))
    stale = _old_plan_columns([key(cell) for cell in table.header.cells])
    columns = [column for column in range(width) if column not in stale]

    def kept(row: Row) -> list[object]:
        cells = list(map(Formatted, row.raw, row.formats)) if row.formats else list(row.raw)
        return [cells[column] if column < len(cells) else None for column in columns]

    by_id = {id_: kept(row) for id_, row in book.rows.items()}
    header = [table.header.cell(column) for column in columns]
    return OwnRows(header, by_id, given.head(0) if frame_library(given) else None)


def _old_plan_columns(keys: list[str]) -> set[int]:
    """The columns that we added, if the book is a plan of ours. `keys` are those of its header.

    A plan that is planned again gets fresh values in place of these.
    """
    stale = _columns_if_all_there(PLAN_COLUMNS, keys)
    if stale:
        stale |= _columns_if_all_there(WEEK_COLUMNS, keys)
        stale |= {column for column, name in enumerate(keys) if name == key(OLD_POSITION)}
    return stale


def _columns_if_all_there(names: Sequence[str], keys: list[str]) -> set[int]:
    """The columns of these names of ours, or none if one is missing. `plan day` beats `day`."""
    columns = set()
    for name in names:
        if f"plan{name}" in keys:
            columns.add(keys.index(f"plan{name}"))
        elif name in keys:
            columns.add(keys.index(name))
        else:
            return set()
    return columns


def _model_rows(cars: list[Label], instance: Instance) -> Rows:
    """A header, and each car as the instance knows it: its id or class, colour and options."""
    has_colours = bool(instance.colour_names)
    header = ["id" if instance.names_vehicles else "class"]
    if has_colours:
        header.append("colour")
    header += [option.name for option in instance.options]
    rows: Rows = [header]
    for car, index in zip(cars, to_classes(instance, cars), strict=True):
        car_class = instance.classes[index]
        colour = [car_class.colour] if has_colours else []
        rows.append([car, *colour, *map(int, car_class.options)])
    return rows


def solution_text(result: Result) -> str:
    """The sequence as the ROADEF challenge's `rank;Ident` lines, or else with a label on each line.

    Any deferred cars follow a line that says so.
    """
    deferred = [[car] for car in (DEFERRED, *result.deferred)] if result.instance.backlog else []
    if result.vehicles:
        return csv_text([*enumerate(result.vehicles, 1), *deferred], ";")
    labels = [[label] for label in result.sequence]
    return csv_text([*labels, *deferred])
