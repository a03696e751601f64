"""The hybrid's entry point."""

from collections.abc import Collection, Sequence

from carseq.cars import Label, whole
from carseq.errors import InputError, quoted
from carseq.model import Instance
from carseq.result import Result
from carseq.run.board import Board
from carseq.run.deadline import Deadline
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

    `freeze` keeps the first cars of `start`, or else of the order as given, and `max_shift`
    keeps its other cars within so many places. `on_progress` is called on this thread with the
    result so far. `without` names jobs or exchanges to leave out.
    """
    for name in set(without) - set(SWITCHES):
        raise InputError(f"cannot leave out {quoted(name)}: choose from {', '.join(SWITCHES)}")
    start = start_for(instance, start, bool(freeze) or max_shift is not None)
    deadline, budget, workers = Deadline(time_limit), Budget(memory_mb), worker_count(workers)
    board, seed = Board(instance, Deadline(None, deadline), start), whole(seed, "the seed")
    rest = board.after_frozen(freeze, max_shift)
    jobs = plan(rest, budget, seed, workers, without) if rest else []
    if rest is not board:
        jobs += whole_line_bounds(board, budget, seed)
    interrupted = run(board, jobs, workers, reporter(board, "hybrid", on_progress))
    interrupted |= add_explanation(board, budget, Deadline(0) if interrupted else deadline)
    return final_result(board, "hybrid", interrupted)
