"""One run of a solver's jobs on an incumbent. A command may make many."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from carseq.cars import whole
from carseq.clocks.deadline import Deadline
from carseq.result import Result
from carseq.run.incumbent import Incumbent
from carseq.run.mended import Mended
from carseq.run.restricted import Restricted
from carseq.run.scheduler import Job, Steps, run, worker_count
from cp.bounds.transport.posting import transport_jobs
from cp.budget import Budget
from cp.jobs import whole_line_bounds

# From an incumbent, the budget, a seed, the number of workers and what is left out, to the jobs.
Planner = Callable[[Incumbent, Budget, int, int, Collection[str]], list[Job]]


class Patience(NamedTuple):
    """How long a run has to bring its leading costs down to the `goal`, before it gives way to
    another. Without a limit in `seconds` it never does. It may begin with the plan of an `earlier`
    run. One that `is_a_stopgap` also gives way as soon as it has met the goal."""

    goal: tuple[int, ...] = ()
    seconds: float | None = None
    earlier: Result | None = None
    is_a_stopgap: bool = False

    def is_met_by(self, incumbent: Restricted) -> bool:
        return incumbent.has_a_plan and incumbent.costs[: len(self.goal)] <= self.goal

    def watch(self, incumbent: Restricted) -> list[Job]:
        """Ends the run as soon as its leading costs are proven to be above the goal, and returns
        the job that ends it when the time is up."""
        depth, stopwatch = len(self.goal), Deadline(self.seconds)
        if self.seconds is None:
            return []

        def is_decided(_: object) -> bool:
            if self.is_met_by(incumbent):
                return self.is_a_stopgap
            is_least = incumbent.restricted_bounds[:depth] == incumbent.costs[:depth]
            return incumbent.has_a_plan and is_least

        def steps() -> Steps:
            if stopwatch.expired and not self.is_met_by(incumbent):
                incumbent.deadline.stop()
            yield

        incumbent.stops_if = is_decided
        return [Job("patience", incumbent, steps(), after=self.seconds, searches=False)]


@dataclass
class Search:
    """The `planner` is what tells one solver from another. Each run takes new seeds, so that a
    second try does not repeat the first. After Ctrl-C, none does anything."""

    solver: str
    planner: Planner
    budget: Budget
    seed: int
    workers: int
    without: Collection[str] = ()
    interrupted: bool = False

    @classmethod
    def of(
        cls,
        solver: str,
        planner: Planner,
        memory_mb: int,
        seed: int,
        workers: int | None,
        without: Collection[str] = (),
    ) -> "Search":
        """From an entry point's arguments."""
        resources = Budget(memory_mb), whole(seed, "the seed"), worker_count(workers)
        return cls(solver, planner, *resources, without)

    def run(
        self,
        incumbent: Restricted,
        report: Callable[[], None] = lambda: None,
        beside: Sequence[Job] = (),
        without: Collection[str] = (),
    ) -> None:
        """The jobs work on the cars that are not frozen."""
        free = incumbent.free_part
        jobs = self.jobs_for(free, without) if free else []
        if incumbent.problem.restrictions.freeze:
            jobs += whole_line_bounds(incumbent, self.budget, self.seed)
        self.run_only(incumbent, [*jobs, *beside], report)
        if isinstance(free, Mended) and not free.is_valid:  # The run has ended too soon.
            free.force_the_pins()

    def jobs_for(self, incumbent: Incumbent, without: Collection[str] = ()) -> list[Job]:
        """The planner's, for the next run."""
        left_out = {*self.without, *without}
        jobs = self.planner(incumbent, self.budget, self.seed, self.workers, left_out)
        return jobs if "graph" in left_out else jobs + transport_jobs(incumbent)

    def break_ties(self, incumbent: Incumbent) -> None:
        """A run on the last objective alone, which has no use for the graphs."""
        self.run_only(incumbent, self.jobs_for(incumbent, ("graph", "batches", "colonies")))

    def run_only(
        self, incumbent: Incumbent, jobs: Sequence[Job], report: Callable[[], None] = lambda: None
    ) -> None:
        """Runs just these jobs."""
        self.seed += self.workers
        self.interrupted = self.interrupted or run(incumbent, jobs, self.workers, report)
