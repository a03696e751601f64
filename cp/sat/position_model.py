"""The position model: a Boolean per free position and kind of car. The other cars stay put."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from carseq.model import COLOUR, MUST, Instance
from carseq.run.replanning import Tether
from carseq.run.scheduler import Steps
from carseq.scoring import window_costs, window_loads
from cp.sat.rule_costs import RuleCosts
from cp.sat.sequential_counters import Counters, Literal, counter_size, negated

Sum = cp_model.LinearExpr


class Window(NamedTuple):
    """A slice of the free positions, the room that the fixed cars leave, and a cap on its cost."""

    first: int
    last: int
    room: int
    highest_cost: int


class PositionModel:
    """Reorders the cars that `order` has at the sorted positions `free`.

    `costs` holds an expression per objective, for the windows and neighbours that those positions
    touch. Building yields often, since a large model takes seconds.
    """

    def __init__(
        self,
        instance: Instance,
        order: np.ndarray,
        free: np.ndarray,
        objectives: Sequence[str],
        tether: Tether | None = None,
    ) -> None:
        self.model = cp_model.CpModel()
        self.costs: dict[str, Any] = {}
        self._instance, self._order, self._free = instance, order, free
        self.objectives = objectives
        self._options = [j for objective in objectives for j in instance.options_of(objective)]
        self._coloured = COLOUR in objectives or instance.batch_limit is not None
        cars = order[free]
        self._rules = [rule for objective in objectives for rule in instance.rules_of(objective)]
        marks = [m[cars] for r in self._rules for m in (r.marked, r.later) if m is not None]
        marks += [instance.allowed_positions[cars]] * instance.limits_positions
        reach = tether.allowed_positions(order)[free] if tether else None
        marks += [] if reach is None else [reach, cars]
        looks = np.column_stack(
            [
                instance.needs[cars][:, self._options],
                instance.colours[cars] * self._coloured,
                *marks,
            ]
        )
        _, first, self._kind_at, self._demand = np.unique(
            looks, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        self._class_of_kind = cars[first]
        self._reach = None if reach is None else reach[first]
        self._tether = tether
        self._places: list[list[cp_model.IntVar]] = []

    def size(self, with_counters: bool = False) -> int:
        """Roughly how many variables the model takes."""
        length = len(self._free)
        totals = [*self._demand, *self._demand @ self._needs[:, self._options]]
        counters = sum(counter_size(length, total) for total in totals) if with_counters else 0
        return (
            length * (len(self._demand) + 2 * len(self._options) + 2 * len(self._rules)) + counters
        )

    def build(
        self, with_counters: bool = False, no_conflicts_in: str | None = None, strict: bool = False
    ) -> Steps:
        """Counters make the model larger and much stronger; they need every position free.

        If `strict`, no window may cost more than it does now.
        """
        for _ in self._free:
            self._places.append([self.model.new_bool_var("") for _ in self._demand])
            self.model.add_exactly_one(self._places[-1])
            yield
        for kind, demand in enumerate(self._demand.tolist()):
            column = [place[kind] for place in self._places]
            if with_counters:
                yield from Counters(self.model, column, demand).build()
            else:
                self.model.add(Sum.sum(column) == demand)
        for objective in self.objectives:
            terms: list[Any] = []
            for option in self._instance.options_of(objective):
                windows = self._windows(option, objective == no_conflicts_in, strict)
                yield from self._add_windows(option, windows, with_counters, terms)
            yield from self._add_rules(objective, terms, objective == no_conflicts_in, strict)
            self.costs[objective] = Sum.sum(terms)
        if self._reach is not None:
            yield from self._rule_costs([], hard=True).add_limits(self._places, self._reach)
        if self._coloured:
            yield from self._add_colours()

    def hint(self, order: np.ndarray) -> None:
        """Hints the places; CP-SAT derives the other variables from them."""
        self.model.clear_hints()
        if self._tether and order is not self._order:  # there, a class does not tell the kind
            return
        kind_of = dict(zip(self._order[self._free].tolist(), self._kind_at.tolist(), strict=True))
        kinds = self._kind_at if self._tether else map(kind_of.get, order[self._free].tolist())
        for place, own in zip(self._places, kinds, strict=True):
            for kind, variable in enumerate(place):
                self.model.add_hint(variable, bool(kind == own))

    def order_from(self, values: np.ndarray) -> np.ndarray:
        shape = (len(self._free), len(self._demand))  # the places are the first variables
        kinds = values[: shape[0] * shape[1]].reshape(shape).argmax(axis=1)
        order, cars = self._order.copy(), self._order[self._free]
        slots = self._free[np.argsort(kinds, kind="stable")]
        order[slots] = cars[np.argsort(self._kind_at, kind="stable")]
        return order

    @property
    def _needs(self) -> np.ndarray:
        return self._instance.needs[self._class_of_kind]

    def _holds_any(self, kinds: np.ndarray) -> list[Literal]:
        """For each free position, whether its car is of one of the marked kinds."""
        if kinds.all() or not kinds.any():
            return [bool(kinds.any())] * len(self._free)
        marked, literals = np.flatnonzero(kinds).tolist(), []
        for place in self._places:
            literals.append(self.model.new_bool_var(""))
            self.model.add_exactly_one([~literals[-1], *(place[kind] for kind in marked)])
        return literals

    def _rule_costs(self, terms: list[Any], hard: bool) -> RuleCosts:
        return RuleCosts(self.model, self._order, self._free, terms, hard)

    def _add_rules(self, objective: str, terms: list[Any], hard: bool, strict: bool) -> Steps:
        instance, costs, classes = (
            self._instance,
            self._rule_costs(terms, hard),
            self._class_of_kind,
        )
        for rule in instance.rules_of(objective):
            marked = self._holds_any(rule.marked[classes])
            yield from costs.add_spans(rule, marked, strict)
            if rule.later is not None:
                yield from costs.add_precedence(rule, marked, self._holds_any(rule.later[classes]))
        if objective == MUST and instance.limits_positions:
            yield from costs.add_limits(self._places, instance.allowed_positions[classes])

    def _add_windows(
        self, option: int, windows: Counter[Window], with_counters: bool, terms: list[Any]
    ) -> Steps:
        needs, once = self._needs[:, option], self._instance.rule == "windows"
        has, total = self._holds_any(needs == 1), int(self._demand @ needs)
        counters = Counters(self.model, has, total) if with_counters else None
        if counters:
            yield from counters.build()
        for (first, last, room, highest_cost), repeats in windows.items():
            most = min(last - first, total) - room
            if most <= 0:
                continue
            # The window's cost in unary: a level is true if the cost reaches it.
            levels = [self.model.new_bool_var("") for _ in range(min(most, highest_cost))]
            terms += [repeats * level for level in levels]
            if counters:
                for extra, level in enumerate(levels or [False]):
                    counters.limit(first, last, room + extra, unless=level)
            else:
                allowed = room + (most if once else 1) * Sum.sum(levels)
                self.model.add(Sum.sum(has[first:last]) <= allowed)
            for lower, higher in pairwise(levels):
                self.model.add_implication(higher, lower)
            yield

    def _windows(self, option: int, hard: bool, strict: bool) -> Counter[Window]:
        instance, station = self._instance, self._instance.options[option]
        counted = instance.window_starts(option)
        starts = np.arange(counted.start, counted.stop)
        first, last = np.searchsorted(self._free, [starts, starts + station.window])
        so_far = np.concatenate([[0], np.cumsum(instance.needs[self._order[self._free], option])])
        fixed = window_loads(instance, self._order, option) - (so_far[last] - so_far[first])
        highest = 0 if hard else 1 if instance.rule == "windows" else station.window
        now = window_costs(instance, self._order, option)
        columns = [
            first,
            last,
            station.capacity - fixed,
            now if strict else np.full_like(now, highest),
        ]
        return Counter(map(Window._make, np.column_stack(columns)[last > first].tolist()))

    def _add_colours(self) -> Steps:
        instance, free = self._instance, self._free.tolist()
        fixed = dict(enumerate(instance.colours[self._order].tolist()))
        if instance.previous_colour >= 0:
            fixed |= dict.fromkeys(range(-max(1, instance.open_batch), 0), instance.previous_colour)
        borders = {b for p in free for b in (p, p + 1) if b - 1 in fixed and b in fixed}
        changes = {border: self.model.new_bool_var("") for border in sorted(borders)}
        self.costs[COLOUR] = Sum.sum(list(changes.values()))
        colour_of_kind = instance.colours[self._class_of_kind]
        for colour in sorted(
            {*colour_of_kind.tolist(), *(fixed[border - 1] for border in borders)}
        ):
            painted = dict(zip(free, self._holds_any(colour_of_kind == colour), strict=True))
            for border, change in changes.items():
                before, after = (painted.get(p, fixed[p] == colour) for p in (border - 1, border))
                self.model.add_bool_or([negated(before), after, change])
            if instance.batch_limit and colour in colour_of_kind:
                self._limit_batches(instance.batch_limit, painted, fixed, colour)
            yield

    def _limit_batches(
        self, limit: int, painted: dict[int, Literal], fixed: dict[int, int], colour: int
    ) -> None:
        line = range(-self._instance.open_batch, self._instance.cars)
        breaks = np.cumsum([0, *(p not in painted and fixed[p] != colour for p in line)])
        starts = line.start + np.flatnonzero(breaks[limit + 1 :] == breaks[: -limit - 1])
        literals = list(painted.values())
        spans = np.searchsorted(self._free, [starts, starts + limit + 1]).T.tolist()
        for first, last in sorted(set(map(tuple, spans))):
            self.model.add_bool_or([negated(literal) for literal in literals[first:last]])
