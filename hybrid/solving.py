"""The hybrid's entry point."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Any

from carseq.calls.entry_point import entry_point
from carseq.cars import Label
from carseq.clocks.deadline import Deadline
from carseq.model import Instance
from carseq.restrictions.problem import Problem
from carseq.result import Result
from carseq.run.scheduler import OnProgress
from cp.choices import DEFAULT_MEMORY_MB
from cp.runs.solving import solve_problem
from hybrid.plan import hybrid_search


@entry_point
def solve(
    instance: Instance,
    time_limit: float | None = 60,
    start: Sequence[Label] | None = None,
    on_progress: OnProgress | None = None,
    *,
    freeze: int | str = 0,
    seed: int = 0,
    workers: int | None = None,
    memory_mb: int = DEFAULT_MEMORY_MB,
    without: Collection[str] = (),
    max_shift: int | None = None,
    defer: int = 0,
    repeatable: bool = False,
    pins: Mapping[Label, int | str] | None = None,
    max_moves: int | None = None,
    now: str | date | None = None,
    built: Any = None,
) -> Result:
    """Searches and bounds at once, until the two meet or time runs out.

    Args:
        instance: The day to sequence.
        time_limit: Seconds by the clock, without compilation. None sets no limit.
        start: A sequence of class labels or vehicle ids to start from. The answer is never worse.
        on_progress: Called on this thread with the result so far, after each improvement.
        freeze: How many of the first cars stay: of the start, or else of the order as given. With
            shifts, it may be a text such as "Tuesday early".
        seed: The random seed.
        workers: How many cores to use. By default, all.
        memory_mb: The memory budget of the exact side.
        without: Names of jobs or exchanges to leave out, such as "colonies" or "repair".
        max_shift: How many places any other car of the start may move.
        defer: How many orders may be left out, if that makes the plan better. The result's instance
            then has the shorter line, and its bounds hold for any number up to this.
        repeatable: Whether the time limit is in counted work, so that the same arguments give the
            same answer however busy the machine is.
        pins: For an order, the position (from 1), the day or the shift that it must have, or
            "backlog".
        max_moves: How many cars of the start may leave their old order. Moves then break ties.
        now: The day, shift or time up to which the line has run. Earlier places take no more cars.
        built: The ids of the orders that were built since the plan was made, in their sequence: a
            list, a file or a DataFrame. By default, the plan's cars before `now`.

    Returns:
        The best sequence found, with its costs and lower bounds. Ctrl-C returns it early.

    Raises:
        InputError: If an argument is bad, or no plan keeps the restrictions and the batch limit.
        SearchError: If every search failed, as when numba cannot be loaded.
    """
    search, deadline = (
        hybrid_search("hybrid", memory_mb, seed, workers, without),
        Deadline(time_limit),
    )
    problem = Problem.of(
        instance,
        start,
        freeze=freeze,
        pins=pins,
        max_shift=max_shift,
        max_moves=max_moves,
        defer=defer,
    )
    return solve_problem(problem, search, deadline, on_progress)
