"""The entry point of `front`."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any

from carseq.calls.entry_point import entry_point
from carseq.cars import Label
from carseq.clocks.deadline import Deadline
from carseq.errors import InputError, quoted
from carseq.formats import notation
from carseq.model import Instance
from carseq.restrictions.problem import Problem
from carseq.run.scheduler import require_searched
from carseq.terms.objectives import EMPTY, MUST, Objective
from cp.choices import DEFAULT_MEMORY_MB
from cp.runs.empty_places import with_likely_empty_places
from hybrid.choices import METHODS
from hybrid.front_search import FrontSearch
from hybrid.fronts import Front
from hybrid.plan import hybrid_search


@entry_point
def front(
    instance: Instance,
    between: Sequence[str] | None = None,
    time_limit: float | None = 60,
    *,
    keep: Sequence[str] = (),
    method: str = "sweep",
    starts: Sequence[Sequence[Label]] = (),
    seed: int = 0,
    workers: int | None = None,
    memory_mb: int = DEFAULT_MEMORY_MB,
    on_progress: Callable[[Front], None] | None = None,
    repeatable: bool = False,
    start: Sequence[Label] | None = None,
    freeze: int | str = 0,
    pins: Mapping[Label, int | str] | None = None,
    max_shift: int | None = None,
    max_moves: int | None = None,
    now: str | date | None = None,
    built: Any = None,
) -> Front:
    """Finds the sequences that no other beats on both of two objectives: their Pareto front.

    It ends early if the front is proven complete.

    Args:
        instance: The day to sequence.
        between: The two objectives, such as ["high", "colour"]. By default, the two leading ones.
        time_limit: Seconds by the clock, without compilation. None sets no limit.
        keep: Objectives to hold at their best, as must rules always are. Any other only breaks
            ties.
        method: "sweep" for local search, or "ants" for a colony with a trail for each objective.
        starts: Sequences that the front is to match or beat.
        seed: The random seed.
        workers: How many cores to use. By default, all.
        memory_mb: The memory budget of the exact side.
        on_progress: Called on this thread with the front so far.
        repeatable: Whether the time limit is in counted work, so that the same arguments give the
            same answer however busy the machine is.
        start: The plan that was handed out. The restrictions refer to it, or else to the order as
            given.
        freeze: How many of its first cars stay. With shifts, it may be a text such as "Tuesday
            early".
        pins: For an order, the position (from 1), the day or the shift that it must have, or
            "backlog".
        max_shift: How many places any other car of it may move.
        max_moves: How many of its cars may leave their old order.
        now: The day, shift or time up to which the line has run. Earlier places take no more cars.
        built: The ids of the orders that were built since the plan was made, in their sequence: a
            list, a file or a DataFrame. By default, the plan's cars before `now`.

    Returns:
        The `Front`. Ctrl-C returns it early.

    Raises:
        InputError: If an argument is bad, or the day has only one objective.
        SearchError: If every search failed, as when numba cannot be loaded.
    """
    if method not in METHODS:
        raise InputError(f"unknown method {quoted(method)}: use {' or '.join(METHODS)}")
    deadline = Deadline(time_limit)
    problem = Problem.of(
        instance, start, freeze=freeze, pins=pins, max_shift=max_shift, max_moves=max_moves
    )
    problem = with_likely_empty_places(problem)
    pair, kept = objectives_for(problem.instance, between, keep)
    runs = hybrid_search("front", memory_mb, seed, workers, ["colonies"])
    search = FrontSearch(problem, pair, kept, runs, deadline, on_progress)
    for sequence in starts:
        search.offer(sequence)
    try:
        search.find_ends()
        search.fill_in(uses_ants=method == "ants")
    except KeyboardInterrupt:
        runs.interrupted = True
    answer = search.answer()
    require_searched(answer)
    return answer


def objectives_for(
    instance: Instance, between: Sequence[str] | None, keep: Sequence[str]
) -> tuple[tuple[str, str], list[str]]:
    """From users' words, such as "high" and "colour"."""

    def named(names: Sequence[str]) -> list[str]:
        return [
            notation.objective(name, instance.objectives)
            for name in (names.split(",") if isinstance(names, str) else names)
        ]

    ranked, kept = (
        [o.name for o in instance.ranking.values() if o.name not in (MUST, EMPTY)],
        named(keep),
    )
    if len(ranked) < 2:
        raise InputError(
            f"a front needs two objectives, and {instance.name} has only one: "
            "it takes colours, or options of high and of low priority"
        )
    pair = named(between) if between else [name for name in ranked if name not in kept][:2]
    if any(Objective(name, ()).is_must for name in pair):
        raise InputError("must rules are never traded: they rank first in every point")
    for name in (*pair, *kept):
        if name not in instance.objectives:
            raise InputError(f"{instance.name} has no objective {name}: it has {', '.join(ranked)}")
    if len(pair) != 2 or pair[0] == pair[1] or set(pair) & set(kept):
        raise InputError(
            f"a front is between two different objectives that are not kept: of {', '.join(ranked)}"
        )
    return (pair[0], pair[1]), kept
