"""The entry point of `replan`."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from carseq.calls.entry_point import entry_point
from carseq.cars import Label
from carseq.clocks.deadline import Deadline
from carseq.model import Instance
from carseq.restrictions.moves import DEFAULT_WORTH
from carseq.restrictions.problem import Problem
from carseq.result import Result
from carseq.run.scheduler import OnProgress
from cp.choices import DEFAULT_MEMORY_MB
from cp.runs.solving import solve_problem
from hybrid.plan import hybrid_search


@entry_point
def replan(
    instance: Instance,
    plan: Sequence[Label],
    time_limit: float | None = 10,
    *,
    worth: int | None = None,
    max_moves: int | None = None,
    pins: Mapping[Label, int | str] | None = None,
    freeze: int | str = 0,
    max_shift: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    memory_mb: int = DEFAULT_MEMORY_MB,
    on_progress: OnProgress | None = None,
    repeatable: bool = False,
    defer: int = 0,
    now: str | date | None = None,
    built: Any = None,
) -> Result:
    """Mends a plan that was handed out, in few moves. Musts come first, then the leading objective
    and the moves together, and later objectives only break ties.

    Args:
        instance: Today's orders and rules.
        plan: The old plan's vehicle ids or class labels, without its backlog. Some may have been
            cancelled since, and other orders may be new.
        time_limit: Seconds by the clock, without compilation. None sets no limit.
        worth: How many moves a unit of the leading objective is worth. By default 5, but see
            `max_moves`.
        max_moves: The most moves. Unless `worth` is given, the plan is then the best by its
            objectives, and moves only break ties.
        pins: For an order, the position (from 1), the day or the shift that it must have, or
            "backlog".
        freeze: How many of the plan's first cars stay in their places. With shifts, it may be a
            text such as "Tuesday early".
        max_shift: How many places any other car of the plan may move.
        seed: The random seed.
        workers: How many cores to use. By default, all.
        memory_mb: The memory budget of the exact side.
        on_progress: Called on this thread with the result so far, after each improvement.
        repeatable: Whether the time limit is in counted work, so that the same arguments give the
            same answer however busy the machine is.
        defer: How many orders may be left out. Taking an old one off the line is a move.
        now: The day, shift or time up to which the line has run. Earlier places take no more cars.
        built: The ids of the orders that were built since the plan was made, in their sequence: a
            list, a file or a DataFrame. By default, the plan's cars before `now`.

    Returns:
        The mended plan. `details["replan"]` has its `moves` and `steps`. Ctrl-C returns it early.

    Raises:
        InputError: If an argument is bad, or no plan was found that holds the pins and the batch
            limit within the other limits.
        SearchError: If every search failed, as when numba cannot be loaded.
    """
    search, deadline = hybrid_search("replan", memory_mb, seed, workers), Deadline(time_limit)
    if worth is None and max_moves is None:
        worth = DEFAULT_WORTH
    problem = Problem.of(
        instance,
        plan,
        freeze=freeze,
        pins=pins,
        max_shift=max_shift,
        max_moves=max_moves,
        worth=worth,
        defer=defer,
    )
    return solve_problem(problem, search, deadline, on_progress)
