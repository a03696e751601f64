"""A day's rules in words: those that cannot be met, and where a sequence breaks them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from carseq import Instance, broken_rules
from carseq.cars import Label
from carseq.scoring import Breach
from carseq.terms.term import Term
from cp.bounds.rule_counting import impossible_rules
from workbench.display.stations import PLACES_LISTED
from workbench.display.terminal import say, show_table
from workbench.display.wording import counted, idle_rules

IDS_LISTED = 40
Rows = tuple[list[str], list[list[Any]]]


def impossible(instance: Instance) -> list[str]:
    objectives = instance.objectives if instance.has_rules else ()
    return [clash.why for name in objectives for clash in impossible_rules(instance, name)]


def picked(term: Term) -> np.ndarray:
    """For each class, whether the term's rule picks its cars."""
    return term.traits()[:, 0] > 0


def rule_rows(instance: Instance, sequence: Sequence[Label] | None = None) -> Rows:
    """With a sequence, also by how much each is broken."""
    rows: list[list[Any]] = [
        [r.name, r.when, r.rule, r.positions or "all", r.priority, int(instance.demand @ picked(a))]
        for r, a in zip(instance.rules, instance.applied_rules, strict=True)
    ]
    for name in ("earliest", "latest"):
        if cars := sum(kind.demand for kind in instance.classes if getattr(kind, name)):
            rows.append([name, "as in the book", f"its {name} position", "all", "must", cars])
    headers = ["name", "when", "rule", "positions", "priority", "cars"]
    if sequence is None:
        return headers, rows
    breaches = broken_rules(instance, sequence)
    idle = {rule.name: "does not apply" for rule, _ in idle_rules(instance)}
    units = (
        [*row, sum(b.units for b in breaches if b.rule == row[0]) or idle.get(row[0], 0)]
        for row in rows
    )
    return [*headers, "broken by"], list(units)


def broken_rows(instance: Instance, sequence: Sequence[Label]) -> Rows:
    """A row for each stretch of the line in which a rule is broken in one way."""
    stretches: list[list[Breach]] = []
    latest: dict[tuple[str, str], list[Breach]] = {}
    for breach in broken_rules(instance, sequence):
        stretch = latest.get((breach.rule, breach.fault))
        if not stretch or breach.first > stretch[-1].last:
            stretches.append(stretch := [])
            latest[breach.rule, breach.fault] = stretch
        stretch.append(breach)
    words = {rule.name: f"{rule.name} ({rule.when}: {rule.rule})" for rule in instance.rules}
    rows = []
    for stretch in stretches:
        head, last = stretch[0], stretch[-1].last
        blamed = sorted({position for breach in stretch for position in breach.blamed})
        names = list(dict.fromkeys(str(sequence[position - 1]) for position in blamed))
        cars = f": {', '.join(names[:IDS_LISTED])}" if names else ""
        cars += f" and {more:,} more" if (more := len(names) - IDS_LISTED) > 0 else ""
        place = f"{head.first}-{last}" if last > head.first else str(last)
        units = sum(breach.units for breach in stretch)
        rows.append(
            [place, words.get(head.rule, head.rule), head.priority, head.fault + cars, units]
        )
    return ["positions", "broken rule", "priority", "how", "units"], rows


def show_broken(instance: Instance, sequence: Sequence[Label]) -> None:
    headers, rows = broken_rows(instance, sequence)
    if rows:
        say()
        shown = sorted(rows, key=lambda row: row[2] != "must")[:PLACES_LISTED]
        show_table(headers, shown, range(4))
        if more := len(rows) - len(shown):
            say(f"And {counted(more, 'more place')}: the plan and --json have them all.")
