"""The reference scorer. No solver's own count is ever reported: this one is."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from carseq.errors import InputError
from carseq.model import COLOUR, MUST, Instance, Label
from carseq.rules.applied import AppliedRule
from carseq.sequences import to_order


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
        return {**self._asdict(), "blamed": list(self.blamed)}


def window_loads(instance: Instance, order: np.ndarray, option: int) -> np.ndarray:
    """How many cars need the option in each window of `instance.window_starts(option)`."""
    window = instance.options[option].window
    blanks = np.zeros(window, np.int64)
    before = np.concatenate([blanks, instance.previous_needs[:, option]])
    line = np.concatenate([before, instance.needs[order, option], blanks])
    so_far = np.concatenate([[0], np.cumsum(line)])
    counted = instance.window_starts(option)
    starts = len(before) + np.arange(counted.start, counted.stop)
    return so_far[starts + window] - so_far[starts]


def window_costs(instance: Instance, order: np.ndarray, option: int) -> np.ndarray:
    excess = np.maximum(
        0, window_loads(instance, order, option) - instance.options[option].capacity
    )
    return np.minimum(1, excess) if instance.rule == "windows" else excess


def objective_cost(instance: Instance, order: np.ndarray, objective: str) -> int:
    if objective == COLOUR:
        colours = instance.colours[order]
        overnight = instance.previous_colour not in (-1, colours[0])
        return int(np.count_nonzero(colours[1:] != colours[:-1])) + overnight
    cost = sum(int(window_costs(instance, order, j).sum()) for j in instance.options_of(objective))
    if objective == MUST and instance.limits_positions:
        cost += len(misplaced(instance, order))
    return cost + sum(rule.units(order) for rule in instance.rules_of(objective))


def misplaced(instance: Instance, order: np.ndarray) -> np.ndarray:
    """The positions of the cars that come before their earliest, or after their latest."""
    first, stop = instance.allowed_positions[order].T
    positions = np.arange(len(order))
    return np.flatnonzero((positions < first) | (positions >= stop))


def order_costs(instance: Instance, order: np.ndarray) -> tuple[int, ...]:
    """Each objective's cost, by rank, for cars given as indices into `instance.classes`."""
    return tuple(objective_cost(instance, order, objective) for objective in instance.objectives)


def batch_fault(instance: Instance, order: np.ndarray) -> str | None:
    """Says where a run of one colour passes the batch limit, if one does."""
    if instance.batch_limit is None:
        return None
    position = 1 - instance.open_batch
    line = [instance.previous_colour] * instance.open_batch + instance.colours[order].tolist()
    for colour, run in groupby(line):
        length = len(list(run))
        if length > instance.batch_limit:
            return (
                f"{length} cars of colour {instance.colour_names[colour]!r} follow one another "
                f"from position {position}, and the batch limit is {instance.batch_limit}"
            )
        position += length
    return None


def order_conflicts(instance: Instance, order: np.ndarray) -> list[Conflict]:
    found = []
    for option in (j for objective in instance.objectives for j in instance.options_of(objective)):
        loads, costs = window_loads(instance, order, option), window_costs(instance, order, option)
        starts = instance.window_starts(option)
        found += [
            Conflict(option, starts[k], int(loads[k]), int(costs[k])) for k in np.flatnonzero(costs)
        ]
    return sorted(found, key=lambda conflict: conflict.start)


def order_breaches(instance: Instance, order: np.ndarray) -> list[Breach]:
    rules = (rule for objective in instance.objectives for rule in instance.rules_of(objective))
    found = [breach for rule in rules for breach in _breaches(rule, order)]
    for p in misplaced(instance, order).tolist() if instance.limits_positions else ():
        is_early = p < instance.allowed_positions[order[p], 0]
        name, fault = ("earliest", "too early") if is_early else ("latest", "too late")
        found.append(Breach(name, "must", p + 1, p + 1, p + 1, 1, fault).blaming([p + 1]))
    return sorted(found, key=lambda breach: breach.first)


def _breaches(applied: AppliedRule, order: np.ndarray) -> Iterator[Breach]:
    name, priority, units = applied.rule.name, applied.rule.priority, applied.span_units(order)
    marked = (np.flatnonzero(applied.marked[order]) + 1).tolist()
    for k in np.flatnonzero(units):
        start, stop = int(applied.spans.start[k]), int(applied.spans.stop[k])
        if units[k] > 0:
            blamed = marked[bisect_right(marked, start) : bisect_right(marked, stop)]
            position, fault = max(blamed, default=start + 1), "too many"
        else:
            blamed, position, fault = [], stop, "too few"
        size = abs(int(units[k]))
        yield Breach(name, priority, start + 1, stop, position, size, fault).blaming(blamed)
    for p in (applied.late_cars(order) + 1).tolist():
        yield Breach(name, priority, p, p, p, 1, "out of order").blaming([p])


def broken_rules(instance: Instance, sequence: Sequence[Label]) -> list[Breach]:
    """Every place where a sequence breaks a rule, from the front of the line."""
    return order_breaches(instance, to_order(instance, sequence))


def costs(instance: Instance, sequence: Sequence[Label]) -> dict[str, int]:
    """Each objective's cost for a sequence of class labels or vehicle ids."""
    order = to_order(instance, sequence)
    if fault := batch_fault(instance, order):
        raise InputError(fault)
    return dict(zip(instance.objectives, order_costs(instance, order), strict=True))


def cost(instance: Instance, sequence: Sequence[Label]) -> int:
    """The cost of a sequence; with several objectives, their weighted score."""
    return instance.weighted(costs(instance, sequence).values())


def conflicts(instance: Instance, sequence: Sequence[Label]) -> list[Conflict]:
    """Every overloaded window of a sequence, from the front of the line."""
    return order_conflicts(instance, to_order(instance, sequence))
