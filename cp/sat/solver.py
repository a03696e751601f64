"""CP-SAT under our deadline, with its known traps closed."""

import math
import threading
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from carseq.run.deadline import Deadline

WATCH_SECONDS = 0.02


class Answer(NamedTuple):
    """`values` has each variable's value by index, if a solution was found."""

    values: np.ndarray | None
    infeasible: bool
    optimal: bool


class _Solutions(cp_model.CpSolverSolutionCallback):
    def __init__(self, receive: Callable[[np.ndarray], object]) -> None:
        super().__init__()
        self._receive = receive

    def on_solution_callback(self) -> None:
        self._receive(np.array(self.response_proto.solution))


def solve_model(
    model: cp_model.CpModel,
    deadline: Deadline,
    seed: int,
    parameters: Mapping[str, object],
    on_solution: Callable[[np.ndarray], object] | None = None,
    on_bound: Callable[[int], object] | None = None,
) -> Answer:
    """Solves on one worker, since the scheduler owns the cores. `on_bound` is told only of proven
    bounds.
    """
    if deadline.expired:
        return Answer(None, False, False)
    solver = cp_model.CpSolver()
    settings = {"num_workers": 1, "random_seed": seed % 2**31, "catch_sigint_signal": False}
    for name, value in ({**settings, **parameters}).items():
        setattr(solver.parameters, name, value)

    def report_bound(bound: float) -> None:
        # A search that is being stopped can report a bound that it has not proven.
        if on_bound and not deadline.expired:
            on_bound(math.ceil(bound - 1e-6))

    solver.best_bound_callback = report_bound if on_bound else None
    returned = threading.Event()

    def watch() -> None:
        while not returned.wait(WATCH_SECONDS):
            if deadline.expired:  # repeated, because a stop before the search begins is lost
                solver.stop_search()

    (watcher := threading.Thread(target=watch)).start()
    try:
        status = solver.solve(model, _Solutions(on_solution) if on_solution else None)
    finally:
        returned.set()
        watcher.join()
    if status == cp_model.MODEL_INVALID:
        raise AssertionError(f"CP-SAT refused the model: {model.validate()}")
    solved = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    if status == cp_model.OPTIMAL and on_bound:
        on_bound(round(solver.objective_value))
    values = np.array(solver.response_proto.solution) if solved else None
    return Answer(values, status == cp_model.INFEASIBLE, status == cp_model.OPTIMAL)
