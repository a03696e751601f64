"""The entry points of `prove` and `repair`."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from carseq.calls.entry_point import entry_point
from carseq.cars import Label
from carseq.clocks.deadline import Deadline
from carseq.errors import InputError, quoted
from carseq.model import Instance
from carseq.restrictions.problem import Problem
from carseq.result import Result
from carseq.run.scheduler import OnProgress
from cp.choices import DEFAULT_MEMORY_MB, ENGINES
from cp.runs.planners import proving_jobs, repairing_jobs
from cp.runs.searching import Search
from cp.runs.solving import solve_problem


@entry_point
def prove(
    instance: Instance,
    time_limit: float | None = 60,
    *,
    engine: str = "auto",
    start: Sequence[Label] | None = None,
    seed: int = 0,
    workers: int | None = None,
    memory_mb: int = DEFAULT_MEMORY_MB,
    on_progress: OnProgress | None = None,
    repeatable: bool = False,
    freeze: int | str = 0,
    pins: Mapping[Label, int | str] | None = None,
    max_shift: int | None = None,
    max_moves: int | None = None,
    defer: int = 0,
    now: str | date | None = None,
    built: Any = None,
) -> Result:
    """Decides whether zero conflicts is possible, and proves the minimum.

    Args:
        instance: The day to sequence.
        time_limit: Seconds by the clock, without compilation. None sets no limit.
        engine: "auto" works on the state graph, and calls on the position model where that falls
            short. "cpsat" is the position model alone, an independent second opinion.
        start: A sequence of class labels or vehicle ids to start from. The answer is never worse.
        seed: The random seed.
        workers: How many cores to use. By default, all.
        memory_mb: The memory budget of the exact side.
        on_progress: Called on this thread with the result so far, after each improvement.
        repeatable: Whether the time limit is in counted work, so that the same arguments give the
            same answer however busy the machine is.
        freeze: How many of the first cars stay: of the start, or else of the order as given. With
            shifts, it may be a text such as "Tuesday early".
        pins: For an order, the position (from 1), the day or the shift that it must have, or
            "backlog".
        max_shift: How many places any other car of the start may move.
        max_moves: How many cars of the start may leave their old order. Moves then break ties.
        defer: How many orders may be left out, if that makes the plan better.
        now: The day, shift or time up to which the line has run. Earlier places take no more cars.
        built: The ids of the orders that were built since the plan was made, in their sequence: a
            list, a file or a DataFrame. By default, the plan's cars before `now`.

    Returns:
        The best sequence found, with its costs and lower bounds. Ctrl-C returns it early.

    Raises:
        InputError: If an argument is bad, or no plan keeps the restrictions and the batch limit.
        SearchError: If every search failed, as when numba cannot be loaded.
    """
    if engine not in ENGINES:
        raise InputError(f"unknown engine {quoted(engine)}: use {' or '.join(ENGINES)}")
    deadline, without = Deadline(time_limit), ["graph" if engine == "cpsat" else "colonies"]
    search = Search.of("prove", proving_jobs, memory_mb, seed, workers, without)
    problem = Problem.of(
        instance,
        start,
        freeze=freeze,
        pins=pins,
        max_shift=max_shift,
        max_moves=max_moves,
        defer=defer,
    )
    return solve_problem(problem, search, deadline, on_progress, explains=engine != "cpsat")


@entry_point
def repair(
    instance: Instance,
    sequence: Sequence[Label],
    time_limit: float | None = 10,
    *,
    freeze: int | str = 0,
    seed: int = 0,
    workers: int | None = None,
    memory_mb: int = DEFAULT_MEMORY_MB,
    on_progress: OnProgress | None = None,
    max_shift: int | None = None,
    repeatable: bool = False,
    pins: Mapping[Label, int | str] | None = None,
    max_moves: int | None = None,
    defer: int = 0,
    now: str | date | None = None,
    built: Any = None,
) -> Result:
    """Improves a sequence by large neighbourhood search with CP-SAT.

    Bounds run beside it, so that it can stop early.

    Args:
        instance: The day to sequence.
        sequence: A sequence of class labels or vehicle ids to start from. The answer is never
            worse.
        time_limit: Seconds by the clock, without compilation. None sets no limit.
        seed: The random seed.
        workers: How many cores to use. By default, all.
        memory_mb: The memory budget of the exact side.
        on_progress: Called on this thread with the result so far, after each improvement.
        repeatable: Whether the time limit is in counted work, so that the same arguments give the
            same answer however busy the machine is.
        freeze: How many of the first cars stay: of the start, or else of the order as given. With
            shifts, it may be a text such as "Tuesday early".
        pins: For an order, the position (from 1), the day or the shift that it must have, or
            "backlog".
        max_shift: How many places any other car of the start may move.
        max_moves: How many cars of the start may leave their old order. Moves then break ties.
        defer: How many orders may be left out, if that makes the plan better.
        now: The day, shift or time up to which the line has run. Earlier places take no more cars.
        built: The ids of the orders that were built since the plan was made, in their sequence: a
            list, a file or a DataFrame. By default, the plan's cars before `now`.

    Returns:
        The best sequence found, with its costs and lower bounds. Ctrl-C returns it early.

    Raises:
        InputError: If an argument is bad, or no plan keeps the restrictions and the batch limit.
        SearchError: If every search failed, as when numba cannot be loaded.
    """
    deadline = Deadline(time_limit)
    search = Search.of("repair", repairing_jobs, memory_mb, seed, workers, ["beam", "colonies"])
    problem = Problem.of(
        instance,
        sequence,
        freeze=freeze,
        pins=pins,
        max_shift=max_shift,
        max_moves=max_moves,
        defer=defer,
    )
    return solve_problem(problem, search, deadline, on_progress, explains=False)
