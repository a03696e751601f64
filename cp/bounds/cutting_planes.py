"""The cutting-plane model of the bound as a function of the prices."""

import numpy as np
from ortools.linear_solver import pywraplp

SETTINGS = "use_dual_simplex:true max_time_in_seconds:0.3"  # a stalled solve is begun afresh


class Master:
    """Each walk caps the bound by `cost + prices . (demand - counts)`. GLOP stays warm."""

    def __init__(self, demand: np.ndarray) -> None:
        self._demand = demand
        self._cuts: dict[bytes, tuple[float, np.ndarray]] = {}
        self._rebuild()

    def add_walk(self, cost: float, counts: np.ndarray) -> bool:
        """Returns whether the cut is new."""
        cut = (cost, self._demand - counts)
        key = np.append(counts, cost).tobytes()
        if new := key not in self._cuts:
            self._cuts[key] = cut
            self._add_row(*cut)
        return new

    def best_within(self, centre: np.ndarray, radius: float) -> tuple[float, np.ndarray] | None:
        """The model's maximum near `centre` and its prices; None if GLOP gives up."""
        for _ in range(2):
            for price, value in zip(self._prices, centre.tolist(), strict=True):
                price.SetBounds(value - radius, value + radius)
            # One amount added to every price changes nothing, so one price stays where it is.
            self._prices[self._anchor].SetBounds(centre[self._anchor], centre[self._anchor])
            if self._solver.Solve(self._parameters) == pywraplp.Solver.OPTIMAL:
                prices = [price.solution_value() for price in self._prices]
                return self._bound.solution_value(), np.array(prices)
            self._rebuild()
        return None

    def _rebuild(self) -> None:
        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        solver.SetSolverSpecificParametersAsString(SETTINGS)
        self._parameters = parameters = pywraplp.MPSolverParameters()
        parameters.SetIntegerParam(parameters.PRESOLVE, parameters.PRESOLVE_OFF)
        self._anchor = int(self._demand.argmax())
        self._bound = solver.NumVar(-solver.infinity(), solver.infinity(), "")
        self._prices = [solver.NumVar(0, 0, "") for _ in self._demand]
        solver.Maximize(self._bound)
        for cut in self._cuts.values():
            self._add_row(*cut)

    def _add_row(self, cost: float, shortfall: np.ndarray) -> None:
        row = self._solver.Constraint(-self._solver.infinity(), cost)
        row.SetCoefficient(self._bound, 1)
        for price, amount in zip(self._prices, shortfall.tolist(), strict=True):
            row.SetCoefficient(price, -amount)
