"""The master LP of our column generations, solved in its dual form: by cutting planes.

A column is a walk from the start, or a cycle. The primal mixes one walk and any cycles so as to use
what is needed of each resource, at the least cost. Its duals are the Lagrange multipliers. Here
those are the variables, and each column is a constraint:

    maximise          multipliers . needed + cheapest_walk
    for each walk:    multipliers . usage + cheapest_walk <= cost
    for each cycle:   multipliers . usage <= cost

One more variable, the *shift*, is added to all multipliers, and is not bound by their limits.
"""

from typing import NamedTuple

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from carseq.clocks.counting import count_work

SETTINGS = "use_dual_simplex:true max_deterministic_time:0.2 use_scaling:false"
LARGEST_SHIFT = 10_000.0  # It is above any car's cost, and keeps an LP without cycles finite.
LP_ERROR = 1e-6  # A smaller change of the value, or reduced cost, counts as none.
NO_WEIGHT = 1e-9  # A column that is taken no more often counts as unused.
# Every column slows every solve. So once there are this many new ones for each multiplier, those
# go that the last `IDLE_SOLVES` have not used. If either is raised, the LP stays larger, and fewer
# columns have to be found again.
COLUMNS_PER_MULTIPLIER = 6
IDLE_SOLVES = 8
SPARE_MULTIPLIERS = 8  # These are counted in for that limit. With more, small LPs keep more.
SOLVE_NANOSECONDS = 10_000  # for each multiplier in a solve
PIVOT_NANOSECONDS = 2  # for each entry in a pivot
ENTRY_NANOSECONDS = 2000  # for an entry that is added
ENTRIES_PER_ROW = 10  # A new row takes as long as so many entries.


class WalkColumn(NamedTuple):
    """A walk from the start, or a cycle."""

    cost: float
    usage: np.ndarray  # per resource
    is_cycle: bool
    arcs: np.ndarray | None = None  # These are only kept for the caller.


class Solution(NamedTuple):
    """The master LP's optimum within some limits on the multipliers. Nothing here is scaled."""

    value: float
    multipliers: np.ndarray
    held_back: np.ndarray  # per multiplier: whether a limit keeps it from raising the value
    cheapest_walk: float  # the least reduced cost of the known walks from the start

    @property
    def at_edge(self) -> bool:
        """Whether wider limits might give a higher value."""
        return bool(self.held_back.any())


class Master:
    """The master LP, for what is `needed` of each resource. GLOP stays warm between solves."""

    def __init__(self, needed: np.ndarray) -> None:
        self.needed = needed
        self._columns: dict[bytes, WalkColumn] = {}
        self._used_at: dict[bytes, int] = {}  # per column: the last solve that took it
        self._solves = 0
        self._value = np.inf
        self._has_fallen = False  # whether the last solve lowered the value
        self._rebuild()

    @property
    def mixture(self) -> list[tuple[WalkColumn, float]]:
        """The columns of the last primal solution, and how often it takes each."""
        columns = list(self._columns.values())
        return [(columns[k], self._weights[k]) for k in np.flatnonzero(self._weights)]

    def add(self, column: WalkColumn) -> bool:
        """Adds the column, unless one with its usage and cost is known. Returns whether it did."""
        key = column.usage.tobytes() + b"%d %d" % (column.cost, column.is_cycle)
        if key in self._columns:
            return False
        self._columns[key] = column
        self._used_at[key] = self._solves
        self._add_row(column)
        return True

    def need(self, needed: np.ndarray) -> None:
        """Changes what is needed, and keeps the columns."""
        self.needed = needed
        objective = self._solver.Objective()
        objective.SetCoefficient(self._shift, float(needed.sum()))
        for multiplier, amount in zip(self._multipliers, needed.tolist(), strict=True):
            objective.SetCoefficient(multiplier, amount)

    def solve(self, lowest: np.ndarray, highest: np.ndarray, shift: float = 0) -> Solution | None:
        """The best multipliers within the limits, but for a `shift` of them all by up to so much.

        None if GLOP gives up.
        """
        # Dropping columns while the value stands still could go round in circles.
        if len(self._columns) > self._most_columns and self._has_fallen:
            self._drop_idle_columns()
        for _ in range(2):  # A solve that stalls is begun afresh, once.
            self._shift.SetBounds(-shift, shift)
            limits = zip(self._multipliers, lowest.tolist(), highest.tolist(), strict=True)
            for multiplier, low, high in limits:
                multiplier.SetBounds(low, high)
            status = self._solver.Solve(self._parameters)
            pivots = self._solver.iterations()
            count_work(SOLVE_NANOSECONDS * len(lowest))
            count_work(PIVOT_NANOSECONDS * pivots * len(lowest) * len(self._columns))
            if status == pywraplp.Solver.OPTIMAL:
                return self._solution()
            self._rebuild()
        return None

    def near(self, centre: np.ndarray, radius: float, may_shift: bool) -> Solution | None:
        """Solves within a box around the centre, where the resources are the kinds of car.

        Adding one number to all their multipliers changes nothing for a whole sequence. So the box
        gives no room to the multiplier of the commonest kind.
        """
        is_commonest = np.arange(len(centre)) == self.needed.argmax()
        reach = np.where(is_commonest, 0, radius)
        shift = LARGEST_SHIFT if may_shift else 0.0
        return self.solve(centre - reach, centre + reach, shift)

    def _drop_idle_columns(self) -> None:
        self._columns = {
            key: column
            for key, column in self._columns.items()
            if self._used_at[key] > self._solves - IDLE_SOLVES
        }
        self._rebuild()

    def _solution(self) -> Solution:
        """Reads GLOP's answer, and notes which columns it uses."""
        answer = linear_solver_pb2.MPSolutionResponse()
        self._solver.FillSolutionResponseProto(answer)
        self._has_fallen = answer.objective_value < self._value - LP_ERROR
        self._value = answer.objective_value
        self._solves += 1
        weights = np.abs(answer.dual_value)
        self._weights = np.where(weights > NO_WEIGHT, weights, 0)
        keys = list(self._columns)
        for used in np.flatnonzero(self._weights):
            self._used_at[keys[used]] = self._solves
        # The variables come as `_rebuild` made them, with the multipliers behind two others.
        cheapest_walk, shift, *multipliers = answer.variable_value
        held_back = np.abs(answer.reduced_cost[2:]) > LP_ERROR
        return Solution(self._value, np.array(multipliers) + shift, held_back, cheapest_walk)

    def _rebuild(self) -> None:
        """Starts a new solver with the present columns."""
        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        solver.SetSolverSpecificParametersAsString(SETTINGS)
        self._parameters = parameters = pywraplp.MPSolverParameters()
        parameters.SetIntegerParam(parameters.PRESOLVE, parameters.PRESOLVE_OFF)
        self._weights = np.empty(0)
        room = COLUMNS_PER_MULTIPLIER * (len(self.needed) + SPARE_MULTIPLIERS)
        self._most_columns = len(self._columns) + room
        self._cheapest_walk = solver.NumVar(-solver.infinity(), solver.infinity(), "")
        self._shift = solver.NumVar(0, 0, "")
        self._multipliers = [solver.NumVar(0, 0, "") for _ in self.needed]
        solver.Objective().SetMaximization()
        solver.Objective().SetCoefficient(self._cheapest_walk, 1)
        self.need(self.needed)
        for column in self._columns.values():
            self._add_row(column)

    def _add_row(self, column: WalkColumn) -> None:
        """Adds the constraint that the column is in the dual form."""
        row = self._solver.Constraint(-self._solver.infinity(), column.cost)
        row.SetCoefficient(self._cheapest_walk, 0 if column.is_cycle else 1)
        row.SetCoefficient(self._shift, int(column.usage.sum()))
        used = np.flatnonzero(column.usage)
        count_work(ENTRY_NANOSECONDS * (len(used) + ENTRIES_PER_ROW))
        for resource, amount in zip(used.tolist(), column.usage[used].tolist(), strict=True):
            row.SetCoefficient(self._multipliers[resource], amount)
