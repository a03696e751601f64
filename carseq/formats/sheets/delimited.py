"""Text tables: CSV with any usual delimiter, and lists drawn with bars, as SAP prints them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from carseq.errors import InputError, located
from carseq.formats.sheets.grid import FORMULA_STARTS, Row, Sheet
from carseq.formats.source import Source
from carseq.machine.limits import LIMITS, PLAN_COLUMNS_ADDED, within_limit

DELIMITERS = ";\t,|"
SAMPLE = 100_000  # characters that tell the delimiter
_RULED = re.compile(r"[\s|+:]*([-=_]{3}|:-|-:)[-=_|+:\s]*")
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')


def read(source: Source) -> Sheet:
    text, delimiter = source.text, ""
    if text[:4].lower() == "sep=" and text[5:6] == "\n":  # Excel's own hint
        text, delimiter = text[5:], text[4]
    if not delimiter and _is_barred(text):
        lines, delimiter = _barred_rows(text), ","  # for its plan
    else:
        delimiter = delimiter or max(DELIMITERS, key=lambda mark: _regularity(text, mark))
        lines = _csv_rows(text, delimiter, strict=True)
    is_guarded = "'" in text or '="' in text
    rows = []
    for line, raw in lines:
        cells = list(map(str.strip, raw))
        if any(cells):
            rows.append(Row(line, list(map(_unguarded, cells)) if is_guarded else cells, raw))
        if len(raw) > LIMITS["columns"] or len(rows) > LIMITS["rows"]:
            with located(source.path, line):
                within_limit("columns", len(raw), PLAN_COLUMNS_ADDED)
                within_limit("rows", len(rows))
    return Sheet(str(source.path), "", rows, delimiter)


def _is_barred(text: str) -> bool:
    lines = [line.strip() for line in text[:SAMPLE].split("\n")]
    barred = sum(line.startswith("|") and line.endswith("|") for line in lines)
    return barred > 1 and any(map(_RULED.fullmatch, lines))


def _barred_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """Nothing is quoted here, so a bar in a cell is told by not standing under the one above."""
    edges: list[int] = []
    for number, line in enumerate((line.strip() for line in text.split("\n")), 1):
        if _RULED.fullmatch(line):
            continue
        if not line.startswith("|"):
            yield number, [line]
            continue
        bars = [bar.start() for bar in re.finditer(r"\|", line)]
        if len(edges) < 3 or edges[-1] != bars[-1] or not set(edges) < set(bars):
            edges = bars
        ends = edges[1:] if line.endswith("|") else [*edges[1:], len(line)]
        yield number, [line[a + 1 : b].strip() for a, b in zip(edges, ends, strict=False)]


def _csv_rows(text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ")
    line, cells = 1, list[str]()
    try:
        for cells in reader:
            start, line = line, reader.line_num + 1
            # An open quote takes in the rest of the file, which must not pass for one cell.
            if strict and line - start > 1 and _runs_to_the_end(text, cells[-1]):
                raise InputError("a quote opens here and never closes", start)
            yield start, cells
    except (csv.Error, ValueError) as error:
        if strict:
            raise error if isinstance(error, InputError) else InputError(str(error), line) from None


def _runs_to_the_end(text: str, cell: str) -> bool:
    return "\n" in cell and text.endswith(cell.replace('"', '""')) and text.count('"') % 2 == 1


def _regularity(text: str, delimiter: str) -> tuple[int, int]:
    """How many of the first rows agree on a width above one, and that width."""
    rows = islice(_csv_rows(text[:SAMPLE], delimiter, strict=False), 200)
    widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _unguarded(cell: str) -> str:
    """Without what keeps a spreadsheet from running the cell, or from dropping its zeros."""
    if cell.startswith("'") and cell.lstrip("'").startswith(FORMULA_STARTS):
        return cell[1:]
    match = _KEPT_AS_TEXT.fullmatch(cell)
    return match[1] if match else cell
