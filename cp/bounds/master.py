"""The master LP of our column generations, solved in its dual form: by cutting planes.

A column is a walk from the start, or a cycle. The primal mixes one walk and any cycles so as to use
what is needed of each resource, at the least cost. Its duals are the Lagrange multipliers.
"""

from typing import NamedTuple

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from carseq.clocks.counting import count_work

SETTINGS = "use_dual_simplex:true max_deterministic_time:0.2 use_scaling:false"
LARGEST_SHIFT = 10_000.0  # It is above any car's cost, and keeps an LP without cycles finite.
LP_ERROR, NO_WEIGHT = 1e-6, 1e-9
# Every column slows every solve. So once there are this many new ones for each multiplier, those
# go that the last few solves have not used.
COLUMNS_PER_MULTIPLIER, IDLE_SOLVES = 6, 8
# For a solve and each of its multipliers; for a pivot and each entry; for an entry that is added.
SOLVE_NANOSECONDS, PIVOT_NANOSECONDS, ENTRY_NANOSECONDS = 10_000, 2, 2000


class WalkColumn(NamedTuple):
    """`usage` has an entry for each resource. `arcs` are kept for the caller."""

    cost: float
    usage: np.ndarray
    is_cycle: bool
    arcs: np.ndarray | None = None


class Solution(NamedTuple):
    """`held_back` says for each multiplier whether a limit keeps it from raising the `value`."""

    value: float
    multipliers: np.ndarray
    held_back: np.ndarray
    cheapest_walk: float

    @property
    def at_edge(self) -> bool:
        return bool(self.held_back.any())


class Master:
    """Maximises `multipliers . needed` plus the least reduced cost of a walk, while no cycle has a
    negative one. GLOP stays warm between solves."""

    def __init__(self, needed: np.ndarray) -> None:
        self.needed = needed
        self._columns: dict[bytes, WalkColumn] = {}
        self._used_at: dict[bytes, int] = {}
        self._solves, self._value, self._has_fallen = 0, np.inf, False
        self._rebuild()

    @property
    def mixture(self) -> list[tuple[WalkColumn, float]]:
        """The columns of the last primal solution, and how often it takes each."""
        columns = list(self._columns.values())
        return [(columns[k], self._weights[k]) for k in np.flatnonzero(self._weights)]

    def add(self, column: WalkColumn) -> bool:
        """Returns whether it is new."""
        key = column.usage.tobytes() + b"%d %d" % (column.cost, column.is_cycle)
        is_new = key not in self._columns
        if is_new:
            self._columns[key], self._used_at[key] = column, self._solves
            self._add_row(column)
        return is_new

    def need(self, needed: np.ndarray) -> None:
        """Changes what is needed, and keeps the columns."""
        self.needed, objective = needed, self._solver.Objective()
        objective.SetCoefficient(self._shift, float(needed.sum()))
        for multiplier, amount in zip(self._multipliers, needed.tolist(), strict=True):
            objective.SetCoefficient(multiplier, amount)

    def solve(self, lowest: np.ndarray, highest: np.ndarray, shift: float = 0) -> Solution | None:
        """The best multipliers within the limits, but for a `shift` of them all by up to so much.
        None if GLOP gives up."""
        # Dropping columns while the value stands still could go round in circles.
        if len(self._columns) > self._crowd and self._has_fallen:
            recent = (k for k in self._columns if self._used_at[k] > self._solves - IDLE_SOLVES)
            self._columns = {key: self._columns[key] for key in recent}
            self._rebuild()
        for _ in range(2):  # A solve that stalls is begun afresh.
            self._shift.SetBounds(-shift, shift)
            limits = zip(self._multipliers, lowest.tolist(), highest.tolist(), strict=True)
            for multiplier, low, high in limits:
                multiplier.SetBounds(low, high)
            status, pivots = self._solver.Solve(self._parameters), self._solver.iterations()
            count_work(SOLVE_NANOSECONDS * len(lowest))
            count_work(PIVOT_NANOSECONDS * pivots * len(lowest) * len(self._columns))
            if status == pywraplp.Solver.OPTIMAL:
                return self._solution()
            self._rebuild()
        return None

    def near(self, centre: np.ndarray, radius: float, may_shift: bool) -> Solution | None:
        """For resources that are the kinds of car. Adding one number to all their multipliers
        changes nothing for a whole sequence, so that of the commonest kind stays where it is."""
        reach = np.where(np.arange(len(centre)) == self.needed.argmax(), 0, radius)
        return self.solve(centre - reach, centre + reach, LARGEST_SHIFT * may_shift)

    def _solution(self) -> Solution:
        answer = linear_solver_pb2.MPSolutionResponse()
        self._solver.FillSolutionResponseProto(answer)
        cheapest_walk, shift, *multipliers = answer.variable_value
        self._has_fallen = answer.objective_value < self._value - LP_ERROR
        self._value, self._solves = answer.objective_value, self._solves + 1
        weights, keys = np.abs(answer.dual_value), list(self._columns)
        self._weights = np.where(weights > NO_WEIGHT, weights, 0)
        self._used_at |= {keys[k]: self._solves for k in np.flatnonzero(self._weights)}
        held_back = np.abs(answer.reduced_cost[2:]) > LP_ERROR
        return Solution(self._value, np.array(multipliers) + shift, held_back, cheapest_walk)

    def _rebuild(self) -> None:
        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        solver.SetSolverSpecificParametersAsString(SETTINGS)
        self._parameters = parameters = pywraplp.MPSolverParameters()
        parameters.SetIntegerParam(parameters.PRESOLVE, parameters.PRESOLVE_OFF)
        self._weights = np.empty(0)
        self._crowd = len(self._columns) + COLUMNS_PER_MULTIPLIER * (len(self.needed) + 8)
        self._walk = solver.NumVar(-solver.infinity(), solver.infinity(), "")
        self._shift = solver.NumVar(0, 0, "")
        self._multipliers = [solver.NumVar(0, 0, "") for _ in self.needed]
        solver.Objective().SetMaximization()
        solver.Objective().SetCoefficient(self._walk, 1)
        self.need(self.needed)
        for column in self._columns.values():
            self._add_row(column)

    def _add_row(self, column: WalkColumn) -> None:
        row = self._solver.Constraint(-self._solver.infinity(), column.cost)
        row.SetCoefficient(self._walk, int(not column.is_cycle))
        row.SetCoefficient(self._shift, int(column.usage.sum()))
        used = np.flatnonzero(column.usage)
        count_work(ENTRY_NANOSECONDS * (len(used) + 10))
        for k, amount in zip(used.tolist(), column.usage[used].tolist(), strict=True):
            row.SetCoefficient(self._multipliers[k], amount)
