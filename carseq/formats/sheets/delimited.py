"""Text tables: CSV with any usual delimiter, and lists drawn with bars, as SAP prints them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

from carseq.errors import InputError, located
from carseq.formats.sheets.grid import FORMULA_STARTS, Row, Sheet
from carseq.formats.source import Source
from carseq.machine.limits import LIMITS, PLAN_COLUMNS_ADDED, within_limit

DELIMITERS = ";\t,|"
# The delimiter is told from the start of the file. More is surer under a long title, and slower.
CHARACTERS_SAMPLED = 100_000
ROWS_SAMPLED = 200

_RULED = re.compile(r"[\s|+:]*([-=_]{3}|:-|-:)[-=_|+:\s]*")  # a line such as |-----+-----|
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')  # ="007", which keeps its zeros in a spreadsheet

Lines = Iterator[tuple[int, list[str]]]  # each row's line number and cells


def read(source: Source) -> Sheet:
    """The one sheet of a text file."""
    text = source.text
    delimiter, lines = _split(text)
    may_be_guarded = "'" in text or '="' in text
    rows = []
    for line, raw in lines:
        cells = list(map(str.strip, raw))
        if any(cells):
            if may_be_guarded:
                cells = list(map(_unguarded, cells))
            rows.append(Row(line, cells, raw))
        if len(raw) > LIMITS["columns"] or len(rows) > LIMITS["rows"]:
            with located(source.path, line):
                within_limit("columns", len(raw), PLAN_COLUMNS_ADDED)
                within_limit("rows", len(rows))
    return Sheet(str(source.path), "", rows, delimiter)


def _split(text: str) -> tuple[str, Lines]:
    """The text's delimiter, and its rows."""
    if text[:4].lower() == "sep=" and text[5:6] == "\n":  # Excel's hint, such as `sep=;`.
        delimiter = text[4]
        return delimiter, _csv_rows(text[5:], delimiter, strict=True)
    if _is_barred(text):
        return ",", _barred_rows(text)  # The plan of such a list is written with commas.
    delimiter = max(DELIMITERS, key=lambda candidate: _regularity(text, candidate))
    return delimiter, _csv_rows(text, delimiter, strict=True)


def _is_barred(text: str) -> bool:
    """Whether the text is drawn as a table: it has rows between bars, and a ruled line."""
    lines = [line.strip() for line in text[:CHARACTERS_SAMPLED].split("\n")]
    barred = [line for line in lines if line.startswith("|") and line.endswith("|")]
    return len(barred) > 1 and any(map(_RULED.fullmatch, lines))


def _barred_rows(text: str) -> Lines:
    """The rows of a table that is drawn with bars.

    Nothing is quoted here, so a bar within a cell is told by not standing under a bar above.
    """
    edges: list[int] = []  # where the bars between the cells stand
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if _RULED.fullmatch(line):
            continue
        if not line.startswith("|"):
            yield number, [line]
            continue
        bars = [bar.start() for bar in re.finditer(r"\|", line)]
        has_bars_in_cells = len(edges) >= 3 and edges[-1] == bars[-1] and set(edges) < set(bars)
        if not has_bars_in_cells:
            edges = bars
        borders = edges if line.endswith("|") else [*edges, len(line)]
        yield number, [line[left + 1 : right].strip() for left, right in pairwise(borders)]


def _csv_rows(text: str, delimiter: str, strict: bool) -> Lines:
    """The rows of a CSV text. A fault is refused if `strict`, and otherwise ends the rows."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ")
    next_line = 1
    try:
        for cells in reader:
            line = next_line
            next_line = reader.line_num + 1
            # An open quote takes in the rest of the file, which must not pass for one cell.
            spans_lines = next_line - line > 1
            if strict and spans_lines and _runs_to_the_end(text, cells[-1]):
                raise InputError("a quote opens here and never closes", line)
            yield line, cells
    except InputError:
        raise
    except (csv.Error, ValueError) as error:
        if strict:
            raise InputError(str(error), next_line) from None


def _runs_to_the_end(text: str, cell: str) -> bool:
    """Whether the cell is all that follows a quote that the text never closes."""
    return "\n" in cell and text.endswith(cell.replace('"', '""')) and text.count('"') % 2 == 1


def _regularity(text: str, delimiter: str) -> tuple[int, int]:
    """How many of the first rows agree on a width above one, and that width."""
    rows = islice(_csv_rows(text[:CHARACTERS_SAMPLED], delimiter, strict=False), ROWS_SAMPLED)
    widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _unguarded(cell: str) -> str:
    """The cell without what keeps a spreadsheet from running it, or from dropping its zeros."""
    if cell.startswith("'") and cell.lstrip("'").startswith(FORMULA_STARTS):
        return cell[1:]
    match = _KEPT_AS_TEXT.fullmatch(cell)
    return match[1] if match else cell
