"""The flow model: CP-SAT counts each path's uses, and an Eulerian path joins them into a walk.

A *path* is a chain of the state graph's arcs between two *junctions*, which are the states with a
choice. The counts may also hold circuits that the walk from the start never meets. Such a *stray*
circuit is ruled out once it has turned up, as subtours are for the travelling salesman.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from carseq.clocks.deadline import Deadline
from cp.graph.paths import Paths
from cp.sat.solver import solve_model

# The model is nearly a network flow: all of it belongs in the LP, and presolve finds little.
SETTINGS = {
    "cp_model_presolve": False,
    "linearization_level": 2,
    "add_lp_constraints_lazily": False,
    "cut_level": 0,
}
ANY_WALK = {"stop_after_first_solution": True}


class Outcome(NamedTuple):
    """What one solve found.

    `tours` has the arcs of the walk from the start, and then those of each stray circuit. It is
    empty if there was no solution.
    """

    tours: list[np.ndarray]
    infeasible: bool
    optimal: bool


class FlowModel:
    """The cheapest walk that meets the `demand` for each kind of car, at no more than the `target`.

    Variable k is the number of uses of path k, from `least` to `most`. So the model's size does not
    grow with the number of cars. An arc whose kind of car is one past the demand's last adds no
    car. Repair builds a model for every solve, so the constraints go straight into CP-SAT's own
    format, which is quicker than its Python expressions.
    """

    def __init__(
        self,
        paths: Paths,
        demand: np.ndarray,
        target: int,
        least: np.ndarray | int = 0,
        most: np.ndarray | float = np.inf,
    ) -> None:
        self._paths = paths
        self._model = cp_model.CpModel()
        self._costs = paths.summed(paths.arcs.cost).astype(np.int64)
        cars = _cars_by_kind_and_path(paths, len(demand))
        affordable = _most_uses(np.vstack([cars, self._costs]), np.append(demand, target))
        self._most = np.maximum(np.minimum(most, affordable), least).astype(np.int64)
        for domain in np.column_stack(np.broadcast_arrays(least, self._most)).tolist():
            self._model.proto.variables.add().domain.extend(domain)

        self._conserve_flow()
        for by_path, wanted in zip(cars, demand.tolist(), strict=True):
            with_such_cars = np.flatnonzero(by_path > 0)
            self._add_linear(with_such_cars, by_path[with_such_cars], wanted, wanted)
        costly = np.flatnonzero(self._costs > 0)
        self._add_linear(costly, self._costs[costly], 0, target)
        # An objective steers the search, and makes even a proof of infeasibility quicker.
        self._model.proto.objective.vars.extend(costly.tolist())
        self._model.proto.objective.coeffs.extend(self._costs[costly].tolist())

    def limit(self, by_arc: np.ndarray, least: int, most: int, plus: Sequence[int] = ()) -> None:
        """Limits what a walk adds up to, in some other measure than the arcs' own cost.

        `plus` has the numbers of any variables from `shortfall` that are added to that sum.
        """
        amounts = self._paths.summed(by_arc).astype(np.int64)
        variables = np.append(np.flatnonzero(amounts), plus).astype(np.int64)
        factors = np.append(amounts[amounts > 0], np.ones(len(plus), np.int64))
        self._add_linear(variables, factors, least, most)

    def shortfall(self, most: int, cost: int) -> int:
        """The number of a new variable, by which a limit may be missed at a `cost` per unit."""
        variable = self._new_variable(most)
        self._model.proto.objective.vars.append(variable)
        self._model.proto.objective.coeffs.append(cost)
        return variable

    def hinted(self, uses: np.ndarray) -> "FlowModel":
        """Hints how often each path is used, and returns this model."""
        self._model.proto.solution_hint.vars.extend(list(range(len(uses))))
        self._model.proto.solution_hint.values.extend(uses.tolist())
        return self

    def solve(
        self, deadline: Deadline, random: np.random.Generator, settings: Mapping[str, object] = {}
    ) -> Outcome:
        """Solves once, and rules out the answer's stray circuits for the next solve."""
        seed = int(random.integers(2**31))
        answer = solve_model(self._model, deadline, seed, {**SETTINGS, **settings})
        if answer.values is None:
            return Outcome([], answer.infeasible, optimal=False)
        tours = self._paths.tours(answer.values[: len(self._costs)], random)
        for stray in tours[1:]:
            self._require_entry(self._paths.arcs.tail[stray])
        return Outcome(tours, infeasible=False, optimal=answer.optimal)

    def find_walk(
        self, deadline: Deadline, random: np.random.Generator
    ) -> tuple[np.ndarray | None, bool]:
        """The kinds of car along any walk, or None; and whether it is proven that there is none."""
        outcome = self.solve(deadline, random, ANY_WALK)
        while len(outcome.tours) > 1:
            outcome = self.solve(deadline, random, ANY_WALK)
        kinds = self._paths.arcs.kind[outcome.tours[0]] if outcome.tours else None
        return kinds, outcome.infeasible

    def _new_variable(self, most: int) -> int:
        variables = self._model.proto.variables
        variables.add().domain.extend([0, most])
        return len(variables) - 1

    def _add_linear(self, variables: np.ndarray, factors: np.ndarray, low: int, high: int) -> None:
        linear = self._model.proto.constraints.add().linear
        linear.vars.extend(variables.tolist())
        linear.coeffs.extend(factors.tolist())
        linear.domain.extend([low, high])

    def _conserve_flow(self) -> None:
        """Limits each junction's entries less its exits. The start may be left once more than it
        is entered, and then one other junction, where the walk ends, is entered once more."""
        paths = self._paths
        moving = np.flatnonzero(paths.tail != paths.head)
        # Each path that is no loop is listed twice: with +1 at its head, and with -1 at its tail.
        junctions = np.concatenate([paths.head[moving], paths.tail[moving]])
        by_junction = np.argsort(junctions, kind="stable")
        variables = np.tile(moving, 2)[by_junction]
        signs = np.repeat([1, -1], len(moving))[by_junction]
        ends = np.bincount(junctions).cumsum().tolist()
        for junction, (first, last) in enumerate(pairwise([0, *ends])):
            low, high = (-1, 0) if junction == 0 else (0, 1)
            self._add_linear(variables[first:last], signs[first:last], low, high)

    def _require_entry(self, states: np.ndarray) -> None:
        """Requires that these states are either unused, or entered from outside."""
        paths = self._paths
        starts_inside = np.isin(paths.arcs.tail[paths.first_arcs()], states)
        inside = np.flatnonzero(starts_inside)
        entries = np.flatnonzero(np.isin(paths.head, paths.tail[inside]) & ~starts_inside)
        is_used = self._new_variable(1)
        is_unused = -is_used - 1  # This is how CP-SAT's format negates a literal.

        self._add_linear(inside, np.ones_like(inside), 0, 0)
        constraints = self._model.proto.constraints
        constraints[len(constraints) - 1].enforcement_literal.append(is_unused)
        # The entries add up to `is_used` or more.
        signs = np.append(np.ones_like(entries), -1)
        self._add_linear(np.append(entries, is_used), signs, 0, int(self._most.sum()))


def _cars_by_kind_and_path(paths: Paths, kinds: int) -> np.ndarray:
    path, arc = paths.membership
    cars = np.zeros((kinds + 1, len(paths.members)), np.int64)
    np.add.at(cars, (paths.arcs.kind[arc], path), 1)
    return cars[:-1]  # The last row is for the arcs that add no car.


def _most_uses(needs: np.ndarray, supply: np.ndarray) -> np.ndarray:
    """How often each path can be used, if row k of `needs` has what one use takes of supply k."""
    uses = np.where(needs, supply[:, None] // np.maximum(needs, 1), np.inf)
    return uses.min(axis=0)
