"""Which jobs a hybrid run has, when each joins, and what share of the time it gets.

A job's `Pace` has its share and the seconds after which it joins. Its *worth* is a factor on that
share, which follows how the run is going. Raising a share or a worth below gives that job more of
the time, and every other job less.

A *classic line* has nothing that can bind but the ratios of one objective. Any other instance is
paced as a *plant's day*.

The state graph has four jobs. *Opening* builds it and finds a first bound. *Charting* makes the
chart, which is the graph as plain tables. *Softening* fits the multipliers that the ants walk by.
*Closing* raises the bound, and seeks a sequence that meets it.
"""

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

COLONIES = ("guided", "aco-3d", "aco-m")  # The variants that choose by classes, and take turns.

# The position model joins up to this size, in cars times classes. On larger lines it takes time,
# and seldom closes a gap.
SMALL_LINE = 5_000
POSITION_SECONDS = 1.0  # The time limit of the position model's first call.
# A classic line of up to so many cars is short, and one of more than so many is long. If these are
# raised, the beam gets its larger shares on longer lines too.
SHORT_LINE = 450
LONG_LINE = 800

# The worth of the graph's jobs on a classic line where the whole graph is too big. Local search
# then needs most of the time.
WORTH_IN_GROUPS = 0.05
WORTH_WHEN_FITTED = 0.15  # The worth of a loop there, once its ants have their multipliers.
# The worths on a plant's day.
WORTH_WHEN_IDLE = 0.002  # The worth of walks that gain nothing.
WORTH_AFTER_A_FAILURE = 0.4  # A factor for each mending in a row that has gained nothing.
STALE_WORTH = 0.1  # The worth of closing on one core, once its bound has stopped rising.
# Walks on a plant's day count as idle after this share of the time without a gain, or after these
# seconds. If they are raised, the annealing gets its time back later.
PATIENCE_SHARE = 0.1
LONGEST_PATIENCE = 20
# The joint graph's head start on one core lasts for this share of the time, and at most these
# seconds. If they are raised, the second objective is proven more often, and annealed for less.
HEAD_START_SHARE = 0.06
LONGEST_HEAD_START = 5.0

POSITION_MODEL = Pace(share=0.3, after=6)
JOINT = Pace(share=0.7)
JOINT_ON_ONE_CORE = Pace(share=0.05)
JOINT_BEFORE_A_THIRD = Pace(share=0.02)
BATCHES = Pace(share=1)
BATCHES_ON_ONE_CORE = Pace(share=10)  # The ants must reach the last car, or their work is lost.
MENDING = Pace(share=12)
CLASS_COLONIES = Pace(share=0.3)
FIRST_LOOP = Pace(share=12)
OTHER_LOOPS = Pace(share=12, after=1)
SOFTENING = Pace(share=30)


class _Paces(NamedTuple):
    """The paces that depend on the sort of instance."""

    opening: Pace
    closing: Pace
    local_repair: Pace
    first_search: Pace = Pace(share=1)
    other_searches: Pace = Pace(share=1, after=0.1)
    loop_after: float = 0  # The seconds that softening and the loops wait.


LONG_PACES = _Paces(
    opening=Pace(share=8, after=0.1),
    closing=Pace(share=3),
    local_repair=Pace(share=0.3, after=3),
)
# The beam closes most short lines within a second, and has a fair chance on longer ones.
SHORT_PACES = LONG_PACES._replace(closing=Pace(share=40), loop_after=2)
MEDIUM_PACES = LONG_PACES._replace(closing=Pace(share=12))
# On a plant's day one annealing needs a whole core, and a second takes only what is left idle.
PLANT_PACES = _Paces(
    opening=Pace(share=0.25, after=0.1),
    closing=Pace(share=0.25),
    local_repair=Pace(share=0.02, after=3),
    other_searches=Pace(share=0.1, after=0.1),
)


def hybrid_search(
    solver: str, memory_mb: int, seed: int, workers: int | None, without: Collection[str] = ()
) -> Search:
    """The search that runs the jobs of `plan`, from an entry point's arguments."""
    unknown = sorted(set(without) - set(SWITCHES))
    if unknown:
        raise InputError(
            f"cannot leave out {quoted(unknown[0])}: choose from {', '.join(SWITCHES)}"
        )
    return Search.of(solver, plan, memory_mb, seed, workers, without)


def plan(
    incumbent: Incumbent, budget: Budget, seed: int, workers: int, without: Collection[str]
) -> list[Job]:
    """The jobs of a hybrid run.

    Local search starts alone, since most instances need nothing else. Then the graph opens, and
    each other job joins once the incumbent has what it needs.
    """
    if isinstance(incumbent, Mended):
        return _mending_plan(incumbent, budget, seed, workers, without)

    paces = _paces(incumbent)
    graph_jobs, softening = _graph_jobs(incumbent, budget, seed, workers, without, paces)
    colonies = _class_colony_jobs(incumbent, seed, without)
    if "graph" not in without and "guide" not in without:
        colonies.append(softening)  # Only the ants need it.
    is_frugal = workers == 1 and "local-search" not in without
    batch_pace = BATCHES_ON_ONE_CORE if is_frugal else BATCHES
    groups = {
        "local-search": _local_search_jobs(incumbent, seed, workers, paces),
        "graph": graph_jobs,
        "batches": batch_loop_jobs(incumbent, seed, without, batch_pace, is_frugal),
        "colonies": colonies,
        "repair": [local_repair_job(incumbent, seed).paced(paces.local_repair)],
        "position-model": _position_model_jobs(incumbent, budget, seed),
    }
    return _all_but(groups, without)


def _mending_plan(
    mended: Mended, budget: Budget, seed: int, workers: int, without: Collection[str]
) -> list[Job]:
    """The jobs of a run in which moves count. No other search can tell a better plan there."""
    groups = {
        "local-search": [mending_job(mended, seed, worker) for worker in range(workers)],
        "position-model": fewest_moves_jobs(mended, seed),
        "graph": whole_line_bounds(mended, budget, seed),
    }
    if "local-search" not in without:
        # A call of CP-SAT cannot be set aside, and would use up a short run on one core.
        for job in groups["position-model"]:
            job.when(lambda: mended.has_had_a_round)
    return _all_but(groups, without)


def _all_but(groups: dict[str, list[Job]], without: Collection[str]) -> list[Job]:
    """The jobs of every group whose name is not to be left out."""
    jobs = []
    for name, group in groups.items():
        if name not in without:
            jobs.extend(group)
    return jobs


def _paces(incumbent: Incumbent) -> _Paces:
    cars = incumbent.instance.cars
    if not _is_classic_line(incumbent):
        return PLANT_PACES
    if cars <= SHORT_LINE:
        return SHORT_PACES
    if cars <= LONG_LINE:
        return MEDIUM_PACES
    return LONG_PACES


def _is_classic_line(incumbent: Incumbent) -> bool:
    instance = incumbent.instance
    if incumbent.baseline.binds or instance.batch_limit:
        return False
    binding = []
    for objective in instance.ranking.values():
        binding += [term for term in objective.terms if term.can_bind(instance.demand)]
    has_ratios_alone = all(term.option is not None for term in binding)
    has_several_objectives = len({term.objective for term in binding}) > 1
    return has_ratios_alone and not (instance.rule == "renault" and has_several_objectives)


def _local_search_jobs(incumbent: Incumbent, seed: int, workers: int, paces: _Paces) -> list[Job]:
    first, *others = local_search_jobs(incumbent, seed, workers)
    return [first.paced(paces.first_search), *(job.paced(paces.other_searches) for job in others)]


def _graph_jobs(
    incumbent: Incumbent,
    budget: Budget,
    seed: int,
    workers: int,
    without: Collection[str],
    paces: _Paces,
) -> tuple[list[Job], Job]:
    """The jobs that need the state graph. Softening comes apart from the others, because it is
    left out with the colonies."""
    seconds = incumbent.deadline.remaining
    graph = GraphJobs(incumbent, budget, seed)
    opening = graph.opening().paced(paces.opening.no_later_than(seconds / 10))
    charting = graph.charting(paces.opening)
    closing = graph.closing(use_beam="beam" not in without).paced(paces.closing)
    softening = graph.softening().paced(SOFTENING)
    loops = []
    menders = []
    for worker in range(workers):
        loop_pace = FIRST_LOOP if worker == 0 else OTHER_LOOPS
        loops.append(loop_job(incumbent, seed + worker, without).paced(loop_pace))
        menders.append(draft_mending_job(incumbent, seed + worker).paced(MENDING))
    joint = joint_jobs(incumbent, _joint_pace(incumbent, workers), graph)

    loop_after = min(paces.loop_after, seconds / 5)
    for job in (softening, *loops):
        job.after = max(job.after, loop_after)

    if paces is PLANT_PACES:
        patience = min(PATIENCE_SHARE * seconds, LONGEST_PATIENCE)
        for job in (softening, *loops, *menders):
            job.worth = partial(_worth_of_walks_on_a_plants_day, incumbent, patience)
        if workers == 1:
            closing.worth = partial(_worth_until_stale, closing, patience / 2)
    elif incumbent.instance.cars <= SHORT_LINE:
        for job in (closing, softening, *loops):
            job.worth = partial(_worth_of_the_graph, incumbent)
    else:
        # On a longer line the ants can pass local search, so softening keeps its full worth.
        closing.worth = partial(_worth_of_the_graph, incumbent)
        for job in loops:
            job.worth = partial(_worth_of_a_loop_on_a_longer_line, incumbent)
    return [opening, charting, closing, *loops, *menders, *joint], softening


def _joint_pace(incumbent: Incumbent, workers: int) -> Pace:
    """The pace of the later objectives' bounds, for which one core has little time.

    Where a third objective waits, they get that time early, since the annealing moves on to the
    third as soon as the second is proven.
    """
    if workers > 1:
        return JOINT
    if len(incumbent.costs) < 3 or incumbent.is_ruled:
        return JOINT_ON_ONE_CORE
    head_start = min(HEAD_START_SHARE * incumbent.deadline.remaining, LONGEST_HEAD_START)
    return JOINT_BEFORE_A_THIRD._replace(head_start=head_start)


def _class_colony_jobs(incumbent: Incumbent, seed: int, without: Collection[str]) -> list[Job]:
    """The colonies that choose by classes. They gain nothing beside local search, and they can
    neither keep restrictions nor choose a backlog."""
    if "local-search" not in without or incumbent.baseline.binds or incumbent.instance.backlog:
        return []
    job = colonies_job(incumbent, COLONIES, seed, guided="guide" not in without)
    return [job.paced(CLASS_COLONIES)]


def _position_model_jobs(incumbent: Incumbent, budget: Budget, seed: int) -> list[Job]:
    """CP-SAT on the whole line, if that is small enough."""
    instance = incumbent.instance
    # Under a limit on shifts, the model must tell apart the cars of one class.
    choices_per_position = len(instance.classes)
    if incumbent.baseline.limits_shifts:
        choices_per_position = instance.cars
    if instance.cars * choices_per_position > SMALL_LINE:
        return []
    pace = POSITION_MODEL.no_later_than(incumbent.deadline.remaining / 10)
    if instance.cars <= TINY_LINE:
        pace = pace.no_later_than(WAIT_PER_CAR * instance.cars)
    return [position_job(incumbent, budget, seed, POSITION_SECONDS).paced(pace)]


def _worth_of_the_graph(incumbent: Incumbent) -> float:
    """The worth of a job on the graph of a classic line."""
    return 1.0 if incumbent.has_whole_chart else WORTH_IN_GROUPS


def _worth_of_a_loop_on_a_longer_line(incumbent: Incumbent) -> float:
    chart = incumbent.chart
    if chart and chart.is_whole:
        return 1.0
    if chart and chart.temperature:
        return WORTH_WHEN_FITTED
    return WORTH_IN_GROUPS


def _worth_of_walks_on_a_plants_day(incumbent: Incumbent, patience: float) -> float:
    """Walks on the graph get much time for as long as they gain. After that the annealing gets it
    back, unless walks have been ahead of it and no later objective waits."""
    drafts = incumbent.drafts
    if not drafts or not (incumbent.has_whole_chart or drafts.leads):
        return WORTH_WHEN_IDLE
    if drafts.leads and drafts.objective == incumbent.instance.objectives[-1]:
        return 1.0
    if drafts.idle_seconds > patience:
        return WORTH_WHEN_IDLE
    return max(WORTH_WHEN_IDLE, WORTH_AFTER_A_FAILURE**drafts.failed_mendings)


def _worth_until_stale(job: Job, seconds: float) -> float:
    """The worth of a job that steps back once it has worked for so long without a gain."""
    return STALE_WORTH if job.is_stale(seconds) else 1.0
