"""The flow model: CP-SAT counts each arc's uses, and an Eulerian path puts them in order."""

from typing import NamedTuple

import networkx as nx
import numpy as np
from ortools.sat.python import cp_model

from carseq.run.deadline import Deadline
from cp.graph.arcs import Arcs
from cp.sat.solver import solve_model

Sum = cp_model.LinearExpr
# The model is nearly a network flow: all of it belongs in the LP, and presolve finds little.
SETTINGS = {
    "cp_model_presolve": False,
    "linearization_level": 2,
    "add_lp_constraints_lazily": False,
}


class Outcome(NamedTuple):
    kinds: np.ndarray | None
    infeasible: bool


class FlowModel:
    """Is there a walk that meets the demand within the target? Its size does not grow with n."""

    def __init__(self, arcs: Arcs, demand: np.ndarray, target: int) -> None:
        self._arcs, self._cars, self._model = arcs, int(demand.sum()), cp_model.CpModel()
        affordable = np.where(arcs.cost, target // np.maximum(arcs.cost, 1), self._cars)
        most = np.minimum(demand[arcs.kind], affordable)
        self._uses = [self._model.new_int_var(0, limit, "") for limit in most.tolist()]
        ends = [self._model.new_bool_var("") for _ in range(arcs.states)]
        self._model.add_exactly_one(ends)
        leaving, entering = (self._sums(end, arcs.states) for end in (arcs.tail, arcs.head))
        for state, end in enumerate(ends):
            self._model.add(entering[state] + (state == 0) == leaving[state] + end)
        for used, wanted in zip(self._sums(arcs.kind, len(demand)), demand.tolist(), strict=True):
            self._model.add(used == wanted)
        self._model.add(Sum.weighted_sum(self._uses, arcs.cost.tolist()) <= target)

    def solve(self, deadline: Deadline, seed: int) -> Outcome:
        """Cuts off stray cycles as they turn up; the cuts stay for the next call."""
        while True:
            answer = solve_model(self._model, deadline, seed, SETTINGS)
            if answer.values is None:
                return Outcome(None, answer.infeasible)
            walk = self._multigraph(answer.values)
            strays = [part for part in nx.weakly_connected_components(walk) if 0 not in part]
            if not strays:
                path = nx.eulerian_path(walk, source=0, keys=True)
                return Outcome(np.array([kind for _, _, (kind, _) in path]), False)
            for states in strays:
                self._require_entry(list(states))

    def _sums(self, group_of_arc: np.ndarray, groups: int) -> list[cp_model.LinearExpr]:
        members: list[list[cp_model.IntVar]] = [[] for _ in range(groups)]
        for use, group in zip(self._uses, group_of_arc.tolist(), strict=True):
            members[group].append(use)
        return [Sum.sum(uses) for uses in members]

    def _multigraph(self, values: np.ndarray) -> nx.MultiDiGraph:
        arcs, walk = self._arcs, nx.MultiDiGraph()
        walk.add_node(0)
        for arc in np.flatnonzero(values[: len(self._uses)]):
            tail, head, kind = int(arcs.tail[arc]), int(arcs.head[arc]), int(arcs.kind[arc])
            for copy in range(values[arc]):
                walk.add_edge(tail, head, (kind, copy))
        return walk

    def _require_entry(self, states: list[int]) -> None:
        """These states are unused, or entered from outside."""
        leaves, enters = np.isin(self._arcs.tail, states), np.isin(self._arcs.head, states)
        inside, entries = (
            Sum.sum([self._uses[arc] for arc in np.flatnonzero(mask)])
            for mask in (leaves, enters & ~leaves)
        )
        used = self._model.new_bool_var("")
        self._model.add(inside == 0).only_enforce_if(~used)
        self._model.add(entries >= used)
