"""Fewer colour changes by CP-SAT's flow model, on the joint graph of all earlier ratios and rules.

It takes the whole graph where that is small, and else the batches of a pool of good sequences. Two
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
MOST_STEPS = 12_000  # in a whole graph. With more, CP-SAT gets larger models, and fewer pools.
NO_COLOUR = -1

# A node is the machines' state, a colour, and the length of its run.
Node = tuple[int, int, int]
# These stand in the place of that length.
BEGUN = 0  # A batch of the colour is about to get its first car.
ENDED = -1  # A batch of the colour has had its last car.
BETWEEN = -2  # One batch has ended, and the next colour is not chosen yet.


class FlowStep(NamedTuple):
    """An arc that places a car."""

    tail: Node
    head: Node
    kind: int  # of car
    costs: tuple[int, ...]  # in each earlier objective
    may_end: bool  # whether the car may be the last of its batch


class BatchFlow:
    """Seeks a sequence with fewer colour changes than the incumbent's, and no higher earlier costs.

    Attributes:
        assumes: Those earlier costs, as the incumbent had them when this was made.
    """

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        instance = incumbent.instance
        self._incumbent = incumbent
        self._instance = instance
        self._random = np.random.default_rng(seed)
        self._objective = colour_objective(instance) or ""
        earlier = instance.objectives[: instance.objectives.index(self._objective)]
        self.assumes = dict(zip(earlier, incumbent.costs, strict=False))
        members = machines_by_member(instance, self._objective, self.assumes)
        # Rules on only some positions stay out, since a node does not know its position.
        self._members = {member: own for member, own in members.items() if not own[0].within}
        self._machines = [machine for own in self._members.values() for machine in own]
        marks = [machine.marked for machine in self._machines]
        looks = np.column_stack([instance.colours, *marks])
        _, kind_of = np.unique(looks, axis=0, return_inverse=True)
        self._kind_of = kind_of.ravel()
        self._longest_run = longest_run_tracked(instance)
        self._whole = self._whole_graph()

    @property
    def is_whole(self) -> bool:
        """Whether it works on the whole graph, and so needs no pool."""
        return bool(self._whole)

    def improve(self, pool: Iterable[np.ndarray], seconds: float) -> bool:
        """Searches for up to so long. Returns whether it gave the incumbent a better sequence."""
        incumbent = self._incumbent
        instance = self._instance
        target = changes_in(instance, incumbent.sequence) - 1
        if target < 0:
            return False
        steps = self._whole or list(dict.fromkeys(self._along([incumbent.sequence, *pool])))
        demand = np.bincount(self._kind_of, instance.demand).astype(np.int64)
        model = self._model(steps, demand, target)
        kinds, _ = model.find_walk(incumbent.deadline.within(seconds), self._random)
        if kinds is None:
            return False
        is_car = kinds < len(demand)
        sequence = with_kinds(incumbent.sequence, self._kind_of, kinds[is_car])
        if batch_fault(instance, sequence):  # A long batch limit is not part of the graph.
            return False
        return incumbent.offer(sequence, SOURCE)

    def _model(self, steps: Sequence[FlowStep], demand: np.ndarray, target: int) -> FlowModel:
        """The flow model of the walks on these steps with up to `target` changes of colour."""
        instance = self._instance
        tail, head, kind, changes, *earlier, begins = self._arcs(steps, no_car=len(demand)).T
        arcs = sorted_arcs(max(tail.max(), head.max()) + 1, tail, head, kind, changes)
        is_before_a_change = np.isin(np.arange(arcs.states), tail[changes > 0])
        is_dead_end = np.diff(arcs.first) == 0
        paths = paths_of(arcs, may_end=is_before_a_change | is_dead_end)
        model = FlowModel(paths, demand, target, most=instance.cars)
        for (name, most), costs in zip(self.assumes.items(), earlier, strict=True):
            own = [machine for machine in self._machines if machine.objective == name]
            sunk = sum(machine.automaton.sunk_cost for machine in own)
            model.limit(costs, 0, most - sunk)
        # A circuit within one colour has no change, so the LP must be told that each is entered.
        for colour, runs in enumerate(fewest_runs_today(instance).tolist()):
            model.limit(begins == colour, runs, instance.cars)
        return model

    def _one_longer(self, length: int) -> int:
        """A run's length after one more car. Without a limit, all lengths count as 1."""
        return length + 1 if self._longest_run else 1

    def _open_length(self) -> int:
        """The length of the run with which yesterday ended, as the graph counts it."""
        open_batch = self._instance.open_batch
        return open_batch if self._longest_run else min(1, open_batch)

    def _whole_graph(self) -> list[FlowStep]:
        """Every step of the graph, or none if there are too many."""
        instance = self._instance
        graph = build(instance, self._objective, self.assumes, self._members, MOST_STEPS)
        today = np.flatnonzero(instance.demand)
        _, first_of_kind = np.unique(self._kind_of[today], return_index=True)
        samples = today[first_of_kind].tolist()  # one class for each kind of car
        lengths = range(self._longest_run or 2)  # that a run may have before a car
        if not graph or len(graph.heads) * len(samples) * len(lengths) > MOST_STEPS:
            return []
        steps = []
        no_costs = np.zeros_like(graph.heads)
        for state, sample, length in product(range(len(graph.heads)), samples, lengths):
            arc = (state, graph.pattern_of[sample])
            if graph.heads[arc] == FORBIDDEN:
                continue
            colour = int(instance.colours[sample])
            tail = (state, colour, length)
            head = (int(graph.heads[arc]), colour, self._one_longer(length))
            costs = tuple(int(graph.costs.get(name, no_costs)[arc]) for name in self.assumes)
            steps.append(FlowStep(tail, head, self._kind_of[sample], costs, may_end=True))
        return steps

    def _along(self, sequences: Sequence[np.ndarray]) -> Iterable[FlowStep]:
        """The steps that these sequences take. A batch may end only where one of theirs does."""
        instance = self._instance
        start = (0,) * len(self._machines)
        numbers = {start: 0}
        for sequence in sequences:
            machine_states, costs = self._read(sequence)
            states = [numbers.setdefault(state, len(numbers)) for state in machine_states]
            colours = [*instance.colours[sequence].tolist(), NO_COLOUR]
            kinds = self._kind_of[sequence].tolist()
            length = self._open_length() if colours[0] == instance.previous_colour else BEGUN
            for position, colour in enumerate(colours[:-1]):
                longer = self._one_longer(length)
                tail = (states[position], colour, length)
                head = (states[position + 1], colour, longer)
                ends_batch = colours[position + 1] != colour
                yield FlowStep(tail, head, kinds[position], costs[position], ends_batch)
                length = BEGUN if ends_batch else longer

    def _read(self, sequence: np.ndarray) -> tuple[list[tuple[int, ...]], list[tuple[int, ...]]]:
        """The machines' states at the start and after each car, and each car's earlier costs."""
        states = np.zeros((len(sequence) + 1, len(self._machines)), np.int64)
        costs = np.zeros((len(sequence), len(self.assumes)), np.int64)
        for number, machine in enumerate(self._machines):
            automaton = machine.automaton
            following = automaton.next.tolist()
            values = automaton.value_of[sequence]
            passed = [0]
            for value in values.tolist():
                passed.append(following[passed[-1]][value])
            states[:, number] = passed
            if machine.objective in self.assumes:
                rank = list(self.assumes).index(machine.objective)
                costs[:, rank] += automaton.cost[passed[:-1], values]
        return list(map(tuple, states.tolist())), list(map(tuple, costs.tolist()))

    def _arcs(self, steps: Sequence[FlowStep], no_car: int) -> np.ndarray:
        """The sorted table of the steps' arcs, and of the links between batches."""
        table = _ArcTable(no_car, len(self.assumes))
        # By state: the colours whose batches can begin there, and end there.
        beginning = defaultdict(set)
        ending = defaultdict(set)
        for step in steps:
            table.add_car(step)
            state, colour, length = step.tail
            if length == BEGUN:
                beginning[state].add(colour)
            if step.may_end:
                state, colour, _ = step.head
                table.add_link(step.head, (state, colour, ENDED), changes=0)
                ending[state].add(colour)

        for state, colours in ending.items():
            if self._longest_run:
                for old, new in product(colours, beginning[state]):
                    if old != new:
                        table.add_link((state, old, ENDED), (state, new, BEGUN), changes=1)
            else:
                # Without a limit, a colour may as well follow itself, and that takes fewer arcs.
                between = (state, 0, BETWEEN)
                for old in colours:
                    table.add_link((state, old, ENDED), between, changes=1)
                for new in beginning[state]:
                    table.add_link(between, (state, new, BEGUN), changes=0)

        # The day begins with another colour than yesterday's last, or goes on with that one.
        last = self._instance.previous_colour
        for new in beginning[0] - {last}:
            table.add_link(None, (0, new, BEGUN), changes=1 if last >= 0 else 0)
        table.add_link(None, (0, last, self._open_length()), changes=0)
        return np.array(sorted(table.rows))


class _ArcTable:
    """Collects distinct arcs, and numbers their nodes. The node None is the start.

    A row has an arc's tail, head, kind of car, changes of colour and earlier costs; and last the
    colour whose batch it begins, or NO_COLOUR. A *link* places no car, and has the kind `no_car`.
    """

    def __init__(self, no_car: int, earlier_objectives: int) -> None:
        self.rows: set[tuple[int, ...]] = set()
        self._numbers: dict[Node | None, int] = {None: 0}
        self._no_car = no_car
        self._no_costs = (0,) * earlier_objectives

    def add_car(self, step: FlowStep) -> None:
        self._add(step.tail, step.head, step.kind, 0, step.costs)

    def add_link(self, tail: Node | None, head: Node, changes: int) -> None:
        self._add(tail, head, self._no_car, changes, self._no_costs)

    def _add(
        self, tail: Node | None, head: Node, kind: int, changes: int, costs: tuple[int, ...]
    ) -> None:
        tail_number = self._numbers.setdefault(tail, len(self._numbers))
        head_number = self._numbers.setdefault(head, len(self._numbers))
        _, colour, length = head
        begins = colour if length == BEGUN else NO_COLOUR
        self.rows.add((tail_number, head_number, kind, changes, *costs, begins))
