"""Which cars a step of repair sets free: those at a fault, and likely partners elsewhere.

The *culprit* is one car that is blamed for the fault. A *partner* is a car that could trade places
with the culprit cheaply.
"""

import numpy as np

from carseq.model import Instance
from carseq.terms.lateness import Lateness
from carseq.terms.neighbours import Neighbours
from carseq.terms.placement import Placement
from carseq.terms.runs import Runs
from carseq.terms.spans import Spans
from carseq.terms.term import Fault, Term

# The share of the free cars that stand around the culprit is drawn between these two. If they are
# raised, fewer partners are set free.
LEAST_FAULT_SHARE = 0.2
MOST_FAULT_SHARE = 0.5
# So many cars are set free around each partner. With longer stretches, there are fewer partners.
PARTNER_LENGTHS = (1, 3, 5, 9, 15)
# Noise of this scale, in units of the fault's term, is added to each partner's cost, so that a
# fault does not always meet the same partners. If it is raised, they are chosen more blindly.
NOISE = 0.7
# In choosing partners, a unit of an earlier objective counts so many times. If it is raised,
# partners that would harm an earlier objective are chosen less often.
RANK_FACTOR = 10
NO_VALUE = -2  # It differs from the value of any car in a term on runs or neighbours.


class Neighbourhoods:
    """Chooses sets of positions in one sequence."""

    def __init__(
        self, instance: Instance, sequence: np.ndarray, random: np.random.Generator
    ) -> None:
        self._instance = instance
        self._sequence = sequence
        self._random = random
        self._faults: dict[str, list[tuple[Term, Fault]]] = {}
        self._margins: dict[Term, tuple[np.ndarray, np.ndarray]] = {}

    def faults(self, objective: str) -> list[tuple[Term, Fault]]:
        """The sequence's faults in an objective, each with its term."""
        if objective not in self._faults:
            terms = self._instance.ranking[objective].terms
            self._faults[objective] = [
                (term, fault) for term in terms for fault in term.faults(self._sequence)
            ]
        return self._faults[objective]

    def around_a_fault(self, objectives: tuple[str, ...], rank: int, size: int) -> np.ndarray:
        """About `size` sorted positions, for a fault in the objective of that rank.

        For a term on runs or neighbours, such as the colour changes, the culprit's whole run is set
        free, and stretches at least as long around its partners.
        """
        random = self._random
        cars = len(self._sequence)
        faults = self.faults(objectives[rank])
        if size >= cars or not faults:
            return np.sort(random.permutation(cars)[:size])
        term, fault = faults[random.integers(len(faults))]
        culprit = self._culprit_of(fault)
        own_run = self._run_at(term, culprit)

        is_free = np.zeros(cars, bool)
        is_free[[*own_run[: size // 2], *term.causes(self._sequence)]] = True
        share = random.uniform(LEAST_FAULT_SHARE, MOST_FAULT_SHARE)
        self._free_around(is_free, culprit, max(1, round(size * share)))

        costs = self._partner_costs(objectives, rank, term, culprit)
        length = max(len(own_run), int(random.choice(PARTNER_LENGTHS)))
        for partner in np.argsort(costs)[:size].tolist():
            if not is_free[partner] and is_free.sum() < size:
                self._free_around(is_free, partner, length)
        return np.flatnonzero(is_free)

    def _culprit_of(self, fault: Fault) -> int:
        """A blamed car at random; or else any car in the fault; or for the backlog, any car."""
        suspects = fault.blamed or range(fault.start, fault.stop) or range(len(self._sequence))
        return int(self._random.choice(suspects))

    def _run_at(self, term: Term, position: int) -> range:
        """The run of the term's values at a position, or just that position if it has no values."""
        if not isinstance(term, Neighbours | Runs):
            return range(position, position + 1)
        values = term.values[self._sequence]
        borders = np.flatnonzero(np.diff(values, prepend=NO_VALUE, append=NO_VALUE))
        following = np.searchsorted(borders, position, "right")
        return range(borders[following - 1], borders[following])

    def _free_around(self, is_free: np.ndarray, position: int, length: int) -> None:
        """Sets free a random stretch of that length which holds the position."""
        start = np.clip(position - self._random.integers(length), 0, max(0, len(is_free) - length))
        is_free[start : start + length] = True

    def _partner_costs(
        self, objectives: tuple[str, ...], rank: int, term: Term, culprit: int
    ) -> np.ndarray:
        """For each position, how poor a partner its car is for the culprit of a fault in `term`."""
        costs = np.zeros(len(self._sequence))
        for other_rank, name in enumerate(objectives[: rank + 1]):
            factor = RANK_FACTOR if other_rank < rank else 1
            for other in self._instance.ranking[name].terms:
                costs += other.weight * factor * self._swap_units(other, culprit)
        costs += NOISE * term.weight * self._random.gumbel(size=len(costs))
        traits = term.traits()[self._sequence]
        is_like_the_culprit = (traits == traits[culprit]).all(axis=1)
        costs[is_like_the_culprit] = np.inf  # Such a car would mend nothing.
        return costs

    def _swap_units(self, term: Term, culprit: int) -> np.ndarray:
        """For each position, roughly how many more units the term would have if that car and the
        culprit changed places. For a kind of term that is not known here, they are all 0."""
        sequence = self._sequence
        if isinstance(term, Spans):
            return self._swap_units_of_spans(term, culprit)
        if isinstance(term, Placement):
            return _swap_units_of_placement(term, sequence, culprit)
        if isinstance(term, Lateness):
            return _swap_units_of_lateness(term, sequence, culprit)
        if isinstance(term, Runs) or (isinstance(term, Neighbours) and term.table is None):
            return _swap_changes(term.values[sequence], culprit)
        return np.zeros(len(sequence))

    def _swap_units_of_spans(self, term: Spans, culprit: int) -> np.ndarray:
        if term not in self._margins:
            self._margins[term] = _margins_of(term, self._sequence)
        if_raised, if_lowered = self._margins[term]
        # The load at each position would gain this much, and that at the culprit's would lose it.
        gain = term.amounts[self._sequence[culprit]] - term.amounts[self._sequence]
        where_it_rises = gain * (if_raised + if_lowered[culprit])
        where_it_falls = -gain * (if_lowered + if_raised[culprit])
        return np.where(gain > 0, where_it_rises, where_it_falls)


def _swap_units_of_placement(term: Placement, sequence: np.ndarray, culprit: int) -> np.ndarray:
    positions = np.arange(len(sequence))
    first = term.first[sequence]
    stop = term.stop[sequence]
    partner_now = (positions < first) | (positions >= stop)
    culprit_then = (positions < first[culprit]) | (positions >= stop[culprit])
    partner_then = (culprit < first) | (culprit >= stop)
    return culprit_then.astype(int) + partner_then.astype(int) - partner_now.astype(int)


def _swap_units_of_lateness(term: Lateness, sequence: np.ndarray, culprit: int) -> np.ndarray:
    days = term.days[:-1]
    due = term.due[sequence]
    culprit_then = np.maximum(0, days - due[culprit])
    partner_then = np.maximum(0, days[culprit] - due)
    return culprit_then + partner_then - term.days_late(sequence)


def _swap_changes(values: np.ndarray, culprit: int) -> np.ndarray:
    """For each position, how many more changes of value it would have with the culprit there."""
    neighbours = np.array([np.append(values[1:], -1), np.append(-1, values[:-1])])
    return (neighbours != values[culprit]).sum(axis=0) - (neighbours != values).sum(axis=0)


def _margins_of(term: Spans, sequence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each position, the change in units if its load rose by one, and if it fell by one."""
    start, stop, least, most = term.spans
    load_before = np.concatenate([[0], np.cumsum(term.amounts[sequence])])
    loads = load_before[stop] - load_before[start]

    def units_at(loads: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(0, np.maximum(least - loads, loads - most)), term.cap)

    def by_position(by_span: np.ndarray) -> np.ndarray:
        """For each position, the sum over the spans that hold it."""
        cuts = term.cars + 1
        steps = np.bincount(start, by_span, cuts) - np.bincount(stop, by_span, cuts)
        return np.cumsum(steps)[:-1]

    now = units_at(loads)
    return by_position(units_at(loads + 1) - now), by_position(units_at(loads - 1) - now)
