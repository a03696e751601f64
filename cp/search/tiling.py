"""A sequence for a line too long for a guide: solve one stretch well, and repeat it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from carseq.run.board import Board
from carseq.run.scheduler import Steps
from cp.graph.walks import Task

LONG_LINE = 2000
STRETCH = 500
GOOD_ENOUGH = 2  # above the stretch's bound: a seam costs as much


def tiled_order(board: Board, solve: Callable[[Board], Steps]) -> Task[np.ndarray]:
    """Equal stretches, then one for the cars left over. Local search can mend the seams."""
    instance = board.instance
    repeats = instance.cars // STRETCH - 1
    nearest = np.round(instance.demand / (repeats + 1)).astype(np.int64)
    share = np.minimum(nearest, instance.demand // repeats)
    orders = []
    for demand in (share, instance.demand - repeats * share):
        kinds = zip(instance.classes, demand.tolist(), strict=True)
        classes = tuple(replace(kind, demand=count, vehicles=()) for kind, count in kinds)
        if not demand.any():
            orders.append(np.empty(0, np.int32))
            continue
        part = replace(instance, classes=classes, previous=(), given_order=())
        # The last stretch may be long itself, but it is shorter than the line, so this ends.
        stretch = Board(part, board.deadline.within(board.deadline.remaining / 4))
        for _ in solve(stretch):
            if stretch.done or stretch.costs[0] <= stretch.bounds[0] + GOOD_ENOUGH:
                break
            yield
        orders.append(stretch.order)
    return np.concatenate([np.tile(orders[0], repeats), orders[1]])
