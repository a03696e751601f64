"""Which jobs a hybrid run has, when each joins, and what share of the time it gets."""

from collections.abc import Collection
from functools import partial
from typing import NamedTuple

from aco.jobs import colonies_job, draft_mending_job, local_search_jobs, mending_job
from carseq.errors import InputError, quoted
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
    whole_line_bounds,
)
from cp.runs.searching import Search
from hybrid.batch_loop import batch_loop_jobs
from hybrid.choices import SWITCHES
from hybrid.loop import loop_job

COLONIES = ("guided", "aco-3d", "aco-m")
SMALL_LINE = 5_000  # cars times classes, up to which the position model may close a gap
SHORT_LINE, LONG_LINE = 450, 800  # cars
POSITION_SECONDS = 1.0
WORTH_IN_GROUPS = 0.05  # where the whole graph is too big, local search needs most of the time
WORTH_WHEN_FITTED = 0.15
WORTH_WHEN_IDLE = 0.002
WORTH_AFTER_A_FAILURE = 0.4  # a factor for each mending in a row that has gained nothing
STALE_WORTH = 0.1  # of the bounds on one core, once they have stopped rising
PATIENCE_SHARE = 0.1  # of the time: how long walks may go without a gain on a plant's day
LONGEST_PATIENCE = 20  # seconds

POSITION_MODEL = Pace(share=0.3, after=6)
JOINT, JOINT_ON_ONE_CORE = Pace(share=0.7), Pace(share=0.05)
JOINT_BEFORE_A_THIRD, HEAD_START_SHARE, LONGEST_HEAD_START = Pace(share=0.02), 0.06, 5.0
BATCHES, BATCHES_ON_ONE_CORE = Pace(share=1), Pace(share=10)  # Half a dive is of no use.
MENDING = Pace(share=12)
CLASS_COLONIES = Pace(share=0.3)
FIRST_LOOP, OTHER_LOOPS, SOFTENING = Pace(share=12), Pace(share=12, after=1), Pace(share=30)


class _Paces(NamedTuple):
    opening: Pace
    closing: Pace
    local_repair: Pace
    first_search: Pace = Pace(share=1)
    other_searches: Pace = Pace(share=1, after=0.1)
    loop_after: float = 0


LONG_PACES = _Paces(Pace(8, after=0.1), Pace(3), Pace(0.3, after=3))
# The beam closes most short lines within a second, and has a fair chance on longer ones.
SHORT_PACES = LONG_PACES._replace(closing=Pace(40), loop_after=2)
MEDIUM_PACES = LONG_PACES._replace(closing=Pace(12))
# On a plant's day one annealing needs a whole core, and a second takes only what is left idle.
PLANT_PACES = _Paces(
    opening=Pace(0.25, after=0.1),
    closing=Pace(0.25),
    local_repair=Pace(0.02, after=3),
    other_searches=Pace(0.1, after=0.1),
)


def _paces(incumbent: Incumbent) -> _Paces:
    """A classic line has nothing that can bind but the ratios of one objective."""
    instance = incumbent.instance
    binding = [
        term
        for objective in instance.ranking.values()
        for term in objective.terms
        if term.can_bind(instance.demand)
    ]
    has_ratios_alone = all(term.option is not None for term in binding) and not instance.batch_limit
    is_ranked = len({term.objective for term in binding}) > 1
    if (
        incumbent.baseline.binds
        or not has_ratios_alone
        or (instance.rule == "renault" and is_ranked)
    ):
        return PLANT_PACES
    if instance.cars > LONG_LINE:
        return LONG_PACES
    return SHORT_PACES if instance.cars <= SHORT_LINE else MEDIUM_PACES


def _worth_of_a_loop(incumbent: Incumbent) -> float:
    """On a classic line that is long."""
    chart = incumbent.chart
    if chart and chart.is_whole:
        return 1.0
    return WORTH_WHEN_FITTED if chart and chart.temperature else WORTH_IN_GROUPS


def _worth_of_walks(incumbent: Incumbent, patience: float) -> float:
    """On a plant's day, walks on the graph get much time for as long as they gain. After that the
    annealing gets it back, unless walks have been ahead of it and no later objective waits."""
    drafts = incumbent.drafts
    if not drafts or not (incumbent.has_whole_chart or drafts.leads):
        return WORTH_WHEN_IDLE
    if drafts.leads and drafts.objective == incumbent.instance.objectives[-1]:
        return 1.0
    if drafts.idle_seconds > patience:
        return WORTH_WHEN_IDLE
    return max(WORTH_WHEN_IDLE, WORTH_AFTER_A_FAILURE**drafts.failed_mendings)


def _joint_pace(incumbent: Incumbent, workers: int) -> Pace:
    """One core has little time for these bounds. Where a third objective waits, they get that time
    early, since the annealing moves on to the third as soon as the second is proven."""
    if workers > 1:
        return JOINT
    if len(incumbent.costs) < 3 or incumbent.is_ruled:
        return JOINT_ON_ONE_CORE
    head_start = min(HEAD_START_SHARE * incumbent.deadline.remaining, LONGEST_HEAD_START)
    return JOINT_BEFORE_A_THIRD._replace(head_start=head_start)


def plan(
    incumbent: Incumbent, budget: Budget, seed: int, workers: int, without: Collection[str]
) -> list[Job]:
    """Local search starts alone, since most instances need nothing else. Then the graph opens,
    and each other job joins once the incumbent has what it needs."""
    if isinstance(incumbent, Mended):
        return _mending_plan(incumbent, budget, seed, workers, without)
    instance, seconds = incumbent.instance, incumbent.deadline.remaining
    paces, graph = _paces(incumbent), GraphJobs(incumbent, budget, seed)
    searches = local_search_jobs(incumbent, seed, workers)
    closing = graph.closing(use_beam="beam" not in without).paced(paces.closing)
    loops = [
        loop_job(incumbent, seed + k, without).paced(OTHER_LOOPS if k else FIRST_LOOP)
        for k in range(workers)
    ]
    softening = graph.softening().paced(SOFTENING)
    for job in (softening, *loops):
        job.after = max(job.after, min(paces.loop_after, seconds / 5))
    menders = [draft_mending_job(incumbent, seed + k).paced(MENDING) for k in range(workers)]
    if paces is PLANT_PACES:
        patience = min(PATIENCE_SHARE * seconds, LONGEST_PATIENCE)
        for job in (softening, *loops, *menders):
            job.worth = partial(_worth_of_walks, incumbent, patience)
        if workers == 1:
            closing.worth = lambda: STALE_WORTH if closing.is_stale(patience / 2) else 1.0
    else:
        for job in (closing, softening, *loops):
            job.worth = lambda: 1.0 if incumbent.has_whole_chart else WORTH_IN_GROUPS
        if (
            instance.cars > SHORT_LINE
        ):  # There the ants can pass local search, once they are fitted.
            softening.worth = lambda: 1.0
            for job in loops:
                job.worth = partial(_worth_of_a_loop, incumbent)
    is_frugal = workers == 1 and "local-search" not in without
    batch_pace = BATCHES_ON_ONE_CORE if is_frugal else BATCHES
    jobs = {
        "local-search": [
            job.paced(paces.other_searches if k else paces.first_search)
            for k, job in enumerate(searches)
        ],
        "graph": [
            graph.opening().paced(paces.opening.no_later_than(seconds / 10)),
            graph.charting(paces.opening),
            closing,
            *loops,
            *menders,
            *joint_jobs(incumbent, _joint_pace(incumbent, workers), graph),
        ],
        "batches": batch_loop_jobs(incumbent, seed, without, batch_pace, is_frugal),
        "colonies": [],
        "repair": [local_repair_job(incumbent, seed).paced(paces.local_repair)],
    }
    if "local-search" in without and not (incumbent.baseline.binds or instance.backlog):
        # Beside local search, the colonies that choose by classes have never gained anything.
        colonies = colonies_job(incumbent, COLONIES, seed, "guide" not in without)
        jobs["colonies"].append(colonies.paced(CLASS_COLONIES))
    if "graph" not in without and "guide" not in without:
        jobs["colonies"].append(softening)
    kinds = instance.cars if incumbent.baseline.limits_shifts else len(instance.classes)
    if instance.cars * kinds <= SMALL_LINE:
        wait = WAIT_PER_CAR * instance.cars if instance.cars <= TINY_LINE else seconds
        pace = POSITION_MODEL.no_later_than(min(wait, seconds / 10))
        jobs["position-model"] = [
            position_job(incumbent, budget, seed, POSITION_SECONDS).paced(pace)
        ]
    return [job for name, group in jobs.items() if name not in without for job in group]


def _mending_plan(
    mended: Mended, budget: Budget, seed: int, workers: int, without: Collection[str]
) -> list[Job]:
    """Where moves count, only these searches can tell a better plan."""
    jobs = {
        "local-search": [mending_job(mended, seed, worker) for worker in range(workers)],
        "position-model": fewest_moves_jobs(mended, seed),
        "graph": whole_line_bounds(mended, budget, seed),
    }
    return [job for name, group in jobs.items() if name not in without for job in group]


def hybrid_search(
    solver: str, memory_mb: int, seed: int, workers: int | None, without: Collection[str] = ()
) -> Search:
    """The search with these jobs, from an entry point's arguments."""
    unknown = sorted(set(without) - set(SWITCHES))
    if unknown:
        raise InputError(
            f"cannot leave out {quoted(unknown[0])}: choose from {', '.join(SWITCHES)}"
        )
    return Search.of(solver, plan, memory_mb, seed, workers, without)
