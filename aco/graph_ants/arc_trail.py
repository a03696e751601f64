"""A trail on arcs. Only the states that it has been laid in take any room."""

from typing import NamedTuple

import numpy as np

from aco.ants.pheromone import FAINTEST
from carseq.jit.numbering import Numbering
from carseq.jit.walking import arcs_along
from carseq.walks.chart import Chart, ChartArcs

MAX_VALUES = 1_000_000  # past that, the fainter half of the states is forgotten
ELSEWHERE = -1  # the code of the first row, which stands for all states without one


class ArcTrailTables(NamedTuple):
    slots: np.ndarray  # with `codes`, a hash table from a state's code to its row
    codes: np.ndarray
    values: np.ndarray  # row, kind
    tau0: float


class ArcPheromone:
    def __init__(self, chart: Chart, tau0: float) -> None:
        self._chart, self.tau0 = chart, tau0
        self.memory: list[tuple[np.ndarray, float]] = []
        self.values: np.ndarray
        self._keep(np.array([ELSEWHERE]), np.full((1, len(chart.demand)), tau0, np.float32))

    @property
    def trails(self) -> ArcTrailTables:
        return ArcTrailTables(self._rows.slots, self._rows.store, self.values, self.tau0)

    def evaporate(self, persistence: float, along: np.ndarray | None = None) -> None:
        if along is None:
            self.values *= persistence
        else:
            steps = self._walk(along)
            rows = self._rows_of(steps)
            self.values[rows, steps.kind] *= persistence
        np.maximum(self.values, FAINTEST, out=self.values)

    def lay(self, sequence: np.ndarray, amount: float) -> None:
        self.lay_on(self._walk(sequence), np.ones(len(sequence)), amount)

    def lay_on(self, steps: ChartArcs, uses: np.ndarray, amount: float) -> None:
        """Each state's arcs share the amount by their uses, so a longer line lays no more."""
        rows = self._rows_of(steps)
        shares = uses / np.bincount(rows, uses)[rows]
        np.add.at(self.values, (rows, steps.kind), (amount * shares).astype(np.float32))

    def _walk(self, sequence: np.ndarray) -> ChartArcs:
        return arcs_along(self._chart, self._chart.kind_of[sequence])

    def _rows_of(self, steps: ChartArcs) -> np.ndarray:
        if self.values.size > MAX_VALUES:
            stronger = np.argsort(self.values[1:].max(axis=1))[len(self.values) // 2 :]
            kept = np.append(0, stronger + 1)
            self._keep(self._rows.keys[kept], self.values[kept])
        rows = self._rows.number(self._chart.codes_of(steps.state))
        new = len(self._rows) - len(self.values)
        if new:
            self.values = np.concatenate([self.values, np.tile(self.values[0], (new, 1))])
        return rows

    def _keep(self, codes: np.ndarray, values: np.ndarray) -> None:
        self._rows, self.values = Numbering(), values
        self._rows.number(codes)
