"""CP-SAT under our deadline, with its known traps closed."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from carseq.clocks.counting import NANOSECOND, unforeseen_work
from carseq.clocks.deadline import Deadline

Status = Any  # Its type has moved between versions of OR-Tools.
WATCH_SECONDS = 0.02
SOLVE_NANOSECONDS, LOADING_NANOSECONDS = 1_000_000, 5000  # and for each variable and constraint
SECONDS_PER_UNIT = 2.1  # of its deterministic time
FIRST_GUESS, LONGEST_PLANNED = 1.0, 30.0  # the seconds that other jobs go on for during a solve


class SatAnswer(NamedTuple):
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
) -> SatAnswer:
    """Solves on one worker, since the scheduler owns the cores. `on_bound` is told only of proven
    bounds.
    """
    if deadline.expired:
        return SatAnswer(None, False, False)
    solver = cp_model.CpSolver()
    settings = {"num_workers": 1, "random_seed": seed % 2**31, "catch_sigint_signal": False}
    for name, value in ({**settings, **parameters}).items():
        setattr(solver.parameters, name, value)
    if deadline.clock.takes_turns:
        status = _by_counted_work(solver, model, deadline, repr(parameters))
    else:
        status = _by_the_clock(solver, model, deadline, on_solution, on_bound)
    if status == cp_model.MODEL_INVALID:
        raise AssertionError(f"CP-SAT refused the model: {model.validate()}")
    solved = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    values = np.array(solver.response_proto.solution) if solved else None
    if values is not None and on_solution:
        on_solution(values)
    if status == cp_model.OPTIMAL and on_bound:
        on_bound(round(solver.objective_value))
    return SatAnswer(values, status == cp_model.INFEASIBLE, status == cp_model.OPTIMAL)


def _by_the_clock(
    solver: cp_model.CpSolver,
    model: cp_model.CpModel,
    deadline: Deadline,
    on_solution: Callable[[np.ndarray], object] | None,
    on_bound: Callable[[int], object] | None,
) -> Status:
    def report_bound(bound: float) -> None:
        # A search that is being stopped can report a bound that it has not proven.
        if on_bound and not deadline.expired:
            on_bound(math.ceil(bound - 1e-6))

    solver.best_bound_callback = report_bound if on_bound else None
    with _stopped_when(lambda: deadline.expired, solver):
        return solver.solve(model, _Solutions(on_solution) if on_solution else None)


def _by_counted_work(
    solver: cp_model.CpSolver, model: cp_model.CpModel, deadline: Deadline, sort: str
) -> Status:
    """It tells of nothing on its way: a solution would come out of turn, and a bound might come
    after its own limit has begun to stop it."""
    size, limit = len(model.proto.variables) + len(model.proto.constraints), deadline.remaining
    loading = SOLVE_NANOSECONDS + LOADING_NANOSECONDS * size
    searching = max(limit / 2, limit - NANOSECOND * loading)
    solver.parameters.max_deterministic_time = searching / SECONDS_PER_UNIT

    def counted() -> float:
        units = 0 if deadline.is_stopped else solver.deterministic_time
        return loading + SECONDS_PER_UNIT * units / NANOSECOND

    planned = min(limit, LONGEST_PLANNED) / NANOSECOND
    with (
        unforeseen_work(sort, planned, counted, min(planned / 2, FIRST_GUESS / NANOSECOND)),
        _stopped_when(lambda: deadline.is_stopped, solver),
    ):
        status = solver.solve(model)
    # Another job ended the run, and it is chance how far the search had come by then.
    return cp_model.UNKNOWN if deadline.is_stopped else status


@contextmanager
def _stopped_when(is_time: Callable[[], bool], solver: cp_model.CpSolver) -> Iterator[None]:
    returned = threading.Event()

    def watch() -> None:
        while not returned.wait(WATCH_SECONDS):
            if is_time():  # repeated, because a stop before the search begins is lost
                solver.stop_search()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        returned.set()
        watcher.join()
