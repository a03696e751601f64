"""The hybrid's entry point."""

from collections.abc import Collection, Sequence

from carseq.calls.entry_point import entry_point
from carseq.cars import Label, whole
from carseq.errors import InputError
from carseq.model import Instance
from carseq.result import Result
from carseq.run.deadline import Deadline
from carseq.run.incumbent import Incumbent
from carseq.run.overdue import build_overdue_early, first_search_deadline
from carseq.run.scheduler import OnProgress, final_result, reporter
from carseq.run.starts import start_for
from cp.choices import DEFAULT_MEMORY_MB
from cp.engines import describe_engines
from cp.explanation import add_explanation
from hybrid.deferring import solve_deferring
from hybrid.searching import Search


@entry_point
def solve(
    instance: Instance,
    time_limit: float | None = 60,
    start: Sequence[Label] | None = None,
    on_progress: OnProgress | None = None,
    *,
    freeze: int = 0,
    seed: int = 0,
    workers: int | None = None,
    memory_mb: int = DEFAULT_MEMORY_MB,
    without: Collection[str] = (),
    max_shift: int | None = None,
    defer: int = 0,
    repeatable: bool = False,
) -> Result:
    """Searches and bounds at once, until the two meet or time runs out.

    Args:
        instance: The day to sequence.
        time_limit: Seconds by the clock, without compilation. None sets no limit.
        start: A sequence of class labels or vehicle ids to start from. The answer is never worse.
        on_progress: Called on this thread with the result so far, after each improvement.
        freeze: How many of the first cars stay: of the start, or else of the order as given.
        seed: The random seed.
        workers: How many cores to use. By default, all.
        memory_mb: The memory budget of the exact side.
        without: Names of jobs or exchanges to leave out, such as "colonies" or "repair".
        max_shift: How many places any other car of the start may move.
        defer: How many orders may be left out, if that makes the plan better. The result's instance
            then has the shorter line, and its bounds hold for any number up to this.
        repeatable: Whether the time limit is in counted work, so that the same arguments give the
            same answer however busy the machine is.

    Returns:
        The best sequence found, with its costs and lower bounds. Ctrl-C returns it early.

    Raises:
        InputError: If an argument is bad, or the batch limit cannot be met.
        SearchError: If every search failed, as when numba cannot be loaded.
    """
    search, deadline = Search.of(memory_mb, seed, workers, without), Deadline(time_limit)
    start = start_for(instance, start, bool(freeze) or max_shift is not None)
    if whole(defer, "the number of orders to defer"):
        if max_shift is not None:
            raise InputError("deferring an order shifts all that follow: set no limit on shifts")
        freeze = whole(freeze, "the number of frozen cars")
        return solve_deferring(instance, defer, search, deadline, start, freeze, on_progress)
    incumbent = Incumbent(instance, first_search_deadline(instance, deadline), start)
    incumbent.after_frozen(freeze, max_shift)
    search.run(incumbent, reporter(incumbent, "hybrid", on_progress))
    build_overdue_early(incumbent, deadline, search.break_ties)
    explaining = Deadline(0) if search.interrupted else deadline
    interrupted = add_explanation(incumbent, search.budget, explaining) or search.interrupted
    describe_engines(incumbent, search.without)
    return final_result(incumbent, "hybrid", interrupted)
