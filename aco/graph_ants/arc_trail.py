"""A trail on the chart's arcs. Only the states that it has been laid in take any room."""

from typing import NamedTuple

import numpy as np

from aco.ants.pheromone import FAINTEST
from carseq.jit.numbering import Numbering
from carseq.jit.walking import arcs_along
from carseq.walks.chart import Chart, ChartArcs

# With more values than this, the fainter half of the states is forgotten. If it is raised, the
# trail remembers more, and each evaporation takes longer.
MAX_VALUES = 1_000_000
ELSEWHERE = -1  # The code of row 0, which stands for all states that have no row of their own.


class ArcTrailTables(NamedTuple):
    """The trail as the kernel sees it."""

    slots: np.ndarray  # with `codes`, a hash table from a state's code to its row
    codes: np.ndarray  # per row
    values: np.ndarray  # row, kind
    tau0: float  # the trail's first value


class ArcPheromone:
    """A trail whose `values` have a row for each state that it knows, and a column for each kind.

    Update rules use it as `aco.parts.updates.LiveTrail` says.
    """

    def __init__(self, chart: Chart, tau0: float) -> None:
        self._chart = chart
        self.tau0 = tau0
        self.memory: list[tuple[np.ndarray, float]] = []
        self.values: np.ndarray
        self._set_rows(np.array([ELSEWHERE]), np.full((1, len(chart.demand)), tau0, np.float32))

    @property
    def trails(self) -> ArcTrailTables:
        """The tables for the kernel. They are good until the trail gets a new row."""
        return ArcTrailTables(self._rows.slots, self._rows.store, self.values, self.tau0)

    def evaporate(self, persistence: float, along: np.ndarray | None = None) -> None:
        """Multiplies the trail by the persistence: everywhere, or on the arcs of one sequence."""
        if along is None:
            self.values *= persistence
        else:
            arcs = self._arcs_of(along)
            rows = self._rows_of(arcs)
            self.values[rows, arcs.kind] *= persistence
        np.maximum(self.values, FAINTEST, out=self.values)

    def lay(self, sequence: np.ndarray, amount: float) -> None:
        """Lays the amount in each state that the sequence passes."""
        self.lay_on(self._arcs_of(sequence), np.ones(len(sequence)), amount)

    def lay_on(self, arcs: ChartArcs, uses: np.ndarray, amount: float) -> None:
        """Lays the amount in each state that these arcs leave.

        A state's arcs share it by their uses, so that a longer line lays no more. If a state is
        left three times by kind A and once by B, A gets 3/4 of the amount.
        """
        rows = self._rows_of(arcs)
        uses_by_row = np.bincount(rows, uses)
        shares = uses / uses_by_row[rows]
        np.add.at(self.values, (rows, arcs.kind), (amount * shares).astype(np.float32))

    def _arcs_of(self, sequence: np.ndarray) -> ChartArcs:
        return arcs_along(self._chart, self._chart.kind_of[sequence])

    def _rows_of(self, arcs: ChartArcs) -> np.ndarray:
        """The row of each arc's state. A state that has none gets a copy of row 0."""
        if self.values.size > MAX_VALUES:
            self._forget_the_fainter_half()
        rows = self._rows.number(self._chart.codes_of(arcs.state))
        new_rows = len(self._rows) - len(self.values)
        if new_rows:
            self.values = np.concatenate([self.values, np.tile(self.values[0], (new_rows, 1))])
        return rows

    def _forget_the_fainter_half(self) -> None:
        strengths = self.values[1:].max(axis=1)
        faintest_first = 1 + np.argsort(strengths)
        kept = np.append(0, faintest_first[len(self.values) // 2 :])
        self._set_rows(self._rows.keys[kept], self.values[kept])

    def _set_rows(self, codes: np.ndarray, values: np.ndarray) -> None:
        self.values = values
        self._rows = Numbering()
        self._rows.number(codes)
