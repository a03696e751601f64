"""What a picture of the line shows: a row for each option and each set of cars that rules pick."""

import numpy as np

from carseq import Instance, Result, Rule
from carseq.formats.tables.vocabulary import COLOUR
from carseq.rules.conditions import ALL_CARS, EACH, SUM
from carseq.scoring import sequence_breaches
from carseq.sequences import to_class_sequence
from carseq.terms.from_rules import LaidRule
from workbench.display.tables.stations import stations


def legend(instance: Instance) -> list[str]:
    """What the states from 1 on mean."""
    broken = "overloaded window" + " or broken rule" * bool(instance.rules)
    return ["needs the option", broken, "needs it, in such a window"]


def states(result: Result) -> np.ndarray:
    """By row and position: 1 if the car has what the row is about, plus 2 within a fault."""
    instance = result.instance
    sequence = to_class_sequence(instance, result.sequence)
    state = instance.needs[sequence].T.copy()
    for row, station in zip(state, stations(result), strict=True):
        for stretch in station.stretches(instance.cars):
            row[stretch.start : stretch.stop] += 2
    breaches = sequence_breaches(instance, sequence)
    for rules in ruled_rows(instance).values():
        names = {laid.rule.name for laid in rules if not laid.rule.counts_changes}
        is_broken = np.zeros(instance.cars, bool)
        for breach in (breach for breach in breaches if breach.rule in names):
            is_broken[breach.first - 1 : breach.last] = True
        marked = is_broken if _shows_only_faults(rules[0].rule) else _marked(rules[0], sequence)
        state = np.vstack([state, marked + 2 * is_broken])
    return state


def ruled_rows(instance: Instance) -> dict[str, list[LaidRule]]:
    """Rules that pick the same cars share a row. One for all cars goes by its name."""
    rows: dict[str, list[LaidRule]] = {}
    for laid in instance.laid_rules:
        title = laid.rule.name if laid.rule.subject == ALL_CARS else laid.rule.when
        rows.setdefault(title, []).append(laid)
    return rows


def _shows_only_faults(rule: Rule) -> bool:
    """Marks on all cars would say nothing, and the colours have a band of their own."""
    return rule.subject == ALL_CARS or COLOUR.is_sure(rule.column_for(EACH) or "")


def _marked(laid: LaidRule, sequence: np.ndarray) -> np.ndarray:
    """The cars that a rule picks; every other run of a column's values; or a sum's heavier cars."""
    if not laid.terms or not (laid.rule.column_for(EACH) or laid.rule.column_for(SUM)):
        return laid.picked[0][sequence]
    traits = np.column_stack([term.traits() for term in laid.terms])[sequence]
    if laid.rule.column_for(SUM):
        return traits[:, 0] > traits.mean()
    return np.cumsum(np.diff(traits, axis=0, prepend=traits[:1]).any(axis=1)) % 2 == 0
