"""Sequences as other solvers and people write them, and saved results."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from carseq.errors import InputError, located, quoted
from carseq.formats import jsonfile, values
from carseq.formats.books.orderbook import ID_COLUMNS
from carseq.formats.books.tables import Row, Sheet, sheets
from carseq.formats.source import PathLike, Source
from carseq.model import Instance, Label
from carseq.result import RESULT_FORMAT


class Claim(NamedTuple):
    """A sequence, and the JSON object that it came in, if any."""

    sequence: list[Label]
    result: dict[str, Any] | None = None


def read_claim(
    path: PathLike, instance: Instance, encoding: str | None = None, id_column: str | None = None
) -> Claim:
    """Reads without judging: whether the sequence fits the instance is for the caller to check."""
    source = Source.open(path, encoding)
    with located(Path(path)):
        if not source.is_zip and jsonfile.looks_like(source):
            return _from_json(jsonfile.parse(source), instance)
        known = {str(kind.label) for kind in instance.classes}
        ids = {id_ for kind in instance.classes for id_ in kind.vehicles}
        items = _items(sheets(source)[0], instance, ids or known, id_column)
    if ids and not (set(items) <= known and not set(items) <= ids):
        return Claim(list(items))
    labels = {str(kind.label): kind.label for kind in instance.classes}
    return Claim([labels.get(item, values.label(item)) for item in items])


def _from_json(data: Any, instance: Instance) -> Claim:
    if isinstance(data, dict):
        if "format" in data:
            jsonfile.require_format(data, RESULT_FORMAT, "result")
        key = "vehicles" if instance.names_vehicles and "vehicles" in data else "sequence"
        return Claim(_from_json(jsonfile.member(data, key, list), instance).sequence, data)
    for item in data:
        if isinstance(item, bool) or not isinstance(item, int | str):
            raise InputError(f"a sequence lists class labels or vehicle ids, not {quoted(item)}")
    return Claim(data)


def _items(sheet: Sheet, instance: Instance, known: set[str], id_column: str | None) -> list[str]:
    names = [id_column] if id_column else ID_COLUMNS
    headers = {values.key(name) for name in (*names, "position", "sequence")} - set(
        map(values.key, known)
    )
    if (table := sheet.table(lambda keys: bool(keys & headers))) and table.rows:
        # A plan keeps the planner's own columns, so ours is the one that holds the most ids.
        columns = range(len(table.header.cells))
        rank, named = table.column(("position", "rank")), table.column(names)
        column = max(
            columns,
            key=lambda c: (c != rank, len({row.cell(c) for row in table.rows} & known), c == named),
        )
        return _ranked(table.rows, rank if rank != column else None, column)
    rows = [row._replace(cells=cells) for row in sheet.rows if (cells := _tokens(row, known))]
    while len(rows) > 1 and not any(c in known or values.is_number(c) for c in rows[0].cells[:1]):
        del rows[0]  # a title
    widths = {len(row.cells) for row in rows}
    if len(rows) > 1 and sum(len(row.cells) for row in rows) != instance.cars:
        if widths == {len(instance.options) + 1} and _lists_options(rows, instance):
            return [row.cells[0] for row in rows]
        if widths == {2} and all(values.is_number(row.cells[0]) for row in rows):
            return _ranked(rows, 0, 1)
    return [cell for row in rows for cell in row.cells]


def _tokens(row: Row, known: set[str]) -> list[str]:
    if row.cells[0] not in known and row.cells[0].startswith(("#", "%")):
        return []
    cells = ([cell] if cell in known else re.split(r"[\s;]+|,(?!0+$)", cell) for cell in row.cells)
    return [token for tokens in cells for token in tokens if token]


def _lists_options(rows: list[Row], instance: Instance) -> bool:
    """CSPLib's solution layout: each car's class, then its options."""
    needs = {str(k.label): [str(int(flag)) for flag in k.options] for k in instance.classes}
    return all(
        needs.get(row.cells[0], row.cells[1:]) == row.cells[1:] for row in rows[:50]
    ) and all(set(row.cells[1:]) <= {"0", "1"} for row in rows)


def _ranked(rows: list[Row], rank_at: int | None, item_at: int) -> list[str]:
    if rank_at is None:
        return [row.cell(item_at) for row in rows]
    by_rank: dict[int, str] = {}
    for row in rows:
        with located(place=row.line):
            if (rank := values.number(row.cell(rank_at), "a position")) in by_rank:
                raise InputError(f"position {rank} is repeated")
        by_rank[rank] = row.cell(item_at)
    return [by_rank[rank] for rank in sorted(by_rank)]
