"""A plant's rules that the ants judge by the next car alone. They are of two sorts.

*Pair terms* are neighbours and runs. They give each class a *value*, such as its colour, and charge
the next car by the value and the length of the ant's last run. Under "2 to 3 in a row", another
value costs 1 after a run of one car, and the same value costs 1 after a run of three.

*Load terms* are sums and even spreads. They give each class an *amount*, and each position has
limits for the load since some earlier cut. If those are 4 to 6 and the load so far is 3, cars with
the amounts 0, 2 and 5 cost 1, 0 and 2.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from carseq.jit import helper
from carseq.jit.lanes import Lanes, greater, in_lanes, load, zeros_like
from carseq.model import Instance
from carseq.terms.neighbours import Neighbours
from carseq.terms.runs import Runs
from carseq.terms.spans import EachSpan, Spans
from carseq.terms.spread import Spread
from carseq.terms.term import Term

# The columns of `NextCarRules.pairs`.
TABLE = 0  # The term's first row in `following`.
START = 1  # The first position that counts.
STOP = 2  # One past the last position that counts.
LEAST = 3  # The shortest run that costs nothing. It is 0 for neighbours.
MOST = 4  # The longest run that costs nothing.
FIRST_VALUE = 5  # The value of the run that is open at the start, or -1.
FIRST_LENGTH = 6  # The length of that run.
PAIR_COLUMNS = 7
# The columns of `NextCarRules.last`.
VALUE = 0
LENGTH = 1
RUN_COLUMNS = 2
# The columns of `NextCarRules.limits`: with this car, the load FROM a cut should be LOW to HIGH.
FROM = 0
LOW = 1
HIGH = 2
LIMIT_COLUMNS = 3

ANY = 2**30  # In the place of a limit: there is none.


class NextCarRules(NamedTuple):
    """The pair terms and the load terms as tables, and what each ant has built of them.

    In `following`, a pair term has a row for each value that the last car may have. For neighbours
    it holds what each class costs next. For runs it holds 1 for the classes that would end the run.
    """

    weight: np.ndarray  # per pair term, and then per load term
    values: np.ndarray  # pair term, class
    pairs: np.ndarray  # pair term, one of the PAIR_COLUMNS
    following: np.ndarray  # row, lanes of classes
    last: np.ndarray  # ant, pair term, one of the RUN_COLUMNS: the ant's last run
    amounts: np.ndarray  # load term, class
    amount_lanes: np.ndarray  # load term, lanes of classes
    limits: np.ndarray  # load term, position, one of the LIMIT_COLUMNS
    loads: np.ndarray  # ant, load term, cut: the load before the cut


def make_next_car_rules(
    instance: Instance, terms: Sequence[Term], ants: int, weight_of: Mapping[str, int]
) -> NextCarRules:
    """The tables for the pair terms and load terms among `terms`. `weight_of` is by objective."""
    classes = len(instance.classes)
    pair_terms: list[Neighbours | Runs] = []
    load_terms: list[Spread | Spans] = []
    for term in terms:
        if isinstance(term, Neighbours | Runs) and term.rule:
            pair_terms.append(term)
        elif isinstance(term, Spread) or (isinstance(term, Spans) and not term.counts_cars):
            load_terms.append(term)

    pairs = []
    tables = [np.empty((0, classes))]
    first_row = 0
    for pair_term in pair_terms:
        fields = _pair_fields(pair_term, first_row)
        table = _following(pair_term, fields[FIRST_VALUE])
        pairs.append(fields)
        tables.append(table)
        first_row += len(table)

    weights = [weight_of[term.objective] * term.weight for term in (*pair_terms, *load_terms)]
    amounts = np.array([term.amounts for term in load_terms], np.int64).reshape(-1, classes)
    limits = [_limits(term, instance) for term in load_terms]
    return NextCarRules(
        weight=np.array(weights, np.float32),
        values=np.array([term.values for term in pair_terms], np.int64).reshape(-1, classes),
        pairs=np.array(pairs, np.int64).reshape(-1, PAIR_COLUMNS),
        following=in_lanes(np.concatenate(tables), np.float32),
        last=np.zeros((ants, len(pair_terms), RUN_COLUMNS), np.int64),
        amounts=amounts,
        amount_lanes=in_lanes(amounts, np.float32),
        limits=np.array(limits, np.int64).reshape(-1, instance.cars, LIMIT_COLUMNS),
        loads=np.zeros((ants, len(load_terms), instance.cars + 1), np.int64),
    )


def _pair_fields(term: Neighbours | Runs, first_row: int) -> tuple[int, ...]:
    """The term's row of `pairs`."""
    start = term.within.start
    stop = term.within.stop
    if isinstance(term, Runs):
        most = min(term.most, ANY)
        return first_row, start, stop, term.least, most, term.open_value, term.open_length
    return first_row, start, stop, 0, ANY, term.previous, 0


def _following(term: Neighbours | Runs, first_value: int) -> np.ndarray:
    """The term's rows of `following`. Without a table of its own, any change of value counts 1."""
    if isinstance(term, Neighbours) and term.table is not None:
        return term.table[:, term.values]
    last_values = np.arange(max(term.values.max(), first_value) + 1)
    return last_values[:, None] != term.values


def _limits(term: Spread | Spans, instance: Instance) -> np.ndarray:
    """The term's `limits`, with a row for each position."""
    limits = np.tile([0, -ANY, ANY], (instance.cars, 1))
    mean_amount = instance.demand @ term.amounts / instance.cars
    if isinstance(term, Spread):
        _fill_spread_limits(limits, term, mean_amount)
    else:
        _fill_span_limits(limits, term.spans, mean_amount)
    return limits


def _fill_spread_limits(limits: np.ndarray, term: Spread, mean_amount: float) -> None:
    """The stretch is taken to hold average cars, and each position asks for its even share."""
    built_load = sum(term.earlier)
    least, most = term.limits(built_load + round(mean_amount * len(term.within)))
    built_cars = len(term.earlier)
    inside = slice(term.within.start, term.within.stop)
    limits[inside, FROM] = term.within.start
    limits[inside, LOW] = least[built_cars:] - built_load
    limits[inside, HIGH] = most[built_cars:] - built_load


def _fill_span_limits(limits: np.ndarray, spans: EachSpan, mean_amount: float) -> None:
    """At each position only the span that ends soonest counts, with average cars in the places that
    it has left."""
    positions = np.arange(len(limits))
    soonest = np.searchsorted(spans.stop, positions, "right")
    starts = np.append(spans.start, ANY)  # Behind the last span, there is none that has begun.
    covered = np.flatnonzero(starts[soonest] <= positions)
    span = soonest[covered]
    load_to_come = (spans.stop[span] - covered - 1) * mean_amount
    limits[covered, FROM] = spans.start[span]
    limits[covered, LOW] = spans.least[span] - load_to_come
    limits[covered, HIGH] = spans.most[span] - load_to_come


@helper
def follow_car(rules: NextCarRules, ant: int, position: int, last_car: int) -> None:
    """Adds the ant's last car to its runs and loads, before it chooses the car for the position."""
    for term in range(len(rules.pairs)):
        last = rules.last[ant, term]
        fields = rules.pairs[term]
        if position <= fields[START]:
            last[VALUE] = fields[FIRST_VALUE]
            last[LENGTH] = fields[FIRST_LENGTH]
        else:
            value = rules.values[term, last_car]
            # The run grows by one if the value is the same, and else a new run has the length 1.
            last[VALUE], last[LENGTH] = value, 1 + last[LENGTH] * (value == last[VALUE])
    for term in range(len(rules.amounts) if position else 0):
        rules.loads[ant, term, position] = (
            rules.loads[ant, term, position - 1] + rules.amounts[term, last_car]
        )


@helper
def next_car_costs(rules: NextCarRules, ant: int, block: int, position: int) -> Lanes:
    """The weighted cost of each class of a block as the ant's next car, after `follow_car`."""
    costs = zeros_like(rules.following)
    for term in range(len(rules.pairs)):
        last = rules.last[ant, term]
        fields = rules.pairs[term]
        if last[VALUE] >= 0 and fields[START] <= position < fields[STOP]:
            units = load(rules.following, (fields[TABLE] + last[VALUE], block))
            if fields[LEAST]:  # The term is one of runs.
                lacking = max(0, fields[LEAST] - last[LENGTH])
                is_full = int(last[LENGTH] >= fields[MOST])
                # A class that ends the run pays `lacking`, and one that goes on pays `is_full`.
                units = units * (lacking - is_full) + is_full
            costs += units * rules.weight[term]
    for term in range(len(rules.amounts)):
        limits = rules.limits[term, position]
        so_far = rules.loads[ant, term]
        held = load(rules.amount_lanes, (term, block)) + (so_far[position] - so_far[limits[FROM]])
        outside = greater(greater(held - limits[HIGH], limits[LOW] - held), 0)
        costs += outside * rules.weight[len(rules.pairs) + term]
    return costs
