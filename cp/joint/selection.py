"""Chooses which options and rules share a joint graph, by what each gains.

The colour changes get the best single group. The bounds on ratios add up over groups that share
none of the objective's own options.
"""

import math
import random
from collections.abc import Iterator, Mapping
from typing import Any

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
Group = frozenset[CostSource]
_Item = tuple[frozenset, float, Group | GroupBound]  # a bound: the options counted, and its merit
SIZES = (3_000, 30_000, 150_000, 500_000, 1_500_000)  # operations on lanes in one sweep
# A size times the cars, and a size times a tree's leaves: these limit the checker's work.
MOST_WORK_CHECKED, MOST_WORK_IN_A_TREE = 1_500_000_000, 15_000_000
FRUITLESS_SPLITS = 25  # in a row, after which a tree is given up
MOST_WORK_AT_FULL_LENGTH = 40_000_000
LEAST_GAIN = 0.1
ROUNDING = 0.5  # the most by which a group's merit passes its value
PATIENCE = 12  # groups in a row that gain nothing
ALL_COLOURS = -1  # in the place of the options that a group counts
PACKINGS_KEPT = 200
FRUITLESS = 0.5  # what a term's promise is multiplied by, when it gains nothing


class Selection:
    """For one objective, under the earlier values that it `assumes`."""

    def __init__(self, incumbent: Incumbent, objective: str, assumes: Mapping[str, int]) -> None:
        self._incumbent, self._objective, self.assumes = incumbent, objective, assumes
        instance = self._instance = incumbent.instance
        self._counts_colours = bool(instance.ranking[objective].colour_weight)
        self._machines = machines_by_member(instance, objective, assumes)
        # Only one group can count the colours, so its objective's other terms are plain members.
        own = () if self._counts_colours else instance.options_of(objective)
        self._own = frozenset(CostSource(False, j) for j in own).intersection(self._machines)
        self._duals: dict[Group, JointDual] = {}
        self._trees: dict[Group, RunTree] = {}
        self._too_large: dict[Group, int] = {}
        self._plain = {counting_bound(instance, j) for j in own}
        self._promise = {member: self._tightness(member) for member in self._machines}
        self._random = random.Random(0)
        self.chosen: list[Group] = []
        self._total, self._items = 0.0, list[_Item]()

    def _tightness(self, member: CostSource) -> float:
        if member.is_rule:
            return 0.5
        return min(1.0, self._instance.utilisation(member.number)) ** 2

    @property
    def is_met(self) -> bool:
        return self._incumbent.proofs[self._objective].bound >= self._incumbent.cost_of(
            self._objective
        )

    def begin(self, groups: list[Group]) -> Task[None]:
        """With groups that did well before, or else with all terms at once, if they are few."""
        for group in groups or [frozenset(self._machines)]:
            yield from self._try(
                group.intersection(self._machines), SIZES[-1] if groups else SIZES[1]
            )
        singles = self._own or self._machines
        for member in (
            sorted(singles, key=lambda member: -self._promise[member]) if not groups else ()
        ):
            yield from self._try(frozenset([member]), SIZES[-1])

    def improve(self, size: int) -> Task[None]:
        """Changes the chosen groups within that size, for as long as that pays."""
        idle, moves = 0, self._moves(size)
        while idle < PATIENCE and not self.is_met and (group := next(moves, None)):
            before, parent = self._total, self._parent(group)
            yield
            if not (yield from self._try(group, size)):
                continue
            gains = self._total > before + LEAST_GAIN
            for member in group - parent:
                self._promise[member] *= (
                    1 / FRUITLESS if gains else FRUITLESS ** (1 / len(group - parent))
                )
            idle, moves = (0, self._moves(size)) if gains else (idle + 1, moves)

    def branch(self) -> Task[None]:
        """Grows a tree for each chosen group whose graph has colours."""
        for group in self.chosen:
            if group in self._trees or not (root := self._duals[group]).graph.minds_colours:
                continue
            tree = self._trees[group] = RunTree(root)
            idle, most_splits = 0, MOST_WORK_IN_A_TREE // root.graph.work - 1
            while idle < FRUITLESS_SPLITS and tree.splits < most_splits and not self.is_met:
                before = tree.bound
                if not (yield from tree.split(self._cost_on(group))):
                    break
                idle = 0 if tree.bound > before else idle + 1
                if not idle:
                    self._choose()

    def _moves(self, size: int) -> Iterator[Group]:
        """The groups to try next. Each chosen one in turn is filled up, gains a member, or
        exchanges one.
        """
        loose = [frozenset([member]) for member in self._own.difference(*self.chosen)]
        groups = sorted([*self.chosen, *loose] or [frozenset()], key=self._gap, reverse=True)
        queues = [self._changes(group, size) for group in groups if self._gap(group) > 0]
        while queues:
            queue = queues.pop(0)
            group = next(queue, None)
            if group is not None:
                queues.append(queue)
                yield group

    def _changes(self, group: Group, size: int) -> Iterator[Group]:
        def with_its_group(member: CostSource) -> Group:
            own = (other for other in self.chosen if member in other & self._own)
            return next(own, frozenset([member]))

        others = sorted(self._machines.keys() - group, key=lambda t: (-self._promise[t], t))
        larger = [group | with_its_group(member) for member in others]
        exchanged = [group - {old} | {new} for new in others for old in sorted(group)]
        self._random.shuffle(exchanged)
        for candidate in (*larger[:2], None, *larger[2:], *exchanged):
            candidate = candidate or self._filled(group, others, size)
            if self._is_new(candidate, size):
                yield candidate

    def _filled(self, group: Group, members: list[CostSource], size: int) -> Group:
        """The group with as many more members as fit, since some gain nothing until others join
        them.
        """
        for member in members:
            if member not in self._own and (
                group | {member} in self._duals or self._graph(group | {member}, size)
            ):
                group |= {member}
        return group

    def _is_new(self, group: Group, size: int) -> bool:
        fits = all(limit < size or not known <= group for known, limit in self._too_large.items())
        return fits and group not in self._duals

    def _graph(self, group: Group, size: int) -> JointGraph | None:
        if not self._is_new(group, size):
            return None
        members = {member: self._machines[member] for member in sorted(group)}
        most = min(size, MOST_WORK_CHECKED // self._instance.cars)
        graph = build(self._instance, self._objective, self.assumes, members, most)
        if not graph:
            self._too_large[group] = size
        return graph

    def _cost_on(self, group: Group) -> int:
        incumbent = self._incumbent
        if self._counts_colours:
            return incumbent.cost_of(self._objective)
        return sum(
            int(window_costs(self._instance, incumbent.sequence, t.number).sum())
            for t in group & self._own
        )

    def _gap(self, group: Group) -> int:
        return self._cost_on(group) - (self._duals[group].bound if group in self._duals else 0)

    def _parent(self, group: Group) -> Group:
        within = (known for known in self._duals if known < group)
        return max(within, key=lambda known: self._duals[known].value, default=frozenset())

    def _to_beat(self, group: Group) -> float:
        """The value below which the group would leave the best choice as it is."""
        rivals = (g for g in self.chosen if self._counts_colours or g & group & self._own)
        within = max((self._duals[g].value for g in rivals if g & self._own <= group), default=0)
        counted = self._counted(group)
        beside, _ = _best_packing([item for item in self._items if counted.isdisjoint(item[0])])
        return max(within, self._total - beside - ROUNDING)

    def _counted(self, group: Group) -> frozenset[int]:
        return frozenset([member.number for member in group & self._own] or [ALL_COLOURS])

    def _try(self, group: Group, size: int) -> Task[bool]:
        """Solves the dual of the group's graph, and returns whether it did. The graph may be known
        or too large, or the best order may cost so little on it that no bound could gain."""
        if self.is_met or not self._is_new(group, size):
            return False
        worth = self._to_beat(group)
        if not (self._cost_on(group) > math.ceil(worth) and (graph := self._graph(group, size))):
            return False
        dual = JointDual(graph, self._incumbent.sequence)
        yield from dual.feasible(worth)
        is_near = 0 <= dual.bound - dual.value < 0.5 and worth - 1 < dual.value < dual.ceiling
        if is_near and graph.work * self._instance.cars <= MOST_WORK_AT_FULL_LENGTH:
            yield from dual.at_full_length()
        self._duals[group] = dual
        self._choose()
        return True

    def _choose(self) -> None:
        """Posts the best choice of groups, among them those that assume nothing. A group is chosen
        by its bound before branching, since a larger one may have no tree yet."""
        known = self._incumbent.proofs[self._objective].groups
        self._plain |= {group for group in known if group.is_of_options_alone}
        items: list[_Item] = []
        for plain in self._plain:
            items.append((frozenset(plain.options), plain.bound, plain))
        for group, dual in self._duals.items():
            # Of two with one bound, the higher value has the better chance, and then the smaller.
            merit = dual.bound + (dual.value - dual.bound) / 2 - 1e-3 * len(group)
            items.append((self._counted(group), merit, group))
        self._items = [item for item in items if item[1] > 0]
        self._total, chosen = _best_packing(self._items)
        self.chosen = [item for item in chosen if isinstance(item, frozenset)]
        groups = tuple(item for item in chosen if isinstance(item, GroupBound))
        joint = tuple(self._trees.get(g, self._duals[g]).certificate() for g in self.chosen)
        self._incumbent.prove(self._objective, Proof(groups, joint=joint), SOURCE)


def _best_packing(items: list[_Item]) -> tuple[float, list[Any]]:
    """Disjoint items of the most merit, or nearly."""
    best: dict[frozenset, tuple[float, list[Any]]] = {frozenset(): (0.0, [])}
    for used, merit, item in sorted(items, key=lambda item: -item[1] / len(item[0])):
        for taken, (total, chosen) in list(best.items()):
            if taken.isdisjoint(used) and total + merit > best.get(taken | used, (0,))[0]:
                best[taken | used] = total + merit, [*chosen, item]
        best = dict(sorted(best.items(), key=lambda entry: -entry[1][0])[:PACKINGS_KEPT])
    return max(best.values(), key=lambda entry: entry[0])
