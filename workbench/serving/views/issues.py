"""Faults and doubts as the page shows them: with their places, and a button for each remedy.

A *choice* is such a button. It has a `label`, and either a `command` to send, or the name of the
`control` at which the planner must type a value.
"""

from collections.abc import Iterable
from typing import Any

from carseq.errors import Finding, Remedy, quoted
from carseq.formats.books.flag_sheet import name_of
from carseq.formats.books.tabs import SHEET_FLAGS, hidden_but_used
from carseq.formats.settings import is_none
from carseq.formats.sheets.grid import column_letters
from workbench.display.words import counted
from workbench.serving.commands.morning import is_kept_line
from workbench.serving.commands.settings import DUE_DATE, role_of_column, value_of
from workbench.serving.derived.book import book_of
from workbench.serving.derived.issues import Issue
from workbench.serving.derived.morning import morning_of
from workbench.serving.document.document import Answer, Document
from workbench.serving.document.flags import ANSWERABLE, IGNORE_SHEET
from workbench.serving.document.sheets import (
    BUILT,
    CHANGEOVERS,
    ORDERS,
    PLAN,
    PREVIOUS,
    RATIOS,
    ROLES,
    RULINGS,
    SHIFTS,
    UNUSED,
    OwnSheet,
)

Choice = dict[str, Any]

# These are the labels of answers, by flag and value or by flag alone. The value goes in for "{}".
_MEANINGS = {
    ("--hidden-rows", "skip"): "Leave the hidden rows out",
    ("--hidden-rows", "use"): "Use the hidden rows",
    ("--cancelled-rows", "skip"): "Leave the cancelled rows out",
    ("--cancelled-rows", "use"): "Use the cancelled rows",
    ("--date-order", "dmy"): "The day comes first",
    ("--date-order", "mdy"): "The month comes first",
    ("--date-order", "ymd"): "The year comes first",
    ("--decimal-mark", "point"): "Decimals follow a point",
    ("--decimal-mark", "comma"): "Decimals follow a comma",
    "--carry-batch": "Count yesterday's last run",
    "--ignore": "Ignore the column {}",
    "--date-column": "{} has build dates",
    "--yes-mark": "{} means yes",
    "--no-mark": "{} means no",
    "--skip-rows": "Row {} is no order",
    "--keep-rows": "Row {} is an order",
    "--header-row": "Row {} is the header",
}
_ROLE_BY_FLAG = {flag: role for role, flag in SHEET_FLAGS.items()}
_TABLE_BY_FLAG = {"--shifts": SHIFTS, "--changeovers": CHANGEOVERS}
# A sheet that may hold the first of these tables may as well hold the others.
_ROLES_TO_OFFER = {ORDERS: (ORDERS, PREVIOUS), PLAN: (PLAN, BUILT, ORDERS), BUILT: (BUILT, ORDERS)}


def title_of(flag: str) -> str:
    """What the page calls a flag: "--batch-limit" is "Batch limit"."""
    return name_of(flag).capitalize()


def in_words(answer: Answer) -> str:
    """An answer as a button or a list has it."""
    flag, value = answer
    name, _, mark = value.rpartition("=")
    if flag in ("--yes-mark", "--no-mark") and name:
        return f"{_MEANINGS[flag].format(mark)} in {name}"
    if (flag, value) in _MEANINGS:
        return _MEANINGS[flag, value]
    return _MEANINGS.get(flag, f"{title_of(flag)}: {{}}").format(value)


def open_issues(document: Document) -> list[Issue]:
    """All the faults, and then the doubts that the planner has not accepted."""
    issues = [*book_of(document).issues, *morning_of(document).issues]
    for sheet in document.sheets:
        issues += [Issue(doubt, False, sheet) for doubt in _doubts_about(sheet)]
    still_open = [one for one in issues if one.is_fault or one.key not in document.accepted]
    return sorted(still_open, key=lambda issue: not issue.is_fault)


def _doubts_about(sheet: OwnSheet) -> list[Finding]:
    """What was assumed in opening a sheet, and in giving it its role or none."""
    doubts = [
        Finding(f"{doubt}. If letters look wrong, set the encoding and drop the file in again")
        for doubt in sheet.doubts
    ]
    if sheet.hidden and sheet.role:
        doubts.append(hidden_but_used(sheet.role))
    if sheet.guess:
        doubts = [Finding(_question_about(sheet))]
    return doubts


def _question_about(sheet: OwnSheet) -> str:
    if is_kept_line(sheet):
        return (
            "this was the line at hand when the new orders came, and it was never marked as handed "
            "out. What is built is counted from the older plan, unless you use this one"
        )
    if sheet.guess not in ROLES:
        return "this is not used, since it looks like none of a book's tables"
    if sheet.is_edited:
        return (
            f"a file has replaced these {sheet.guess}, which have your edits, so they are not used"
        )
    return f"this sheet is not used, and may hold the {sheet.guess}"


def of_issues(issues: Iterable[Issue], document: Document) -> list[dict[str, Any]]:
    """The issues for a list. A cause that many rows of a sheet share is said once."""
    alike: dict[tuple[object, str], list[Issue]] = {}
    for issue in issues:
        is_accepted_alone = not issue.is_fault and issue.row
        group = issue.key if is_accepted_alone else issue.finding.what
        alike.setdefault((issue.sheet, group), []).append(issue)
    views = []
    for first, *others in alike.values():
        view = of_issue(first, document)
        if others:
            view["place"] += f" and {counted(len(others), 'other')}"
        views.append(view)
    return views


def of_issue(issue: Issue, document: Document) -> dict[str, Any]:
    """One issue, with the `cell` to go to if it is in a sheet."""
    sheet, row = issue.sheet, issue.row
    return {
        "is_fault": issue.is_fault,
        "place": _place_of(issue),
        "text": issue.finding.what,
        "cell": sheet and {"sheet": sheet.id, "row": row and row.id, "column": issue.column},
        "choices": _choices_for(issue, document),
        "asks_for_a_role": bool(sheet and sheet.guess),
    }


def _place_of(issue: Issue) -> str:
    if not issue.sheet:
        where = issue.finding.where or ""
        return f"the setting {quoted(name_of(where))}" if where in ANSWERABLE else ""
    if not issue.row:
        return issue.sheet.name
    if issue.column is None:
        return f"{issue.sheet.name}, row {issue.row.row.line}"
    return f"{issue.sheet.name}, cell {column_letters(issue.column)}{issue.row.row.line}"


def _choices_for(issue: Issue, document: Document) -> list[Choice]:
    sheet = issue.sheet
    if sheet and sheet.guess:
        return _choices_of_role(sheet)
    choices = choices_for(issue.finding, document, sheet)
    if not issue.is_fault:
        choices.append(_choice("It is right as it is", "accept", doubt=issue.key))
    return choices


def _choice(label: str, action: str, **arguments: object) -> Choice:
    return {"label": label, "command": {"do": action, **arguments}}


def _giving_role(label: str, sheet: OwnSheet, role: str) -> Choice:
    return _choice(label, "set-role", sheet=sheet.id, role=role, was=sheet.role)


def _choices_of_role(sheet: OwnSheet) -> list[Choice]:
    removal = _choice("Remove it", "remove-sheet", sheet=sheet.id, version=sheet.version)
    if is_kept_line(sheet):
        return [_giving_role("This one was handed out", sheet, PLAN), removal]
    roles = ROLES if sheet.guess not in ROLES else _ROLES_TO_OFFER.get(sheet.guess, [sheet.guess])
    uses = [_giving_role(f"Use it for the {role}", sheet, role) for role in roles]
    return [*uses, _giving_role("Leave it unused", sheet, UNUSED), removal]


def choices_for(finding: Finding, document: Document, sheet: OwnSheet | None) -> list[Choice]:
    """A button for each remedy that the page has a way for. `sheet` is where the finding is."""
    choices = []
    for remedy in finding.remedies:
        choices += [_choice_of_due_dates(remedy, document), _choice_for(remedy, document, sheet)]
    return [choice for choice in choices if choice]


def _choice_of_due_dates(remedy: Remedy, document: Document) -> Choice | None:
    """A column that may have build dates may as well have due dates, for which there is no flag."""
    orders = document.sheet_for(ORDERS)
    use = book_of(document).uses.get(orders.id) if orders else None
    if not (orders and use and remedy.flag == "--date-column" and remedy.is_a_name):
        return None
    column = use.table.column([str(remedy.value)])
    if column is None:
        return None
    said = {"sheet": orders.id, "column": column, "was": role_of_column(document, use, column)}
    return _choice(f"{remedy.value} has due dates", "set-column-role", role=DUE_DATE, **said)


def _choice_for(remedy: Remedy, document: Document, sheet: OwnSheet | None) -> Choice | None:
    flag, value, _ = remedy
    if flag in _TABLE_BY_FLAG:
        return _choice(f"Add {_TABLE_BY_FLAG[flag]}", "add-row", holds=_TABLE_BY_FLAG[flag])
    if flag == "--carry-batch":
        value = "yes"
    if value is None:
        return _choice_of_control(flag)
    if flag == "--now":
        return _choice(f"The line has reached {value}", "set-now", text=value, was=document.now)
    if flag == "--ratio":  # The remedy's own ratio is only an example.
        name = value.rpartition("=")[0]
        return _choice(f"Give {name} a ratio", "add-row", holds=RATIOS, option=name)
    if flag in RULINGS:
        return _choice_of_ruling(Answer(flag, value), document)
    if flag == IGNORE_SHEET or (flag in _ROLE_BY_FLAG and is_none(value)):
        return _giving_role(f"Do not use {quoted(sheet.name)}", sheet, UNUSED) if sheet else None
    if flag not in ANSWERABLE:
        return None
    label = in_words(Answer(flag, value)) if value else "Take that setting back"
    return _choice(label, "answer", flag=flag, text=value, was=value_of(document, flag))


def _choice_of_control(flag: str) -> Choice:
    labels = {"--now": "Say how far the line has come", "--freeze": "Say what is frozen"}
    return {"label": labels.get(flag, f"Set the {name_of(flag)}"), "control": flag}


def _choice_of_ruling(answer: Answer, document: Document) -> Choice | None:
    """The remedy names rows of the orders by their lines, and the command by their ids."""
    orders = document.sheet_for(ORDERS)
    if not orders:
        return None
    rows = [orders.by_line[int(line)].id for line in answer.value.split(",")]
    return _choice(in_words(answer), "rule-on-rows", sheet=orders.id, rows=rows, ruling=answer.flag)
