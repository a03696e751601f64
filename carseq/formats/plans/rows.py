"""A result as rows in build order: the planner's own, where the input was an order book."""

from collections.abc import Sequence

import numpy as np

from carseq.formats.books.orderbook import OrderBook
from carseq.formats.sheets.grid import Row
from carseq.formats.sheets.writing import Formatted, csv_text
from carseq.formats.tables.roles import PLAN_COLUMNS
from carseq.model import Instance
from carseq.names import key
from carseq.result import Result
from carseq.scoring import order_breaches, order_conflicts
from carseq.sequences import to_order

Rows = list[Sequence[object]]


def conflicts_by_position(
    instance: Instance, order: np.ndarray
) -> tuple[list[int], list[dict[str, None]]]:
    """Each position's units of cost, and the names of its stations and rules.

    A conflict goes to the last car in its window that needs the option. A broken rule is named
    beside every car to blame, and its units go to the last of them.
    """
    costs = [0] * instance.cars
    overloaded: list[dict[str, None]] = [{} for _ in order]
    for conflict in order_conflicts(instance, order):
        option = instance.options[conflict.option]
        inside = range(max(0, conflict.start), min(instance.cars, conflict.start + option.window))
        needing = (p for p in reversed(inside) if instance.needs[order[p], conflict.option])
        position = next(needing, inside[0])
        costs[position] += conflict.cost
        overloaded[position][option.name] = None
    for breach in order_breaches(instance, order):
        blamed = breach.blamed or [breach.position]
        for position in blamed:
            overloaded[position - 1][breach.rule] = None
        for position in (too_many := blamed[-breach.units :]):
            costs[position - 1] += 1
        costs[breach.position - 1] += breach.units - len(too_many)
    return costs, overloaded


def plan_rows(result: Result, book: OrderBook | None = None) -> Rows:
    order = to_order(result.instance, result.sequence)
    costs, overloaded = conflicts_by_position(result.instance, order)
    header, *rows = _own_rows(result, book) if book else _model_rows(result, order.tolist())
    taken = {key(str(cell)) for cell in header}
    first, *last = (f"plan {name}" if name in taken else name for name in PLAN_COLUMNS)
    planned = ([k + 1, *row, costs[k], ", ".join(overloaded[k])] for k, row in enumerate(rows))
    return [[first, *header, *last], *planned]


def _own_rows(result: Result, book: OrderBook) -> Rows:
    table = book.table
    width = max(len(row.raw) for row in (table.header, *table.rows))
    names = [key(cell) for cell in table.header.cells]
    # A plan that is planned again gets fresh values in place of its old ones.
    ours = [next((n for n in (f"plan{name}", name) if n in names), "") for name in PLAN_COLUMNS]
    stale = set(map(names.index, ours)) if all(ours) else set()
    columns = [column for column in range(width) if column not in stale]

    def kept(row: Row) -> list[object]:
        cells = list(map(Formatted, row.raw, row.formats)) if row.formats else list(row.raw)
        return [cells[column] if column < len(cells) else None for column in columns]

    by_id = {id_: kept(row) for id_, row in book.rows.items()}
    header = [table.header.cell(column) for column in columns]
    return [header, *(by_id[str(id_)] for id_ in result.vehicles or result.sequence)]


def _model_rows(result: Result, order: list[int]) -> Rows:
    instance = result.instance
    colour = ["colour"] if instance.colour_names else []
    rows: Rows = [
        ["id" if result.vehicles else "class", *colour, *(o.name for o in instance.options)]
    ]
    for id_, kind in zip(result.vehicles or result.sequence, order, strict=True):
        car = instance.classes[kind]
        rows.append([id_, *([car.colour] if colour else []), *map(int, car.options)])
    return rows


def solution_text(result: Result) -> str:
    """The ROADEF challenge's `rank;Ident` lines, or else one class label per line."""
    if result.vehicles:
        return csv_text(enumerate(result.vehicles, 1), ";")
    return csv_text([label] for label in result.sequence)
