"""The rules that the ants judge by the next car alone: neighbours, runs, sums and even spreads."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from carseq.jit import helper
from carseq.jit.lanes import Lanes, greater, in_lanes, load, zeros_like
from carseq.model import Instance
from carseq.terms.neighbours import Neighbours
from carseq.terms.runs import Runs
from carseq.terms.spans import Spans
from carseq.terms.spread import Spread
from carseq.terms.term import Term

TABLE, START, STOP, LEAST, MOST, FIRST_VALUE, FIRST_LENGTH = range(7)
FROM, LOW, HIGH = range(3)
VALUE, LENGTH = range(2)
ANY = 2**30


class NextCarRules(NamedTuple):
    """Neighbours and runs come first in `weight`, then the loads: sums and spreads."""

    weight: np.ndarray
    values: np.ndarray  # term, class
    pairs: np.ndarray  # term, field; neighbours have a LEAST of 0
    following: np.ndarray  # from a term's TABLE on, by the last value: each class's units, in lanes
    last: np.ndarray  # ant, term: the VALUE and LENGTH of its last run
    amounts: np.ndarray  # load, class
    amount_lanes: np.ndarray
    limits: np.ndarray  # load, position: with this car, the load FROM a cut should be LOW to HIGH
    loads: np.ndarray  # ant, load, cut


def make_next_car_rules(
    instance: Instance, terms: Sequence[Term], ants: int, weight: Mapping[str, int]
) -> NextCarRules:
    paired = [term for term in terms if isinstance(term, Neighbours | Runs) and term.rule]
    loaded = [
        t for t in terms if isinstance(t, Spread) or (isinstance(t, Spans) and not t.counts_cars)
    ]
    classes, pairs = len(instance.classes), []
    tables = [np.empty((0, classes))]
    for term in paired:
        is_run = isinstance(term, Runs)
        runs = (term.least, min(term.most, ANY)) if isinstance(term, Runs) else (0, ANY)
        first = (
            (term.open_value, term.open_length) if isinstance(term, Runs) else (term.previous, 0)
        )
        pairs.append((sum(map(len, tables)), term.within.start, term.within.stop, *runs, *first))
        earlier = np.arange(max(term.values.max(), first[0]) + 1)
        table = None if is_run else getattr(term, "table", None)
        tables.append(earlier[:, None] != term.values if table is None else table[:, term.values])
    amounts = np.array([term.amounts for term in loaded], np.int64).reshape(-1, classes)
    limits = [_limits(term, instance) for term in loaded]
    return NextCarRules(
        weight=np.array([weight[t.objective] * t.weight for t in (*paired, *loaded)], np.float32),
        values=np.array([term.values for term in paired], np.int64).reshape(-1, classes),
        pairs=np.array(pairs, np.int64).reshape(-1, FIRST_LENGTH + 1),
        following=in_lanes(np.concatenate(tables), np.float32),
        last=np.zeros((ants, len(paired), 2), np.int64),
        amounts=amounts,
        amount_lanes=in_lanes(amounts, np.float32),
        limits=np.array(limits, np.int64).reshape(-1, instance.cars, 3),
        loads=np.zeros((ants, len(loaded), instance.cars + 1), np.int64),
    )


def _limits(term: Spread | Spans, instance: Instance) -> np.ndarray:
    limits, positions = np.tile([0, -ANY, ANY], (instance.cars, 1)), np.arange(instance.cars)
    mean = instance.demand @ term.amounts / instance.cars
    if isinstance(term, Spread):
        built, inside = sum(term.earlier), slice(term.within.start, term.within.stop)
        least, most = term.limits(built + round(mean * len(term.within)))
        limits[inside, FROM] = term.within.start
        limits[inside, LOW:] = np.column_stack([least, most])[len(term.earlier) :] - built
        return limits
    # The span that ends soonest counts, with average cars in its other places.
    start, stop, least, most = term.spans
    soonest = np.searchsorted(stop, positions, "right")
    covered = np.flatnonzero(np.append(start, ANY)[soonest] <= positions)
    own = soonest[covered]
    others = (stop[own] - covered - 1) * mean
    limits[covered] = np.column_stack([start[own], least[own] - others, most[own] - others])
    return limits


@helper
def follow_car(rules: NextCarRules, ant: int, position: int, last_car: int) -> None:
    """Takes in the ant's last car, before it chooses the one for the position."""
    for k in range(len(rules.pairs)):
        last, row = rules.last[ant, k], rules.pairs[k]
        if position <= row[START]:
            last[VALUE], last[LENGTH] = row[FIRST_VALUE], row[FIRST_LENGTH]
        else:
            value = rules.values[k, last_car]
            last[VALUE], last[LENGTH] = value, 1 + last[LENGTH] * (value == last[VALUE])
    for k in range(len(rules.amounts) if position else 0):
        rules.loads[ant, k, position] = (
            rules.loads[ant, k, position - 1] + rules.amounts[k, last_car]
        )


@helper
def next_car_costs(rules: NextCarRules, ant: int, block: int, position: int) -> Lanes:
    costs = zeros_like(rules.following)
    for k in range(len(rules.pairs)):
        last, row = rules.last[ant, k], rules.pairs[k]
        if last[VALUE] >= 0 and row[START] <= position < row[STOP]:
            units = load(rules.following, (row[TABLE] + last[VALUE], block))
            if row[LEAST]:  # For runs, the table says which classes would end this one.
                lacking, is_full = max(0, row[LEAST] - last[LENGTH]), int(last[LENGTH] >= row[MOST])
                units = units * (lacking - is_full) + is_full
            costs += units * rules.weight[k]
    for k in range(len(rules.amounts)):
        limits, so_far = rules.limits[k, position], rules.loads[ant, k]
        held = load(rules.amount_lanes, (k, block)) + (so_far[position] - so_far[limits[FROM]])
        outside = greater(greater(held - limits[HIGH], limits[LOW] - held), 0)
        costs += outside * rules.weight[len(rules.pairs) + k]
    return costs
