"""Chooses which options and rules share a joint graph, by what each gains.

The members of one graph are a *group*. The colour changes get the best single group. The bounds on
ratios add up over groups that share none of the objective's own options. Choosing those is a set
packing, in which each bound has a *merit*: the bound, less a little to break ties.

Each member has a *promise*, which says how soon it is tried, and follows what it has gained.
"""

import math
import random
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from carseq.proof import CostSource, GroupBound, Proof
from carseq.run.incumbent import Incumbent
from carseq.scoring import window_costs
from cp.bounds.counting.one_option import counting_bound
from cp.graph.walks import Task
from cp.joint.branching import RunTree
from cp.joint.duals import JointDual
from cp.joint.graph import JointGraph, build
from cp.joint.members import machines_by_member

SOURCE = "joint graph"
ALL_COLOURS = -1  # in the place of the options that a group counts

# The sizes of graph that are tried in turn, in operations on lanes for one sweep. Larger graphs
# give better bounds, more slowly.
SIZES = (3_000, 30_000, 150_000, 500_000, 1_500_000)
# If either of these is raised, a certificate may take the checker longer.
MOST_WORK_CHECKED = 1_500_000_000  # a graph's size times the cars
MOST_WORK_IN_A_TREE = 15_000_000  # a graph's size times a tree's leaves

# A dual is tried with walks of exactly the line's length if its value is this near its bound, and
# its size times the cars is within the limit. If either is raised, more duals take that time.
NEAR_THE_BOUND = 0.5  # in units of the objective
MOST_WORK_AT_FULL_LENGTH = 40_000_000

# With more of either, the search goes on for longer without a gain.
PATIENCE = 12  # groups in a row, after which a size is given up
FRUITLESS_SPLITS = 25  # in a row, after which a tree is given up
LEAST_GAIN = 0.1  # in merit. If it is raised, more groups count as fruitless.
ADDITIONS_BEFORE_FILLING = 2  # members that are tried singly. With more, a group is filled later.

# It stands for a rule's squared utilisation, which is not known. With more, rules are tried sooner.
RULE_PROMISE = 0.5
# What a member's promise is multiplied by when it gains nothing, and divided by when it gains. If
# this is raised towards 1, experience counts for less.
FRUITLESS = 0.5

ROUNDING = 0.5  # the most by which a group's merit passes its value
MERIT_PER_MEMBER = 1e-3  # It is taken off. With more, small groups would win more than ties.
PACKINGS_KEPT = 200  # With more, the packing is more often the best, and takes longer.

Group = frozenset[CostSource]


class _Item(NamedTuple):
    """A bound that the packing may take."""

    counted: frozenset[int]  # the options whose cost it counts, or ALL_COLOURS
    merit: float
    origin: Group | GroupBound  # a joint graph's group, or a bound that assumes nothing


class _Packing(NamedTuple):
    """Bounds that add up, since no two count the same option."""

    merit: float
    origins: list[Group | GroupBound]


class Selection:
    """The search for one objective's best groups, under the earlier costs that it `assumes`.

    Attributes:
        chosen: The groups of the best packing so far.
    """

    def __init__(self, incumbent: Incumbent, objective: str, assumes: Mapping[str, int]) -> None:
        instance = incumbent.instance
        self._incumbent = incumbent
        self._instance = instance
        self._objective = objective
        self.assumes = assumes
        self._counts_colours = bool(instance.ranking[objective].colour_weight)
        self._machines = machines_by_member(instance, objective, assumes)
        # Only one group can count the colours, so its objective's other terms are plain members.
        own_options = () if self._counts_colours else instance.options_of(objective)
        own_sources = frozenset(CostSource(is_rule=False, number=option) for option in own_options)
        self._own = own_sources.intersection(self._machines)
        self._duals: dict[Group, JointDual] = {}
        self._trees: dict[Group, RunTree] = {}
        self._too_large: dict[Group, int] = {}  # with the size that each did not fit
        self._plain_bounds = {counting_bound(instance, option) for option in own_options}
        self._promise = {member: self._first_promise(member) for member in self._machines}
        self._random = random.Random(0)
        self._items: list[_Item] = []
        self._merit = 0.0  # of the best packing
        self.chosen: list[Group] = []

    @property
    def is_met(self) -> bool:
        """Whether the best sequence meets the objective's bound."""
        incumbent = self._incumbent
        return incumbent.proofs[self._objective].bound >= incumbent.cost_of(self._objective)

    def begin(self, groups: list[Group]) -> Task[None]:
        """Tries these groups, which did well before.

        Without any, it tries all members at once if they are few, and then each alone.
        """
        if groups:
            for group in groups:
                yield from self._try(group.intersection(self._machines), SIZES[-1])
            return
        everything = frozenset(self._machines)
        yield from self._try(everything, SIZES[1])
        singles = self._own or self._machines
        for member in sorted(singles, key=lambda member: -self._promise[member]):
            yield from self._try(frozenset([member]), SIZES[-1])

    def improve(self, size: int) -> Task[None]:
        """Changes the chosen groups within that size, for as long as that pays."""
        idle = 0
        candidates = self._candidates(size)
        while idle < PATIENCE and not self.is_met:
            group = next(candidates, None)
            if not group:
                return
            before = self._merit
            newcomers = group - self._parent(group)
            yield
            is_solved = yield from self._try(group, size)
            if not is_solved:
                continue
            if self._merit > before + LEAST_GAIN:
                factor = 1 / FRUITLESS
                idle = 0
                candidates = self._candidates(size)
            else:
                factor = FRUITLESS ** (1 / len(newcomers))  # They share the blame.
                idle += 1
            for member in newcomers:
                self._promise[member] *= factor

    def branch(self) -> Task[None]:
        """Grows a tree for each chosen group whose graph has colours."""
        for group in self.chosen:
            root = self._duals[group]
            if group in self._trees or not root.graph.minds_colours:
                continue
            tree = RunTree(root)
            self._trees[group] = tree
            most_splits = MOST_WORK_IN_A_TREE // root.graph.work - 1
            idle = 0
            while idle < FRUITLESS_SPLITS and tree.splits < most_splits and not self.is_met:
                before = tree.bound
                has_split = yield from tree.split(self._cost_on(group))
                if not has_split:
                    break
                if tree.bound > before:
                    idle = 0
                    self._choose()
                else:
                    idle += 1

    def _first_promise(self, member: CostSource) -> float:
        if member.is_rule:
            return RULE_PROMISE
        return min(1.0, self._instance.utilisation(member.number)) ** 2

    def _candidates(self, size: int) -> Iterator[Group]:
        """The groups to try next: a change of each chosen group in turn, the widest gap first.

        An option of the objective that is in no chosen group takes part as a group of its own.
        """
        loose = [frozenset([member]) for member in self._own.difference(*self.chosen)]
        groups = [*self.chosen, *loose] or [frozenset()]
        groups.sort(key=self._gap, reverse=True)
        queues = [self._new_changes(group, size) for group in groups if self._gap(group) > 0]
        while queues:
            queue = queues.pop(0)
            group = next(queue, None)
            if group is not None:
                queues.append(queue)
                yield group

    def _new_changes(self, group: Group, size: int) -> Iterator[Group]:
        for changed in self._changes(group, size):
            if self._is_new(changed, size):
                yield changed

    def _changes(self, group: Group, size: int) -> Iterator[Group]:
        """The group with one more member, filled up, or with one member exchanged."""
        outside = self._machines.keys() - group
        others = sorted(outside, key=lambda member: (-self._promise[member], member))
        larger = [group | self._with_its_group(member) for member in others]
        exchanged = [(group - {old}) | {new} for new in others for old in sorted(group)]
        self._random.shuffle(exchanged)
        yield from larger[:ADDITIONS_BEFORE_FILLING]
        yield self._filled(group, others, size)
        yield from larger[ADDITIONS_BEFORE_FILLING:]
        yield from exchanged

    def _with_its_group(self, member: CostSource) -> Group:
        """The chosen group that counts this member's cost, or else the member alone."""
        if member in self._own:
            for group in self.chosen:
                if member in group:
                    return group
        return frozenset([member])

    def _filled(self, group: Group, members: list[CostSource], size: int) -> Group:
        """The group with as many of these members as fit, but for the objective's own options.

        Some members gain nothing until others join them.
        """
        for member in members:
            if member in self._own:
                continue
            larger = group | {member}
            if larger in self._duals or self._graph(larger, size):
                group = larger
        return group

    def _is_new(self, group: Group, size: int) -> bool:
        """Whether the group is not solved yet, and no part of it is known to be too large."""
        for part, failed_size in self._too_large.items():
            if failed_size >= size and part <= group:
                return False
        return group not in self._duals

    def _graph(self, group: Group, size: int) -> JointGraph | None:
        """The group's graph, if the group is new and the graph fits that size."""
        if not self._is_new(group, size):
            return None
        members = {member: self._machines[member] for member in sorted(group)}
        most_work = min(size, MOST_WORK_CHECKED // self._instance.cars)
        graph = build(self._instance, self._objective, self.assumes, members, most_work)
        if not graph:
            self._too_large[group] = size
        return graph

    def _cost_on(self, group: Group) -> int:
        """What the best sequence costs on that part of the objective which the group counts."""
        incumbent = self._incumbent
        if self._counts_colours:
            return incumbent.cost_of(self._objective)
        return sum(
            int(window_costs(self._instance, incumbent.sequence, member.number).sum())
            for member in group & self._own
        )

    def _gap(self, group: Group) -> int:
        bound = self._duals[group].bound if group in self._duals else 0
        return self._cost_on(group) - bound

    def _parent(self, group: Group) -> Group:
        """The best of the solved groups that lie within this one, or else the empty group."""
        within = (known for known in self._duals if known < group)
        return max(within, key=lambda known: self._duals[known].value, default=frozenset())

    def _to_beat(self, group: Group) -> float:
        """The value below which the group would leave the best packing as it is."""
        # It must beat any chosen group that it could replace outright.
        replaced_values = []
        for rival in self.chosen:
            rival_options = rival & self._own
            competes = self._counts_colours or rival_options & group
            if competes and rival_options <= group:
                replaced_values.append(self._duals[rival].value)
        # And with the best of the bounds that can stand beside it, it must beat the whole packing.
        counted = self._counted(group)
        beside = _best_packing([item for item in self._items if counted.isdisjoint(item.counted)])
        return max(max(replaced_values, default=0), self._merit - beside.merit - ROUNDING)

    def _counted(self, group: Group) -> frozenset[int]:
        """The options whose cost the group counts, or else ALL_COLOURS."""
        options = [member.number for member in group & self._own]
        return frozenset(options or [ALL_COLOURS])

    def _try(self, group: Group, size: int) -> Task[bool]:
        """Solves the dual of the group's graph, and returns whether it did.

        It does not if the graph is known or too large, or if the best sequence costs so little on
        it that no bound could gain.
        """
        if self.is_met or not self._is_new(group, size):
            return False
        worth = self._to_beat(group)
        if self._cost_on(group) <= math.ceil(worth):
            return False
        graph = self._graph(group, size)
        if not graph:
            return False
        dual = JointDual(graph, self._incumbent.sequence)
        yield from dual.feasible(worth)
        may_rise = 0 <= dual.bound - dual.value < NEAR_THE_BOUND
        may_matter = worth - 1 < dual.value < dual.ceiling
        if may_rise and may_matter and graph.work * self._instance.cars <= MOST_WORK_AT_FULL_LENGTH:
            yield from dual.at_full_length()
        self._duals[group] = dual
        self._choose()
        return True

    def _choose(self) -> None:
        """Posts the best packing of the groups' bounds, and of those that assume nothing.

        A group is chosen by its bound before branching, since a larger one may have no tree yet.
        """
        known = self._incumbent.proofs[self._objective].groups
        self._plain_bounds |= {bound for bound in known if bound.is_of_options_alone}
        items = [
            _Item(frozenset(plain.options), plain.bound, plain) for plain in self._plain_bounds
        ]
        for group, dual in self._duals.items():
            # Of two with one bound, the higher value has the better chance, and then the smaller.
            merit = dual.bound + (dual.value - dual.bound) / 2 - MERIT_PER_MEMBER * len(group)
            items.append(_Item(self._counted(group), merit, group))
        self._items = [item for item in items if item.merit > 0]
        self._merit, origins = _best_packing(self._items)
        self.chosen = [origin for origin in origins if isinstance(origin, frozenset)]
        plain_bounds = tuple(origin for origin in origins if isinstance(origin, GroupBound))
        joint = tuple(
            self._trees.get(group, self._duals[group]).certificate() for group in self.chosen
        )
        self._incumbent.prove(self._objective, Proof(plain_bounds, joint=joint), SOURCE)


def _best_packing(items: list[_Item]) -> _Packing:
    """Disjoint items of the most merit, or nearly.

    This is dynamic programming over the sets of options that are counted, of which only the best
    are kept. The items with the most merit for each option come first.
    """
    best: dict[frozenset[int], _Packing] = {frozenset(): _Packing(0.0, [])}
    for item in sorted(items, key=lambda item: -item.merit / len(item.counted)):
        for taken, packing in list(best.items()):
            if not taken.isdisjoint(item.counted):
                continue
            counted = taken | item.counted
            merit = packing.merit + item.merit
            to_beat = best[counted].merit if counted in best else 0
            if merit > to_beat:
                best[counted] = _Packing(merit, [*packing.origins, item.origin])
        ranked = sorted(best.items(), key=lambda entry: -entry[1].merit)
        best = dict(ranked[:PACKINGS_KEPT])
    return max(best.values(), key=lambda packing: packing.merit)
