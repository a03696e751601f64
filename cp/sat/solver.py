"""Calls CP-SAT under one of our deadlines. All other code calls it through `solve_model`.

That closes three traps. CP-SAT would take over Ctrl-C, it loses a request to stop that comes before
its search has begun, and a search that is being stopped may report a bound that it has not proven.
"""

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
# The deadline is looked at this often. If it is raised, a solve runs further past its deadline.
WATCH_SECONDS = 0.02
BOUND_TOLERANCE = 1e-6  # A bound is a float, which may lie a little above a whole number.

# A repeatable run counts the work of a solve by these three. If they are raised, a solve counts as
# longer, so that less of it fits before a deadline.
SOLVE_NANOSECONDS = 1_000_000  # for each call
LOADING_NANOSECONDS = 5000  # for each variable and each constraint
SECONDS_PER_UNIT = 2.1  # for each unit of CP-SAT's deterministic time
# In a repeatable run, other jobs go on during a solve for as long as it is expected to take. These
# two limit that: for the first solve of its sort, and for the later ones. If they are raised, other
# jobs wait less for a long solve, but hear later of the answer of a short one.
FIRST_GUESS_SECONDS = 1.0
LONGEST_PLANNED_SECONDS = 30.0


class SatAnswer(NamedTuple):
    """What a solve found. `values` has each variable's value by index, if it found a solution."""

    values: np.ndarray | None
    infeasible: bool
    optimal: bool


class _Solutions(cp_model.CpSolverSolutionCallback):
    """Hands on the values of each solution as CP-SAT finds it."""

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
    """Solves a model on one worker, since the scheduler owns the cores.

    Args:
        model: The model to solve.
        deadline: When to stop.
        seed: CP-SAT's random seed.
        parameters: CP-SAT's parameters, by name.
        on_solution: Is given the values of each solution, perhaps the last one twice.
        on_bound: Is given lower bounds on the objective, and only proven ones.
    """
    if deadline.expired:
        return SatAnswer(None, infeasible=False, optimal=False)
    solver = cp_model.CpSolver()
    settings = {"num_workers": 1, "random_seed": seed % 2**31, "catch_sigint_signal": False}
    for name, value in {**settings, **parameters}.items():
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
    """Solves until the deadline passes, and reports solutions and bounds on the way."""

    def report_bound(bound: float) -> None:
        # A search that is being stopped can report a bound that it has not proven.
        if on_bound and not deadline.expired:
            on_bound(math.ceil(bound - BOUND_TOLERANCE))

    solver.best_bound_callback = report_bound if on_bound else None
    with _stopped_when(lambda: deadline.expired, solver):
        return solver.solve(model, _Solutions(on_solution) if on_solution else None)


def _by_counted_work(
    solver: cp_model.CpSolver, model: cp_model.CpModel, deadline: Deadline, sort_of_work: str
) -> Status:
    """Solves in a repeatable run, where the limit is on CP-SAT's deterministic time.

    Nothing is reported on the way: a solution would come out of turn, and a bound might come after
    that limit has begun to stop the search. Solves with the same `sort_of_work` are expected to
    take about as long as each other.
    """
    size = len(model.proto.variables) + len(model.proto.constraints)
    seconds = deadline.remaining
    loading_nanoseconds = SOLVE_NANOSECONDS + LOADING_NANOSECONDS * size
    searching_seconds = max(seconds / 2, seconds - NANOSECOND * loading_nanoseconds)
    solver.parameters.max_deterministic_time = searching_seconds / SECONDS_PER_UNIT

    def counted_nanoseconds() -> float:
        units = 0 if deadline.is_stopped else solver.deterministic_time
        return loading_nanoseconds + SECONDS_PER_UNIT * units / NANOSECOND

    planned = min(seconds, LONGEST_PLANNED_SECONDS) / NANOSECOND
    first_guess = min(planned / 2, FIRST_GUESS_SECONDS / NANOSECOND)
    with (
        unforeseen_work(sort_of_work, planned, counted_nanoseconds, first_guess),
        _stopped_when(lambda: deadline.is_stopped, solver),
    ):
        status = solver.solve(model)
    if deadline.is_stopped:
        # Another job ended the run, and it is chance how far the search had come by then.
        return cp_model.UNKNOWN
    return status


@contextmanager
def _stopped_when(is_time: Callable[[], bool], solver: cp_model.CpSolver) -> Iterator[None]:
    """While the block runs, another thread stops the solver's search once it is time."""
    returned = threading.Event()

    def watch() -> None:
        while not returned.wait(WATCH_SECONDS):
            # The request is repeated, because one that comes before the search begins is lost.
            if is_time():
                solver.stop_search()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        returned.set()
        watcher.join()
