"""The reference scorer. No solver's own count is ever reported: this one is."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from carseq.cars import Label
from carseq.day import day_terms
from carseq.errors import InputError
from carseq.model import Instance
from carseq.rules.priorities import priority_of
from carseq.sequences import given_line, to_class_sequence
from carseq.terms.neighbours import ColourChanges
from carseq.terms.placement import TOO_EARLY
from carseq.terms.spans import Spans
from carseq.terms.term import IN_THE_BACKLOG, Fault, Term


class Conflict(NamedTuple):
    """An overloaded window. Today's first car is at 0, so `start` may be negative."""

    option: int
    start: int
    load: int
    cost: int


class _BrokenPlace(NamedTuple):
    rule: str
    priority: str
    first: int
    last: int
    position: int
    units: int
    fault: str  # too many, too few, out of order, too early or too late


class Breach(_BrokenPlace):
    """A rule that is broken by `units` in the positions from `first` to `last`, counted from 1.

    `blamed` has the position of every car to blame, and `position` is the last of them. Where cars
    are lacking, none is to blame, and `position` ends the span. `blamed` is no part of the tuple,
    because programs unpack its seven fields.
    """

    blamed: Sequence[int] = ()

    def blaming(self, positions: Sequence[int]) -> "Breach":
        self.blamed = positions
        return self

    def to_json(self) -> dict[str, object]:
        return dict(zip(self._fields, self, strict=True), blamed=list(self.blamed))


def window_costs(instance: Instance, sequence: np.ndarray, option: int) -> np.ndarray:
    """The weighted conflicts in each window of `instance.window_starts(option)`."""
    ratio = _ratio(instance, option)
    return ratio.weight * ratio.span_units(sequence)


def _ratio(instance: Instance, option: int) -> Spans:
    return cast(Spans, instance.terms[option])


def sequence_costs(instance: Instance, sequence: np.ndarray) -> tuple[int, ...]:
    """Each objective's cost, by rank, for cars given as indices into `instance.classes`."""
    return tuple(objective.cost(sequence) for objective in instance.ranking.values())


def as_given(instance: Instance) -> dict[str, dict[str, int]]:
    """For an answer's details: the costs of the order in which the cars were given, if any."""
    if not instance.given_order:
        return {}
    given = sequence_costs(instance, given_line(instance))
    return {"given_costs": dict(zip(instance.objectives, given, strict=True))}


def batch_fault(instance: Instance, sequence: np.ndarray) -> str | None:
    """Says where a run of one colour passes the batch limit, if one does."""
    limit = day_terms.batch_limit(instance)
    if not limit or not (run := next(limit.faults(sequence), None)):
        return None
    colour, length = (
        instance.colour_names[instance.colours[sequence[run.start]]],
        limit.most + run.units,
    )
    return (
        f"{length} cars of colour {colour!r} follow one another "
        f"from position {run.stop - length + 1}, and the batch limit is {instance.batch_limit}"
    )


def sequence_conflicts(instance: Instance, sequence: np.ndarray) -> list[Conflict]:
    found = []
    for option in (j for objective in instance.ranking.values() for j in objective.options):
        term, starts = _ratio(instance, option), instance.window_starts(option)
        excesses = term.excesses(sequence)
        for k in np.flatnonzero(excesses).tolist():
            excess = int(excesses[k])
            load, cost = term.limit.most + excess, min(excess, term.cap)
            found.append(Conflict(option, starts[k], load, cost))
    return sorted(found, key=lambda conflict: conflict.start)


def sequence_breaches(instance: Instance, sequence: np.ndarray) -> list[Breach]:
    """The faults of all terms but the ratios and the colour changes, which have their own lists."""
    terms = [term for objective in instance.ranking.values() for term in objective.terms]
    ruled = (t for t in terms if t.option is None and not isinstance(t, ColourChanges))
    found = [
        _breach(term, fault)
        for term in sorted(ruled, key=lambda term: term.rule is None)
        for fault in term.faults(sequence)
    ]
    return sorted(found, key=lambda breach: breach.first)


def _breach(term: Term, fault: Fault) -> Breach:
    name, priority = term.name, priority_of(term.objective)
    if not term.rule:
        name = "earliest" if fault.how == TOO_EARLY else "latest"
    blamed = [position + 1 for position in fault.blamed]
    position = max(blamed, default=fault.stop if fault.how == "too few" else fault.start + 1)
    breach = Breach(name, priority, fault.start + 1, fault.stop, position, fault.units, fault.how)
    return breach.blaming(blamed)


def conflicts_by_position(
    instance: Instance, sequence: np.ndarray
) -> tuple[list[int], list[dict[str, None]]]:
    """Each position's units of cost, and the names of its stations and rules.

    A conflict goes to the last car in its window that needs the option. A broken rule is named
    beside every car to blame, and its units go to the last of them.
    """
    costs = [0] * instance.cars
    overloaded: list[dict[str, None]] = [{} for _ in sequence]
    for conflict in sequence_conflicts(instance, sequence):
        option = instance.options[conflict.option]
        inside = range(max(0, conflict.start), min(instance.cars, conflict.start + option.window))
        needing = (p for p in reversed(inside) if instance.needs[sequence[p], conflict.option])
        position = next(needing, inside[0])
        costs[position] += conflict.cost
        overloaded[position][option.name] = None
    for breach in (b for b in sequence_breaches(instance, sequence) if b.fault != IN_THE_BACKLOG):
        blamed = breach.blamed or [breach.position]
        for position in blamed:
            overloaded[position - 1][breach.rule] = None
        too_many = blamed[-breach.units :]
        for position in too_many:
            costs[position - 1] += 1
        costs[breach.position - 1] += breach.units - len(too_many)
    return costs, overloaded


def broken_rules(instance: Instance, sequence: Sequence[Label]) -> list[Breach]:
    """Finds every place where a sequence breaks a rule.

    Args:
        instance: The day.
        sequence: Its class labels or vehicle ids, in build order.

    Returns:
        A `Breach` for each place, from the front of the line: the `rule`'s name and `priority`,
        the `first` and `last` position, the `units` and the `fault`, and the positions `blamed`.

    Raises:
        InputError: If the sequence does not hold just the day's cars.
    """
    return sequence_breaches(instance, to_class_sequence(instance, sequence))


def costs(instance: Instance, sequence: Sequence[Label]) -> dict[str, int]:
    """Scores a sequence, objective by objective.

    Args:
        instance: The day.
        sequence: Its class labels or vehicle ids, in build order.

    Returns:
        Each objective's cost by its name, in the order of their ranks.

    Raises:
        InputError: If the sequence does not hold just the day's cars, or passes the batch limit.
    """
    classes = to_class_sequence(instance, sequence)
    fault = batch_fault(instance, classes)
    if fault:
        raise InputError(fault)
    return dict(zip(instance.objectives, sequence_costs(instance, classes), strict=True))


def cost(instance: Instance, sequence: Sequence[Label]) -> int:
    """Scores a sequence as one number.

    Args:
        instance: The day.
        sequence: Its class labels or vehicle ids, in build order.

    Returns:
        Its conflicts; with several objectives, their costs packed by `instance.weights`.

    Raises:
        InputError: If the sequence does not hold just the day's cars, or passes the batch limit.
    """
    return instance.weighted(costs(instance, sequence).values())


def conflicts(instance: Instance, sequence: Sequence[Label]) -> list[Conflict]:
    """Finds every overloaded window of a sequence.

    Args:
        instance: The day.
        sequence: Its class labels or vehicle ids, in build order.

    Returns:
        A `Conflict` for each window, from the front of the line: the `option`'s number, the
        window's `start` (from 0, and negative among yesterday's cars), its `load` and its `cost`.

    Raises:
        InputError: If the sequence does not hold just the day's cars.
    """
    return sequence_conflicts(instance, to_class_sequence(instance, sequence))


def why_renault(instance: Instance) -> str | None:
    """A note for a day whose rules or priorities alone would make a book count by that rule."""
    is_plain_otherwise = instance.options and not (instance.previous or instance.minds_colours)
    has_more = instance.has_rules or len(instance.objectives) > 1
    if instance.rule != "renault" or not (is_plain_otherwise and has_more):
        return None
    return (
        "Conflicts are counted by the renault rule, as in any book with rules or priorities. "
        "Without those it is the windows rule, which counts fewer: to compare, give both runs the "
        "same --counting."
    )
