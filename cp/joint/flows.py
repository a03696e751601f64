"""Fewer colour changes by CP-SAT's flow model, on the joint graph of all earlier ratios and rules.

It takes the whole graph where that is small, and else the batches of a pool of good orders. Two
batches can follow each other wherever one ends in the state in which the other begins.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from carseq.paint import changes_in, colour_objective, fewest_runs_today, longest_run_tracked
from carseq.run.incumbent import Incumbent
from carseq.scoring import batch_fault
from carseq.sequences import with_kinds
from cp.graph.arcs import sorted_arcs
from cp.graph.paths import paths_of
from cp.joint.graph import FORBIDDEN, build
from cp.joint.members import machines_by_member
from cp.sat.flow_model import FlowModel

SOURCE = "flow model"
MOST_STEPS = 12_000  # in a whole graph
BEGUN, ENDED, BETWEEN = 0, -1, -2  # in the place of a node's length of run

Node = tuple[int, int, int]  # the machines' state, a colour, and the length of its run


class FlowStep(NamedTuple):
    """A car of some kind. It has a cost in each earlier objective, and may end its batch."""

    tail: Node
    head: Node
    kind: int
    costs: tuple[int, ...]
    may_end: bool


class BatchFlow:
    """It seeks an order with fewer changes than the incumbent's, and the same earlier costs."""

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        self._incumbent, self._random = incumbent, np.random.default_rng(seed)
        instance = self._instance = incumbent.instance
        self._objective = colour_objective(instance) or ""
        earlier = instance.objectives[: instance.objectives.index(self._objective)]
        self.assumes = dict(zip(earlier, incumbent.costs, strict=False))
        members = machines_by_member(instance, self._objective, self.assumes)
        self._members = {member: own for member, own in members.items() if not own[0].within}
        self._machines = [machine for own in self._members.values() for machine in own]
        looks = np.column_stack([instance.colours, *(m.marked for m in self._machines)])
        self._kind_of = np.unique(looks, axis=0, return_inverse=True)[1].ravel()
        self._longest = longest_run_tracked(instance)
        self._whole = self._whole_graph()

    @property
    def is_whole(self) -> bool:
        return bool(self._whole)

    def improve(self, pool: Iterable[np.ndarray], seconds: float) -> bool:
        """Whether it gave the incumbent a better order."""
        incumbent, instance = self._incumbent, self._instance
        target = changes_in(instance, incumbent.sequence) - 1
        if target < 0:
            return False
        steps = self._whole or list(dict.fromkeys(self._along([incumbent.sequence, *pool])))
        demand = np.bincount(self._kind_of, instance.demand).astype(np.int64)
        tail, head, kind, changes, *earlier, begins = self._arcs(steps, len(demand)).T
        arcs = sorted_arcs(max(tail.max(), head.max()) + 1, tail, head, kind, changes)
        may_end = np.isin(np.arange(arcs.states), tail[changes > 0]) | (np.diff(arcs.first) == 0)
        model = FlowModel(paths_of(arcs, may_end), demand, target, most=instance.cars)
        for (name, most), costs in zip(self.assumes.items(), earlier, strict=True):
            sunk = sum(m.automaton.sunk_cost for m in self._machines if m.objective == name)
            model.limit(costs, 0, most - sunk)
        # A circuit within one colour has no change, so the LP must be told that each is entered.
        for colour, runs in enumerate(fewest_runs_today(instance).tolist()):
            model.limit(begins == colour, runs, instance.cars)
        kinds, _ = model.find_walk(incumbent.deadline.within(seconds), self._random)
        if kinds is None:
            return False
        sequence = with_kinds(incumbent.sequence, self._kind_of, kinds[kinds < len(demand)])
        # A long batch limit is not part of the graph.
        return not batch_fault(instance, sequence) and incumbent.offer(sequence, SOURCE)

    def _after(self, length: int) -> int:
        return length + 1 if self._longest else 1

    def _whole_graph(self) -> list[FlowStep]:
        """Empty if it is too large."""
        instance = self._instance
        graph = build(instance, self._objective, self.assumes, self._members, MOST_STEPS)
        today = np.flatnonzero(instance.demand)
        samples = today[np.unique(self._kind_of[today], return_index=True)[1]].tolist()
        lengths = range(self._longest or 2)
        if not graph or len(graph.heads) * len(samples) * len(lengths) > MOST_STEPS:
            return []
        steps, free = [], np.zeros_like(graph.heads)
        for state, c, length in product(range(len(graph.heads)), samples, lengths):
            arc, colour = (state, graph.pattern_of[c]), int(instance.colours[c])
            if graph.heads[arc] != FORBIDDEN:
                head = int(graph.heads[arc]), colour, self._after(length)
                costs = tuple(int(graph.costs.get(name, free)[arc]) for name in self.assumes)
                steps.append(FlowStep((state, colour, length), head, self._kind_of[c], costs, True))
        return steps

    def _along(self, sequences: Sequence[np.ndarray]) -> Iterable[FlowStep]:
        instance, numbers = self._instance, {(0,) * len(self._machines): 0}
        for sequence in sequences:
            digits, costs = self._read(sequence)
            states = [numbers.setdefault(state, len(numbers)) for state in digits]
            colours, kinds = (
                [*instance.colours[sequence].tolist(), -1],
                self._kind_of[sequence].tolist(),
            )
            length = self._open_length() if colours[0] == instance.previous_colour else BEGUN
            for k, colour in enumerate(colours[:-1]):
                tail, head = (
                    (states[k], colour, length),
                    (states[k + 1], colour, self._after(length)),
                )
                ends = colours[k + 1] != colour
                yield FlowStep(tail, head, kinds[k], costs[k], ends)
                length = BEGUN if ends else head[2]

    def _read(self, sequence: np.ndarray) -> tuple[list[tuple[int, ...]], list[tuple[int, ...]]]:
        """The machines' states before and after each car, and each car's earlier costs."""
        states = np.zeros((len(sequence) + 1, len(self._machines)), np.int64)
        costs = np.zeros((len(sequence), len(self.assumes)), np.int64)
        for k, (automaton, objective, *_) in enumerate(self._machines):
            following, bits, passed = automaton.next.tolist(), automaton.value_of[sequence], [0]
            for bit in bits.tolist():
                passed.append(following[passed[-1]][bit])
            states[:, k] = passed
            if objective in self.assumes:
                costs[:, list(self.assumes).index(objective)] += automaton.cost[passed[:-1], bits]
        return list(map(tuple, states.tolist())), list(map(tuple, costs.tolist()))

    def _open_length(self) -> int:
        """That of the run with which yesterday ended, as the graph counts it."""
        return self._instance.open_batch if self._longest else min(1, self._instance.open_batch)

    def _arcs(self, steps: Sequence[FlowStep], no_car: int) -> np.ndarray:
        """A row for each arc, sorted: its tail, head, kind, changes of colour, earlier costs, and
        the colour whose batch it begins or -1."""
        numbers: dict[Node | None, int] = {None: 0}
        rows, nothing = {}, (0,) * len(self.assumes)

        def link(tail: Node | None, head: Node, kind: int, *costs: int) -> None:
            ends = (numbers.setdefault(node, len(numbers)) for node in (tail, head))
            rows[*ends, kind, *costs, head[1] if head[2] == BEGUN else -1] = True

        beginning, ending = defaultdict(set), defaultdict(set)  # the colours, by state
        for step in steps:
            link(step.tail, step.head, step.kind, 0, *step.costs)
            if step.tail[2] == BEGUN:
                beginning[step.tail[0]].add(step.tail[1])
            if step.may_end:
                link(step.head, (*step.head[:2], ENDED), no_car, 0, *nothing)
                ending[step.head[0]].add(step.head[1])
        for state, colours in ending.items():
            if self._longest:
                for old, new in product(colours, beginning[state]):
                    if old != new:
                        link((state, old, ENDED), (state, new, BEGUN), no_car, 1, *nothing)
                continue
            # Without a limit, a colour may as well follow itself, and that takes fewer arcs.
            for old in colours:
                link((state, old, ENDED), (state, 0, BETWEEN), no_car, 1, *nothing)
            for new in beginning[state]:
                link((state, 0, BETWEEN), (state, new, BEGUN), no_car, 0, *nothing)
        last = self._instance.previous_colour
        for new in beginning[0] - {last}:
            link(None, (0, new, BEGUN), no_car, int(last >= 0), *nothing)
        link(None, (0, last, self._open_length()), no_car, 0, *nothing)
        return np.array(sorted(rows))
