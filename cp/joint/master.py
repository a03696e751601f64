"""The linear programme that sets a joint graph's prices, from the walks and cycles found so far."""

from typing import NamedTuple

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

SETTINGS = "use_dual_simplex:true max_time_in_seconds:0.5 use_scaling:false"
IDLE_SOLVES = 6  # after which a column may go
COLUMNS_PER_PRICE = 5  # past that many, idle ones go: every column slows every solve


class Column(NamedTuple):
    cost: float
    usage: np.ndarray
    is_cycle: bool


class Master:
    """Maximises `prices . needed` plus the cheapest priced walk, while no cycle gains."""

    def __init__(self, needed: np.ndarray) -> None:
        self._needed = needed
        self._columns: dict[bytes, Column] = {}
        self._used_at: dict[bytes, int] = {}
        self._solves, self.cheapest_walk = 0, 0.0
        self._value, self._has_fallen = np.inf, False
        self.pull = np.zeros(len(needed))  # of each price against its limit
        self._rebuild()

    def add(self, column: Column) -> bool:
        """Returns whether it is new."""
        key = column.usage.tobytes() + b"%d %d" % (column.cost, column.is_cycle)
        if new := key not in self._columns:
            self._columns[key], self._used_at[key] = column, self._solves
            self._add_row(column)
        return new

    def solve(self, lowest: np.ndarray, highest: np.ndarray) -> tuple[float, np.ndarray] | None:
        """The maximum for prices within those limits, and where it is; None if GLOP gives up."""
        # Dropping columns while the value stands still could go round in circles.
        if len(self._columns) > self._crowd and self._has_fallen:
            recent = (k for k in self._columns if self._used_at[k] > self._solves - IDLE_SOLVES)
            self._columns = {key: self._columns[key] for key in recent}
            self._rebuild()
        for _ in range(2):
            for price, low, high in zip(
                self._prices, lowest.tolist(), highest.tolist(), strict=True
            ):
                price.SetBounds(low, high)
            if self._solver.Solve(self._parameters) == pywraplp.Solver.OPTIMAL:
                return self._answer()
            self._rebuild()
        return None

    def _answer(self) -> tuple[float, np.ndarray]:
        self._solver.FillSolutionResponseProto(answer := linear_solver_pb2.MPSolutionResponse())
        self.cheapest_walk, *prices = answer.variable_value
        self._has_fallen = answer.objective_value < self._value - 1e-6
        self._value, self.pull = answer.objective_value, np.abs(answer.reduced_cost[1:])
        self._solves, keys, uses = self._solves + 1, list(self._columns), np.abs(answer.dual_value)
        self._used_at |= {keys[k]: self._solves for k in np.flatnonzero(uses > 1e-9)}
        return answer.objective_value, np.array(prices)

    def _rebuild(self) -> None:
        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        solver.SetSolverSpecificParametersAsString(SETTINGS)
        self._parameters = parameters = pywraplp.MPSolverParameters()
        parameters.SetIntegerParam(parameters.PRESOLVE, parameters.PRESOLVE_OFF)
        self._crowd = len(self._columns) + COLUMNS_PER_PRICE * (len(self._needed) + 10)
        self._walk = solver.NumVar(-solver.infinity(), solver.infinity(), "")
        self._prices = [solver.NumVar(0, 0, "") for _ in self._needed]
        objective = solver.Objective()
        objective.SetMaximization()
        objective.SetCoefficient(self._walk, 1)
        for price, needed in zip(self._prices, self._needed.tolist(), strict=True):
            objective.SetCoefficient(price, needed)
        for column in self._columns.values():
            self._add_row(column)

    def _add_row(self, column: Column) -> None:
        row = self._solver.Constraint(-self._solver.infinity(), column.cost)
        row.SetCoefficient(self._walk, int(not column.is_cycle))
        used = np.flatnonzero(column.usage)
        for k, amount in zip(used.tolist(), column.usage[used].tolist(), strict=True):
            row.SetCoefficient(self._prices[k], amount)
