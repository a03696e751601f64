"""What the page shows of a what-if: which orders, at what price, and a button to adopt it."""

from typing import Any

from carseq.reasons import NOTHING_BINDS
from carseq.what_if.levers import POSITIONS
from hybrid import WhatIf
from workbench.display import what_if
from workbench.display.objectives import short_unit_of
from workbench.serving.commands.advice import can_adopt, leaving_and_joining, shorter_line_of
from workbench.serving.derived.line import line_of
from workbench.serving.desk import Advice
from workbench.serving.document.document import Document


def of_advice(advice: Advice, document: Document) -> dict[str, Any]:
    """The part `advice` of the page's state."""
    answer = advice.answer
    adoption = {"do": "adopt", "advice": advice.id}
    leaving, joining = leaving_and_joining(answer) if answer.line else ([], [])
    # The orders are listed in full, so the sentences that name only the first ones are left out.
    conclusion = what_if.deferral(answer)[-1:] if answer.line else what_if.deferral(answer)
    # This reason goes on to name a flag of the command line.
    situation = [
        sentence.replace(NOTHING_BINDS, NOTHING_BINDS.what)
        for sentence in what_if.as_it_stands(answer)
    ]
    return {
        "headline": what_if.headline(answer),
        "verdict": situation,
        "conclusion": conclusion,
        "leaving": leaving,
        "joining": joining,
        "price": _price(answer, document) if answer.line else None,
        "adopt": adoption if answer.line else None,
        "levers": _levers(answer, document, adoption),
    }


def _price(answer: WhatIf, document: Document) -> tuple[list[str], list[list[object]]]:
    """Each objective's cost on the line without a conflict, beside what it costs now."""
    day = answer.instance
    then = shorter_line_of(answer)
    line = line_of(document)
    week = answer.details.get("week", {})
    now = line.result.costs if line else week.get("costs", {})
    rows: list[list[object]] = [
        [f"{short_unit_of(day, name)}s", now.get(name, ""), cost]
        for name, cost in then.costs.items()
    ]
    if day.calendar:
        late = len(line.result.late) if line else week.get("late_orders", "")
        rows.append(["late orders", late, len(then.late)])
    rows.append(["cars on the line", day.cars - day.empty, then.instance.cars - day.empty])
    return ["the price", "now" if line else "as it stands", "if adopted"], rows


def _levers(answer: WhatIf, document: Document, adoption: dict[str, str]) -> list[dict[str, Any]]:
    """The limits that could give way. Those that help come first."""
    _, rows = what_if.lever_rows(answer)
    views = []
    for lever, (_, now, to, left, proven) in zip(answer.levers, rows, strict=True):
        text = f"from {now} to {to} leaves {left}" if to else str(left)
        if lever.kind == POSITIONS and to:
            text += ". Those are cells of the orders, and are edited there"
        is_adoptable = can_adopt(document, lever)
        command = adoption | {"kind": lever.kind, "lever": lever.name} if is_adoptable else None
        views.append({"name": lever.name, "text": f"{text} (proven: {proven})", "command": command})
    return sorted(views, key=lambda view: view["command"] is None)
