"""The clock that counts work, and how many cores a container may use."""

import random
import threading
import time

import pytest

import instances
from carseq.clocks.counting import (
    NANOSECOND,
    count_work,
    parallel_work,
    running_on,
    unforeseen_work,
)
from carseq.clocks.deadline import Deadline
from carseq.clocks.work import WorkClock
from carseq.machine import cores
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Job, run

MILLISECOND = 1e-3 / NANOSECOND


def run_on_work(make_steps, seconds, workers, report=lambda: None):
    with running_on(WorkClock()):
        incumbent = Incumbent(instances.load("demo"), Deadline(seconds))
        jobs = [Job(str(k), incumbent, make_steps(k, incumbent), share=k + 1) for k in range(3)]
        return incumbent, run(incumbent, jobs, workers, report)


@pytest.mark.parametrize("workers", [1, 2, 3])
def test_jobs_see_the_same_whatever_their_work_really_takes(workers):
    def trace(seed):
        seen, really = [], random.Random(seed)

        def steps(k, incumbent):
            work = random.Random(k)
            while True:
                with parallel_work(work.uniform(1, 20) * MILLISECOND):
                    time.sleep(really.choice([0, 0, 0.003]))
                with unforeseen_work("sort", 1, lambda: work.uniform(1, 20) * MILLISECOND, 0):
                    time.sleep(really.choice([0, 0, 0.003]))
                seen.append((k, incumbent.deadline.elapsed))
                yield

        run_on_work(steps, 1, workers)
        return seen

    first = trace(0)
    assert first == trace(1) == trace(2)
    assert {k for k, _ in first} == {0, 1, 2}


def test_parallel_work_overlaps_and_other_work_adds_up():
    def steps_done(work):
        done = []

        def steps(k, _):
            while True:
                work()
                yield done.append(k)

        run_on_work(steps, 1, 2)
        return len(done)

    def aside():
        with parallel_work(10 * MILLISECOND):
            pass

    assert 95 <= steps_done(lambda: count_work(10 * MILLISECOND)) <= 102
    assert 190 <= steps_done(aside) <= 204


def test_two_threads_really_work_at_once():
    both = threading.Barrier(2, timeout=60)

    def steps(k, _):
        if k < 2:
            with parallel_work(10 * MILLISECOND):
                both.wait()
        yield

    incumbent, _ = run_on_work(steps, 1, 2)
    assert "failures" not in incumbent.details


def idle(k, incumbent):
    while True:
        yield


def test_a_job_that_counts_nothing_still_ends():
    incumbent, interrupted = run_on_work(idle, 0.05, 2)
    assert incumbent.done and not interrupted


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_no_thread_is_left_waiting_for_its_turn(error):
    def report():
        raise error

    threads = threading.active_count()
    try:
        assert run_on_work(idle, None, 2, report)[1]
    except ZeroDivisionError:
        assert error is ZeroDivisionError
    assert threading.active_count() == threads


@pytest.mark.parametrize(
    ("own", "files", "expected"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "200000 100000\n"}, 2),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", {"cpu.max": "nonsense"}, 64),
        ("0::/pod/box", {"pod/cpu.max": "400000 100000", "pod/box/cpu.max": "max 100000"}, 4),
        ("0::/not/mounted", {"cpu.max": "300000 100000"}, 3),
        (
            "4:cpu,cpuacct:/box\n3:memory:/box",
            {
                "cpu,cpuacct/box/cpu.cfs_quota_us": "500000",
                "cpu,cpuacct/box/cpu.cfs_period_us": "100000",
            },
            5,
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
        (None, {}, 64),
    ],
)
def test_the_cores_respect_a_quota(own, files, expected, tmp_path, monkeypatch):
    for name, text in (files | ({"own": own} if own else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cores, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(cores, "GROUPS", tmp_path)
    monkeypatch.setattr(cores.os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert cores.usable_cores() == expected
