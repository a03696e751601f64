"""The commands that answer a doubt, change a setting, or give a column its role.

Each setting has one place. If a cell of the planner's tables can hold it, it is written there, and
only otherwise does it become one of the document's answers.
"""

from dataclasses import replace

from carseq import InputError
from carseq.errors import quoted
from carseq.formats import notation
from carseq.formats.books import flag_sheet, settings_table
from carseq.formats.books.flag_sheet import FLAGS, name_of
from carseq.formats.sheets.grid import column_letters
from carseq.formats.tables.reading import TableUse
from carseq.names import key
from carseq.rules import phrases
from workbench.flags import split_assignments
from workbench.serving.commands import tables
from workbench.serving.commands.command import Change, Command
from workbench.serving.derived.book import book_of
from workbench.serving.document.document import Answer, Document
from workbench.serving.document.flags import ANSWERABLE, IGNORE, answers_in, names_column
from workbench.serving.document.sheets import (
    ORDERS,
    RATIOS,
    RULES,
    SETTINGS,
    SHIFTS,
    OwnRow,
    OwnSheet,
    as_typed,
)

# These flags stand for a column of the ratios and the rules.
_COLUMN_BY_FLAG = {"--weights": "weight", "--priority": "priority"}
_FOR_ALL_TABLES = ("--cancelled-rows", "--hidden-rows")
_OPPOSITES = {"--yes-mark": "--no-mark", "--no-mark": "--yes-mark"}

# These are roles that a planner can give a column of the orders, each with the flag that does so.
FLAG_BY_ROLE = {
    "id": "--id-column",
    "colour": "--colour-column",
    "quantity": "--quantity-column",
    "option codes": "--options-column",
    "date": "--date-column",
    "earliest": "--earliest-column",
    "latest": "--latest-column",
    "position": "--position-column",
}
# These further choices are made in other ways.
OPTION = "option"
DUE_DATE = "due date"
NOT_USED = "not used"
AUTOMATIC = "automatic"
FOR_RULES = "for rules"  # This role cannot be chosen. A column has it while a rule names it.
COLUMN_CHOICES = (*FLAG_BY_ROLE, OPTION, DUE_DATE, NOT_USED, AUTOMATIC)


def value_of(document: Document, flag: str) -> str:
    """What a flag that may be given once is set to, in an answer or in the planner's own sheet."""
    own_cell = _own_cell(document, flag)
    values = document.values_of(flag)
    if own_cell:
        _, own, column = own_cell
        values.append(own.row.cell(column))
    return values[0] if values else ""


def _own_cell(document: Document, flag: str) -> tuple[OwnSheet, OwnRow, int] | None:
    """Where the planner's own sheet of settings has the value for a flag, if it does."""
    sheet = document.sheet_for(SETTINGS)
    found = settings_table.cell_of(sheet.as_read, FLAGS[flag].field) if sheet else None
    if not (sheet and found):
        return None
    row, column = found
    return sheet, sheet.by_line[row.line], column


def answer(document: Document, command: Command) -> Change:
    """Sets a `flag` to a value, whose argument is called `text`. An empty one takes it back."""
    flag, text = command.text("flag"), as_typed(command.text("text"))
    if flag not in ANSWERABLE:
        raise InputError(f"there is no setting {quoted(flag)}")
    if not FLAGS[flag].is_repeated:
        command.require_unchanged(value_of(document, flag), text)
    if not text:
        return Change(without_flag(document, flag), f"take back the {name_of(flag)}")
    values = split_assignments(text) if flag in _COLUMN_BY_FLAG else [text]
    changed = document
    for value in values:
        changed = with_answer(changed, Answer(flag, value))
    is_in_a_table = changed.sheets != document.sheets
    notice = "That is written into its table, where it can be edited." if is_in_a_table else ""
    if flag in _FOR_ALL_TABLES:
        notice = "That holds for such rows in every table of the book."
    return Change(changed, f"set the {name_of(flag)}", notice)


def take_back(document: Document, command: Command) -> Change:
    """Takes back the answer that has this `flag` and `value`."""
    taken = Answer(command.text("flag"), command.text("value"))
    answers = tuple(answer for answer in document.answers if answer != taken)
    return Change(replace(document, answers=answers), f"take back the {name_of(taken.flag)}")


def without_flag(document: Document, flag: str) -> Document:
    """The document with no value for a flag."""
    own_cell = _own_cell(document, flag)
    if own_cell:
        sheet, own, column = own_cell
        document = document.with_sheet(sheet.with_cell(own.id, column, ""))
    return replace(document, answers=tuple(one for one in document.answers if one.flag != flag))


def with_answer(document: Document, answer: Answer) -> Document:
    """The document with a flag set, in the one place where it belongs. A bad value is refused."""
    flag = answer.flag
    spelt = answers_in(flag_sheet.settings_of([answer]))
    if not spelt:  # It is the flag's default, such as "no" for a switch.
        return without_flag(document, flag)
    (answer,) = spelt
    if flag in _COLUMN_BY_FLAG:
        in_a_table = _written_into_its_row(document, answer)
        if in_a_table:
            return in_a_table
    others = tuple(one for one in document.answers if not _is_replaced_by(one, answer))
    document = replace(document, answers=others)
    own_cell = _own_cell(document, flag)
    if own_cell:
        sheet, own, column = own_cell
        return document.with_sheet(sheet.with_cell(own.id, column, answer.value))
    return replace(document, answers=(*others, answer))


def _is_replaced_by(earlier: Answer, later: Answer) -> bool:
    if _OPPOSITES.get(earlier.flag) == later.flag:
        return earlier.value == later.value
    if earlier.flag != later.flag:
        return False
    if later.flag in _COLUMN_BY_FLAG:
        return key(earlier.value.rpartition("=")[0]) == key(later.value.rpartition("=")[0])
    return earlier == later or not FLAGS[later.flag].is_repeated


def _written_into_its_row(document: Document, answer: Answer) -> Document | None:
    """The document with a weight or a priority in the row of its option or rule. It is None for the
    colour changes, which have no row."""
    name, _, value = answer.value.rpartition("=")
    found = row_stating(document, name)
    if found:
        sheet, own = found
        return tables.with_cells(document, sheet.id, own.id, {_COLUMN_BY_FLAG[answer.flag]: value})
    if notation.means_colour(name):
        return None
    raise InputError(f"there is no option or rule {quoted(name)}")


def row_stating(document: Document, name: str) -> tuple[OwnSheet, OwnRow] | None:
    """The sheet and the row of the ratio or the rule that has this name."""
    book = book_of(document)
    ratios = document.sheet_for(RATIOS)
    if ratios:
        # An option may also have rows for some shifts, and those have become rules.
        rows = book.rows_for_option(ratios, name)
        if rows:
            return ratios, min(rows, key=lambda own: len(book.rules_in(ratios, own)))
    for sheet in filter(None, (document.sheet_for(RULES), ratios)):
        for own in sheet.rows:
            if any(key(rule.name) == key(name) for rule in book.rules_in(sheet, own)):
                return sheet, own
    return None


def with_ratio(document: Document, name: str, capacity: int, window: int) -> Document:
    """The document in which an option has this ratio, in its own row or else in a new one."""
    found = row_stating(document, name)
    if found and found[0].role == RULES:
        texts = {"rule": f"at most {capacity} in {window}"}
    else:
        document, ratios = tables.with_table(document, RATIOS)
        texts = {"ratio": f"{capacity} in {window}"}
        if book_of(document).column_with(ratios, "window") is not None:
            texts = {"ratio": str(capacity), "window": str(window)}
    if not found:
        return tables.with_row(document, RATIOS, {"option": name, **texts})
    sheet, own = found
    return tables.with_cells(document, sheet.id, own.id, texts)


def accept(document: Document, command: Command) -> Change:
    """Says that a `doubt` is right as it is."""
    accepted = document.accepted | {as_typed(command.text("doubt"))}
    return Change(replace(document, accepted=accepted), "accept a doubt")


def reopen(document: Document, command: Command) -> Change:
    """Takes back the acceptance of a `doubt`."""
    accepted = document.accepted - {command.text("doubt")}
    return Change(replace(document, accepted=accepted), "open a doubt again")


def set_column_role(document: Document, command: Command) -> Change:
    """Gives a `column` of the orders one of the `COLUMN_CHOICES` for its `role`."""
    sheet = document.sheet(command.text("sheet"))
    column, role = command.number("column"), command.text("role")
    use = book_of(document).uses.get(sheet.id)
    if sheet.role != ORDERS or not use or role not in COLUMN_CHOICES:
        raise InputError("this column cannot have that role")
    name = use.table.name(column)
    if list(map(key, use.table.header.cells)).count(key(name)) > 1:
        name = column_letters(column)
    old_role = role_of_column(document, use, column)
    command.require_unchanged(old_role, role)
    label = f"give the column {quoted(name)} another role"

    if role == DUE_DATE and not document.sheet_for(SHIFTS):
        raise InputError("due dates need a table of shifts: add that under Rules first")
    due_date_rules = _due_date_rules(document, name) if role != AUTOMATIC else []
    others = [one for one in document.answers if not names_column(one, name)]
    document = replace(document, answers=tuple(others))
    if role == AUTOMATIC:
        none_flags = [Answer(flag, "none") for flag in FLAG_BY_ROLE.values()]
        kept = tuple(one for one in others if one not in none_flags)
        return Change(replace(document, answers=kept), label)
    if role == old_role and role in (OPTION, DUE_DATE):
        return Change(document, label)
    document, notice = _without_role(document, name, old_role, role)
    if due_date_rules:
        document = _without_rows(document, RULES, due_date_rules)
        notice = f"The rule that cars are built by {quoted(name)} is removed."
    if role == OPTION:
        return tables.add_row(document, Command({"holds": RATIOS, "option": name}))
    if role == DUE_DATE:
        rule = {"name": "on time", "when": "all", "rule": f"by {name}", "priority": "high"}
        notice = (
            f"The rule “on time” now counts each day that an order is later than {quoted(name)}."
        )
        return Change(tables.with_row(document, RULES, rule), label, notice)
    return Change(
        with_answer(document, Answer(FLAG_BY_ROLE.get(role, IGNORE), name)), label, notice
    )


def role_of_column(document: Document, use: TableUse, column: int) -> str:
    """The role that the reader gives a column. Of those for rules, due dates are told apart."""
    role = use.roles.get(column, NOT_USED)
    is_due = role == FOR_RULES and _due_date_rules(document, use.table.name(column))
    return DUE_DATE if is_due else role


def _due_date_rules(document: Document, name: str) -> list[OwnRow]:
    """The rows of the rules that take a column for due dates."""
    sheet, book = document.sheet_for(RULES), book_of(document)
    if not sheet:
        return []
    return [
        own
        for own in sheet.rows
        for rule in book.rules_in(sheet, own)
        if rule.phrase.kind == phrases.DUE and key(rule.phrase.other) == key(name)
    ]


def _without_rows(document: Document, role: str, rows: list[OwnRow]) -> Document:
    sheet = document.sheet_for(role)
    assert sheet
    for row_id in {own.id for own in rows}:
        sheet = sheet.without_row(row_id)
    return document.with_sheet(sheet)


def _without_role(
    document: Document, name: str, old_role: str, new_role: str
) -> tuple[Document, str]:
    """The document in which a column has lost its old role, and anything to tell the planner."""
    if old_role == new_role:
        return document, ""
    if old_role in (FOR_RULES, "picks the rows") and new_role == NOT_USED:
        raise InputError(f"a rule or the setting “where” names {quoted(name)}: change that first")
    ratios = document.sheet_for(RATIOS)
    if old_role == OPTION and ratios:
        rows = book_of(document).rows_for_option(ratios, name)
        return _without_rows(document, RATIOS, rows), f"The ratio of {quoted(name)} is removed."
    if old_role in FLAG_BY_ROLE and old_role not in ("id", "option codes"):
        # Otherwise the reader would find the column for its old role again, by its name.
        return with_answer(document, Answer(FLAG_BY_ROLE[old_role], "none")), ""
    return document, ""
