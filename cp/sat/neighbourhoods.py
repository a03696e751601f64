"""Which cars a step of repair sets free: those at a fault, and likely partners elsewhere."""

import numpy as np

from carseq.model import Instance
from carseq.terms.lateness import Lateness
from carseq.terms.neighbours import Neighbours
from carseq.terms.placement import Placement
from carseq.terms.runs import Runs
from carseq.terms.spans import Spans
from carseq.terms.term import Fault, Term

FAULT_SHARE = (0.2, 0.5)  # of the free cars that stand around the fault, at least and at most
PARTNER_LENGTHS = (1, 3, 5, 9, 15)  # of the stretches that are set free around the partners
NOISE = 0.7  # in units of the fault's term, so that no fault always meets the same partners
RANK_FACTOR = 10  # what a unit of an earlier objective counts for, in choosing partners


class Neighbourhoods:
    """Chooses positions in one order. A *partner* could trade places with a fault's car cheaply."""

    def __init__(
        self, instance: Instance, sequence: np.ndarray, random: np.random.Generator
    ) -> None:
        self._instance, self._sequence, self._random = instance, sequence, random
        self._faults: dict[str, list[tuple[Term, Fault]]] = {}
        self._margins: dict[Term, tuple[np.ndarray, np.ndarray]] = {}

    def faults(self, objective: str) -> list[tuple[Term, Fault]]:
        if objective not in self._faults:
            terms = self._instance.ranking[objective].terms
            self._faults[objective] = [
                (t, fault) for t in terms for fault in t.faults(self._sequence)
            ]
        return self._faults[objective]

    def around_a_fault(self, objectives: tuple[str, ...], rank: int, size: int) -> np.ndarray:
        """About `size` sorted positions, for a fault in the objective of that rank.

        At a change of colour, the whole batch is set free, and stretches as long at its partners.
        """
        random, cars, faults = self._random, len(self._sequence), self.faults(objectives[rank])
        if size >= cars or not faults:
            return np.sort(random.permutation(cars)[:size])
        term, fault = faults[random.integers(len(faults))]
        culprit = int(random.choice(fault.blamed or range(fault.start, fault.stop) or range(cars)))
        length = max(1, round(size * random.uniform(*FAULT_SHARE)))
        own = (
            self._batch(term, culprit)
            if isinstance(term, Neighbours | Runs)
            else range(culprit, culprit + 1)
        )
        is_free = np.zeros(cars, bool)
        is_free[[*own[: size // 2], *term.causes(self._sequence)]] = True
        self._free(is_free, culprit, length)
        costs = np.zeros(cars)
        for k, name in enumerate(objectives[: rank + 1]):
            for other in self._instance.ranking[name].terms:
                costs += (
                    other.weight
                    * (RANK_FACTOR if k < rank else 1)
                    * self._swap_costs(other, culprit)
                )
        costs += NOISE * term.weight * random.gumbel(size=cars)
        traits = term.traits()[self._sequence]
        costs[(traits == traits[culprit]).all(axis=1)] = np.inf  # A car like it would mend nothing.
        length = max(len(own), int(random.choice(PARTNER_LENGTHS)))
        for partner in np.argsort(costs)[:size].tolist():
            if not is_free[partner] and is_free.sum() < size:
                self._free(is_free, partner, length)
        return np.flatnonzero(is_free)

    def _free(self, is_free: np.ndarray, position: int, length: int) -> None:
        start = np.clip(position - self._random.integers(length), 0, max(0, len(is_free) - length))
        is_free[start : start + length] = True

    def _batch(self, term: Neighbours | Runs, position: int) -> range:
        borders = np.flatnonzero(np.diff(term.values[self._sequence], prepend=-2, append=-2))
        k = np.searchsorted(borders, position, "right")
        return range(borders[k - 1], borders[k])

    def _swap_costs(self, term: Term, culprit: int) -> np.ndarray:
        """For each position, roughly what the term would cost more if its car and the culprit
        changed places. A kind that is not known here says nothing."""
        sequence, positions = self._sequence, np.arange(len(self._sequence))
        if isinstance(term, Spans):
            rise, fall = self._margins_of(term)
            gain = term.amounts[sequence[culprit]] - term.amounts[sequence]
            return np.where(gain > 0, gain * (rise + fall[culprit]), -gain * (fall + rise[culprit]))
        if isinstance(term, Placement):
            first, stop = term.first[sequence], term.stop[sequence]
            now = (positions < first) | (positions >= stop)
            going = (positions < first[culprit]) | (positions >= stop[culprit])
            return going.astype(int) + ((culprit < first) | (culprit >= stop)) - now
        if isinstance(term, Lateness):
            days, due = term.days[:-1], term.due[sequence]
            return (
                np.maximum(0, days - due[culprit])
                + np.maximum(0, days[culprit] - due)
                - term.days_late(sequence)
            )
        if isinstance(term, Runs) or (isinstance(term, Neighbours) and term.table is None):
            values = term.values[sequence]
            beside = np.array([np.append(values[1:], -1), np.append(-1, values[:-1])])
            return (beside != values[culprit]).sum(axis=0) - (beside != values).sum(axis=0)
        return np.zeros(len(sequence))

    def _margins_of(self, term: Spans) -> tuple[np.ndarray, np.ndarray]:
        """For each position, the change in units if its load rose by one, and if it fell by one."""
        if term not in self._margins:
            start, stop, least, most = term.spans
            so_far = np.concatenate([[0], np.cumsum(term.amounts[self._sequence])])
            loads, changes = so_far[stop] - so_far[start], []
            units = [
                np.minimum(np.maximum(0, np.maximum(least - x, x - most)), term.cap)
                for x in (loads, loads + 1, loads - 1)
            ]
            for change in (units[1] - units[0], units[2] - units[0]):
                steps = np.bincount(start, change, term.cars + 1) - np.bincount(
                    stop, change, term.cars + 1
                )
                changes.append(np.cumsum(steps)[:-1])
            self._margins[term] = changes[0], changes[1]
        return self._margins[term]
