"""The chart: the state graph and its Lagrange multipliers as plain tables, for the ants and for
repair.

An arc's *loss* is its reduced cost plus the change in the states' potentials, which are called
their values here. A walk costs the Lagrangian bound plus its losses.
"""

from typing import NamedTuple

import numpy as np

TRACK_END = -1


class ChartArcs(NamedTuple):
    """Arcs of a chart, each as the state that it leaves and the kind of car that it places."""

    state: np.ndarray  # step, group
    kind: np.ndarray

    def at(self, steps: np.ndarray | slice) -> "ChartArcs":
        return ChartArcs(self.state[steps], self.kind[steps])


def joined(*parts: ChartArcs) -> ChartArcs:
    return ChartArcs(*map(np.concatenate, zip(*parts, strict=True)))


class Chart(NamedTuple):
    """The graphs of disjoint groups of options, walked side by side.

    With one group it is the whole graph. With several, their product is too big to build: a state
    has a number for each, and its costs and values are their sums. A *kind* merges the classes that
    no group can tell apart. Multipliers and values are in conflicts.
    """

    kind_of: np.ndarray  # per class; -1 without demand
    demand: np.ndarray  # per kind
    multipliers: np.ndarray  # per kind; no cycle has a negative reduced cost
    start: np.ndarray  # per group
    spread: np.ndarray  # per group: what its state is multiplied by in `codes_of`
    row: np.ndarray  # per state
    heads: np.ndarray  # row, kind
    cost_row: np.ndarray  # per state
    cost_rows: np.ndarray  # by cost row and kind: an arc's cost
    value: np.ndarray  # per state: the reduced cost of a long walk from it, but for a constant
    ending: np.ndarray  # per state: the least reduced cost of a walk from it that may end anywhere
    temperature: float  # 0 until the next two are fitted
    soft_multipliers: np.ndarray  # by which a random walk at that temperature meets the demand
    soft_value: np.ndarray  # per state, under them
    flow: ChartArcs  # the walks and cycles that the bound's master LP mixes; for one group
    flow_next: np.ndarray  # per step of them: the one that follows, or `TRACK_END`
    flow_uses: np.ndarray

    @property
    def is_whole(self) -> bool:
        return len(self.start) == 1

    def as_advice(self) -> "Chart":
        """The same with the multipliers and values that best tell a good detour. Where there are
        several groups, those are the soft ones, which were fitted together."""
        if self.is_whole:
            return self
        return self._replace(multipliers=self.soft_multipliers, value=self.soft_value)

    def flow_cycles(self) -> list[tuple[np.ndarray, float]]:
        """The steps of each of the flow's cycles, and its uses; the most used first."""
        following = self.flow_next
        lasts = np.flatnonzero((following != TRACK_END) & (following <= np.arange(len(following))))
        lasts = lasts[np.argsort(-self.flow_uses[lasts])]
        return [(np.arange(following[last], last + 1), self.flow_uses[last]) for last in lasts]

    def heads_of(self, steps: ChartArcs) -> np.ndarray:
        return self.heads[self.row[steps.state], steps.kind[:, None]]

    def costs_of(self, steps: ChartArcs) -> np.ndarray:
        return (
            self.cost_rows[self.cost_row[steps.state], steps.kind[:, None]]
            .sum(axis=1)
            .astype(np.int64)
        )

    def losses_of(self, steps: ChartArcs, values: np.ndarray) -> np.ndarray:
        """Each step's reduced cost, and the change in the values. It is never below 0."""
        change = (values[self.heads_of(steps)] - values[steps.state]).sum(axis=1)
        return self.costs_of(steps) - self.multipliers[steps.kind] + change

    def codes_of(self, states: np.ndarray) -> np.ndarray:
        """One number for each state. With several groups it is a hash of 64 bits."""
        return states.astype(np.int64) @ self.spread

    def keys_of(self, steps: ChartArcs) -> np.ndarray:
        return self.codes_of(steps.state) * len(self.demand) + steps.kind


def sequence_of(kind_of: np.ndarray, kinds: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Classes for a sequence of kinds; those of one kind keep their order in `like`."""
    sequence = np.empty_like(like)
    sequence[np.argsort(kinds, kind="stable")] = like[np.argsort(kind_of[like], kind="stable")]
    return sequence
