"""The entry point of `replan`."""

from collections.abc import Mapping, Sequence

from aco.jobs import mending_job
from carseq.calls.entry_point import entry_point
from carseq.cars import Label
from carseq.errors import InputError, quoted
from carseq.model import Instance
from carseq.result import Result
from carseq.run.deadline import Deadline
from carseq.run.mending.mended import Mended, Terms
from carseq.run.mending.moves import DEFAULT_WORTH
from carseq.run.overdue import first_search_deadline, mend_overdue_early
from carseq.run.scheduler import Job, OnProgress, Pace, final_result
from carseq.scoring import batch_fault
from cp.choices import DEFAULT_MEMORY_MB
from cp.jobs import fewest_moves_jobs, whole_line_bounds
from hybrid.searching import Search

EXACT = Pace(share=1, after=0.3)  # It does best with a good plan to beat.


@entry_point
def replan(
    instance: Instance,
    plan: Sequence[Label],
    time_limit: float | None = 10,
    *,
    worth: int | None = None,
    max_moves: int | None = None,
    pins: Mapping[Label, int | str] | None = None,
    freeze: int = 0,
    max_shift: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    memory_mb: int = DEFAULT_MEMORY_MB,
    on_progress: OnProgress | None = None,
    repeatable: bool = False,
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
        pins: For an order, the position (from 1), the day or the shift that it must have.
        freeze: How many of the plan's first cars stay in their places.
        max_shift: How many places any other car of the plan may move.
        seed: The random seed.
        workers: How many cores to use. By default, all.
        memory_mb: The memory budget of the exact side.
        on_progress: Called on this thread with the result so far, after each improvement.
        repeatable: Whether the time limit is in counted work, so that the same arguments give the
            same answer however busy the machine is.

    Returns:
        The mended plan. `details["replan"]` has its `moves` and `steps`. Ctrl-C returns it early.

    Raises:
        InputError: If an argument is bad, or no plan was found that holds the pins and the batch
            limit within the other limits.
        SearchError: If every search failed, as when numba cannot be loaded.
    """
    search, deadline = Search.of(memory_mb, seed, workers), Deadline(time_limit)
    worth = DEFAULT_WORTH if worth is None and max_moves is None else worth
    terms = Terms(pins or {}, worth, max_moves, freeze, max_shift)
    mended = Mended(instance, first_search_deadline(instance, deadline), plan, terms)

    def jobs_for(mending: Mended) -> list[Job]:
        searches = [mending_job(mending, seed, worker) for worker in range(search.workers)]
        return searches + [job.paced(EXACT) for job in fewest_moves_jobs(mending, seed)]

    def report() -> None:
        if on_progress and not mended.measure[0]:
            on_progress(mended.result("replan"))

    bounds = whole_line_bounds(mended, search.budget, seed)
    search.run_only(mended, [*jobs_for(mended), *bounds], report)
    mend_overdue_early(mended, deadline, lambda second: search.run_only(second, jobs_for(second)))
    if mended.measure[0] and not instance.backlog:
        mended.force_the_pins()
    result = final_result(mended, "replan", search.interrupted)
    if mended.measure[0]:
        raise InputError(_why_no_plan(mended))
    return result


def _why_no_plan(mended: Mended) -> str:
    mending, terms = mended.mending, mended.terms
    pinned = ", ".join(quoted(mended.names[pin.car]) for pin in mending.missed_pins(mended.plan))
    aims = [f"holds the pin of {pinned}"] * bool(pinned)
    aims += ["keeps the batch limit"] * bool(
        batch_fault(mended.instance, mending.classes[mended.plan])
    )
    limits = [f"at most {terms.max_moves} moves"] * (terms.max_moves is not None)
    limits += [f"{terms.freeze} cars frozen"] * bool(terms.freeze)
    limits += [f"shifts of up to {terms.max_shift}"] * (terms.max_shift is not None)
    subject = "there is no plan" if mended.is_best else "no plan was found in time"
    within = f", with {' and '.join(limits)}" * bool(limits)
    return f"{subject} that {' and '.join(aims or ['holds all that is asked'])}{within}"
