"""After a run: why zero conflicts is impossible."""

from carseq.run.board import Board
from carseq.run.deadline import Deadline
from carseq.run.scheduler import Job, Steps, run
from cp.bounds.clash import BATCH_LIMIT, first_explanation, suspect, with_and_without
from cp.budget import Budget
from cp.jobs import GraphJobs, position_job

EXPLAINING_SECONDS = 2.0


def add_explanation(board: Board, budget: Budget, deadline: Deadline) -> bool:
    """Names the impossible options and the cause, in the time left. True after Ctrl-C."""
    try:
        return _explain(board, budget, deadline.within(EXPLAINING_SECONDS))
    except KeyboardInterrupt:
        return True
    except Exception as error:  # The plan is found by now, and matters more than the explanation.
        board.note("failures", f"explanation: {type(error).__name__}: {error}")
        return False


def _explain(board: Board, budget: Budget, deadline: Deadline) -> bool:
    board.impossible = board.impossible or first_explanation(board)
    interrupted = _narrow(board, budget, deadline)
    if not (clash := board.impossible) or not (cause := suspect(board.instance, clash)):
        return interrupted
    _, without = with_and_without(board.instance, clash.options, cause)
    trial = Board(without, Deadline(0 if interrupted else None, deadline))
    interrupted |= _decide_zero(trial, budget)
    if not trial.bounds[0]:
        names = [board.instance.options[j].name for j in clash.options]
        board.details["clash"] = {
            "options": names,
            "with": cause,
            "possible_without": not trial.cost,
        }
        board.impossible = None if cause == BATCH_LIMIT else clash
    return interrupted


def _narrow(board: Board, budget: Budget, deadline: Deadline) -> bool:
    def steps() -> Steps:
        from cp.bounds.small_clash import narrow

        yield from narrow(spare, budget)

    if not board.impossible or len(board.impossible.options) == 1 or deadline.expired:
        return False
    spare = Board(board.instance, Deadline(None, deadline), board.result("").sequence)
    spare.impossible = board.impossible
    interrupted = run(spare, [Job("explanation", spare, steps())], 1)
    board.impossible = spare.impossible
    return interrupted


def _decide_zero(board: Board, budget: Budget) -> bool:
    graph = GraphJobs(board, budget, 0)
    position_model = position_job(board, budget, 0, EXPLAINING_SECONDS)
    position_model.after = EXPLAINING_SECONDS
    jobs = [graph.opening(), graph.closing(), position_model]
    return run(board, jobs, 1, lambda: board.deadline.stop() if board.bounds[0] else None)
