"""The cutting-plane model of the bound as a function of the prices."""

from typing import NamedTuple

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

SETTINGS = "use_dual_simplex:true max_time_in_seconds:0.3"  # a stalled solve is begun afresh
MOST_SHIFT = 10_000.0  # above any car's cost; it keeps a model without cycles finite
LP_ERROR, NO_WEIGHT = 1e-6, 1e-9
IDLE_SOLVES = 10  # after which a cut may go
CUTS_PER_KIND = 8  # past that many, idle ones go: every cut slows every solve


class Model(NamedTuple):
    """The model's maximum, and where it is."""

    value: float
    prices: np.ndarray
    at_edge: bool  # whether the limits on the prices hold it back


class _Cut(NamedTuple):
    arcs: np.ndarray
    cost: float
    counts: np.ndarray
    is_cycle: bool


class Master:
    """Maximises `prices . demand` plus the cheapest priced walk, while no cycle gains.

    Its dual mixes walks and cycles so that they meet the demand. GLOP stays warm.
    """

    def __init__(self, demand: np.ndarray) -> None:
        self._demand = demand
        self._cuts: dict[bytes, _Cut] = {}
        self._used_at: dict[bytes, int] = {}
        self._weights, self._solves = np.empty(0), 0
        self._rebuild()

    @property
    def mixture(self) -> list[tuple[np.ndarray, float]]:
        """The walks and cycles of the last answer, and how often it takes each."""
        cuts = list(self._cuts.values())
        return [(cuts[k].arcs, self._weights[k]) for k in np.flatnonzero(self._weights)]

    def add(self, arcs: np.ndarray, cost: float, kinds: np.ndarray, is_cycle: bool = False) -> bool:
        """Returns whether the cut is new."""
        counts = np.bincount(kinds, minlength=len(self._demand))
        key = counts.tobytes() + b"%d %d" % (cost, is_cycle)
        if new := key not in self._cuts:
            self._cuts[key] = cut = _Cut(arcs, float(cost), counts, is_cycle)
            self._used_at[key] = self._solves
            self._add_row(cut)
        return new

    def best_within(self, centre: np.ndarray, radius: float, may_shift: bool) -> Model | None:
        """The maximum near `centre`, or near any shift of all its prices; None if GLOP gives up."""
        self._drop_idle_cuts()
        offsets = centre - centre[self._anchor]
        for _ in range(2):
            for price, value in zip(self._prices, offsets.tolist(), strict=True):
                price.SetBounds(value - radius, value + radius)
            self._prices[self._anchor].SetBounds(0, 0)
            if not may_shift:
                self._shift.SetBounds(centre[self._anchor], centre[self._anchor])
            if self._solver.Solve(self._parameters) == pywraplp.Solver.OPTIMAL:
                return self._answer()
            self._rebuild()
        return None

    def _answer(self) -> Model:
        self._solver.FillSolutionResponseProto(answer := linear_solver_pb2.MPSolutionResponse())
        _, shift, *prices = answer.variable_value
        weights, self._solves = np.abs(answer.dual_value), self._solves + 1
        self._weights, keys = np.where(weights > NO_WEIGHT, weights, 0), list(self._cuts)
        for cut in np.flatnonzero(self._weights):
            self._used_at[keys[cut]] = self._solves
        at_edge = np.abs(answer.reduced_cost).max() > LP_ERROR
        return Model(answer.objective_value, np.array(prices) + shift, bool(at_edge))

    def _drop_idle_cuts(self) -> None:
        if len(self._cuts) > self._crowd:
            recent = (key for key in self._cuts if self._used_at[key] > self._solves - IDLE_SOLVES)
            self._cuts = {key: self._cuts[key] for key in recent}
            self._rebuild()

    def _rebuild(self) -> None:
        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        solver.SetSolverSpecificParametersAsString(SETTINGS)
        self._parameters = parameters = pywraplp.MPSolverParameters()
        parameters.SetIntegerParam(parameters.PRESOLVE, parameters.PRESOLVE_OFF)
        self._anchor, self._weights = int(self._demand.argmax()), np.empty(0)
        self._crowd = len(self._cuts) + CUTS_PER_KIND * (len(self._demand) + 2)
        self._walk = solver.NumVar(-solver.infinity(), solver.infinity(), "")
        self._shift = solver.NumVar(-MOST_SHIFT, MOST_SHIFT, "")
        self._prices = [solver.NumVar(0, 0, "") for _ in self._demand]
        objective = solver.Objective()
        objective.SetMaximization()
        objective.SetCoefficient(self._walk, 1)
        objective.SetCoefficient(self._shift, float(self._demand.sum()))
        for price, demand in zip(self._prices, self._demand.tolist(), strict=True):
            objective.SetCoefficient(price, demand)
        for cut in self._cuts.values():
            self._add_row(cut)

    def _add_row(self, cut: _Cut) -> None:
        row = self._solver.Constraint(-self._solver.infinity(), cut.cost)
        row.SetCoefficient(self._walk, int(not cut.is_cycle))
        row.SetCoefficient(self._shift, int(cut.counts.sum()))
        for price, count in zip(self._prices, cut.counts.tolist(), strict=True):
            if count:
                row.SetCoefficient(price, count)
