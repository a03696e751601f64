"""The scheduler and the incumbent contain a job's faults."""

from itertools import repeat

import pytest

import cp
import instances
from carseq.clocks.deadline import Deadline
from carseq.proof import Proof
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import TURN_SECONDS, Job, Pace, run


def test_a_failing_job_is_reported_and_the_others_go_on():
    def broken():
        yield
        raise MemoryError("no room")

    incumbent = Incumbent(instances.load("demo"), Deadline(30))
    best = cp.prove(incumbent.instance).sequence

    def healthy():
        yield
        incumbent.offer(best, "healthy")

    run(incumbent, [Job("broken", incumbent, broken()), Job("healthy", incumbent, healthy())], 1)
    assert incumbent.details["failures"] == ["broken: MemoryError: no room"]
    assert incumbent.sequence.tolist() == best


def test_a_refuted_bound_is_never_published():
    incumbent = Incumbent(instances.load("demo"), Deadline())
    incumbent.prove("high_priority", Proof(searched=incumbent.cost + 1), "faulty")
    assert incumbent.result("test").lower_bound == 0
    assert "refuted" in incumbent.details["failures"][0]


def test_a_job_waits_until_it_is_ready_and_keeps_no_run_alive():
    incumbent, done = Incumbent(instances.load("demo"), Deadline(30)), []

    def job(name):
        def steps():
            yield
            done.append(name)

        return Job(name, incumbent, steps())

    run(
        incumbent,
        [job("never").when(lambda: False), job("last").when(lambda: done), job("first")],
        2,
    )
    assert done == ["first", "last"]
    assert incumbent.deadline.elapsed < 30


@pytest.mark.parametrize(("steps_in_time", "searched"), [(0, False), (1, None)])
def test_a_run_that_ends_while_its_jobs_load_was_not_searched(steps_in_time, searched):
    incumbent = Incumbent(instances.load("demo"), Deadline(30))

    def steps():
        yield from [None] * steps_in_time
        incumbent.deadline.stop()
        yield

    run(incumbent, [Job("slow to load", incumbent, steps())], 1)
    assert incumbent.result("test").details.get("searched") is searched


def test_a_job_is_charged_at_its_small_share_only_after_its_head_start():
    incumbent = Incumbent(instances.load("demo"), Deadline(30))
    job = Job("bounds", incumbent, repeat(None)).paced(Pace(0.001, head_start=10))
    job.take_turn()
    assert job.charged < 10
    job.spent = 10
    job.take_turn()
    assert job.charged >= TURN_SECONDS / 0.001
