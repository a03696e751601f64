"""Which jobs a hybrid run has, when each joins, and what share of the time it gets."""

from collections.abc import Collection

from aco.jobs import colonies_job, local_search_job
from carseq.run.board import Board
from carseq.run.scheduler import Job, Pace
from cp.budget import Budget
from cp.jobs import graph_job, position_job, repair_job

# What `solve(without=...)` can leave out: five jobs, and three exchanges between them.
SWITCHES = (
    *("local-search", "colonies", "graph", "repair", "position-model"),
    *("beam", "guide", "trail-sharing"),
)
COLONIES = ("guided", "aco-3d", "aco-m")
SMALL_LINE = 5_000  # cars times classes, up to which the position model may close a gap
TINY_LINE = 50  # cars, up to which it often does
POSITION_SECONDS = 1.0

FIRST_SEARCH, OTHER_SEARCHES = Pace(share=1), Pace(share=1, after=0.1)
POSITION_MODEL, TINY_POSITION_MODEL = Pace(share=0.3, after=6), Pace(share=0.3, after=1)
# The graph, the colonies and repair.
CLASSIC_PACES = Pace(share=4, after=0.1), Pace(share=0.3, after=2), Pace(share=0.3, after=3)
# On a plant's day the annealing needs nearly all the time, and the bounds very little.
PLANT_PACES = Pace(share=0.25, after=0.1), Pace(share=0.03, after=2), Pace(share=0.03, after=3)


def plan(
    board: Board, budget: Budget, seed: int, workers: int, without: Collection[str]
) -> list[Job]:
    """Local search starts alone, since most instances need nothing else; then the graph joins."""
    instance, seconds = board.instance, board.deadline.remaining
    paces = PLANT_PACES if instance.rule == "renault" else CLASSIC_PACES
    graph_pace, colony_pace, repair_pace = paces
    searches = [local_search_job(board, seed, worker) for worker in range(workers)]
    colonies = colonies_job(
        board, COLONIES, seed, listens="trail-sharing" not in without, guided="guide" not in without
    )
    graph = graph_job(board, budget, seed, use_beam="beam" not in without)
    jobs = {
        "local-search": [
            job.paced(OTHER_SEARCHES if k else FIRST_SEARCH) for k, job in enumerate(searches)
        ],
        "graph": [graph.paced(graph_pace.no_later_than(seconds / 10))],
        "colonies": [colonies.paced(colony_pace)],
        "repair": [repair_job(board, seed).paced(repair_pace)],
    }
    if instance.cars * len(instance.classes) <= SMALL_LINE:
        pace = TINY_POSITION_MODEL if instance.cars <= TINY_LINE else POSITION_MODEL
        jobs["position-model"] = [position_job(board, budget, seed, POSITION_SECONDS).paced(pace)]
    return [job for name, group in jobs.items() if name not in without for job in group]
