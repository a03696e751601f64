"""The exact side's entry points."""

from collections.abc import Sequence
from typing import Any

from carseq.calls.arguments import as_sequence
from carseq.calls.entry_point import entry_point
from carseq.cars import Label, whole
from carseq.errors import InputError, quoted
from carseq.model import Instance
from carseq.result import Result
from carseq.run.deadline import Deadline
from carseq.run.incumbent import Incumbent
from carseq.run.mending.mended import Mended
from carseq.run.overdue import build_overdue_early, first_search_deadline
from carseq.run.replanning import ShiftLimit
from carseq.run.scheduler import Job, OnProgress, Pace, final_result, reporter, run, worker_count
from cp.budget import Budget
from cp.choices import DEFAULT_MEMORY_MB, ENGINES
from cp.engines import describe_engines
from cp.explanation import add_explanation
from cp.jobs import (
    TINY_LINE,
    WAIT_PER_CAR,
    GraphJobs,
    fewest_moves_jobs,
    joint_jobs,
    local_repair_job,
    position_job,
    repair_jobs,
    whole_line_bounds,
)
from cp.verify.audits.claims import Claim, judge
from cp.verify.audits.what_if import is_what_if, judge_what_if
from cp.verify.second_opinion import Provers, SecondOpinion, Solver
from cp.verify.verdict import Verdict

# The graph closes most instances alone, so the slower models wait.
GRAPH, REPAIR, POSITION_MODEL = Pace(share=4), Pace(share=4, after=2), Pace(share=0.5, after=8)
FIRST_POSITION_SECONDS = 2
TINY_LINE_WAIT = 0.5  # seconds
BOUNDS_BESIDE_REPAIR = Pace(share=0.3)  # they only serve to stop it early
# The `cpsat` engine: a restart loses what it has learnt, so its first search is nearly all.
DECIDING_SHARE, LONGEST_FIRST_SEARCH = 0.85, 3600
HEAD_START_SHARE, LONGEST_HEAD_START = 0.1, 3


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

    Returns:
        The best sequence found, with its costs and lower bounds. Ctrl-C returns it early.

    Raises:
        InputError: If an argument is bad, or the batch limit cannot be met.
        SearchError: If every search failed, as when numba cannot be loaded.
    """
    if engine not in ENGINES:
        raise InputError(f"unknown engine {quoted(engine)}: use {' or '.join(ENGINES)}")
    deadline, budget, workers = Deadline(time_limit), Budget(memory_mb), worker_count(workers)
    incumbent = Incumbent(instance, first_search_deadline(instance, deadline), start)
    seed = whole(seed, "the seed")
    if engine == "cpsat":
        jobs = _position_jobs(incumbent, budget, seed, workers)
    else:
        graph = GraphJobs(incumbent, budget, seed)
        latest = 0 if instance.cars <= TINY_LINE else deadline.remaining / 3
        position_pace = POSITION_MODEL.no_later_than(max(latest, TINY_LINE_WAIT))
        jobs = [
            graph.opening().paced(GRAPH),
            graph.charting(GRAPH),
            graph.closing().paced(GRAPH),
            *joint_jobs(incumbent, GRAPH, graph),
            *repair_jobs(incumbent, seed, REPAIR.no_later_than(deadline.remaining / 3)),
            position_job(incumbent, budget, seed, FIRST_POSITION_SECONDS).paced(position_pace),
        ]
    interrupted = run(incumbent, jobs, workers, reporter(incumbent, "prove", on_progress))
    interrupted = interrupted or _break_ties(incumbent, deadline, budget, seed, workers)
    explaining = Deadline(0) if interrupted or engine == "cpsat" else deadline
    describe_engines(incumbent, ["graph" if engine == "cpsat" else "colonies"])
    return final_result(
        incumbent, "prove", add_explanation(incumbent, budget, explaining) or interrupted
    )


def _break_ties(
    incumbent: Incumbent, deadline: Deadline, budget: Budget, seed: int, workers: int
) -> bool:
    """Builds overdue orders early, and returns whether Ctrl-C cut that short."""
    interrupted = False

    def search(second: Incumbent) -> None:
        nonlocal interrupted
        interrupted = run(second, _position_jobs(second, budget, seed, workers), workers)

    build_overdue_early(incumbent, deadline, search)
    return interrupted


def _position_jobs(incumbent: Incumbent, budget: Budget, seed: int, workers: int) -> list[Job]:
    """Deciding takes one long search, so on one worker a short repair goes first."""
    seconds = min(incumbent.deadline.remaining, LONGEST_FIRST_SEARCH)
    longest = min(LONGEST_HEAD_START, WAIT_PER_CAR * incumbent.instance.cars)
    head_start = 0 if workers > 1 else min(longest, HEAD_START_SHARE * seconds)
    whole_line = position_job(incumbent, budget, seed, first_seconds=DECIDING_SHARE * seconds)
    return [whole_line.paced(Pace(share=1, after=head_start)), local_repair_job(incumbent, seed)]


@entry_point
def repair(
    instance: Instance,
    sequence: Sequence[Label],
    time_limit: float | None = 10,
    *,
    freeze: int = 0,
    seed: int = 0,
    workers: int | None = None,
    memory_mb: int = DEFAULT_MEMORY_MB,
    on_progress: OnProgress | None = None,
    max_shift: int | None = None,
    repeatable: bool = False,
) -> Result:
    """Improves a sequence by large neighbourhood search with CP-SAT.

    Bounds run beside it, so that it can stop early.

    Args:
        instance: The day to sequence.
        sequence: A sequence of class labels or vehicle ids to start from. The answer is never
            worse.
        time_limit: Seconds by the clock, without compilation. None sets no limit.
        freeze: How many of the first cars of the start stay in their places.
        seed: The random seed.
        workers: How many cores to use. By default, all.
        memory_mb: The memory budget of the exact side.
        on_progress: Called on this thread with the result so far, after each improvement.
        max_shift: How many places any other car of the start may move.
        repeatable: Whether the time limit is in counted work, so that the same arguments give the
            same answer however busy the machine is.

    Returns:
        The best sequence found, with its costs and lower bounds. Ctrl-C returns it early.

    Raises:
        InputError: If an argument is bad, or the batch limit cannot be met.
        SearchError: If every search failed, as when numba cannot be loaded.
    """
    deadline, budget, workers = Deadline(time_limit), Budget(memory_mb), worker_count(workers)
    incumbent, seed = (
        Incumbent(instance, first_search_deadline(instance, deadline), sequence),
        whole(seed, "the seed"),
    )
    rest = incumbent.after_frozen(freeze, max_shift)
    jobs = [] if rest is incumbent else whole_line_bounds(incumbent, budget, seed)
    if rest:
        graph = GraphJobs(rest, budget, seed)
        pace = BOUNDS_BESIDE_REPAIR if len(instance.objectives) > 1 else GRAPH
        jobs += [graph.opening().paced(pace), graph.charting(pace)]
        jobs.append(graph.closing(bounds_only=True).paced(BOUNDS_BESIDE_REPAIR))
        for worker in range(workers):
            jobs += repair_jobs(rest, seed + worker, Pace(share=1))
    interrupted = run(incumbent, jobs, workers, reporter(incumbent, "repair", on_progress))
    interrupted = interrupted or _break_ties(incumbent, deadline, budget, seed, workers)
    add_explanation(incumbent, budget, Deadline(0))
    describe_engines(incumbent, ["beam", "colonies"])
    return final_result(incumbent, "repair", interrupted)


def check(
    instance: Instance, claim: Claim, time_limit: float | None = 10, *, scout: Solver | None = None
) -> Verdict:
    """Rescores a sequence or a result, and tests all else that it claims.

    Args:
        instance: The day. A result is judged under the counting rule that it names.
        claim: A `Result` or an answer of `hybrid.what_if`, its JSON as a dict, or a bare sequence.
        time_limit: Seconds for searching again, where a claim has no certificate.
        scout: A solver that is good at finding sequences, such as `hybrid.solve`, to try first.

    Returns:
        A `Verdict`. A false claim is one of its `faults`, and raises nothing.

    Raises:
        InputError: If the time limit is bad.
    """
    opinion = SecondOpinion(
        time_limit, Provers(prove, _prove_within, _fewest_deferred, _mend), scout
    )
    data: Any = as_sequence(instance, claim)
    data = data.to_json() if hasattr(data, "to_json") else data
    return (judge_what_if if is_what_if(data) else judge)(instance, data, opinion)


def _prove_within(
    instance: Instance,
    time_limit: float,
    start: Sequence[Label],
    on_progress: OnProgress,
    shift_limit: ShiftLimit,
) -> Result:
    """The position model of the whole day, with frozen cars and shifts as plain constraints.

    Its bounds hold only within those limits, so they are for `check` alone.
    """
    incumbent = Incumbent(instance, Deadline(time_limit), start)
    incumbent.shift_limit = shift_limit
    job = position_job(incumbent, Budget(DEFAULT_MEMORY_MB), 0, FIRST_POSITION_SECONDS)
    return incumbent.result(
        "check", run(incumbent, [job], 1, reporter(incumbent, "check", on_progress))
    )


def _fewest_deferred(instance: Instance, enough: int, deadline: Deadline) -> int:
    from cp.search.deferrals import FewestDeferred  # numba is slow to import

    objective, budget = instance.objectives[-1], Budget(DEFAULT_MEMORY_MB)
    graph = FewestDeferred(instance, objective, lambda: instance.backlog + enough, budget, deadline)
    for _ in graph.steps():
        if deadline.expired:
            break
    return graph.bound


def _mend(mended: Mended) -> None:
    if run(mended, fewest_moves_jobs(mended, 0), 1):
        raise KeyboardInterrupt
