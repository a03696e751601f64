"""A result as the rows of a plan, one for each car in its sequence.

Where the input was an order book, the rows are the planner's own, with our columns on either side.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from carseq.cars import EMPTY_MARK, Car, CarClass, Label, OwnRows, is_empty_name
from carseq.formats.books.week import states
from carseq.formats.sheets.grid import Row
from carseq.formats.sheets.writing import Formatted, csv_text
from carseq.formats.tables.roles import OLD_POSITION, PLAN_COLUMNS, WEEK_COLUMNS
from carseq.formats.tables.table import DEFERRED, Table
from carseq.machine.foreign import frame_library
from carseq.model import Instance
from carseq.names import key
from carseq.restrictions.moves import handed_out_position
from carseq.restrictions.old_plan import Slot, slots_of
from carseq.result import Result
from carseq.rules.shifts import BACKLOG
from carseq.scoring import charged_for_waiting, conflicts_by_position
from carseq.sequences import to_class_sequence, to_classes

if TYPE_CHECKING:  # The reader of order books is slow to import.
    from carseq.formats.books.orderbook import OrderBook

Rows = list[Sequence[object]]
WHY = "why"


def plan_rows(result: Result, own: OwnRows | None = None) -> Rows:
    """A header, a row for each car on the line, and then one for each deferred car.

    A row has three parts: where the car stands, what the car is, and what it costs there.
    """
    instance = result.instance
    past = instance.past.cars if instance.past else ()
    cost_cells = [*[(None, None)] * len(past), *_line_costs(result), *_backlog_costs(result)]
    header, *described = _described_cars(result, own)

    position, conflicts, overloaded = PLAN_COLUMNS
    place_names = [position, *WEEK_COLUMNS] if instance.shifts else [position]
    state_columns = _state_columns(result)
    cost_names = [conflicts, overloaded, *state_columns]
    rows: Rows = [[*_set_apart(place_names, header), *header, *_set_apart(cost_names, header)]]
    parts = zip(_places(instance), described, cost_cells, *state_columns.values(), strict=True)
    for place, car, cost, *state in parts:
        rows.append([*place, *car, *cost, *state])
    return rows


def rows_at_fault(rows: Rows) -> set[int]:
    """The numbers of a plan's rows whose car overloads a station or breaks a rule."""
    names = [str(name).removeprefix("plan ") for name in rows[0]]
    overloaded = max(column for column, name in enumerate(names) if name == PLAN_COLUMNS[-1])
    return {number for number in range(1, len(rows)) if rows[number][overloaded]}


def _state_columns(result: Result) -> dict[str, list[str | None]]:
    """Each row's state, and in a week why it is late or in the backlog. A plain day needs
    neither."""
    instance = result.instance
    if not (instance.shifts or instance.past or instance.empty):
        return {}
    past = instance.past.cars if instance.past else ()
    frozen = result.details.get("restrictions", {}).get("freeze", 0)
    column: list[str | None] = [states.BUILT if built.id else states.EMPTY for built in past]
    for position, car in enumerate(result.line):
        state = states.FROZEN if position < frozen else states.PLANNED
        column.append(states.EMPTY if is_empty_name(car) else state)
    column += [BACKLOG] * instance.backlog
    if not instance.shifts:
        return {states.STATE: column}
    reasons, late = result.why, {order["position"] for order in result.late}
    why: list[str | None] = [None] * len(past)
    why += [reasons.get(str(car)) if k in late else None for k, car in enumerate(result.line, 1)]
    return {states.STATE: column, WHY: why + [reasons.get(str(car)) for car in result.deferred]}


def _set_apart(names: list[str], header: Sequence[object]) -> list[str]:
    """The names of our columns, with "plan" in front of any that the planner's header has too."""
    taken = {key(str(cell)) for cell in header}
    return [f"plan {name}" if name in taken else name for name in names]


def _described_cars(result: Result, own: OwnRows | None) -> Rows:
    """A header, and a row that says what each car is. A replanned car has its old position too."""
    instance = result.instance
    past = instance.past.cars if instance.past else ()
    cars = [*result.line, *result.deferred]
    rows: Rows
    if own and all(str(car) in own.rows or is_empty_name(car) for car in cars):
        id_at = _id_column_of(own)
        rows = [own.header]
        for name in (*(built.id for built in past), *cars):
            only_an_id = [
                name if name and column == id_at and not is_empty_name(name) else None
                for column in range(len(own.header))
            ]
            rows.append(own.rows.get(str(name), only_an_id))
    else:
        rows = _model_rows(cars, instance)
    replan = result.details.get("replan", {})
    if "old_positions" not in replan:
        return rows
    old_column = [OLD_POSITION, *[None] * len(past), *_old_positions(replan, result.deferred)]
    return [[old, *row] for old, row in zip(old_column, rows, strict=True)]


def _old_positions(replan: dict[str, Any], deferred: Sequence[Label]) -> list[int | None]:
    """Where each car stood before the replanning: first the line's cars, then the deferred ones."""
    taken_off = {str(step["order"]): step["from"] for step in replan["steps"] if step["to"] is None}
    places = [*replan["old_positions"], *(taken_off.pop(str(car), None) for car in deferred)]
    return [handed_out_position(replan, place) for place in places]


def _id_column_of(own: OwnRows) -> int:
    """The column in which a row has the name by which it is listed."""
    name, cells = next(iter(own.rows.items()))
    values = [cell.value if isinstance(cell, Formatted) else cell for cell in cells]
    return next((column for column, value in enumerate(values) if str(value) == name), 0)


def _places(instance: Instance) -> Iterator[Sequence[object]]:
    """For each row, its position, and in a week its day, shift and time. The past is numbered up to
    0."""
    past = instance.past.cars if instance.past else ()
    slots = [Slot(k, built.day, built.shift) for k, built in enumerate(past, 1 - len(past))]
    slots += [*slots_of(instance), *[Slot(shift=BACKLOG)] * instance.backlog]
    for position, day, shift, time in slots:
        if instance.shifts:
            clock = None if time is None else f"{time:%H:%M}"
            yield [position, day and Formatted(day, "yyyy-mm-dd"), shift, clock]
        else:
            yield [position]


def _line_costs(result: Result) -> list[tuple[int, str]]:
    """What each car on the line costs, and the names of the stations and rules to blame."""
    sequence = to_class_sequence(result.instance, result.line)
    costs, overloaded = conflicts_by_position(result.instance, sequence)
    return [(cost, ", ".join(names)) for cost, names in zip(costs, overloaded, strict=True)]


def _backlog_costs(result: Result) -> Iterator[tuple[int | None, str]]:
    """What each deferred car costs, if anything, and in a week the names of the rules to blame.

    Without shifts, no column says "backlog", so the word "deferred" stands in place of the names.
    """
    instance = result.instance
    for units in charged_for_waiting(instance, result.deferred):
        yield sum(units.values()) or None, ", ".join(units) if instance.shifts else DEFERRED


def own_rows(book: OrderBook, given: Any = None) -> OwnRows:
    """The planner's own cells for each car, which a plan gives back.

    `given` is what the book was read from. If that is a DataFrame, its column types are kept too.
    """
    table = book.table
    width = max(len(row.raw) for row in (table.header, *table.rows))
    stale = _old_plan_columns([key(cell) for cell in table.header.cells])
    columns = [column for column in range(width) if column not in stale]

    by_id = {id_: _cells_of(row, columns) for id_, row in book.rows.items()}
    header = [table.header.cell(column) for column in columns]
    return OwnRows(header, by_id, given.head(0) if frame_library(given) else None, book.read_cars)


def cells_under(header: Sequence[str], plan: Table) -> list[list[object]]:
    """The planner's cells in each row of a plan, for a book with this header."""
    keys = [key(cell) for cell in plan.header.cells]
    ours = _old_plan_columns(keys)
    column_of = {name: column for column, name in enumerate(keys) if column not in ours}
    columns = [column_of.get(key(name)) for name in header]
    return [_cells_of(row, columns) for row in plan.rows]


def _cells_of(row: Row, columns: Sequence[int | None]) -> list[object]:
    """The cells as they were saved, with their formats."""
    cells = list(map(Formatted, row.raw, row.formats)) if row.formats else list(row.raw)
    return [
        cells[column] if column is not None and column < len(cells) else None for column in columns
    ]


def _old_plan_columns(keys: list[str]) -> set[int]:
    """The columns that we added, if the book is a plan of ours. `keys` are those of its header.

    A plan that is planned again gets fresh values in place of these.
    """
    stale = _columns_if_all_there(PLAN_COLUMNS, keys)
    if stale:
        stale |= _columns_if_all_there(WEEK_COLUMNS, keys)
        behind = keys[max(stale) + 1 :]  # These follow all the others, if the plan has them.
        stale |= {
            max(stale) + 1 + k
            for k, name in enumerate(behind)
            if name.removeprefix("plan") in (states.STATE, WHY)
        }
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
    described: list[tuple[object, Car | CarClass]] = (
        [(one.id, one.car) for one in instance.past.cars] if instance.past else []
    )
    described += zip(
        cars, map(instance.classes.__getitem__, to_classes(instance, cars)), strict=True
    )
    for name, car in described:
        colour = [car.colour] if has_colours else []
        is_empty = EMPTY_MARK in car.features
        rows.append([None] * len(header) if is_empty else [name, *colour, *map(int, car.options)])
    return rows


def solution_text(result: Result) -> str:
    """The sequence as the ROADEF challenge's `rank;Ident` lines, or else with a label on each line.

    Any deferred cars follow a line that says so.
    """
    deferred = [[car] for car in (DEFERRED, *result.deferred)] if result.instance.backlog else []
    if result.vehicles:
        return csv_text([*enumerate(result.line, 1), *deferred], ";")
    labels = [[label] for label in result.line]
    return csv_text([*labels, *deferred])
