"""Bounds each later objective, given what the best order has reached in the earlier ones."""

from carseq.run.board import Board
from carseq.run.scheduler import Steps
from cp.joint.selection import SIZES, Selection

HEAD_START = 2  # sizes of graph, which an objective has before the next one begins


def assumptions(board: Board, rank: int) -> dict[str, int]:
    """Up to the first that is not proven: a better order can be worse only in those after it."""
    ranks = min(rank, board.settled + 1)
    return dict(zip(board.instance.objectives[:ranks], board.costs, strict=False))


def joint_steps(board: Board) -> Steps:
    """The first objective that is open gets every size of graph. The others follow, and so does
    any whose assumptions have changed."""
    objectives, selections = board.instance.objectives, dict[str, Selection]()
    sizes_done = dict.fromkeys(objectives[1:], 0)
    while True:
        for name, selection in selections.items():
            if not selection.is_met and selection.assumes != assumptions(
                board, objectives.index(name)
            ):
                sizes_done[name] = min(sizes_done[name], len(SIZES) - 1)
        waiting = [
            name
            for rank, name in enumerate(objectives)
            if rank and board.bounds[rank] < board.costs[rank] and sizes_done[name] < len(SIZES)
        ]
        if not waiting:
            return
        name = min(waiting, key=lambda name: sizes_done[name] + HEAD_START * waiting.index(name))
        assumes, old = assumptions(board, objectives.index(name)), selections.get(name)
        if not old or old.assumes != assumes:
            selections[name] = Selection(board, name, assumes)
            yield from selections[name].begin(old.chosen if old else [])
        yield from selections[name].improve(SIZES[sizes_done[name]])
        sizes_done[name] += 1
        yield
