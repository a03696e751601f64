"""What the page shows of the line at hand as soon as it changes: its costs and its picture."""

from dataclasses import replace
from typing import Any

from carseq import Result
from carseq.errors import Finding
from workbench.display import wording
from workbench.display.objectives import has_points, short_unit_of
from workbench.display.replanning import morning, moves, restrictions
from workbench.display.tables import rules
from workbench.display.words import counted, listed
from workbench.serving.derived.line import BY_HAND, Line
from workbench.serving.document.document import Document
from workbench.serving.views import issues, picture

Rows = tuple[list[str], list[list[object]]]


def of_line(
    line: Line, result: Result, document: Document, costs_before: dict[str, int]
) -> dict[str, Any]:
    """The part `plan` of the page's state. The `result` has any bounds that a search has proven."""
    headline, verdict = _by_hand(line) if result.solver == BY_HAND else _as_searched(result)
    return {
        "headline": headline,
        "verdict": [Finding.of(sentence).what for sentence in verdict],
        "costs": _cost_rows(line, result, costs_before),
        "points": _point_rows(line.result),
        "issues": issues.of_issues(line.issues, document),
        "restrictions": _restrictions(line, document),
        "steps": _steps_in_brief(line),
        **picture.of_line(line),
    }


def _by_hand(line: Line) -> tuple[str, list[str]]:
    """The headline and the sentences for a line of which nothing is proven."""
    result = line.result
    costs = ", ".join(wording.amount(result, name, cost) for name, cost in result.costs.items())
    sentences = morning.empty_places(result)
    if line.fit.fillers:
        sentences.append(
            f"The line ends with {counted(len(line.fit.fillers), 'order')} that had no place "
            "yet. “Mend the rest” finds each a good place."
        )
    return f"{result.instance.name}: {costs}", sentences


def _as_searched(result: Result) -> tuple[str, list[str]]:
    """The same for a search's answer. The morning and the steps have their own parts of the
    page."""
    details = {name: value for name, value in result.details.items() if name != "replan"}
    result = replace(result, details=details)
    elsewhere = morning.past(result.instance)
    return wording.headline(result), [
        one for one in wording.verdict(result) if one not in elsewhere
    ]


def _cost_rows(line: Line, result: Result, costs_before: dict[str, int]) -> Rows:
    """Each cost beside that of the plan that was handed out, and of the line before the last
    step."""
    costs = line.result.costs
    columns: dict[str, dict[str, Any]] = {}
    if line.changes:
        columns["old plan"] = line.changes["costs_before"]
    if costs_before:
        columns["before"] = costs_before
    columns["now"] = costs
    if costs_before:
        shared = [name for name in costs if costs_before.get(name, costs[name]) != costs[name]]
        columns["change"] = {name: f"{costs[name] - costs_before[name]:+}" for name in shared}
    if result.solver != BY_HAND:
        columns["lower bound"] = restrictions.bounds_within(result)
    rows: list[list[object]] = []
    for name in costs:
        figures = [column.get(name, "") for column in columns.values()]
        rows.append([f"{short_unit_of(result.instance, name)}s", *figures])
    return ["objective", *columns], rows


def _point_rows(result: Result) -> Rows | None:
    """What makes up the costs, if an objective adds up different things."""
    if not has_points(result.instance):
        return None
    _, rows = rules.cost_rows(result.instance, result.line)
    named = [[f"{name} ({priority})", cost] for name, priority, _, _, cost in rows if priority]
    return (["what costs", "points"], named) if named else None


def _restrictions(line: Line, document: Document) -> list[dict[str, Any]]:
    """What a search holds or begins with, each with the command that lets go of it."""
    pinned = []
    if line.fit.pins or line.lapsed_pins:
        pinned.append(f"{counted(len(line.fit.pins) + len(line.lapsed_pins), 'order')} pinned")
    if line.fit.held:
        pinned.append(f"{counted(len(line.fit.held), 'order')} held in the backlog")
    found = []
    if pinned:
        found.append({"text": listed(pinned), "label": "Unpin all", "command": {"do": "unpin-all"}})
    if line.frozen:
        command = {"do": "set-freeze", "text": "", "was": document.freeze}
        text = f"{counted(line.frozen, 'place')} frozen"
        found.append({"text": text, "label": "Unfreeze", "command": command})
    if line.changes and line.changes["moves"] and document.line is not None:
        text = "The line differs from the old plan"
        found.append({"text": text, "label": "Back to it", "command": {"do": "back-to-the-plan"}})
    if document.shorter_by:
        text = f"The line is {counted(document.shorter_by, 'place')} shorter than it could be"
        found.append({"text": text, "label": "Use all places", "command": {"do": "use-all-places"}})
    return found


def _steps_in_brief(line: Line) -> str | None:
    if not line.changes:
        return None
    return " ".join([f"{moves.in_brief(line.changes)}.", *morning.day_changes(line.changes)])
