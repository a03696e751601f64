"""Telling a list's cars from its totals, repeated headers, notes and hidden rows."""

import re
from collections import Counter
from dataclasses import replace

from carseq.errors import quoted
from carseq.formats import notation
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Row
from carseq.formats.tables.marks import is_known
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.roles import Roles
from carseq.formats.tables.table import Table
from carseq.formats.tables.vocabulary import FOOTER_WORDS, TOTAL
from carseq.names import key, words
from carseq.values.numbers import is_whole_number, whole_number

TOTALS, HEADER, NOTE = "a total", "a repeated header", "a note or footer"
LEVELS_SEARCHED = 200  # earlier subtotals, at which a larger one's rows may start
_STARRED = re.compile(r"\*+(\s|$)")  # SAP marks a subtotal so.
_RULED = re.compile(r"[-=_`]{3,}")


def visible(table: Table, settings: Settings, reading: Reading) -> tuple[Table, list[Skipped]]:
    hidden = [row for row in table.rows if row.hidden]
    if settings.hidden_rows == "skip":
        shown = [row for row in table.rows if not row.hidden]
        return replace(table, rows=shown), [Skipped(row, "hidden") for row in hidden]
    if hidden and not settings.hidden_rows:
        count = "1 row is" if len(hidden) == 1 else f"{len(hidden)} rows are"
        reading.doubt(
            table.sheet,
            f"{count} hidden or filtered out, and still used: "
            "say --hidden-rows skip to leave them out, or --hidden-rows use",
            hidden[0],
        )
    return table, []


def repeats_header(row: Row, table: Table) -> bool:
    """Whether the row repeats the header, as on each page of a printed report."""
    own = row.own()
    for header in (table.header, *table.header_rows):
        same = sum(key(cell) == key(header.cell(c)) for c, cell in own.items())
        if same == len(own) > (header is table.header) or (same > 1 and 2 * same > len(own)):
            return True
    return False


def is_footer(row: Row) -> bool:
    return _first_word(next(iter(row.own().values()), "")) in FOOTER_WORDS


def heading(row: Row, table: Table, what: str, reading: Reading) -> Skipped:
    """For a lone cell among the rules or ratios. It may be a row that somebody left unfinished."""
    (text,) = row.own().values()
    if not (text.startswith("#") or is_footer(row)):
        reading.doubt(
            table.sheet, f"{quoted(text)} is no {what}, so it is skipped as a heading", row
        )
    return Skipped(row, "a heading or note")


def _first_word(text: str) -> str:
    return next(iter(words(text)), "")


def cars_only(
    table: Table, roles: Roles, settings: Settings, reading: Reading
) -> tuple[Table, list[Skipped]]:
    sorter = _Sorter(table, roles, reading)
    kept, skipped = [], []
    for row in table.rows:
        if row.line in settings.skip_rows:
            why: str | None = "as asked"
        else:
            why = None if row.line in settings.keep_rows else sorter.why_no_car(row)
        if why:
            skipped.append(Skipped(row, why))
        else:
            kept.append(row)
            sorter.count(row)
    return replace(table, rows=kept), skipped


def _shape(row: Row) -> list[str]:
    return [re.sub(r"\d+", "0", cell) for cell in row.own().values()]


def id_shape(label: str) -> str:
    """What ids of one series share: `A17` and `BC4` have the same."""
    return re.sub(r"[A-Za-z0-9]+", "a", label)


class _Sorter:
    """Judges the rows from the top. A row that could be a car is skipped only on good evidence."""

    def __init__(self, table: Table, roles: Roles, reading: Reading) -> None:
        self._table, self._roles, self._reading = table, roles, reading
        self._marks = roles.marks(table)
        self._meanings = {
            c: reading.marks.meanings(table.name(c), set(table.cells(c))).of for c in self._marks
        }
        self._facts = [c for c in (roles.colour, roles.quantity, *roles.codes) if c is not None]
        self._label = table.columns[0] if roles.id is None else roles.id
        self._title = [_shape(row) for row in table.title]
        self._header = {cell for row in table.header_rows for cell in map(key, row.cells)}
        self._lines = {row.line for row in table.rows} | {table.header.line}
        self._colours = Counter(filter(None, (row.cell(roles.colour) for row in table.rows)))
        ids = [row.cell(self._label) for row in table.rows if self._is_surely_a_car(row)]
        self._most_words = max((len(id_.split()) for id_ in ids), default=None)
        self._ids_have_digits = len(ids) > 1 and all(re.search(r"\d", id_) for id_ in ids)
        self._id_shapes = {id_shape(id_) for id_ in ids}
        self._marks_all_filled = len(ids) > 2 and all(
            all(map(row.cell, self._marks)) or len(row.own()) == 1 for row in table.rows
        )
        self._first_words = {_first_word(id_) for id_ in ids}
        # For each column that adds up, the sum over the cars so far; and each such state before.
        self._summed = self._marks if roles.quantity is None else [roles.quantity]
        self._sums = dict.fromkeys([None, *self._summed], 0)  # None counts the rows
        self._earlier = [dict(self._sums)]

    def count(self, row: Row) -> None:
        self._sums[None] += 1
        for column in self._summed:
            self._sums[column] += self._amount(row, column) or 0

    def why_no_car(self, row: Row) -> str | None:
        first = next(iter(row.own().values()), "")
        if key(first) in self._header and repeats_header(row, self._table):
            return HEADER
        if self._title and _shape(row) in self._title and not self._is_surely_a_car(row):
            return HEADER
        if not self._sums[None] and self._continues_header(row):
            return "a second row of the header"
        if self._is_total(row):
            self._earlier.append(dict(self._sums))
            return TOTALS
        return NOTE if self._is_note(row) else None

    def _is_surely_a_car(self, row: Row) -> bool:
        cells = [row.cell(column) for column in self._marks]
        said = any(cells) or any(row.cell(column) for column in self._facts)
        return said and self._could_be_a_car(row) and len(set(row.cells) - {""}) > 1

    def _could_be_a_car(self, row: Row) -> bool:
        roles = self._roles
        return (
            all(row.cell(c) for c in (roles.id, roles.colour, roles.quantity) if c is not None)
            and all(self._is_mark(row, column) for column in self._marks)
            and not self._is_banner(row)
        )

    def _is_banner(self, row: Row) -> bool:
        """One text, merged across several of the columns that we read."""
        text = row.cell(self._label)
        others = (c for c in self._marks + self._facts if c in row.merged)
        return bool(text) and any(row.cell(column) == text for column in others)

    def _continues_header(self, row: Row) -> bool:
        """Whether the row is a further line of the header, such as units, a translation, or the
        ratios.
        """
        marks = [cell for column in self._marks if (cell := row.cell(column))]
        if self._is_marked(row) or is_whole_number(row.cell(self._roles.quantity)):
            return False
        label = row.own().get(self._label, "")
        if not label:
            return bool(marks) or self._roles.quantity in row.own()
        if marks and all(map(notation.is_ratio, marks)):
            return True
        is_no_id = self._ids_have_digits and not re.search(r"\d", label)
        return len(marks) == len(self._marks) > 0 and (
            is_no_id or self._roles.quantity in row.own()
        )

    def _is_mark(self, row: Row, column: int) -> bool:
        cell = row.cell(column)
        return cell in self._meanings[column] or is_known(cell)

    def _is_marked(self, row: Row) -> bool:
        return any(row.cell(column) and self._is_mark(row, column) for column in self._marks)

    def _amount(self, row: Row, column: int) -> int | None:
        cell = row.cell(column)
        if is_whole_number(cell):
            return whole_number(cell)
        return self._meanings.get(column, {}).get(cell)

    def _rows_summed(self, row: Row) -> int:
        """How many of the rows above its numbers add up; 0 if they do not."""
        stated = {c: self._amount(row, c) for c in self._summed if is_whole_number(row.cell(c))}
        if not any(stated.values()):
            return 0
        for start in (self._earlier[0], *self._earlier[-LEVELS_SEARCHED:]):
            if all(amount == self._sums[c] - start[c] for c, amount in stated.items()):
                return self._sums[None] - start[None]
        return 0

    def _states_the_count(self, row: Row) -> bool:
        """A lone cell such as `6 cars`, in any language, under that many cars."""
        label, count = row.cell(self._label), self._sums[None]
        counts = {count, count - self._earlier[-1][None], self._sums.get(self._roles.quantity)}
        numbers = {int(digits) for digits in re.findall(r"\d{1,9}", re.sub(r"[,.]", "", label))}
        is_unlike = bool(self._id_shapes) and id_shape(label) not in self._id_shapes
        is_worded = not re.fullmatch(r"[A-Za-z]*[-_ ]?\d+", label)
        return len(row.own()) == 1 and is_unlike and is_worded and bool(numbers & counts - {0, 1})

    def _total_labels(self, row: Row, could_be_a_car: bool) -> list[str]:
        """The cells that call it a total. Further right, only the bare word does."""
        return [
            cell
            for column, cell in row.own().items()
            if (column in (0, self._label) and (TOTAL.mentioned_in(cell) or _STARRED.match(cell)))
            or (
                (column == self._roles.colour or not could_be_a_car)
                and TOTAL.mentioned_in(cell)
                and (cell in TOTAL or column < self._label)
            )
        ]

    def _is_total(self, row: Row) -> bool:
        roles, could_be = self._roles, self._could_be_a_car(row)
        labels, summed = self._total_labels(row, could_be), self._rows_summed(row)
        ticked = any(self._amount(row, c) and not is_whole_number(row.cell(c)) for c in self._marks)
        if self._states_the_count(row):
            if not labels and could_be:
                self._doubt_skip(
                    row, "gives the number of cars above it, so it is skipped as a total"
                )
            return True
        if labels and not could_be:
            return self._accept_total(row, summed)
        if ticked:
            return False
        if could_be and self._colours[row.cell(roles.colour)] > 1 and not (labels and summed):
            if any(label in TOTAL for label in labels):
                self._doubt_car(row, "may be a total")
            return False
        if labels and (summed or any(label in TOTAL or label[-1] in ":*" for label in labels)):
            return self._accept_total(row, summed)
        if labels and roles.colour is None:
            self._doubt_car(row, "may be a total")
        if not any((self._amount(row, column) or 0) > 1 for column in self._summed):
            return False
        if could_be:
            if summed > 1 and row is self._table.rows[-1] and not row.cell(roles.colour):
                self._doubt_car(row, "adds up the rows above, as a total would")
            return False
        if summed > 1 and row.cell(self._label):
            self._doubt_skip(row, "adds up the rows above, so it is skipped as a total")
        return summed > bool(row.cell(self._label))

    def _accept_total(self, row: Row, summed: int) -> bool:
        stated = row.cell(self._roles.quantity)
        if is_whole_number(stated) and not summed and self._sums[None]:
            why = f"is skipped as a total, though the rows above do not add up to {stated}"
            self._doubt_skip(row, why)
        return True

    def _is_note(self, row: Row) -> bool:
        own = row.own()
        if all(map(_RULED.fullmatch, own.values())) or self._is_banner(row):
            return True
        said = [own[c] for c in self._marks + self._facts if c in own]
        label = row.cell(self._label)
        if not label:
            return not said or (len(own) == 1 and len(said[0].split()) > 3) or is_footer(row)
        if self._is_marked(row) or is_whole_number(row.cell(self._roles.quantity)):
            return False
        is_no_id = self._ids_have_digits and not re.search(r"\d", label)
        is_prose = self._most_words is not None and len(label.split()) > self._most_words
        is_unlike = self._ids_have_digits and _first_word(label) not in self._first_words
        is_dated = is_prose and re.search(r"\d", label)
        if is_footer(row) and (is_no_id or is_unlike or is_dated or not self._could_be_a_car(row)):
            return True
        if label.endswith(":"):
            return True
        if said:
            return False
        is_apart = row.line - 1 not in self._lines
        if self._could_be_a_car(row):  # one that needs no option
            is_odd = len(self._id_shapes) == 1 and id_shape(label) not in self._id_shapes
            is_blank_alone = is_odd and self._marks_all_filled and self._marks
            if len(own) == 1 and (is_blank_alone or (is_apart and (is_prose or is_no_id))):
                self._doubt_skip(row, "looks like no id, so it is skipped as a note")
                return True
            is_odd_last = is_odd and self._ids_have_digits and row is self._table.rows[-1]
            if len(own) == 1 and (is_no_id or is_odd_last or (is_prose and self._ids_have_digits)):
                self._doubt_car(row, "looks like no id")
            return False
        if len(own) == 1 and (
            is_prose or (is_no_id and len(label) > 3) or (is_apart and not re.search(r"\d", label))
        ):
            if not (is_prose and self._ids_have_digits):
                self._doubt_skip(row, "stands alone in its row, so it is skipped as a note")
            return True
        return False

    def _doubt_skip(self, row: Row, why: str) -> None:
        text = f"{quoted(next(iter(row.own().values())))} {why}; --keep-rows {row.line} plans it"
        self._reading.doubt(self._table.sheet, text, row)

    def _doubt_car(self, row: Row, why: str) -> None:
        text = f"{quoted(row.cell(self._label))} {why}, but is planned"
        flags = f"say --skip-rows {row.line} or --keep-rows {row.line}"
        self._reading.doubt(self._table.sheet, f"{text}: {flags}", row)
