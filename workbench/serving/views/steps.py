"""All the steps from the plan that was handed out to the line at hand, for a person to carry
out."""

from typing import Any

from workbench.display.replanning import morning, moves
from workbench.serving.derived.line import line_of
from workbench.serving.document.document import Document
from workbench.serving.document.sheets import PLAN


def of_document(document: Document) -> dict[str, Any]:
    """The steps, with what they lead from, and the orders that change their day."""
    line = line_of(document)
    plan = document.sheet_for(PLAN)
    if not (line and line.changes and plan):
        if line:
            why = "No plan has been handed out yet. Once one is, each change is listed here."
        else:
            why = "There is no plan yet."
        return {"headline": "There are no steps", "sentences": [why], "steps": [], "days": None}
    steps = moves.steps(line.with_steps(line.result))
    sentences = [
        f"Carried out in turn, the steps lead from “{plan.name}” ({plan.file}) to the line at hand."
        if steps
        else f"Each car keeps the turn that it has in “{plan.name}” ({plan.file}).",
        *morning.past(line.fit.instance),
    ]
    sentences += [
        f"Take care: “{sheet.name}” ({sheet.file}) is not used, since its question is still open."
        for sheet in document.sheets
        if sheet.guess
    ]
    headers, rows = morning.day_change_rows(line.changes)
    return {
        "headline": f"{document.name}: {moves.in_brief(line.changes)}",
        "sentences": sentences,
        "steps": steps,
        "days": (headers, rows) if rows else None,
    }
