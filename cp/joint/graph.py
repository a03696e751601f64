"""Builds the joint graph of some terms: the product of their machines.

A car's *pattern* is what all the machines read of it, and a *kind of car* is a pattern with a
colour. The states here are the machines' alone. The sweeps add the last colour and its run.

An earlier objective has a *budget*: what a walk may spend on it. A small budget is *tracked* in the
state. A larger one is relaxed, with a multiplier.

Rules on some positions cut the line into *stretches*, and a state then knows its stretch. Each
pattern has a second arc, for the car that ends a stretch. A budget limits each stretch's cars.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import prod
from typing import NamedTuple

import numpy as np

from carseq.jit.lanes import blocks
from carseq.jit.numbering import Numbering
from carseq.model import Instance
from carseq.paint import colour_objective, longest_run_tracked
from carseq.proof import CostSource
from cp.bounds.counting.one_option import counting_bound
from cp.graph.members import LARGEST_CODE
from cp.joint.members import Machine, counter

# In units of its objective. With more, bounds are stronger, but each unit copies the states.
LARGEST_BUDGET_TRACKED = 2
FORBIDDEN = -1  # in the place of an arc's head


@dataclass(frozen=True, eq=False)
class JointGraph:
    """The graph for one `objective`, of the sequences whose earlier costs are as it `assumes`."""

    instance: Instance
    objective: str
    assumes: Mapping[str, int]
    members: tuple[CostSource, ...]
    borders: tuple[int, ...]  # where a stretch other than the first begins
    heads: np.ndarray  # by state and arc: first an arc for each pattern, then any second ones
    costs: dict[str, np.ndarray]  # for each objective or budget: by state and arc
    sunk_cost: int
    budgets: dict[str, int]  # only those that are relaxed with a multiplier
    pattern_of: np.ndarray  # per class
    colour_of: np.ndarray  # per class; all zero where colours play no part
    minds_colours: bool
    longest_run: int  # 0 for any

    @property
    def colours(self) -> int:
        """The number of colours that the graph tells apart."""
        return int(self.colour_of.max()) + 1

    @property
    def patterns(self) -> int:
        """The number of patterns."""
        arcs_per_pattern = 2 if self.borders else 1
        return self.heads.shape[1] // arcs_per_pattern

    @cached_property
    def step(self) -> int:
        """Every walk's cost is a multiple of this."""
        colour_weight = self.instance.ranking[self.objective].colour_weight
        if not colour_weight:
            return 1
        costs = np.append(self.costs.get(self.objective, 0), self.sunk_cost)
        return int(np.gcd.reduce(costs, initial=colour_weight))

    @property
    def work(self) -> int:
        """The operations on lanes in one sweep."""
        return self.heads.size * max(1, self.longest_run) * blocks(self.colours)

    def arcs_of(self, sequence: np.ndarray) -> np.ndarray:
        """For each car, the column of `heads` that it takes."""
        arcs = self.pattern_of[sequence]
        ends_of_stretches = np.array(self.borders, np.int64) - 1
        arcs[ends_of_stretches] += self.patterns
        return arcs


def build(
    instance: Instance,
    objective: str,
    assumes: Mapping[str, int],
    members: Mapping[CostSource, Sequence[Machine]],
    most_work: int,
) -> JointGraph | None:
    """The members' graph; None if a sweep would take more than so many operations on lanes."""
    machines = [machine for own in members.values() for machine in own]
    stretches = _stretches(machines, instance.cars)
    if len(stretches) > 1:
        every_class = np.ones(len(instance.demand), bool)
        for number, stretch in enumerate(stretches):
            machines.append(counter(f"stretch {number}", every_class, stretch, len(stretch)))

    paint = colour_objective(instance)
    minds_colours = paint in (objective, *assumes)
    if minds_colours:
        colour_of = instance.colours
        longest_run = longest_run_tracked(instance)
    else:
        colour_of = np.zeros_like(instance.colours)
        longest_run = 0

    budgets = _budgets(instance, assumes, members)
    for machine in machines:
        if machine.budget is not None:
            budgets[machine.objective] = machine.budget
    # The states know no colours, so they cannot track what those cost.
    tracked = {
        name: budget
        for name, budget in budgets.items()
        if name != paint and budget <= LARGEST_BUDGET_TRACKED
    }

    patterns, pattern_of = _patterns(machines, instance.demand)
    arcs = len(patterns) * min(2, len(stretches))
    work_per_state = arcs * max(1, longest_run) * blocks(colour_of.max() + 1)
    explored = _explore(machines, patterns, stretches, tracked, most_work // work_per_state)
    if not explored:
        return None
    heads, costs = explored
    own_machines = [machine for machine in machines if machine.objective == objective]
    return JointGraph(
        instance=instance,
        objective=objective,
        assumes=assumes,
        members=tuple(members),
        borders=tuple(stretch.start for stretch in stretches[1:]),
        heads=heads,
        costs=costs,
        sunk_cost=sum(machine.automaton.sunk_cost for machine in own_machines),
        budgets={name: budget for name, budget in budgets.items() if name not in tracked},
        pattern_of=pattern_of,
        colour_of=colour_of,
        minds_colours=minds_colours,
        longest_run=longest_run,
    )


def _stretches(machines: Sequence[Machine], cars: int) -> list[range]:
    """The line, cut wherever a machine starts or stops reading."""
    cuts = {0, cars}
    for machine in machines:
        if machine.within:
            cuts |= {machine.within.start, machine.within.stop}
    return [range(start, stop) for start, stop in pairwise(sorted(cuts))]


def _patterns(machines: Sequence[Machine], demand: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A row for each pattern, with what each machine reads; and each class's pattern.

    A class without demand gets pattern 0.
    """
    # A first column of zeros gives a graph without machines its one pattern.
    marks = np.column_stack([np.zeros_like(demand), *(machine.marked for machine in machines)])
    is_present = demand > 0
    patterns, of_present = np.unique(marks[is_present], axis=0, return_inverse=True)
    pattern_of = np.zeros(len(demand), np.int64)
    pattern_of[is_present] = of_present.ravel()
    return patterns[:, 1:], pattern_of


def _budgets(
    instance: Instance, assumes: Mapping[str, int], members: Mapping[CostSource, Sequence[Machine]]
) -> dict[str, int]:
    """The budget of each earlier objective that the graph sees something of.

    It is the assumed cost, less what yesterday's cars cost, and what the options outside must cost.
    """
    machines = [machine for own in members.values() for machine in own]
    budgets = {}
    for name, assumed in assumes.items():
        inside = [machine for machine in machines if machine.objective == name]
        if inside or name == colour_objective(instance):
            outside = [
                option
                for option in instance.options_of(name)
                if CostSource(is_rule=False, number=option) not in members
            ]
            spent_outside = sum(counting_bound(instance, option).bound for option in outside)
            sunk = sum(machine.automaton.sunk_cost for machine in inside)
            budgets[name] = assumed - spent_outside - sunk
    return budgets


class _Reading(NamedTuple):
    """How a machine stands to each stretch."""

    reads: np.ndarray  # whether it reads the stretch's cars; with a last False for beyond the line
    placed_at_end: np.ndarray  # how many cars its begun block has where the stretch ends


def _reading(machine: Machine, stretches: Sequence[range]) -> _Reading:
    within = machine.within or range(stretches[-1].stop)
    reads = [stretch.start in within for stretch in stretches]
    placed = np.zeros(1, np.int64) if machine.placed is None else machine.placed
    block_size = placed.max() + 1
    cars_read = np.array([stretch.stop - within.start for stretch in stretches])
    return _Reading(np.array([*reads, False]), (placed[0] + cars_read) % block_size)


class _Product:
    """Works on whole arrays of the joint graph's states, each written as one number: its *code*.

    A code has a digit for each machine, then one for what is spent of each tracked budget, and last
    one for the stretch.
    """

    def __init__(
        self,
        machines: Sequence[Machine],
        patterns: np.ndarray,
        stretches: Sequence[range],
        tracked: Mapping[str, int],
    ) -> None:
        self._machines = machines
        self._tracked = tracked
        self._stretches = len(stretches)
        self._readings = [_reading(machine, stretches) for machine in machines]
        machine_sizes = [len(machine.automaton.next) for machine in machines]
        budget_sizes = [budget + 1 for budget in tracked.values()]
        self.sizes = [*machine_sizes, *budget_sizes, len(stretches)]
        self._places = [prod(self.sizes[:digit]) for digit in range(len(self.sizes))]
        # For each arc: its pattern, and by how many stretches it moves on, which is 0 or 1.
        arcs_per_pattern = min(2, len(stretches))
        self._patterns = np.tile(patterns, (arcs_per_pattern, 1))
        self._moves_on = np.repeat(np.arange(arcs_per_pattern), len(patterns))

    def arcs_from(self, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
        """By state and arc: the head's code, whether the arc is allowed, and what it spends."""
        digits = [
            codes // place % size for place, size in zip(self._places, self.sizes, strict=True)
        ]
        stretch = digits[-1][:, None]
        next_stretch = stretch + self._moves_on
        heads = self._places[-1] * next_stretch
        allowed = next_stretch < self._stretches
        spent = {machine.objective: np.zeros_like(heads) for machine in self._machines}
        for digit, machine in enumerate(self._machines):
            values = self._patterns[:, digit]
            following = machine.automaton.next[digits[digit]][:, values]
            cost = machine.automaton.cost[digits[digit]][:, values]
            if self._stretches > 1:
                reads, placed_at_end = self._readings[digit]
                if machine.placed is not None:
                    # A stretch may end only where the blocks are as they would be on the line.
                    is_in_step = machine.placed[following] == placed_at_end[stretch]
                    allowed &= is_in_step | ~reads[stretch] | (self._moves_on == 0)
                # Outside its positions, a machine rests in its first state and costs nothing.
                following = np.where(reads[stretch] & reads[next_stretch], following, 0)
                cost = np.where(reads[stretch], cost, 0)
            heads += self._places[digit] * following
            spent[machine.objective] += cost
        for digit, (name, budget) in enumerate(self._tracked.items(), len(self._machines)):
            total = digits[digit][:, None] + spent[name]
            heads += self._places[digit] * total
            allowed &= total <= budget
        return heads, allowed, spent


def _explore(
    machines: Sequence[Machine],
    patterns: np.ndarray,
    stretches: Sequence[range],
    tracked: Mapping[str, int],
    most_states: int,
) -> tuple[np.ndarray, dict[str, np.ndarray]] | None:
    """The graph's `heads` and `costs`, found breadth first. None for too many states."""
    product = _Product(machines, patterns, stretches, tracked)
    if prod(product.sizes) >= LARGEST_CODE:
        return None
    states = Numbering()
    states.number(np.zeros(1, np.int64))
    done = 0
    # Each round adds a piece to each of these lists.
    heads = []
    costs: dict[str, list[np.ndarray]] = {machine.objective: [] for machine in machines}
    while done < len(states):
        if len(states) > most_states:
            return None
        new_states = states.keys[done:]
        done = len(states)
        codes, allowed, spent = product.arcs_from(new_states)
        new_heads = np.full(codes.shape, FORBIDDEN, np.int32)
        new_heads[allowed] = states.number(codes[allowed])
        heads.append(new_heads)
        for name, table in spent.items():
            costs[name].append(table)
    return np.concatenate(heads), {name: np.concatenate(pieces) for name, pieces in costs.items()}
