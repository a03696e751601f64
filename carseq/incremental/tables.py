"""A day's terms as the plain arrays that `kernel.py` works on."""

from collections.abc import Sequence

import numpy as np

from carseq.incremental import kernel
from carseq.terms.lateness import Lateness
from carseq.terms.neighbours import Neighbours
from carseq.terms.placement import Placement
from carseq.terms.runs import Runs
from carseq.terms.spans import Spans
from carseq.terms.tabulated import Tabulated
from carseq.terms.term import Term


class Tables:
    """Lays out terms for one sequence. Each comes with the rank that it counts in.

    Attributes:
        others: The terms of any kind that the kernel does not know, with their ranks.
    """

    def __init__(self, terms: Sequence[tuple[int, Term]], sequence: np.ndarray) -> None:
        self._numbers = [np.zeros(1, np.int64)]
        self._length = 1
        self._series: list[list[int]] = []
        self._scanned: list[list[int]] = []
        self.others: list[tuple[int, Term]] = []
        for rank, term in terms:
            if isinstance(term, Spans):
                self._add_spans(rank, term, sequence)
            else:
                self._add_scanned(rank, term)

    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The kernel's `series`, `scanned` and `numbers`."""
        return _as_rows(self._series), _as_rows(self._scanned), np.concatenate(self._numbers)

    def _stored(self, values: np.ndarray) -> int:
        """Adds the values to the numbers, and returns where they begin."""
        start = self._length
        self._numbers.append(np.array(values, np.int64).ravel())
        self._length += values.size
        return start

    def _add_spans(self, rank: int, term: Spans, sequence: np.ndarray) -> None:
        by_class = self._stored(term.amounts)
        amounts = np.concatenate([term.earlier, term.amounts[sequence]])
        load_before = np.append(0, np.cumsum(amounts))
        for series in term.series:
            starts = len(term.earlier) + series.start + series.step * np.arange(series.number)
            at_starts = load_before[np.clip(starts, 0, len(amounts))]
            at_stops = load_before[np.clip(starts + series.size, 0, len(amounts))]
            loads = self._stored(at_stops - at_starts)
            self._series.append([rank, term.weight, by_class, *series, term.cap, loads])

    def _add_scanned(self, rank: int, term: Term) -> None:
        within = range(term.cars)
        if isinstance(term, Neighbours):
            kind, by_class, within = kernel.NEIGHBOURS, term.values, term.within
            settings = [term.previous]
            if term.table is not None:
                settings += [self._stored(term.table), term.table.shape[1]]
        elif isinstance(term, Runs):
            kind, by_class, within = kernel.RUNS, term.values, term.within
            settings = [term.least, term.most, term.open_value, term.open_length, term.is_own]
        elif isinstance(term, Tabulated):
            kind, by_class, within = kernel.TABULATED, term.values, term.within
            tables = self._stored(term.next), self._stored(term.cost)
            settings = [term.start, *tables, term.next.shape[1]]
        elif isinstance(term, Placement):
            kind, by_class = kernel.PLACEMENT, term.first
            settings = [self._stored(term.stop)]
        elif isinstance(term, Lateness):
            kind, by_class = kernel.LATENESS, term.due
            settings = [self._stored(term.days)]
        else:
            self.others.append((rank, term))
            return
        head = [rank, term.weight, self._stored(by_class), kind, within.start, within.stop]
        self._scanned.append([*head, 0, 0, *settings])


def _as_rows(rows: list[list[int]]) -> np.ndarray:
    table = np.zeros((len(rows), kernel.COLUMNS), np.int64)
    for index, row in enumerate(rows):
        table[index, : len(row)] = row
    return table
