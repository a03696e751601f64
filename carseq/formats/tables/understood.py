"""What the cells of each column were taken for, in brief.

No reader can foresee every export. A planner who sees "sunroof: 3 yes" beside a book of 1,200
orders knows at a glance that something was misread.
"""

from collections import Counter
from typing import Any

from carseq.formats.tables.codes import CodeReader
from carseq.formats.tables.reading import Reading, TableUse
from carseq.names import folded
from carseq.values.hour_columns import Hour
from carseq.values.numbers import Amount
from carseq.values.when import When

VALUES_LISTED = 40  # The others are only counted.


def of_column(use: TableUse, column: int, reading: Reading) -> dict[str, Any]:
    """It has the count of `yes`, the `values` with their counts, or the `least` and the `greatest`;
    and how many cells are `empty`. It is empty for a column that is not used."""
    role, table = use.roles.get(column), use.table
    if role is None or use.holds not in ("orders", "previous cars", "shifts"):
        return {}
    cells = table.cells(column)
    values = reading.values.get((table.sheet, column), {})
    found = [values[cell] for cell in cells if cell in values]
    if found:
        return _range_of(found, role) | {"empty": len(cells) - len(found)}
    name = table.name(column)
    if role == "option" or (role == "for rules" and reading.marks.are_marks(name, cells)):
        meanings = reading.marks.meanings(name, set(cells)).of
        yes = sum(meanings.get(cell, False) for cell in cells)
        return {"yes": yes, "no": len(cells) - yes}
    filled = [cell for cell in cells if cell]
    if role in ("id", "position"):
        return {"distinct": len(set(filled)), "empty": len(cells) - len(filled)}
    counts = _counted(_codes_in(filled, reading) if role == "option codes" else filled)
    listed = dict(counts.most_common(VALUES_LISTED))
    return {"values": listed, "distinct": len(counts), "empty": len(cells) - len(filled)}


def _codes_in(cells: list[str], reading: Reading) -> list[str]:
    ratios = (use for use in reading.tables if use.holds == "ratios")
    names = [
        name
        for use in ratios
        for column, role in use.roles.items()
        if role == "option"
        for name in use.table.cells(column)
    ]
    reader = CodeReader(names, cells)
    return [code for cell in cells for code in reader.codes(cell)]


def _counted(texts: list[str]) -> Counter[str]:
    """Letter case and spacing make no difference, so each value has its first spelling."""
    spellings: dict[str, str] = {}
    return Counter(spellings.setdefault(" ".join(folded(text).split()), text) for text in texts)


def _range_of(values: list[Any], role: str) -> dict[str, Any]:
    """A column of limits may have both positions and dates, and then the positions come first."""

    def rank(value: Any) -> tuple[bool, Any]:
        return isinstance(value, When), value.start if isinstance(value, When) else value

    if isinstance(values[0], Hour):
        values = [hour.clock for hour in values]
    least, greatest = min(values, key=rank), max(values, key=rank)
    found = {"least": _plain(least, is_last=False), "greatest": _plain(greatest, is_last=True)}
    return found | {"sum": sum(values)} if role in ("quantity", "cars") else found


def _plain(value: Any, is_last: bool) -> float | str:
    if isinstance(value, When):
        day = value.last_day if is_last else value.day
        return f"{day} {value.clock:%H:%M}" if value.has_time else str(day)
    if isinstance(value, Amount) and value.unit:
        return f"{value.in_brief} {value.unit}"
    if isinstance(value, Amount):
        return int(value.number) if value.number.denominator == 1 else float(value.number)
    return value if isinstance(value, int) else f"{value:%H:%M}"


def to_json(reading: Reading) -> dict[str, Any]:
    """The whole reading, with what was understood of each column."""
    data = reading.to_json()
    for use, table in zip(reading.tables, data["tables"], strict=True):
        for column, entry in zip(use.table.columns, table["columns"], strict=True):
            entry |= of_column(use, column, reading)
    return data
