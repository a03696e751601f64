"""The reference scorer. No solver's own count is ever reported: this one is."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from carseq.cars import Label
from carseq.day import day_terms
from carseq.errors import InputError, quoted
from carseq.model import Instance
from carseq.rules.priorities import priority_of
from carseq.sequences import given_line, to_class_sequence, to_classes
from carseq.terms.objectives import COLOUR, EMPTY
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
    """The fields that a `Breach` has as a tuple."""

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
        """Notes the positions of the cars to blame, and returns this same breach."""
        self.blamed = positions
        return self

    def to_json(self) -> dict[str, object]:
        return dict(zip(self._fields, self, strict=True), blamed=list(self.blamed))


def window_costs(instance: Instance, sequence: np.ndarray, option: int) -> np.ndarray:
    """The weighted conflicts in each window of `instance.window_starts(option)`."""
    ratio = _ratio(instance, option)
    return ratio.weight * ratio.span_units(sequence)


def _ratio(instance: Instance, option: int) -> Spans:
    """The term of an option's ratio."""
    return cast(Spans, instance.terms[option])


def sequence_costs(instance: Instance, sequence: np.ndarray) -> tuple[int, ...]:
    """Each objective's cost, by rank, for cars given as indices into `instance.classes`."""
    return tuple(objective.cost(sequence) for objective in instance.ranking.values())


def as_given(instance: Instance) -> dict[str, dict[str, int]]:
    """For an answer's details: the costs of the sequence in which the cars were given, if any."""
    if not instance.given_order:
        return {}
    given = sequence_costs(instance, given_line(instance))
    return {"given_costs": dict(zip(instance.objectives, given, strict=True))}


def batch_fault(instance: Instance, sequence: np.ndarray) -> str | None:
    """Says where a run of one colour passes the batch limit, if one does."""
    limit = day_terms.batch_limit(instance)
    if limit is None:
        return None
    run = next(limit.faults(sequence), None)
    if run is None:
        return None
    colour = instance.colour_names[instance.colours[sequence[run.start]]]
    length = limit.most + run.units
    return (
        f"{length} cars of colour {colour!r} follow one another "
        f"from position {run.stop - length + 1}, and the batch limit is {instance.batch_limit}"
    )


def sequence_conflicts(instance: Instance, sequence: np.ndarray) -> list[Conflict]:
    """The overloaded windows of all options that an objective counts, from the line's front."""
    found = []
    for objective in instance.ranking.values():
        for option in objective.options:
            found += _conflicts_of_option(instance, sequence, option)
    return sorted(found, key=lambda conflict: conflict.start)


def _conflicts_of_option(instance: Instance, sequence: np.ndarray, option: int) -> list[Conflict]:
    ratio = _ratio(instance, option)
    starts = instance.window_starts(option)
    excesses = ratio.excesses(sequence)
    found = []
    for window in np.flatnonzero(excesses).tolist():
        excess = int(excesses[window])
        load = ratio.limit.most + excess
        found.append(Conflict(option, starts[window], load, cost=min(excess, ratio.cap)))
    return found


def sequence_breaches(instance: Instance, sequence: np.ndarray) -> list[Breach]:
    """The faults of all terms but the ratios, the colour changes and the empty places, which have
    their own lists."""
    terms = [term for objective in instance.ranking.values() for term in objective.terms]
    terms = [
        term for term in terms if term.option is None and term.objective not in (COLOUR, EMPTY)
    ]
    # Among the breaches at one position, those of rules come before those of a car's own limits.
    terms.sort(key=lambda term: term.rule is None)
    found = [_breach(term, fault) for term in terms for fault in term.faults(sequence)]
    return sorted(found, key=lambda breach: breach.first)


def _breach(term: Term, fault: Fault) -> Breach:
    """A term's fault as users see it, with positions counted from 1."""
    if term.rule:
        name = term.name
    elif fault.how == TOO_EARLY:
        name = "earliest"
    else:
        name = "latest"
    first = fault.start + 1
    last = fault.stop
    blamed = [position + 1 for position in fault.blamed]
    if blamed:
        position = max(blamed)
    elif fault.how == "too few":
        position = last
    else:
        position = first
    priority = priority_of(term.objective)
    return Breach(name, priority, first, last, position, fault.units, fault.how).blaming(blamed)


def charged_for_waiting(instance: Instance, cars: Sequence[Label]) -> list[dict[str, int]]:
    """For each of these cars, the units that it costs in the backlog, by the name of the rule."""
    charges = [
        (term.name if term.rule else "latest", term.backlog_units)
        for objective in instance.ranking.values()
        for term in objective.terms
    ]
    return [
        {name: int(units[kind]) for name, units in charges if units is not None and units[kind]}
        for kind in to_classes(instance, cars).tolist()
    ]


def conflicts_by_position(
    instance: Instance, sequence: np.ndarray
) -> tuple[list[int], list[dict[str, None]]]:
    """Each position's units of cost, and the names of the stations and rules that it breaks.

    A conflict goes to the last car in its window that needs the option. A broken rule is named
    beside every car to blame, and its units go to the last of those cars, one to each. The names
    are the keys of a dict, which serves as a set that remembers which came first.
    """
    units: list[int] = [0] * instance.cars
    names: list[dict[str, None]] = [{} for _ in sequence]
    for conflict in sequence_conflicts(instance, sequence):
        position = _position_to_blame(instance, sequence, conflict)
        units[position] += conflict.cost
        names[position][instance.options[conflict.option].name] = None
    for breach in sequence_breaches(instance, sequence):
        if breach.fault == IN_THE_BACKLOG:
            continue
        blamed = breach.blamed or [breach.position]
        for position in blamed:
            names[position - 1][breach.rule] = None
        charged = blamed[-breach.units :]
        for position in charged:
            units[position - 1] += 1
        # There may be more units than cars to blame. The last car then takes the rest.
        units[breach.position - 1] += breach.units - len(charged)
    return units, names


def _position_to_blame(instance: Instance, sequence: np.ndarray, conflict: Conflict) -> int:
    """The last of today's cars in the window that needs the option, or else the first of them."""
    stop = conflict.start + instance.options[conflict.option].window
    inside = range(max(0, conflict.start), min(instance.cars, stop))
    for position in reversed(inside):
        if instance.needs[sequence[position], conflict.option]:
            return position
    return inside[0]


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
        Each objective's cost by its name, from the first rank to the last.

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
    """A note on why conflicts are counted in the "renault" way, or None if none is needed.

    An order book gets that counting rule as soon as it has rules or priorities. That may surprise a
    user whose day has neither yesterday's cars nor colours that matter.
    """
    is_plain_otherwise = instance.options and not (instance.previous or instance.minds_colours)
    has_more = instance.has_rules or len(instance.objectives) > 1
    if instance.rule != "renault" or not (is_plain_otherwise and has_more):
        return None
    return (
        "Conflicts are counted by the renault rule, as in any book with rules or priorities. "
        "Without those it is the windows rule, which counts fewer: to compare, give both runs the "
        "same --counting."
    )


def notes_on(instance: Instance) -> list[str]:
    """What every answer for this day should say."""
    notes = list(filter(None, [why_renault(instance)]))
    past = [quoted(laid.rule.name) for laid in instance.laid_rules if laid.is_past]
    if past:
        notes.append(f"Rules that are wholly past, and so are dropped: {', '.join(past)}.")
    return notes
