"""The joint graph of some terms. A *kind* is a pattern of their bits with a colour.

The states here are the machines' alone. The sweeps add the last colour and the length of its run.

Rules on some positions cut the line into *stretches*, and a state then knows its stretch. Each
pattern has a second arc, for the car that ends a stretch. A budget limits each stretch's cars.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import prod

import numpy as np

from carseq.jit.lanes import blocks
from carseq.jit.numbering import Numbering
from carseq.model import Instance
from carseq.paint import colour_objective, longest_run_tracked
from carseq.proof import CostSource
from cp.bounds.counting.one_option import counting_bound
from cp.joint.members import Machine, counter

LARGEST_BUDGET_TRACKED = 2  # in the state; a larger one is relaxed, with a multiplier
FORBIDDEN = -1


@dataclass(frozen=True, eq=False)
class JointGraph:
    """`budgets` has what a walk may spend on each earlier objective that is relaxed with a
    multiplier.
    """

    instance: Instance
    objective: str
    assumes: Mapping[str, int]
    members: tuple[CostSource, ...]
    borders: tuple[int, ...]  # where a stretch other than the first begins
    heads: np.ndarray  # state, pattern
    costs: dict[str, np.ndarray]  # the same, by objective
    sunk_cost: int
    budgets: dict[str, int]
    pattern_of: np.ndarray  # per class
    colour_of: np.ndarray  # per class; all zero where colours play no part
    minds_colours: bool
    longest_run: int  # 0 for any

    @property
    def colours(self) -> int:
        return int(self.colour_of.max()) + 1

    @cached_property
    def step(self) -> int:
        """Every walk's cost is a multiple of this."""
        costs = np.append(self.costs.get(self.objective, 0), self.sunk_cost)
        weight = self.instance.ranking[self.objective].colour_weight
        return int(np.gcd.reduce(costs, initial=weight)) if weight else 1

    @property
    def patterns(self) -> int:
        return self.heads.shape[1] // (2 if self.borders else 1)

    def arcs_of(self, sequence: np.ndarray) -> np.ndarray:
        """For each car, the column of `heads` that it takes."""
        arcs = self.pattern_of[sequence]
        arcs[np.array(self.borders, np.int64) - 1] += self.patterns
        return arcs

    @property
    def work(self) -> int:
        """Operations on lanes in one sweep."""
        return self.heads.size * max(1, self.longest_run) * blocks(self.colours)


def build(
    instance: Instance,
    objective: str,
    assumes: Mapping[str, int],
    members: Mapping[CostSource, Sequence[Machine]],
    most_work: int,
) -> JointGraph | None:
    machines = [machine for own in members.values() for machine in own]
    ends = {end for m in machines if m.within for end in (m.within.start, m.within.stop)}
    stretches = [range(*pair) for pair in pairwise(sorted({0, *ends, instance.cars}))]
    for k, stretch in enumerate(stretches if len(stretches) > 1 else ()):
        machines.append(counter(f"stretch {k}", instance.demand >= 0, stretch, len(stretch)))
    paint = colour_objective(instance)
    minds_colours = paint in (objective, *assumes)
    colour_of, run = instance.colours * minds_colours, longest_run_tracked(instance) * minds_colours
    marks = np.column_stack([instance.demand * 0, *(machine.marked for machine in machines)])
    present = instance.demand > 0
    patterns, pattern_of = np.unique(marks[present], axis=0, return_inverse=True)
    budgets = _budgets(instance, assumes, members)
    budgets |= {m.objective: m.budget for m in machines if m.budget is not None}
    tracked = {o: b for o, b in budgets.items() if o != paint and b <= LARGEST_BUDGET_TRACKED}
    arcs = len(patterns) * min(2, len(stretches))
    most_states = most_work // (arcs * max(1, run) * blocks(colour_of.max() + 1))
    explored = _explore(machines, patterns[:, 1:], stretches, tracked, most_states)
    if not explored:
        return None
    by_class = np.zeros(len(present), np.int64)
    by_class[present] = pattern_of.ravel()
    return JointGraph(
        instance,
        objective,
        assumes,
        tuple(members),
        tuple(stretch.start for stretch in stretches[1:]),
        *explored,
        sum(m.automaton.sunk_cost for m in machines if m.objective == objective),
        {name: budget for name, budget in budgets.items() if name not in tracked},
        by_class,
        colour_of,
        minds_colours,
        run,
    )


def _budgets(
    instance: Instance, assumes: Mapping[str, int], members: Mapping[CostSource, Sequence[Machine]]
) -> dict[str, int]:
    """What is assumed, less what yesterday's cars cost and the options outside must cost."""
    budgets = {}
    for name, most in assumes.items():
        inside = [m for own in members.values() for m in own if m.objective == name]
        if inside or name == colour_objective(instance):
            outside = (j for j in instance.options_of(name) if CostSource(False, j) not in members)
            budgets[name] = most - sum(counting_bound(instance, j).bound for j in outside)
            budgets[name] -= sum(machine.automaton.sunk_cost for machine in inside)
    return budgets


def _explore(
    machines: Sequence[Machine],
    patterns: np.ndarray,
    stretches: Sequence[range],
    tracked: Mapping[str, int],
    most_states: int,
) -> tuple[np.ndarray, dict[str, np.ndarray]] | None:
    """A state's code has a digit for each machine, one for what is spent of each tracked budget,
    and one for its stretch."""
    sizes = [len(m.automaton.next) for m in machines] + [most + 1 for most in tracked.values()]
    sizes = [*sizes, len(stretches)]
    if prod(sizes) >= 2**62:
        return None
    places = [prod(sizes[:k]) for k in range(len(sizes))]
    ends_stretch = np.repeat(np.arange(min(2, len(stretches))), len(patterns))
    patterns = np.tile(patterns, (ends_stretch[-1] + 1, 1))
    by_stretch = [_by_stretch(machine, stretches) for machine in machines]
    states, done, heads = Numbering(), 0, []
    costs: dict[str, list[np.ndarray]] = {machine.objective: [] for machine in machines}
    states.number(np.zeros(1, np.int64))
    while done < len(states):
        if len(states) > most_states:
            return None
        fresh, done = states.keys[done:], len(states)
        digits = [fresh // place % size for place, size in zip(places, sizes, strict=True)]
        stretch = digits[-1][:, None]
        codes, allowed = places[-1] * (stretch + ends_stretch), stretch + ends_stretch < sizes[-1]
        spent = {name: np.zeros_like(codes) for name in costs}
        for k, (machine, bits) in enumerate(zip(machines, patterns.T, strict=True)):
            following = machine.automaton.next[digits[k]][:, bits]
            cost = machine.automaton.cost[digits[k]][:, bits]
            if len(stretches) > 1:
                reads, placed_at_end = by_stretch[k]
                if machine.placed is not None:
                    is_in_step = machine.placed[following] == placed_at_end[stretch]
                    allowed &= is_in_step | ~reads[stretch] | (ends_stretch == 0)
                following *= reads[stretch] & reads[stretch + ends_stretch]
                cost *= reads[stretch]
            codes += places[k] * following
            spent[machine.objective] += cost
        for k, (name, most) in enumerate(tracked.items(), len(machines)):
            total = digits[k][:, None] + spent[name]
            codes, allowed = codes + places[k] * total, allowed & (total <= most)
        heads.append(np.full(codes.shape, FORBIDDEN, np.int32))
        heads[-1][allowed] = states.number(codes[allowed])
        for name, table in spent.items():
            costs[name].append(table)
    return np.concatenate(heads), {name: np.concatenate(own) for name, own in costs.items()}


def _by_stretch(machine: Machine, stretches: Sequence[range]) -> tuple[np.ndarray, np.ndarray]:
    """Whether it reads the stretch's cars, with a last entry for beyond the line; and how many cars
    its begun block has where the stretch ends."""
    within = machine.within or range(stretches[-1].stop)
    placed = np.zeros(1, np.int64) if machine.placed is None else machine.placed
    read = np.array([stretch.stop - within.start for stretch in stretches])
    reads = np.array([*(stretch.start in within for stretch in stretches), False])
    return reads, (placed[0] + read) % (placed.max() + 1)
