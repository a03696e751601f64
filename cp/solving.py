"""The exact side's entry points."""

from collections.abc import Sequence

from carseq.cars import Label, whole
from carseq.errors import InputError, quoted
from carseq.model import Instance
from carseq.result import Result
from carseq.run.board import Board
from carseq.run.deadline import Deadline
from carseq.run.replanning import Tether
from carseq.run.scheduler import Job, OnProgress, Pace, final_result, reporter, run, worker_count
from cp.budget import DEFAULT_MEMORY_MB, Budget
from cp.explanation import add_explanation
from cp.jobs import (
    TINY_LINE,
    GraphJobs,
    joint_jobs,
    position_job,
    repair_jobs,
    stretch_repair_job,
    whole_line_bounds,
)
from cp.verify.claims import Claim, judge
from cp.verify.second_opinion import SecondOpinion, Solver
from cp.verify.verdict import Verdict

ENGINES = ("auto", "cpsat")
# The graph closes most instances alone, so the slower models wait.
GRAPH, REPAIR, POSITION_MODEL = Pace(share=4), Pace(share=4, after=2), Pace(share=0.5, after=8)
FIRST_POSITION_SECONDS = 2
TINY_LINE_WAIT = 0.5  # seconds
BOUNDS_BESIDE_REPAIR = Pace(share=0.3)  # they only serve to stop it early
# The `cpsat` engine: a restart loses what it has learnt, so its first search is nearly all.
DECIDING_SHARE, LONGEST_FIRST_SEARCH = 0.85, 3600
HEAD_START_SHARE, LONGEST_HEAD_START = 0.1, 3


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
) -> Result:
    """Is zero conflicts possible, and what is the minimum?

    The `auto` engine works on the state graph, and calls on the position model where that falls
    short. The `cpsat` engine is the position model alone: an independent second opinion.
    """
    if engine not in ENGINES:
        raise InputError(f"unknown engine {quoted(engine)}: use {' or '.join(ENGINES)}")
    deadline, budget, workers = Deadline(time_limit), Budget(memory_mb), worker_count(workers)
    board = Board(instance, Deadline(None, deadline), start)
    seed = whole(seed, "the seed")
    if engine == "cpsat":
        jobs = _position_jobs(board, budget, seed, workers)
    else:
        graph = GraphJobs(board, budget, seed)
        latest = 0 if instance.cars <= TINY_LINE else deadline.remaining / 3
        position_pace = POSITION_MODEL.no_later_than(max(latest, TINY_LINE_WAIT))
        jobs = [
            graph.opening().paced(GRAPH),
            graph.closing().paced(GRAPH),
            *joint_jobs(board, GRAPH),
            *repair_jobs(board, seed, REPAIR.no_later_than(deadline.remaining / 3)),
            position_job(board, budget, seed, FIRST_POSITION_SECONDS).paced(position_pace),
        ]
    interrupted = run(board, jobs, workers, reporter(board, "prove", on_progress))
    explaining = Deadline(0) if interrupted or engine == "cpsat" else deadline
    return final_result(board, "prove", add_explanation(board, budget, explaining) or interrupted)


def _position_jobs(board: Board, budget: Budget, seed: int, workers: int) -> list[Job]:
    """Deciding takes one long search, so on one worker a short repair goes first."""
    seconds = min(board.deadline.remaining, LONGEST_FIRST_SEARCH)
    head_start = 0 if workers > 1 else min(LONGEST_HEAD_START, HEAD_START_SHARE * seconds)
    whole_line = position_job(board, budget, seed, first_seconds=DECIDING_SHARE * seconds)
    return [whole_line.paced(Pace(share=1, after=head_start)), stretch_repair_job(board, seed)]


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
) -> Result:
    """Improves a sequence with CP-SAT. Its first `freeze` cars stay where they are, and the others
    within `max_shift` places.

    The answer is never worse than the sequence. Bounds run beside the repair, to stop it early.
    """
    deadline, budget, workers = Deadline(time_limit), Budget(memory_mb), worker_count(workers)
    board, seed = Board(instance, Deadline(None, deadline), sequence), whole(seed, "the seed")
    rest = board.after_frozen(freeze, max_shift)
    jobs = [] if rest is board else whole_line_bounds(board, budget, seed)
    if rest:
        graph = GraphJobs(rest, budget, seed)
        jobs.append(
            graph.opening().paced(BOUNDS_BESIDE_REPAIR if instance.minds_colours else GRAPH)
        )
        jobs.append(graph.closing(bounds_only=True).paced(BOUNDS_BESIDE_REPAIR))
        for worker in range(workers):
            jobs += repair_jobs(rest, seed + worker, Pace(share=1))
    interrupted = run(board, jobs, workers, reporter(board, "repair", on_progress))
    add_explanation(board, budget, Deadline(0))
    return final_result(board, "repair", interrupted)


def check(
    instance: Instance, claim: Claim, time_limit: float | None = 10, *, scout: Solver | None = None
) -> Verdict:
    """Rescores a sequence, a result or a result's JSON, and tests all else that it claims.

    A result is judged under the rule that it names. Claims without a certificate are searched
    again within `time_limit`: by `scout`, such as `hybrid.solve`, and then by `prove`.
    """
    return judge(instance, claim, SecondOpinion(time_limit, prove, _prove_within, scout))


def _prove_within(
    instance: Instance,
    time_limit: float,
    start: Sequence[Label],
    on_progress: OnProgress,
    tether: Tether,
) -> Result:
    """The position model of the whole day, with frozen cars and shifts as plain constraints.

    Its bounds hold only within those limits, so they are for `check` alone.
    """
    board = Board(instance, Deadline(time_limit), start)
    board.tether = tether
    job = position_job(board, Budget(DEFAULT_MEMORY_MB), 0, FIRST_POSITION_SECONDS)
    return board.result("check", run(board, [job], 1, reporter(board, "check", on_progress)))
