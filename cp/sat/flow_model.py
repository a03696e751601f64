"""The flow model: CP-SAT counts each path's uses, and an Eulerian path puts them in order."""

from collections.abc import Mapping, Sequence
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
    """`tours` has the arcs of the walk from the start, then those of any stray circuits."""

    tours: list[np.ndarray]
    infeasible: bool
    optimal: bool


class FlowModel:
    """The cheapest walk that meets the demand within the target. Its size does not grow with n.

    An arc whose kind is one past the demand's last adds no car. Repair builds one for every solve,
    so the constraints go straight into CP-SAT's own format.
    """

    def __init__(
        self,
        paths: Paths,
        demand: np.ndarray,
        target: int,
        least: np.ndarray | int = 0,
        most: np.ndarray | float = np.inf,
    ) -> None:
        self._paths, self._model = paths, cp_model.CpModel()
        self._costs = paths.summed(paths.arcs.cost).astype(np.int64)
        every, (path, arc) = np.arange(len(paths.members)), paths.membership
        counts = np.zeros((len(demand) + 1, len(every)), np.int64)
        np.add.at(counts, (paths.arcs.kind[arc], path), 1)
        counts = counts[:-1]
        needs, supply = np.vstack([counts, self._costs]), np.append(demand, target)[:, None]
        most = np.minimum(most, np.where(needs, supply // np.maximum(needs, 1), np.inf).min(axis=0))
        self._most = np.maximum(most, least).astype(np.int64)
        for domain in np.column_stack(np.broadcast_arrays(least, self._most)).tolist():
            self._model.proto.variables.add().domain.extend(domain)
        self._conserve_flow()
        for row, wanted in zip(counts, demand.tolist(), strict=True):
            self._add(every[row > 0], row[row > 0], wanted, wanted)
        self._add(every[self._costs > 0], self._costs[self._costs > 0], 0, target)
        # An objective steers the search, and makes even a proof of infeasibility quicker.
        self._model.proto.objective.vars.extend(every[self._costs > 0].tolist())
        self._model.proto.objective.coeffs.extend(self._costs[self._costs > 0].tolist())

    def limit(self, by_arc: np.ndarray, least: int, most: int, plus: Sequence[int] = ()) -> None:
        """Limits what a walk adds up to, in some other measure than the arcs' own cost. The
        variables `plus` are added to that."""
        amounts = self._paths.summed(by_arc).astype(np.int64)
        variables = np.append(np.flatnonzero(amounts), plus).astype(np.int64)
        factors = np.append(amounts[amounts > 0], np.ones(len(plus), np.int64))
        self._add(variables, factors, least, most)

    def shortfall(self, most: int, cost: int) -> int:
        """A new variable, for a limit that may be missed at that cost for each unit."""
        proto = self._model.proto
        proto.variables.add().domain.extend([0, most])
        proto.objective.vars.append(len(proto.variables) - 1)
        proto.objective.coeffs.append(cost)
        return len(proto.variables) - 1

    def hinted(self, uses: np.ndarray) -> "FlowModel":
        self._model.proto.solution_hint.vars.extend(list(range(len(uses))))
        self._model.proto.solution_hint.values.extend(uses.tolist())
        return self

    def solve(
        self, deadline: Deadline, random: np.random.Generator, settings: Mapping[str, object] = {}
    ) -> Outcome:
        """The stray circuits of one answer are cut off for the next."""
        seed = int(random.integers(2**31))
        answer = solve_model(self._model, deadline, seed, {**SETTINGS, **settings})
        if answer.values is None:
            return Outcome([], answer.infeasible, False)
        tours = self._paths.tours(answer.values[: len(self._costs)], random)
        for stray in tours[1:]:
            self._require_entry(self._paths.arcs.tail[stray])
        return Outcome(tours, False, answer.optimal)

    def find_walk(
        self, deadline: Deadline, random: np.random.Generator
    ) -> tuple[np.ndarray | None, bool]:
        """A walk's kinds if one is found, and whether there is none."""
        while len((outcome := self.solve(deadline, random, ANY_WALK)).tours) > 1:
            pass
        kinds = self._paths.arcs.kind[outcome.tours[0]] if outcome.tours else None
        return kinds, outcome.infeasible

    def _add(self, variables: np.ndarray, factors: np.ndarray, low: int, high: int) -> None:
        linear = self._model.proto.constraints.add().linear
        linear.vars.extend(variables.tolist())
        linear.coeffs.extend(factors.tolist())
        linear.domain.extend([low, high])

    def _conserve_flow(self) -> None:
        """No junction is left more often than it is entered, so the walk ends at exactly one."""
        paths = self._paths
        moving = np.flatnonzero(paths.tail != paths.head)
        junction = np.concatenate([paths.head[moving], paths.tail[moving]])
        ranked = np.argsort(junction, kind="stable")
        variables, signs = np.tile(moving, 2)[ranked], np.repeat([1, -1], len(moving))[ranked]
        ends = np.bincount(junction).cumsum().tolist()
        for at, (first, last) in enumerate(zip([0, *ends], ends, strict=False)):
            self._add(variables[first:last], signs[first:last], -(at == 0), int(at > 0))

    def _require_entry(self, states: np.ndarray) -> None:
        """These states are unused, or entered from outside."""
        paths, proto = self._paths, self._model.proto
        leaves = np.isin(paths.arcs.tail[paths.first_arcs()], states)
        entries = np.flatnonzero(np.isin(paths.head, paths.tail[leaves]) & ~leaves)
        used, inside = len(proto.variables), np.flatnonzero(leaves)
        proto.variables.add().domain.extend([0, 1])
        self._add(inside, np.ones_like(inside), 0, 0)
        proto.constraints[len(proto.constraints) - 1].enforcement_literal.append(-used - 1)
        signs = np.append(np.ones_like(entries), -1)
        self._add(np.append(entries, used), signs, 0, int(self._most.sum()))
