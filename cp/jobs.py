"""The exact side as jobs for the scheduler. Each imports its libraries when it first runs."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from carseq.run.archive import Archive
from carseq.run.board import Board
from carseq.run.scheduler import Job, Pace, Steps
from cp.budget import Budget

if TYPE_CHECKING:
    from cp.graph_engine import GraphEngine
    from cp.joint.later_objectives import LaterBounds

TINY_LINE = 50  # cars, up to which the position model often closes a gap
WORTH_IN_GROUPS = 0.1  # walks seldom meet there, so the position model gains more
JOINT_WAIT_SHARE, LONGEST_JOINT_WAIT = 0.25, 15
LONGEST_JOINT_LINE = 20_000  # cars
WHOLE_LINE_BOUNDS = Pace(share=0.2, after=0.1)  # the cars that can still move matter more


class GraphJobs:
    """The stages of one state-graph engine. The others wait for `opening`."""

    def __init__(self, board: Board, budget: Budget, seed: int) -> None:
        self._board, self._budget, self._seed = board, budget, seed
        self._opened: GraphEngine | None = None

    def opening(self) -> Job:
        def steps() -> Steps:
            from cp.graph_engine import GraphEngine

            yield from (engine := GraphEngine(self._board, self._budget, self._seed)).open()
            self._opened = engine

        return Job(
            "state graph", self._board, steps(), sources=("counting", "colour runs"), searches=False
        )

    def softening(self) -> Job:
        return self._later(lambda engine: engine.soften(), searches=False)

    def closing(self, *, use_beam: bool = True, bounds_only: bool = False) -> Job:
        return self._later(lambda engine: engine.close(bounds_only, use_beam), not bounds_only)

    def is_open(self) -> bool:
        """Whether the board has its chart, if it is to get one."""
        return self._opened is not None

    def _later(self, stage: Callable[["GraphEngine"], Steps], searches: bool) -> Job:
        def steps() -> Steps:
            assert self._opened
            yield from stage(self._opened)

        job = Job(
            "state graph", self._board, steps(), sources=("beam", "flow model"), searches=searches
        )
        return job.when(self.is_open)


def whole_line_bounds(board: Board, budget: Budget, seed: int) -> list[Job]:
    """Beside a run with frozen cars: the bound that holds however the line begins."""
    graph = GraphJobs(board, budget, seed)
    return [
        job.paced(WHOLE_LINE_BOUNDS) for job in (graph.opening(), graph.closing(bounds_only=True))
    ]


def _joint_job(board: Board) -> Job:
    """It waits for the leading objective's proof, but not for ever."""
    deadline, patience = (
        board.deadline,
        min(JOINT_WAIT_SHARE * board.deadline.remaining, LONGEST_JOINT_WAIT),
    )

    begun: list[LaterBounds] = []

    def steps() -> Steps:
        from cp.joint.later_objectives import LaterBounds

        begun.append(bounds := LaterBounds(board))
        while True:
            yield from bounds.steps()
            yield

    job = Job("joint graph", board, steps(), searches=False)
    return job.when(
        lambda: begun[0].waiting() if begun else board.settled or deadline.elapsed > patience
    )


def joint_jobs(board: Board, pace: Pace) -> list[Job]:
    instance = board.instance
    applies = len(instance.objectives) > 1 and instance.cars <= LONGEST_JOINT_LINE
    return [_joint_job(board).paced(pace)] if applies else []


def position_job(board: Board, budget: Budget, seed: int, first_seconds: float) -> Job:
    def steps() -> Steps:
        from cp.sat.whole_line import position_steps

        yield from position_steps(board, budget, seed, first_seconds)

    return Job("position model", board, steps())


def missing_points_job(archive: Archive, budget: Budget, seed: int) -> Job:
    def steps() -> Steps:
        from cp.sat.missing_points import missing_points_steps

        yield from missing_points_steps(archive, budget, seed)

    return Job("position model", archive, steps())


def stretch_repair_job(board: Board, seed: int) -> Job:
    """The position model, unless the whole graph can do all the work."""

    def steps() -> Steps:
        from cp.sat.stretch_repair import repair_steps

        yield from repair_steps(board, seed)

    def is_needed() -> bool:
        return len(board.costs) > 1 or not board.has_whole_chart

    return Job("repair", board, steps()).when(is_needed)


def repair_jobs(board: Board, seed: int, pace: Pace) -> list[Job]:
    """On a chart of groups, or with later objectives, both take turns."""

    def steps() -> Steps:
        from cp.search.arc_repair import ArcRepair

        assert board.chart
        repair = ArcRepair(board, board.chart, seed)
        while True:
            repair.step()
            yield

    on_arcs = Job("repair", board, steps()).when(lambda: board.is_on_chart)
    on_arcs.worth = lambda: 1.0 if board.has_whole_chart else WORTH_IN_GROUPS
    return [on_arcs.paced(pace), stretch_repair_job(board, seed).paced(pace)]
