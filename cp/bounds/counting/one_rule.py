"""What counting shows of one rule alone: of its runs, its neighbours, its sums or its dates.

All but the last rests on every car being on the line, so it shows nothing where there is a backlog.
"""

import numpy as np

from carseq.errors import quoted
from carseq.model import Instance
from carseq.proof import ChangesBound, RuleBound
from carseq.terms.lateness import Lateness
from carseq.terms.neighbours import Neighbours
from carseq.terms.runs import Runs
from carseq.terms.spans import Spans
from carseq.terms.term import Term
from cp.bounds.counting.due_dates import late_days

NO_VALUE = -1  # of a car in a rule's column


def counts_changes(term: Term) -> bool:
    """Whether the term's units are an ordinary cost. A changeover table's barred pairs are not."""
    return bool(term.rule and term.rule.counts_changes and term.objective == term.rule.objective)


def counted_changes(instance: Instance, objective: str) -> tuple[ChangesBound, ...]:
    """A bound for each of the objective's rules on changes, where counting gives one above zero."""
    if instance.backlog:
        return ()
    bounds = []
    for number, term in enumerate(instance.applied_rules):
        if isinstance(term, Neighbours) and term.objective == objective and counts_changes(term):
            bound = term.weight * _entering_units(term, instance.demand)
            if bound:
                bounds.append(ChangesBound(number, bound))
    return tuple(bounds)


def clash_alone(instance: Instance, number: int) -> RuleBound | None:
    """A bound for the rule with that number, if counting shows that it cannot be met by itself."""
    term = instance.applied_rules[number]
    if isinstance(term, Lateness):
        units, why = late_days(term)
    elif instance.backlog:
        return None
    elif isinstance(term, Runs):
        units, why = _run_units(term, instance)
    elif isinstance(term, Neighbours) and not counts_changes(term):
        units = _entering_units(term, instance.demand)
        why = "some of the day's cars have no other that they may follow"
    elif isinstance(term, Spans) and not term.counts_cars:
        units, why = _sum_units(term, instance.demand)
    else:
        return None
    if not units:
        return None
    return RuleBound((number,), term.weight * units, f"{quoted(term.name)} cannot be met: {why}")


def _entering_units(term: Neighbours, demand: np.ndarray) -> int:
    """The least units of a rule on neighbours: the cheapest way into each of the day's values.

    The value that begins the line need not be entered. It is yesterday's last, or without one, the
    value that is dearest to enter.
    """
    if term.within != range(term.cars):
        return 0
    today = set(term.values[demand > 0].tolist())
    origins = today | ({term.previous} - {NO_VALUE})
    entries = []
    for value in today - {term.previous}:
        if term.table is None:
            entries.append(1)
        else:
            others = list(origins - {value})
            entries.append(min(term.table[others, value], default=0))
    spared = max(entries, default=0) if term.previous < 0 else 0
    return int(sum(entries) - spared)


def _run_units(term: Runs, instance: Instance) -> tuple[int, str]:
    """The least units of a rule on runs, summed over its values, and the first reason for any."""
    if term.within != range(term.cars):
        return 0, ""
    total = 0
    why = ""
    for value in sorted(set(term.values.tolist()) - {NO_VALUE}):
        cars = int(instance.demand @ (term.values == value))
        units = _units_of_value(term, value, cars)
        total += units
        if units and not why:
            why = _why_runs(term, instance, value, cars)
    return total, why


def _units_of_value(term: Runs, value: int, cars: int) -> int:
    """The least units of one value's cars, whether or not they carry on yesterday's last run."""
    most_runs = min(cars, term.cars - cars + 1)  # Other cars must stand between the runs.
    carried = term.open_length if value == term.open_value else 0
    units = _units_of_best_cut(term, cars, most_runs)
    if carried and term.is_own:  # Yesterday's run ends as it is, and may cost something.
        units += int(term.units_of(carried))
    if carried and cars:  # Or today's cars carry it on.
        units = min(units, _units_of_best_cut(term, cars + carried, most_runs))
    return units


def _units_of_best_cut(term: Runs, cars: int, most_runs: int) -> int:
    """The fewest cars that are lacking or too many, if so many are cut into up to `most_runs`.

    With runs of 4 to 5, 7 cars are 2 too many for one run, and 1 too few for two. That gives 1.
    """
    runs = np.arange(1, most_runs + 1)
    if not len(runs):
        return 0
    lacking = runs * term.least - cars
    too_many = cars - runs * term.most
    return max(0, int(np.maximum(lacking, too_many).min()))


def _why_runs(term: Runs, instance: Instance, value: int, cars: int) -> str:
    """Says why so many cars of the value cannot keep the rule on runs."""
    noun = "car" if cars == 1 else "cars"
    has = f"the day has {cars} {noun} with {quoted(term.value_names[value])}"
    if cars < term.least:
        return f"{has}, and a run needs {term.least}"
    if cars > term.most * (instance.cars - cars + 1):
        return f"{has}, and too few others to part them into runs of {term.most}"
    return f"{has}, which make no whole runs of {term.least} to {term.most}"


def _sum_units(term: Spans, demand: np.ndarray) -> tuple[int, str]:
    """The least units of a rule on sums, and the reason in words.

    In the sum of all spans' loads, a car counts once for each span that covers its position. That
    sum is lowest with the heaviest cars where fewest spans cover them, and highest the other way
    round. Each extreme is compared with the sum of the spans' limits.
    """
    start, stop, least, most = term.spans
    if not len(start):
        return 0, ""
    opened = np.bincount(start, minlength=term.cars + 1)
    closed = np.bincount(stop, minlength=term.cars + 1)
    coverage = np.sort(np.cumsum(opened - closed)[:-1])
    amounts = np.sort(np.repeat(term.amounts, demand))
    too_much = int(coverage @ amounts[::-1] - most.sum())
    too_little = int(least.sum() - coverage @ amounts)
    too_heavy = 0
    if coverage[0] > 0:  # Every position is covered, so a car above all limits cannot escape them.
        too_heavy = int(np.maximum(0, amounts - max(0, most.max())).sum())
    what = quoted(term.picks[0])
    units, why = max(
        (too_much, f"the day's {what} is more than there is room for"),
        (too_little, f"the day's {what} is less than is asked for"),
        (too_heavy, f"a single car is above the limit on the {what}"),
    )
    return max(0, units), why
