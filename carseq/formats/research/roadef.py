"""A folder of the ROADEF 2005 challenge: vehicles, ratios, batch limit and objectives."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from itertools import takewhile
from pathlib import Path

from carseq.cars import Option
from carseq.errors import InputError, located, quoted
from carseq.formats import notation
from carseq.formats.books import ratio_table, vehicles
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.sheets.opening import first_sheet
from carseq.formats.source import Source
from carseq.formats.tables import vocabulary
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.roles import Roles
from carseq.formats.tables.table import Table, first_table
from carseq.model import Instance
from carseq.names import key
from carseq.values import dates
from carseq.values.hints import YEAR_FIRST, Hints
from carseq.values.numbers import whole_number

FILES = ("vehicles", "ratios", "paint_batch_limit", "optimization_objectives")


def files_in(folder: Path) -> list[Path]:
    try:
        paths = sorted(p for p in folder.iterdir() if p.suffix.lower() in (".txt", ".csv", ".xlsx"))
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}", file=folder) from None
    found = []
    for name in FILES:
        matches = [path for path in paths if key(path.stem) == key(name)]
        if len(matches) != 1:
            cause = "has several files named" if matches else "needs a file"
            raise InputError(f"a ROADEF 2005 folder {cause} {name}.txt", file=folder)
        found += matches
    return found


def read(folder: Path, encoding: str | None = None) -> Instance:
    with (reading := Reading()).faults:
        return _read(folder, encoding, reading)


def _read(folder: Path, encoding: str | None, reading: Reading) -> Instance:
    cars, ratios, limit, objectives = (
        first_sheet(Source.open(p, encoding)) for p in files_in(folder)
    )
    listed = ratio_table.ratio_table(ratios)
    if listed is None:
        raise InputError("no header like Ratio;Prio;Ident was found", 1, ratios.file)
    stated = ratio_table.read_ratios(listed, Settings(hidden_rows="use"), reading)
    options = [one for one in stated if isinstance(one, Option)]
    if len(options) < len(stated):
        raise listed.error(
            "in Renault's files, a ratio holds for the whole day and has no positions"
        )
    table = _table(cars, lambda keys: {"date", "ident"} <= keys, "Date;SeqRank;Ident;Paint Color")
    roles = Roles(
        {key(option.name): table.required(option.name) for option in options},
        colour=table.required("Paint Color", *vocabulary.COLOUR.sure),
    )
    table.require_whole(roles.taken)
    known = {table.column([name]) for name in ("Date", "SeqRank", "rank", "Ident")}
    for name in vehicles.unrated_options(table, roles.taken | known, reading):
        raise table.error(f"option {quoted(name)} has no ratio in {Path(ratios.file).name}")
    earlier, today = (replace(table, rows=rows) for rows in _by_day(table))
    reader = vehicles.CarReader(options, True, reading)
    ids = vehicles.unique_ids(today, table.required("Ident"), reading.faults)
    with located(cars.file):
        fleet = vehicles.grouped(reader.cars(today, roles, blanks=False), ids)
    with located(folder):
        return Instance(
            name=folder.resolve().name,
            options=tuple(options),
            classes=fleet.classes,
            rule="renault",
            batch_limit=_batch_limit(limit),
            previous=tuple(reader.cars(earlier, roles, blanks=False)),
            objectives=_objectives(objectives),
            given_order=fleet.given_order,
        )


def _table(sheet: Sheet, is_header: Callable[[set[str]], bool], expected: str) -> Table:
    table = first_table(sheet, is_header)
    if table is None:
        raise InputError(f"no header like {expected} was found", 1, sheet.file)
    return table


def _by_day(table: Table) -> tuple[list[Row], list[Row]]:
    """Yesterday's rows in the order built, and today's in the file's."""
    column = table.required("Date")
    readings: dict[str, frozenset[date]] = {}
    days: dict[frozenset[date], list[Row]] = {}
    for row in table.rows:
        text = row.cell(column)
        if text not in readings:
            with located(table.sheet.file, row.line):
                meant = _day_readings(text, table.sheet)
            readings[text] = next((day for day in days if day & meant), meant)
        days.setdefault(readings[text], []).append(row)
        if len(days) > 2:
            raise table.error(f"{quoted(text)} is a third date; only two days are expected", row)
    if len(days) < 2:
        if not days:
            raise table.error("there are no vehicles")
        return [], table.rows
    (one, first), (other, second) = days.items()
    # Two working days in a row are near each other, which tells the day from the month.
    gaps = sorted((b - a for a in one for b in other), key=abs)
    if len(gaps) > 1 and gaps[0] == -gaps[1]:
        raise table.error("the dates are ambiguous: write them as year-month-day", second[0])
    earlier, today = (first, second) if gaps[0].days > 0 else (second, first)
    return _by_rank(table, earlier), today


def _day_readings(text: str, sheet: Sheet) -> frozenset[date]:
    """The days that a date may mean. Renault writes the year, the week and the day: `2003 38 3`.

    Only the order of two days matters here, so a date may lack its year, and has no other to be
    near to.
    """
    plain = re.sub(r"^(\d{4})(?:\s+|-?[wW])(\d\d?)[\s-]*(\d)$", r"\1-W\2-\3", text)
    plain = re.sub(r"^(\d\d?)[. ](\d\d?)[. ](?=\d\d+\b)", r"\1/\2/", plain)
    plain = re.sub(r"^(\d{4}) (\d\d?) (?=\d\d\b)", r"\1-\2-", plain)
    for orders in (dates.USUAL_ORDERS, [YEAR_FIRST]):
        for days in ((), (date(2000, 7, 1),)):
            hints = (Hints(order, days=days, day_zero=sheet.day_zero) for order in orders)
            meant = frozenset(when.day for own in hints for when in dates.meanings(plain, own))
            if meant and re.search(r"\d", text):
                return meant
    raise InputError(f"{quoted(text)} is not a date")


def _by_rank(table: Table, rows: Sequence[Row]) -> list[Row]:
    column = table.column(("SeqRank", "rank"))

    def rank(row: Row) -> int:
        with located(table.sheet.file, row.line):
            return whole_number(row.cell(column), "a rank")

    return list(rows) if column is None else sorted(rows, key=rank)


def _batch_limit(sheet: Sheet) -> int:
    titles = list(takewhile(lambda row: not re.match(r"[-+]?\d", row.cells[0]), sheet.rows))
    rows = sheet.rows[len(titles) :]
    with located(sheet.file, (rows or sheet.rows or [Row(1, [], [])])[-1].line):
        if len(rows) != 1:
            raise InputError("expected one number under the header: the batch limit")
        limit = whole_number(rows[0].cells[0], "the batch limit")
        if not limit:
            raise InputError("the batch limit must be 1 or more")
        return limit


def _objectives(sheet: Sheet) -> tuple[str, ...]:
    table = _table(sheet, lambda keys: "rank" in keys, "rank;objective name")
    rank_at, name_at = table.required("rank"), table.required("objective name", "objective", "name")
    ranked: list[str] = []
    for row in _by_rank(table, table.rows):
        with located(sheet.file, row.line):
            objective = notation.objective(row.cell(name_at))
            if whole_number(row.cell(rank_at), "a rank") != len(ranked) + 1 or objective in ranked:
                raise InputError("each objective comes once, with ranks 1, 2 and 3")
            ranked.append(objective)
    if not ranked:
        raise table.error("there are no objectives")
    return tuple(ranked)
