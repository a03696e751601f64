"""Bounds each later objective, given what the best order has reached in the earlier ones."""

from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Steps
from cp.joint.selection import SIZES, Selection

HEAD_START = 3  # sizes of graph, which an objective has before the next one begins


def assumptions(incumbent: Incumbent, rank: int) -> dict[str, int]:
    """The earlier costs that the best order cannot pass: those up to the first that is not
    proven."""
    ranks = min(rank, incumbent.settled + 1)
    return dict(zip(incumbent.instance.objectives[:ranks], incumbent.costs, strict=False))


class LaterBounds:
    """Gives the first open objective every size of graph in turn, with the later ones a little
    behind.

    An objective starts again once the earlier ones are proven, if that has changed what it may
    assume.
    """

    def __init__(self, incumbent: Incumbent, first_rank: int = 1) -> None:
        self._first_rank = first_rank
        self._incumbent, self._selections = incumbent, dict[int, Selection]()
        self._sizes_done = [0] * len(incumbent.costs)

    def waiting(self) -> list[int]:
        """The ranks with work to do."""
        return [
            rank
            for rank, done in enumerate(self._sizes_done)
            if rank >= self._first_rank
            and self._is_open(rank)
            and (done < len(SIZES) or self._is_outdated(rank))
        ]

    def _is_open(self, rank: int) -> bool:
        return self._incumbent.bounds[rank] < self._incumbent.costs[rank]

    def _is_outdated(self, rank: int) -> bool:
        incumbent, selection = self._incumbent, self._selections.get(rank)
        return incumbent.settled >= rank and (
            not selection or selection.assumes != assumptions(incumbent, rank)
        )

    def steps(self) -> Steps:
        """Works on the next size of graph for one objective, unless events overtake that."""
        waiting = self.waiting()
        if not waiting:
            return
        for rank in filter(self._is_outdated, waiting):
            self._sizes_done[rank] = 0
        rank = min(waiting, key=lambda r: self._sizes_done[r] + HEAD_START * waiting.index(r))
        for _ in self._next_size(rank):
            yield
            if self._is_outdated(rank) or not self._is_open(rank):
                return

    def _next_size(self, rank: int) -> Steps:
        assumes, old = assumptions(self._incumbent, rank), self._selections.get(rank)
        if not old or old.assumes != assumes:
            objective = self._incumbent.instance.objectives[rank]
            self._selections[rank] = Selection(self._incumbent, objective, assumes)
            yield from self._selections[rank].begin(
                old.chosen if old and self._sizes_done[rank] else []
            )
        yield from self._selections[rank].improve(SIZES[self._sizes_done[rank]])
        yield from self._selections[rank].branch()
        self._sizes_done[rank] += 1
