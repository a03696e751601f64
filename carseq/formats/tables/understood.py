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

VALUES_LISTED = 40  # of each column. Any others are only counted.


def of_column(use: TableUse, column: int, reading: Reading) -> dict[str, Any]:
    """A summary of one column of cars or shifts, for JSON. It is empty for any other column.

    Dates and numbers have their `least` and `greatest`, marks their counts of `yes` and `no`, ids
    the count of `distinct` ones, and other texts their commonest `values` too. All but marks also
    say how many cells are `empty`.
    """
    role = use.roles.get(column)
    if role is None or use.holds not in ("orders", "previous cars", "shifts", "parts"):
        return {}
    table = use.table
    name = table.name(column)
    cells = table.cells(column)

    value_of = reading.values.get((table.sheet, column), {})
    values = [value_of[cell] for cell in cells if cell in value_of]
    if values:
        return _range_of(values, role) | {"empty": len(cells) - len(values)}

    if role == "option" or (role == "for rules" and reading.marks.are_marks(name, cells)):
        says_yes = reading.marks.meanings(name, set(cells)).of
        yes = sum(1 for cell in cells if says_yes.get(cell))
        return {"yes": yes, "no": len(cells) - yes}

    filled = [cell for cell in cells if cell]
    empty = len(cells) - len(filled)
    if role in ("id", "position"):
        return {"distinct": len(set(filled)), "empty": empty}
    texts = _codes_in(filled, reading) if role == "option codes" else filled
    counts = _counted(texts)
    listed = dict(counts.most_common(VALUES_LISTED))
    return {"values": listed, "distinct": len(counts), "empty": empty}


def _codes_in(cells: list[str], reading: Reading) -> list[str]:
    reader = CodeReader(_option_names(reading), cells)
    return [code for cell in cells for code in reader.codes(cell)]


def _option_names(reading: Reading) -> list[str]:
    """The options that the book's tables of ratios name."""
    names = []
    for use in reading.tables:
        if use.holds == "ratios":
            for column, role in use.roles.items():
                if role == "option":
                    names += use.table.cells(column)
    return names


def _counted(texts: list[str]) -> Counter[str]:
    """How often each text comes, whatever its case and spacing, under its first spelling."""
    first_spellings: dict[str, str] = {}
    counts: Counter[str] = Counter()
    for text in texts:
        plain = " ".join(folded(text).split())
        spelling = first_spellings.setdefault(plain, text)
        counts[spelling] += 1
    return counts


def _range_of(values: list[Any], role: str) -> dict[str, Any]:
    """The least and the greatest value; and the sum, if they are numbers of cars."""
    if isinstance(values[0], Hour):
        values = [hour.clock for hour in values]
    summary: dict[str, Any] = {
        "least": _for_json(min(values, key=_sort_key), is_last=False),
        "greatest": _for_json(max(values, key=_sort_key), is_last=True),
    }
    if role in ("quantity", "cars"):
        summary["sum"] = sum(values)
    return summary


def _sort_key(value: Any) -> tuple[int, Any]:
    """A column of limits may have both positions and dates, and then the positions come first."""
    if isinstance(value, When):
        return 1, value.start
    return 0, value


def _for_json(value: Any, is_last: bool) -> float | str:
    """A value as a number or a text. A week or a month gives its first day, or its last."""
    if isinstance(value, When):
        day = value.last_day if is_last else value.day
        return f"{day} {value.clock:%H:%M}" if value.has_time else str(day)
    if isinstance(value, Amount):
        if value.unit:
            return f"{value.in_brief} {value.unit}"
        return int(value.number) if value.number.denominator == 1 else float(value.number)
    if isinstance(value, int):
        return value
    return f"{value:%H:%M}"  # All that is left is a time of day.


def to_json(reading: Reading) -> dict[str, Any]:
    """The whole reading, with what was understood of each column."""
    data = reading.to_json()
    for use, table in zip(reading.tables, data["tables"], strict=True):
        for column, entry in zip(use.table.columns, table["columns"], strict=True):
            entry |= of_column(use, column, reading)
    return data
