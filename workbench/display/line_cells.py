"""What a picture of the line shows: a row for each option and each set of cars that rules pick.

Each cell has a *state* from 0 to 3. It is 1 if the car has what the row is about, and `IN_FAULT`
more if the car stands in an overloaded window or in a stretch that breaks a rule.
"""

import numpy as np

from carseq import Instance, Result, Rule
from carseq.formats.tables.vocabulary import COLOUR
from carseq.rules.conditions import ALL_CARS, EACH, SUM
from carseq.scoring import Breach, sequence_breaches
from carseq.sequences import to_class_sequence
from carseq.terms.from_rules import LaidRule
from workbench.display.tables.stations import stations

IN_FAULT = 2


def legend(instance: Instance) -> list[str]:
    """What the states 1, 2 and 3 mean."""
    fault = "overloaded window or broken rule" if instance.rules else "overloaded window"
    return ["needs the option", fault, "needs it, in such a window"]


def states(result: Result) -> np.ndarray:
    """The state of each cell, by row and position."""
    instance = result.instance
    sequence = to_class_sequence(instance, result.line)
    cells = instance.needs[sequence].T.copy()
    for row, station in zip(cells, stations(result), strict=True):
        for stretch in station.stretches(instance.cars):
            row[stretch.start : stretch.stop] += IN_FAULT
    breaches = sequence_breaches(instance, sequence)
    for rules in ruled_rows(instance).values():
        cells = np.vstack([cells, _states_of_rules(rules, sequence, breaches)])
    return cells


def ruled_rows(instance: Instance) -> dict[str, list[LaidRule]]:
    """The rules of each row below the options, by the row's title.

    Rules that pick the same cars share a row. A rule for all cars has a row under its own name.
    """
    rows: dict[str, list[LaidRule]] = {}
    for laid in instance.laid_rules:
        title = laid.rule.name if laid.rule.subject == ALL_CARS else laid.rule.when
        rows.setdefault(title, []).append(laid)
    return rows


def _states_of_rules(
    rules: list[LaidRule], sequence: np.ndarray, breaches: list[Breach]
) -> np.ndarray:
    """The states in the row that these rules share."""
    names = {laid.rule.name for laid in rules if not laid.rule.counts_changes}
    is_broken = np.zeros(len(sequence), bool)
    for breach in breaches:
        if breach.rule in names:
            is_broken[breach.first - 1 : breach.last] = True
    first = rules[0]
    is_marked = is_broken if _shows_only_faults(first.rule) else _marked(first, sequence)
    return is_marked + np.where(is_broken, IN_FAULT, 0)


def _shows_only_faults(rule: Rule) -> bool:
    """Marks on all cars would say nothing, and the colours have a row of their own."""
    return rule.subject == ALL_CARS or COLOUR.is_sure(rule.column_for(EACH) or "")


def _marked(laid: LaidRule, sequence: np.ndarray) -> np.ndarray:
    """Which cars to mark in a rule's row: as a rule, the cars that it picks.

    For a sum, the cars that add more than the mean are marked. For a rule on each value of a
    column, every other run of equal values is marked, so that the changes show.
    """
    is_sum = laid.rule.column_for(SUM)
    if not laid.terms or not (is_sum or laid.rule.column_for(EACH)):
        return laid.picked[0][sequence]
    traits = np.column_stack([term.traits() for term in laid.terms])[sequence]
    if is_sum:
        return traits[:, 0] > traits.mean()
    starts_a_run = np.diff(traits, axis=0, prepend=traits[:1]).any(axis=1)
    run_numbers = np.cumsum(starts_a_run)
    return run_numbers % 2 == 0
