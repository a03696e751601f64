"""Telling a list's cars from its totals, repeated headers, notes and hidden rows."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

from carseq.errors import Finding, Remedy, quoted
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

# Reasons for which a row is skipped.
TOTALS = "a total"
HEADER = "a repeated header"
NOTE = "a note or footer"
HIDDEN = "hidden"

# How many subtotals back the rows of a larger total may start. If it is raised, totals over more
# groups are recognised, and a list with many subtotals is read more slowly.
SUBTOTALS_SEARCHED = 200
# The most words in a lone colour or list of codes. If it is raised, more notes pass for cars.
MOST_WORDS_IN_A_VALUE = 3
# The most characters of an id without a digit, among ids with digits. If it is raised, more lone
# words pass for cars.
LONGEST_ID_WITHOUT_DIGITS = 3

_STARRED = re.compile(r"\*+(\s|$)")  # SAP marks a subtotal so.
_RULED = re.compile(r"[-=_`]{3,}")


def visible(table: Table, settings: Settings, reading: Reading) -> tuple[Table, list[Skipped]]:
    """The table without its hidden rows, and those rows, if a flag says to skip them.

    Without any flag they stay in, with a warning.
    """
    hidden = [row for row in table.rows if row.hidden]
    if settings.hidden_rows == "skip":
        shown = [row for row in table.rows if not row.hidden]
        return replace(table, rows=shown), [Skipped(row, HIDDEN) for row in hidden]
    if hidden and not settings.hidden_rows:
        count = "1 row is" if len(hidden) == 1 else f"{len(hidden)} rows are"
        text = Finding(
            f"{count} hidden or filtered out, and still used",
            ": say {} to leave them out, or {}",
            Remedy("--hidden-rows", "skip"),
            Remedy("--hidden-rows", "use"),
        )
        reading.doubt(table.sheet, text, hidden[0])
    return table, []


def without_rows(
    table: Table, why_left_out: Callable[[Row], str | None]
) -> tuple[Table, list[Skipped]]:
    """The table without the rows for which there is a reason, and those rows with their reasons."""
    kept = []
    skipped = []
    for row in table.rows:
        why = why_left_out(row)
        if why:
            skipped.append(Skipped(row, why))
        else:
            kept.append(row)
    return replace(table, rows=kept), skipped


def repeats_header(row: Row, table: Table) -> bool:
    """Whether the row repeats the header, as on each page of a printed report."""
    own = row.own()
    for header in (table.header, *table.header_rows):
        same = sum(1 for column, cell in own.items() if key(cell) == key(header.cell(column)))
        if same > 1 and 2 * same > len(own):
            return True
        # One row of a header in two rows may have just one name.
        if same == len(own) == 1 and header is not table.header:
            return True
    return False


def is_footer(row: Row) -> bool:
    """Whether the row begins with a word such as `Page` or `Printed`."""
    return _first_word(row.first_own()) in FOOTER_WORDS


def heading(row: Row, table: Table, what: str, reading: Reading) -> Skipped:
    """Skips a lone cell among the rules or ratios. `what` says which of these the table holds.

    It may be a row that somebody left unfinished, so it gets a warning unless it is plainly a note.
    """
    (text,) = row.own().values()
    if not (text.startswith("#") or is_footer(row)):
        reading.doubt(
            table.sheet, f"{quoted(text)} is no {what}, so it is skipped as a heading", row
        )
    return Skipped(row, "a heading or note")


def planned_all_the_same(suspicion: str, rows: list[Row]) -> Finding:
    """The doubt about rows that are taken for cars, although they may be none."""
    lines = ",".join(str(row.line) for row in rows)
    choices = Remedy("--skip-rows", lines), Remedy("--keep-rows", lines)
    return Finding(f"{suspicion}, but is planned", ": say {} or {}", *choices)


def cars_only(
    table: Table, roles: Roles, settings: Settings, reading: Reading
) -> tuple[Table, list[Skipped]]:
    """The table with only its cars, and the other rows. A flag for a row overrules our guess."""
    judge = _RowJudge(table, roles, reading)
    kept = []
    skipped = []
    for row in table.rows:
        why: str | None
        if row.line in settings.skip_rows:
            why = "as asked"
        elif row.line in settings.keep_rows:
            why = None
        else:
            why = judge.why_no_car(row)
        if why:
            skipped.append(Skipped(row, why))
        else:
            kept.append(row)
            judge.count_car(row)
    return replace(table, rows=kept), skipped


def id_shape(label: str) -> str:
    """What the ids of one series share: `A17` and `BC4` have the same shape, and `A-17` another."""
    return re.sub(r"[A-Za-z0-9]+", "a", label)


def _without_numbers(row: Row) -> list[str]:
    """The row's cells with each number as 0, so that `Page 1` and `Page 2` are the same."""
    return [re.sub(r"\d+", "0", cell) for cell in row.own().values()]


def _first_word(text: str) -> str:
    return next(iter(words(text)), "")


def _has_digit(text: str) -> bool:
    return bool(re.search(r"\d", text))


class _UsualIds:
    """What the ids of a list's sure cars look like, to hold other rows' labels against."""

    def __init__(self, ids: list[str]) -> None:
        self.have_digits = len(ids) > 1 and all(map(_has_digit, ids))
        self._most_words = max((len(id_.split()) for id_ in ids), default=None)
        self._shapes = set(map(id_shape, ids))
        self._first_words = set(map(_first_word, ids))

    def lacks_digit(self, label: str) -> bool:
        """Whether the label has no digit, though each id has one."""
        return self.have_digits and not _has_digit(label)

    def is_prose(self, label: str) -> bool:
        """Whether the label has more words than any id."""
        return self._most_words is not None and len(label.split()) > self._most_words

    def starts_otherwise(self, label: str) -> bool:
        """Whether the ids have digits, and none of them starts with the label's first word."""
        return self.have_digits and _first_word(label) not in self._first_words

    def has_other_shape(self, label: str) -> bool:
        """Whether there are ids, and none of them has the label's shape."""
        return bool(self._shapes) and id_shape(label) not in self._shapes

    def breaks_the_series(self, label: str) -> bool:
        """Whether all ids have one shape, and the label has another."""
        return len(self._shapes) == 1 and self.has_other_shape(label)


@dataclass
class _Tally:
    """The rows of cars up to some row: how many, and their sum in each column that adds up."""

    rows: int
    sums: dict[int, int]

    def copy(self) -> "_Tally":
        return _Tally(self.rows, dict(self.sums))


class _RowJudge:
    """Judges the rows from the top. A row that could be a car is skipped only on good evidence.

    A row's *label* is its cell in the column of ids, or in the first column if there are no ids.
    """

    def __init__(self, table: Table, roles: Roles, reading: Reading) -> None:
        self._table = table
        self._roles = roles
        self._reading = reading

        self._label_column = table.columns[0] if roles.id is None else roles.id
        self._mark_columns = roles.marks(table)
        others = [c for c in (roles.colour, roles.quantity, *roles.codes) if c is not None]
        self._car_columns = self._mark_columns + others  # all that describe a car
        self._meanings = {
            column: reading.marks.meanings(table.name(column), set(table.cells(column))).of
            for column in self._mark_columns
        }

        self._title_rows = [_without_numbers(row) for row in table.title]
        self._header_keys = {key(cell) for row in table.header_rows for cell in row.cells}
        self._lines = {row.line for row in table.rows} | {table.header.line}
        self._rows_by_colour = Counter(filter(None, (row.cell(roles.colour) for row in table.rows)))
        ids = [self._label(row) for row in table.rows if self._is_surely_a_car(row)]
        self._ids = _UsualIds(ids)
        self._cars_fill_all_marks = len(ids) > 2 and self._are_all_marks_filled()

        # A total adds up the quantities, or else the marks of each option.
        self._summed_columns = self._mark_columns if roles.quantity is None else [roles.quantity]
        self._tally = _Tally(0, dict.fromkeys(self._summed_columns, 0))
        self._tallies_at_totals = [self._tally.copy()]  # The first is that at the top of the list.

    def count_car(self, row: Row) -> None:
        """Adds a row that is kept to the sums that a later total is compared with."""
        self._tally.rows += 1
        for column in self._summed_columns:
            self._tally.sums[column] += self._amount(row, column)

    def why_no_car(self, row: Row) -> str | None:
        """The reason to skip the row; None if it is a car."""
        if key(row.first_own()) in self._header_keys and repeats_header(row, self._table):
            return HEADER
        if self._repeats_title(row):
            return HEADER
        if self._tally.rows == 0 and self._continues_header(row):
            return "a second row of the header"
        if self._is_total(row):
            self._tallies_at_totals.append(self._tally.copy())
            return TOTALS
        if self._is_note(row):
            return NOTE
        return None

    # What a row has.

    def _label(self, row: Row) -> str:
        return row.cell(self._label_column)

    def _is_mark(self, row: Row, column: int) -> bool:
        """Whether the cell can be read as yes or no. A blank can."""
        cell = row.cell(column)
        return cell in self._meanings[column] or is_known(cell)

    def _has_mark_or_quantity(self, row: Row) -> bool:
        if any(row.cell(column) and self._is_mark(row, column) for column in self._mark_columns):
            return True
        return is_whole_number(row.cell(self._roles.quantity))

    def _amount(self, row: Row, column: int) -> int:
        """What the cell adds to its column's sum: its number, or 1 for a mark that says yes."""
        cell = row.cell(column)
        if is_whole_number(cell):
            return whole_number(cell)
        says_yes = self._meanings.get(column, {}).get(cell)
        return 1 if says_yes else 0

    def _are_all_marks_filled(self) -> bool:
        """Whether there are marks, and only rows of one cell leave any of them blank."""
        return bool(self._mark_columns) and all(
            all(map(row.cell, self._mark_columns)) or len(row.own()) == 1
            for row in self._table.rows
        )

    # Cars.

    def _could_be_a_car(self, row: Row) -> bool:
        """Whether the row has all that a car needs, and nothing but marks under the options."""
        needed = (self._roles.id, self._roles.colour, self._roles.quantity)
        return (
            all(row.cell(column) for column in needed if column is not None)
            and all(self._is_mark(row, column) for column in self._mark_columns)
            and not self._is_banner(row)
        )

    def _is_surely_a_car(self, row: Row) -> bool:
        """Whether the row could be a car, describes one, and has more than one text."""
        describes_a_car = any(map(row.cell, self._car_columns))
        return describes_a_car and self._could_be_a_car(row) and len(set(row.cells) - {""}) > 1

    def _is_banner(self, row: Row) -> bool:
        """Whether the row's label is merged across a column that describes a car."""
        label = self._label(row)
        merged = (column for column in self._car_columns if column in row.merged)
        return bool(label) and any(row.cell(column) == label for column in merged)

    # Headers.

    def _repeats_title(self, row: Row) -> bool:
        """Whether the row repeats one from above the header, as on each page of a report."""
        if not self._title_rows:
            return False
        return _without_numbers(row) in self._title_rows and not self._is_surely_a_car(row)

    def _continues_header(self, row: Row) -> bool:
        """Whether the row is a further line of the header: units, a translation or the ratios."""
        if self._has_mark_or_quantity(row):
            return False
        own = row.own()
        under_options = [row.cell(column) for column in self._mark_columns if row.cell(column)]
        has_text_as_quantity = self._roles.quantity in own
        label = own.get(self._label_column, "")
        if not label:
            return bool(under_options) or has_text_as_quantity
        if not under_options:
            return False
        if all(map(notation.is_ratio, under_options)):
            return True
        fills_all_options = len(under_options) == len(self._mark_columns)
        return fills_all_options and (self._ids.lacks_digit(label) or has_text_as_quantity)

    # Totals.

    def _is_total(self, row: Row) -> bool:
        """Whether the row is a total, by its words or by its numbers. A guess is warned of."""
        could_be_a_car = self._could_be_a_car(row)
        captions = self._total_captions(row, could_be_a_car)
        rows_summed = self._rows_summed(row)

        if self._states_the_count(row):
            if could_be_a_car and not captions:
                why = "gives the number of cars above it, so it is skipped as a total"
                self._warn_of_skipping(row, why)
            return True
        if captions and not could_be_a_car:
            self._warn_of_wrong_total(row, rows_summed)
            return True
        if self._has_tick(row):
            return False

        # A row that could be a car, and has a colour that others have too, is a total only if both
        # its words and its numbers say so.
        is_called_total = any(caption in TOTAL for caption in captions)
        has_both_signs = bool(captions) and rows_summed > 0
        shares_its_colour = self._rows_by_colour[row.cell(self._roles.colour)] > 1
        if could_be_a_car and shares_its_colour and not has_both_signs:
            if is_called_total:
                self._warn_of_planning(row, "may be a total")
            return False

        ends_like_a_caption = any(caption.endswith((":", "*")) for caption in captions)
        if has_both_signs or is_called_total or ends_like_a_caption:
            self._warn_of_wrong_total(row, rows_summed)
            return True
        if captions and self._roles.colour is None:
            self._warn_of_planning(row, "may be a total")
        return self._is_total_by_numbers(row, rows_summed, could_be_a_car)

    def _is_total_by_numbers(self, row: Row, rows_summed: int, could_be_a_car: bool) -> bool:
        """Whether a row that no word shows to be a total is one, since it adds up those above."""
        if all(self._amount(row, column) <= 1 for column in self._summed_columns):
            return False
        if could_be_a_car:
            is_last = row is self._table.rows[-1]
            if rows_summed > 1 and is_last and not row.cell(self._roles.colour):
                self._warn_of_planning(row, "adds up the rows above, as a total would")
            return False
        if not self._label(row):
            return rows_summed > 0
        if rows_summed > 1:
            self._warn_of_skipping(row, "adds up the rows above, so it is skipped as a total")
            return True
        return False

    def _total_captions(self, row: Row, could_be_a_car: bool) -> list[str]:
        """The cells that call the row a total."""
        return [
            cell
            for column, cell in row.own().items()
            if self._is_total_caption(cell, column, could_be_a_car)
        ]

    def _is_total_caption(self, cell: str, column: int, could_be_a_car: bool) -> bool:
        """As the label or the first cell, any mention of a total counts, and so do SAP's stars.

        Right of the label, only the bare word counts. In a row that could be a car, no further cell
        counts but the colour.
        """
        if column in (0, self._label_column):
            return TOTAL.mentioned_in(cell) or bool(_STARRED.match(cell))
        if could_be_a_car and column != self._roles.colour:
            return False
        return TOTAL.mentioned_in(cell) and (column < self._label_column or cell in TOTAL)

    def _has_tick(self, row: Row) -> bool:
        """Whether an option has a yes that is no number, such as `x`. A total has none."""
        return any(
            self._amount(row, column) and not is_whole_number(row.cell(column))
            for column in self._mark_columns
        )

    def _rows_summed(self, row: Row) -> int:
        """How many of the rows above add up to the row's numbers; 0 if they do not.

        Those rows start at the top of the list, or behind an earlier total.
        """
        stated = {
            column: whole_number(row.cell(column))
            for column in self._summed_columns
            if is_whole_number(row.cell(column))
        }
        if not any(stated.values()):
            return 0
        now = self._tally
        top = self._tallies_at_totals[0]
        for start in (top, *self._tallies_at_totals[-SUBTOTALS_SEARCHED:]):
            if all(now.sums[column] - start.sums[column] == stated[column] for column in stated):
                return now.rows - start.rows
        return 0

    def _states_the_count(self, row: Row) -> bool:
        """Whether the row is a lone cell such as `6 cars`, in any language, under so many cars."""
        label = self._label(row)
        if len(row.own()) != 1 or not self._ids.has_other_shape(label):
            return False
        if re.fullmatch(r"[A-Za-z]*[-_ ]?\d+", label):  # `Order 6` is an id.
            return False
        rows_since_total = self._tally.rows - self._tallies_at_totals[-1].rows
        counts = {self._tally.rows, rows_since_total}
        if self._roles.quantity is not None:
            counts.add(self._tally.sums[self._roles.quantity])
        without_separators = re.sub(r"[,.]", "", label)
        numbers = map(int, re.findall(r"\d{1,9}", without_separators))
        return any(number > 1 and number in counts for number in numbers)

    # Notes.

    def _is_note(self, row: Row) -> bool:
        """Whether the row is a note, a footer or a ruled line. A guess is warned of."""
        own = row.own()
        if all(map(_RULED.fullmatch, own.values())) or self._is_banner(row):
            return True
        car_cells = [own[column] for column in self._car_columns if column in own]
        label = self._label(row)
        if not label:
            if not car_cells:
                return True
            is_lone_sentence = len(own) == 1 and len(car_cells[0].split()) > MOST_WORDS_IN_A_VALUE
            return is_lone_sentence or is_footer(row)
        if self._has_mark_or_quantity(row):
            return False
        if label.endswith(":") or (is_footer(row) and self._is_unlike_a_car(row)):
            return True
        if car_cells or len(own) != 1:
            return False
        if self._could_be_a_car(row):
            return self._is_note_rather_than_plain_car(row)
        return self._is_note_rather_than_unfinished_car(row)

    def _is_unlike_a_car(self, row: Row) -> bool:
        """Whether a row that begins with a footer's word is no car with such an id."""
        label = self._label(row)
        is_dated_prose = self._ids.is_prose(label) and _has_digit(label)
        return (
            self._ids.lacks_digit(label)
            or self._ids.starts_otherwise(label)
            or is_dated_prose
            or not self._could_be_a_car(row)
        )

    def _is_note_rather_than_plain_car(self, row: Row) -> bool:
        """Judges a row with only a label, which could be a car that needs no option."""
        label = self._label(row)
        is_prose = self._ids.is_prose(label)
        lacks_digit = self._ids.lacks_digit(label)
        is_odd = self._ids.breaks_the_series(label)
        is_odd_and_blank = is_odd and self._cars_fill_all_marks
        if is_odd_and_blank or (self._stands_apart(row) and (is_prose or lacks_digit)):
            self._warn_of_skipping(row, "looks like no id, so it is skipped as a note")
            return True
        is_odd_and_last = is_odd and row is self._table.rows[-1]
        if self._ids.have_digits and (lacks_digit or is_prose or is_odd_and_last):
            self._warn_of_planning(row, "looks like no id")
        return False

    def _is_note_rather_than_unfinished_car(self, row: Row) -> bool:
        """Judges a row with only a label, in a list where a car needs more than that."""
        label = self._label(row)
        is_prose = self._ids.is_prose(label)
        if is_prose and self._ids.have_digits:  # This is so sure that it needs no warning.
            return True
        is_word = self._ids.lacks_digit(label) and len(label) > LONGEST_ID_WITHOUT_DIGITS
        if is_prose or is_word or (self._stands_apart(row) and not _has_digit(label)):
            self._warn_of_skipping(row, "stands alone in its row, so it is skipped as a note")
            return True
        return False

    def _stands_apart(self, row: Row) -> bool:
        """Whether the line above the row is neither a row of the table nor its header."""
        return row.line - 1 not in self._lines

    # Warnings.

    def _warn_of_wrong_total(self, row: Row, rows_summed: int) -> None:
        """Warns if a total states a quantity that the cars above it do not add up to."""
        stated = row.cell(self._roles.quantity)
        if is_whole_number(stated) and rows_summed == 0 and self._tally.rows > 0:
            why = f"is skipped as a total, though the rows above do not add up to {stated}"
            self._warn_of_skipping(row, why)

    def _warn_of_skipping(self, row: Row, why: str) -> None:
        keep = Remedy("--keep-rows", str(row.line))
        text = Finding(f"{quoted(row.first_own())} {why}", "; {} plans it", keep)
        self._reading.doubt(self._table.sheet, text, row)

    def _warn_of_planning(self, row: Row, why: str) -> None:
        text = planned_all_the_same(f"{quoted(self._label(row))} {why}", [row])
        self._reading.doubt(self._table.sheet, text, row)
