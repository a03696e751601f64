"""The scheduler and the board contain a job's faults."""

import cp
import instances
from carseq.proof import Proof
from carseq.run.board import Board
from carseq.run.deadline import Deadline
from carseq.run.scheduler import Job, run


def test_a_failing_job_is_reported_and_the_others_go_on():
    def broken():
        yield
        raise MemoryError("no room")

    board = Board(instances.load("demo"), Deadline(30))
    best = cp.prove(board.instance).sequence

    def healthy():
        yield
        board.offer(best, "healthy")

    run(board, [Job("broken", board, broken()), Job("healthy", board, healthy())], 1)
    assert board.details["failures"] == ["broken: MemoryError: no room"]
    assert board.order.tolist() == best


def test_a_refuted_bound_is_never_published():
    board = Board(instances.load("demo"), Deadline())
    board.prove("high_priority", Proof(searched=board.cost + 1), "faulty")
    assert board.result("test").lower_bound == 0
    assert "refuted" in board.details["failures"][0]
