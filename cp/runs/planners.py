"""Which jobs `prove` and `repair` have, and what share of the time each gets."""

from collections.abc import Collection

from carseq.run.incumbent import Incumbent
from carseq.run.mended import Mended
from carseq.run.scheduler import Job, Pace
from cp.budget import Budget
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

# The graph closes most instances alone, so the slower models wait.
GRAPH = Pace(share=4)
REPAIR = Pace(share=4, after=2)
POSITION_MODEL = Pace(share=0.5, after=8)
FIRST_POSITION_SECONDS = 2
TINY_LINE_WAIT = 0.5  # seconds
BOUNDS_BESIDE_REPAIR = Pace(share=0.3)  # They only serve to stop it early.
# Without the graph, a restart loses what CP-SAT has learnt, so its first search is nearly all.
DECIDING_SHARE = 0.85
LONGEST_FIRST_SEARCH = 3600  # seconds
HEAD_START_SHARE = 0.1  # of the time, for repair on one worker
LONGEST_HEAD_START = 3  # seconds


def proving_jobs(
    incumbent: Incumbent, budget: Budget, seed: int, workers: int, without: Collection[str]
) -> list[Job]:
    """The graph leads, unless it is left out."""
    if isinstance(incumbent, Mended):
        return _mending_jobs(incumbent, budget, seed)
    if "graph" in without:
        return _position_jobs(incumbent, budget, seed, workers)
    graph, a_third = GraphJobs(incumbent, budget, seed), incumbent.deadline.remaining / 3
    latest = 0 if incumbent.instance.cars <= TINY_LINE else a_third
    position_pace = POSITION_MODEL.no_later_than(max(latest, TINY_LINE_WAIT))
    return [
        graph.opening().paced(GRAPH),
        graph.charting(GRAPH),
        graph.closing().paced(GRAPH),
        *joint_jobs(incumbent, GRAPH, graph),
        *repair_jobs(incumbent, seed, REPAIR.no_later_than(a_third)),
        position_job(incumbent, budget, seed, FIRST_POSITION_SECONDS).paced(position_pace),
    ]


def repairing_jobs(
    incumbent: Incumbent, budget: Budget, seed: int, workers: int, without: Collection[str]
) -> list[Job]:
    """Both sorts of repair on every worker, and bounds beside them."""
    if isinstance(incumbent, Mended):
        return _mending_jobs(incumbent, budget, seed)
    if "graph" in without:
        return _position_jobs(incumbent, budget, seed, workers)
    graph = GraphJobs(incumbent, budget, seed)
    pace = BOUNDS_BESIDE_REPAIR if len(incumbent.costs) > 1 else GRAPH
    jobs = [graph.opening().paced(pace), graph.charting(pace)]
    jobs.append(graph.closing(bounds_only=True).paced(BOUNDS_BESIDE_REPAIR))
    for worker in range(workers):
        jobs += repair_jobs(incumbent, seed + worker, Pace(share=1))
    if incumbent.instance.cars <= TINY_LINE:  # This settles at once what the bounds leave open.
        whole_line = position_job(incumbent, budget, seed, FIRST_POSITION_SECONDS)
        jobs.append(whole_line.paced(POSITION_MODEL.no_later_than(TINY_LINE_WAIT)))
    return jobs


def _position_jobs(incumbent: Incumbent, budget: Budget, seed: int, workers: int) -> list[Job]:
    """Deciding takes one long search, so on one worker a short repair goes first."""
    seconds = min(incumbent.deadline.remaining, LONGEST_FIRST_SEARCH)
    longest = min(LONGEST_HEAD_START, WAIT_PER_CAR * incumbent.instance.cars)
    head_start = 0 if workers > 1 else min(longest, HEAD_START_SHARE * seconds)
    whole_line = position_job(incumbent, budget, seed, first_seconds=DECIDING_SHARE * seconds)
    return [whole_line.paced(Pace(share=1, after=head_start)), local_repair_job(incumbent, seed)]


def _mending_jobs(mended: Mended, budget: Budget, seed: int) -> list[Job]:
    """A small day is solved exactly. On a large one, repair keeps what it finds within the
    moves."""
    mended.force_the_pins()
    searches = fewest_moves_jobs(mended, seed)
    if not searches:
        searches = [local_repair_job(mended, seed).when(lambda: mended.is_valid)]
    return searches + whole_line_bounds(mended, budget, seed)
