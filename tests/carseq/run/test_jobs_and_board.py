"""The scheduler and the board contain a job's faults."""

import pytest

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


def test_a_job_waits_until_it_is_ready_and_keeps_no_run_alive():
    board, done = Board(instances.load("demo"), Deadline(30)), []

    def job(name):
        def steps():
            yield
            done.append(name)

        return Job(name, board, steps())

    run(board, [job("never").when(lambda: False), job("last").when(lambda: done), job("first")], 2)
    assert done == ["first", "last"]
    assert board.deadline.elapsed < 30


@pytest.mark.parametrize(("steps_in_time", "searched"), [(0, False), (1, None)])
def test_a_run_that_ends_while_its_jobs_load_was_not_searched(steps_in_time, searched):
    board = Board(instances.load("demo"), Deadline(30))

    def steps():
        yield from [None] * steps_in_time
        board.deadline.stop()
        yield

    run(board, [Job("slow to load", board, steps())], 1)
    assert board.result("test").details.get("searched") is searched
