"""Which parts a hybrid run has, when each joins, and what share of the time it gets."""

from collections.abc import Collection

from aco.cooperation import colonies_part, local_search_part
from carseq.board import Board
from carseq.scheduler import Part
from cp.budget import Budget
from cp.parts import graph_part, position_part, repair_part

# What `solve(without=...)` can leave out: five parts, and three exchanges between them.
SWITCHES = (
    *("local-search", "colonies", "graph", "repair", "position-model"),
    *("beam", "guide", "trail-sharing"),
)
COLONIES = ("guided", "aco-3d", "aco-m")
SMALL_LINE = 5_000  # cars times classes, up to which the position model may close a gap


def plan(
    board: Board, budget: Budget, seed: int, workers: int, without: Collection[str]
) -> list[Part]:
    """Local search starts alone, since most instances need nothing else; then the graph joins."""
    instance, seconds = board.instance, board.deadline.remaining
    # On a plant's day the annealing needs nearly all the time, and the bounds very little.
    is_plant = instance.rule == "renault"
    others = 0.1 if is_plant else 1.0
    searches = [local_search_part(board, seed, worker) for worker in range(workers)]
    colonies = colonies_part(
        board, COLONIES, seed, listens="trail-sharing" not in without, guided="guide" not in without
    )
    graph = graph_part(board, budget, seed, use_beam="beam" not in without)
    parts = {
        "local-search": [part.paced(1.0, after=0.1 * bool(k)) for k, part in enumerate(searches)],
        "graph": [graph.paced(0.25 if is_plant else 4.0, after=min(0.1, seconds / 10))],
        "colonies": [colonies.paced(0.3 * others, after=2.0)],
        "repair": [repair_part(board, seed).paced(0.3 * others, after=3.0)],
    }
    if instance.cars * len(instance.classes) <= SMALL_LINE:
        after = 1.0 if instance.cars <= 50 else 6.0
        parts["position-model"] = [position_part(board, budget, seed, 1.0).paced(0.3, after)]
    return [part for name, group in parts.items() if name not in without for part in group]
