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


def counts_changes(term: Term) -> bool:
    """Whether its units are an ordinary cost. A changeover table's barred pairs are not."""
    return bool(term.rule and term.rule.counts_changes and term.objective == term.rule.objective)


def counted_changes(instance: Instance, objective: str) -> tuple[ChangesBound, ...]:
    bounds = (
        ChangesBound(k, term.weight * _entering_units(term, instance.demand))
        for k, term in enumerate(instance.applied_rules)
        if isinstance(term, Neighbours) and term.objective == objective and counts_changes(term)
    )
    return () if instance.backlog else tuple(bound for bound in bounds if bound.bound)


def clash_alone(instance: Instance, number: int) -> RuleBound | None:
    term, units, why = instance.applied_rules[number], 0, ""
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
    if not units:
        return None
    return RuleBound((number,), term.weight * units, f"{quoted(term.name)} cannot be met: {why}")


def _entering_units(term: Neighbours, demand: np.ndarray) -> int:
    """Each of the day's values is entered from another one, but for that which begins the line."""
    if term.within != range(term.cars):
        return 0
    today = set(term.values[demand > 0].tolist())
    sources, entries = today | {term.previous} - {-1}, []
    for value in today - {term.previous}:
        others = list(sources - {value})
        entries.append(min(term.table[others, value], default=0) if term.table is not None else 1)
    return int(sum(entries) - max(entries, default=0) * (term.previous < 0))


def _run_units(term: Runs, instance: Instance) -> tuple[int, str]:
    """Each value's cars are cut into the best number of runs, which the other cars can part."""
    if term.within != range(term.cars):
        return 0, ""
    total, why = 0, ""
    for value in sorted(set(term.values.tolist()) - {-1}):
        cars = int(instance.demand @ (term.values == value))
        carried = term.open_length * (value == term.open_value)
        runs = np.arange(1, min(cars, term.cars - cars + 1) + 1)

        def fewest(length: int, runs: np.ndarray = runs) -> int:
            units = np.maximum(runs * term.least - length, length - runs * term.most)
            return max(0, int(units.min())) if len(runs) else 0

        units = fewest(cars) + (int(term.units_of(carried)) if carried and term.is_own else 0)
        units = min(units, fewest(cars + carried)) if carried and cars else units
        total, why = total + units, why or (_why_runs(term, instance, value, cars) if units else "")
    return total, why


def _why_runs(term: Runs, instance: Instance, value: int, cars: int) -> str:
    has = f"the day has {cars} car{'s' * (cars != 1)} with {quoted(term.value_names[value])}"
    if cars < term.least:
        return f"{has}, and a run needs {term.least}"
    if cars > term.most * (instance.cars - cars + 1):
        return f"{has}, and too few others to part them into runs of {term.most}"
    return f"{has}, which make no whole runs of {term.least} to {term.most}"


def _sum_units(term: Spans, demand: np.ndarray) -> tuple[int, str]:
    """All spans are added up, with the heaviest cars where fewest spans hold them, or most."""
    start, stop, least, most = term.spans
    if not len(start):
        return 0, ""
    edges = np.bincount(start, minlength=term.cars + 1) - np.bincount(stop, minlength=term.cars + 1)
    held, amounts = np.sort(np.cumsum(edges)[:-1]), np.sort(np.repeat(term.amounts, demand))
    alone = np.maximum(0, amounts - max(0, most.max())).sum() * (held[0] > 0)
    what = quoted(term.picks[0])
    units, why = max(
        (
            int(held @ amounts[::-1] - most.sum()),
            f"the day's {what} is more than there is room for",
        ),
        (int(least.sum() - held @ amounts), f"the day's {what} is less than is asked for"),
        (int(alone), f"a single car is above the limit on the {what}"),
    )
    return max(0, units), why
