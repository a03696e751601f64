"""A folder of the ROADEF 2005 challenge: vehicles, ratios, batch limit and objectives."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import product, takewhile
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
SUFFIXES = (".txt", ".csv", ".xlsx")
# A date without a year is taken to be near this day: the middle of a leap year has all days near.
_MIDDLE_OF_A_LEAP_YEAR = date(2000, 7, 1)

Days = frozenset[date]  # all the days that one text may mean


def files_in(folder: Path) -> list[Path]:
    """The paths of the folder's four `FILES`. Each must be there exactly once."""
    try:
        paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES)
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
    """The instance in a ROADEF 2005 folder. The faults of all its rows are reported together."""
    reading = Reading()
    with reading.faults:
        return _read(folder, encoding, reading)


def _read(folder: Path, encoding: str | None, reading: Reading) -> Instance:
    sheets = [first_sheet(Source.open(path, encoding)) for path in files_in(folder)]
    car_sheet, ratio_sheet, limit_sheet, objective_sheet = sheets
    options = _options(ratio_sheet, reading)
    table = _table(car_sheet, {"date", "ident"}, "Date;SeqRank;Ident;Paint Color")
    roles = Roles(
        options={key(option.name): table.required(option.name) for option in options},
        colour=table.required("Paint Color", *vocabulary.COLOUR.sure),
    )
    table.require_whole(roles.taken)
    known = {table.column([name]) for name in ("Date", "SeqRank", "rank", "Ident")}
    unrated = vehicles.unrated_options(table, roles.taken | known, reading)
    if unrated:
        ratio_file = Path(ratio_sheet.file).name
        raise table.error(f"option {quoted(unrated[0])} has no ratio in {ratio_file}")

    yesterdays_rows, todays_rows = _by_day(table)
    yesterday = replace(table, rows=yesterdays_rows)
    today = replace(table, rows=todays_rows)
    reader = vehicles.CarReader(options, True, reading)
    ids = vehicles.unique_ids(today, table.required("Ident"), reading.faults)
    with located(car_sheet.file):
        fleet = vehicles.grouped(reader.cars(today, roles, blanks=False), ids)
    with located(folder):
        return Instance(
            name=folder.resolve().name,
            options=tuple(options),
            classes=fleet.classes,
            rule="renault",
            batch_limit=_batch_limit(limit_sheet),
            previous=tuple(reader.cars(yesterday, roles, blanks=False)),
            objectives=_objectives(objective_sheet),
            given_order=fleet.given_order,
        )


def _options(sheet: Sheet, reading: Reading) -> list[Option]:
    table = ratio_table.ratio_table(sheet)
    if table is None:
        raise InputError("no header like Ratio;Prio;Ident was found", 1, sheet.file)
    stated = ratio_table.read_ratios(table, Settings(hidden_rows="use"), reading)
    options = [ratio for ratio in stated if isinstance(ratio, Option)]
    if len(options) < len(stated):
        cause = "in Renault's files, a ratio holds for the whole day and has no positions"
        raise table.error(cause)
    return options


def _table(sheet: Sheet, needed_keys: set[str], usual_header: str) -> Table:
    """The table under the first row that has all of the `needed_keys`."""
    table = first_table(sheet, lambda keys: needed_keys <= keys)
    if table is None:
        raise InputError(f"no header like {usual_header} was found", 1, sheet.file)
    return table


def _by_day(table: Table) -> tuple[list[Row], list[Row]]:
    """Yesterday's rows in the sequence in which they were built, and today's as in the file."""
    rows_by_date = _rows_by_date(table)
    if not rows_by_date:
        raise table.error("there are no vehicles")
    if len(rows_by_date) == 1:
        return [], table.rows
    (first_days, first_rows), (second_days, second_rows) = rows_by_date.items()
    # Two working days in a row are near each other, which tells the day from the month.
    gaps = [second - first for first, second in product(first_days, second_days)]
    gaps.sort(key=abs)
    if len(gaps) > 1 and gaps[0] == -gaps[1]:
        raise table.error("the dates are ambiguous: write them as year-month-day", second_rows[0])
    if gaps[0].days > 0:
        return _by_rank(table, first_rows), second_rows
    return _by_rank(table, second_rows), first_rows


def _rows_by_date(table: Table) -> dict[Days, list[Row]]:
    """The rows of each of at most two dates. Texts that may mean the same day are one date."""
    column = table.required("Date")
    date_of_text: dict[str, Days] = {}
    rows_by_date: dict[Days, list[Row]] = {}
    for row in table.rows:
        text = row.cell(column)
        if text not in date_of_text:
            with located(table.sheet.file, row.line):
                meant = _day_readings(text, table.sheet)
            overlapping = [known for known in rows_by_date if known & meant]
            date_of_text[text] = overlapping[0] if overlapping else meant
        rows_by_date.setdefault(date_of_text[text], []).append(row)
        if len(rows_by_date) > 2:
            raise table.error(f"{quoted(text)} is a third date; only two days are expected", row)
    return rows_by_date


def _day_readings(text: str, sheet: Sheet) -> Days:
    """The days that a date may mean. Renault writes the year, the week and the day: `2003 38 3`.

    All that matters here is which of two days comes first, so a date may lack its year.
    """
    plain = _in_usual_notation(text)
    for date_orders in (dates.USUAL_ORDERS, [YEAR_FIRST]):
        for near_days in ((), (_MIDDLE_OF_A_LEAP_YEAR,)):
            meant: set[date] = set()
            for date_order in date_orders:
                hints = Hints(date_order, days=near_days, day_zero=sheet.day_zero)
                meant.update(when.day for when in dates.meanings(plain, hints))
            if meant and re.search(r"\d", text):  # A weekday alone is no date here.
                return frozenset(meant)
    raise InputError(f"{quoted(text)} is not a date")


def _in_usual_notation(text: str) -> str:
    """The date in a form that `carseq.values.dates` reads."""
    # 2003 38 3 becomes 2003-W38-3.
    text = re.sub(r"^(\d{4})(?:\s+|-?[wW])(\d\d?)[\s-]*(\d)$", r"\1-W\2-\3", text)
    # 17 9 2003 and 17.9.2003 become 17/9/2003.
    text = re.sub(r"^(\d\d?)[. ](\d\d?)[. ](?=\d\d+\b)", r"\1/\2/", text)
    # 2003 9 17 becomes 2003-9-17.
    return re.sub(r"^(\d{4}) (\d\d?) (?=\d\d\b)", r"\1-\2-", text)


def _by_rank(table: Table, rows: Sequence[Row]) -> list[Row]:
    """The rows sorted by the table's column of ranks, or as they stand if it has none."""
    column = table.column(("SeqRank", "rank"))

    def rank(row: Row) -> int:
        with located(table.sheet.file, row.line):
            return whole_number(row.cell(column), "a rank")

    return list(rows) if column is None else sorted(rows, key=rank)


def _batch_limit(sheet: Sheet) -> int:
    """The one number that stands under the sheet's title rows."""
    titles = list(takewhile(lambda row: not re.match(r"[-+]?\d", row.cells[0]), sheet.rows))
    rows = sheet.rows[len(titles) :]
    last_line = sheet.rows[-1].line if sheet.rows else 1
    with located(sheet.file, last_line):
        if len(rows) != 1:
            raise InputError("expected one number under the header: the batch limit")
        limit = whole_number(rows[0].cells[0], "the batch limit")
        if not limit:
            raise InputError("the batch limit must be 1 or more")
        return limit


def _objectives(sheet: Sheet) -> tuple[str, ...]:
    table = _table(sheet, {"rank"}, "rank;objective name")
    rank_column = table.required("rank")
    name_column = table.required("objective name", "objective", "name")
    ranked: list[str] = []
    for row in _by_rank(table, table.rows):
        with located(sheet.file, row.line):
            objective = notation.objective(row.cell(name_column))
            rank = whole_number(row.cell(rank_column), "a rank")
            if rank != len(ranked) + 1 or objective in ranked:
                raise InputError("each objective comes once, with ranks 1, 2 and 3")
            ranked.append(objective)
    if not ranked:
        raise table.error("there are no objectives")
    return tuple(ranked)
