"""The hybrid's entry point."""

from collections.abc import Collection, Sequence

from carseq.cars import Label, whole
from carseq.errors import InputError, quoted
from carseq.model import Instance
from carseq.result import Result
from carseq.run.deadline import Deadline
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import OnProgress, final_result, reporter, run, worker_count
from carseq.run.starts import start_for
from cp.budget import DEFAULT_MEMORY_MB, Budget
from cp.explanation import add_explanation
from cp.jobs import whole_line_bounds
from hybrid.plan import SWITCHES, plan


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

    Returns:
        The best sequence found, with its costs and lower bounds. Ctrl-C returns it early.

    Raises:
        InputError: If an argument is bad, or the batch limit cannot be met.
        SearchError: If every search failed, as when numba cannot be loaded.
    """
    for name in set(without) - set(SWITCHES):
        raise InputError(f"cannot leave out {quoted(name)}: choose from {', '.join(SWITCHES)}")
    start = start_for(instance, start, bool(freeze) or max_shift is not None)
    deadline, budget, workers = Deadline(time_limit), Budget(memory_mb), worker_count(workers)
    incumbent, seed = Incumbent(instance, Deadline(None, deadline), start), whole(seed, "the seed")
    rest = incumbent.after_frozen(freeze, max_shift)
    jobs = plan(rest, budget, seed, workers, without) if rest else []
    if rest is not incumbent:
        jobs += whole_line_bounds(incumbent, budget, seed)
    interrupted = run(incumbent, jobs, workers, reporter(incumbent, "hybrid", on_progress))
    interrupted |= add_explanation(incumbent, budget, Deadline(0) if interrupted else deadline)
    return final_result(incumbent, "hybrid", interrupted)
