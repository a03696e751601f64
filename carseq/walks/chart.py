"""The *chart*: the state graph and its Lagrange multipliers as plain tables.

The exact side makes it, and the ants and arc repair walk it. Each arc places one car, so a walk is
a sequence.

An arc's *reduced cost* is its cost, less the multiplier of the car that it places. Its *loss* is
its reduced cost plus the change in the states' potentials, which are called their *values* here. A
walk that meets the demand costs the Lagrangian bound plus its losses.
"""

from typing import NamedTuple

import numpy as np

from carseq.sequences import with_kinds

TRACK_END = -1  # In `Chart.flow_next`, it marks the last step of a walk that is no cycle.


class ChartArcs(NamedTuple):
    """Arcs of a chart, each as the state that it leaves and the kind of car that it places."""

    state: np.ndarray  # by step and group
    kind: np.ndarray  # by step

    def at(self, steps: np.ndarray | slice) -> "ChartArcs":
        """The arcs of just these steps."""
        return ChartArcs(self.state[steps], self.kind[steps])


def joined(*parts: ChartArcs) -> ChartArcs:
    """The arcs of all the parts, one part after another."""
    states = np.concatenate([part.state for part in parts])
    kinds = np.concatenate([part.kind for part in parts])
    return ChartArcs(states, kinds)


class Chart(NamedTuple):
    """The graphs of disjoint groups of options, walked side by side.

    With one group it is the whole graph. With several, their product is too big to build: a state
    has a number for each, and its costs and values are their sums. A *kind* of car merges the
    classes that no group can tell apart. Multipliers and values are in conflicts.

    Attributes:
        kind_of: For each class, its kind of car; -1 for a class without demand.
        demand: For each kind, its number of cars.
        multipliers: For each kind, its Lagrange multiplier. No cycle has a negative reduced cost.
        start: For each group, the state in which a walk starts.
        spread: For each group, what its state is multiplied by in `codes_of`.
        row: For each state, its row of `heads`. States with the same heads share one.
        heads: By row and kind, the state that an arc leads to.
        cost_row: For each state, its row of `cost_rows`.
        cost_rows: By cost row and kind, an arc's cost.
        value: For each state, the reduced cost of a long walk from it, but for a constant.
        ending: For each state, the least reduced cost of a walk from it that may end anywhere.
        temperature: How freely a random walk takes losses. It is 0 until the next two are fitted.
        soft_multipliers: Those by which a random walk at that temperature meets the demand.
        soft_value: For each state, its value under the soft multipliers.
        flow: The steps of the walks and cycles that the bound's master LP mixes, for one group.
        flow_next: For each step of the flow, the step that follows, or `TRACK_END`.
        flow_uses: For each step of the flow, how often the LP uses its walk or cycle.
    """

    kind_of: np.ndarray
    demand: np.ndarray
    multipliers: np.ndarray
    start: np.ndarray
    spread: np.ndarray
    row: np.ndarray
    heads: np.ndarray
    cost_row: np.ndarray
    cost_rows: np.ndarray
    value: np.ndarray
    ending: np.ndarray
    temperature: float
    soft_multipliers: np.ndarray
    soft_value: np.ndarray
    flow: ChartArcs
    flow_next: np.ndarray
    flow_uses: np.ndarray

    @property
    def is_whole(self) -> bool:
        """Whether it has only one group, and so is the whole graph."""
        return len(self.start) == 1

    def as_advice(self) -> "Chart":
        """The chart with the multipliers and values that best tell a good detour.

        Where there are several groups, those are the soft ones, which were fitted together.
        """
        if self.is_whole:
            return self
        return self._replace(multipliers=self.soft_multipliers, value=self.soft_value)

    def flow_cycles(self) -> list[tuple[np.ndarray, float]]:
        """The steps of each of the flow's cycles, and its uses; the most used first."""
        following = self.flow_next
        # A cycle's steps lie in a row, and only its last one leads back.
        leads_back = (following != TRACK_END) & (following <= np.arange(len(following)))
        lasts = np.flatnonzero(leads_back)
        lasts = lasts[np.argsort(-self.flow_uses[lasts])]
        return [(np.arange(following[last], last + 1), self.flow_uses[last]) for last in lasts]

    def heads_of(self, steps: ChartArcs) -> np.ndarray:
        """The state that each step leads to, by step and group."""
        return self.heads[self.row[steps.state], steps.kind[:, None]]

    def costs_of(self, steps: ChartArcs) -> np.ndarray:
        """Each step's cost, in all groups together."""
        by_group = self.cost_rows[self.cost_row[steps.state], steps.kind[:, None]]
        return by_group.sum(axis=1).astype(np.int64)

    def losses_of(self, steps: ChartArcs, values: np.ndarray) -> np.ndarray:
        """Each step's loss: its reduced cost plus the change in the values. None is below 0."""
        change = (values[self.heads_of(steps)] - values[steps.state]).sum(axis=1)
        return self.costs_of(steps) - self.multipliers[steps.kind] + change

    def codes_of(self, states: np.ndarray) -> np.ndarray:
        """One number for each state. With several groups it is a hash of 64 bits."""
        return states.astype(np.int64) @ self.spread

    def keys_of(self, steps: ChartArcs) -> np.ndarray:
        """One number for each arc, from its state's code and its kind of car."""
        return self.codes_of(steps.state) * len(self.demand) + steps.kind


def sequence_of(kind_of: np.ndarray, kinds: np.ndarray, like: np.ndarray) -> np.ndarray:
    """A class for each car of a walk, which is given as its `kinds` of car.

    The cars are those of the sequence `like`, and those of one kind follow one another as there.
    """
    return with_kinds(like, kind_of, kinds)
