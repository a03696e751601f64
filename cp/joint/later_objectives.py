"""Bounds each later objective, given what the best sequence has reached in the earlier ones."""

from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Steps
from cp.joint.selection import SIZES, Selection

# How many sizes of graph an objective has before the next one begins. With more, the later
# objectives wait longer for their first bounds.
HEAD_START = 3


def assumptions(incumbent: Incumbent, rank: int) -> dict[str, int]:
    """The earlier costs that a bound on the objective of that rank may assume.

    They are the incumbent's, up to and including the first that is not proven. An optimal sequence
    passes none of those.
    """
    ranks = min(rank, incumbent.settled + 1)
    return dict(zip(incumbent.instance.objectives[:ranks], incumbent.costs, strict=False))


class LaterBounds:
    """Gives the first open objective every size of graph in turn, and the later ones a bit behind.

    An objective starts again once the earlier ones are proven, if that has changed what it may
    assume.
    """

    def __init__(self, incumbent: Incumbent, first_rank: int = 1) -> None:
        self._incumbent = incumbent
        self._first_rank = first_rank
        self._selections: dict[int, Selection] = {}  # by rank
        self._sizes_done = [0] * len(incumbent.costs)  # by rank

    def waiting(self) -> list[int]:
        """The ranks of the objectives with work to do."""
        return [
            rank
            for rank, done in enumerate(self._sizes_done)
            if rank >= self._first_rank
            and self._is_open(rank)
            and (done < len(SIZES) or self._is_outdated(rank))
        ]

    def steps(self) -> Steps:
        """Works on the next size of graph for one objective, unless events overtake that."""
        waiting = self.waiting()
        if not waiting:
            return
        for rank in waiting:
            if self._is_outdated(rank):
                self._sizes_done[rank] = 0

        def turn(rank: int) -> int:
            return self._sizes_done[rank] + HEAD_START * waiting.index(rank)

        rank = min(waiting, key=turn)
        for _ in self._next_size(rank):
            yield
            if self._is_outdated(rank) or not self._is_open(rank):
                return

    def _is_open(self, rank: int) -> bool:
        return self._incumbent.bounds[rank] < self._incumbent.costs[rank]

    def _is_outdated(self, rank: int) -> bool:
        """Whether the earlier objectives are proven, and the work so far did not assume that."""
        if self._incumbent.settled < rank:
            return False
        selection = self._selections.get(rank)
        return not selection or selection.assumes != assumptions(self._incumbent, rank)

    def _next_size(self, rank: int) -> Steps:
        assumes = assumptions(self._incumbent, rank)
        old = self._selections.get(rank)
        if not old or old.assumes != assumes:
            objective = self._incumbent.instance.objectives[rank]
            self._selections[rank] = Selection(self._incumbent, objective, assumes)
            good_groups = old.chosen if old and self._sizes_done[rank] else []
            yield from self._selections[rank].begin(good_groups)
        yield from self._selections[rank].improve(SIZES[self._sizes_done[rank]])
        yield from self._selections[rank].branch()
        self._sizes_done[rank] += 1
