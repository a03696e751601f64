"""One run of a solver's jobs on an incumbent. A command may make many."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from carseq.cars import whole
from carseq.run.incumbent import Incumbent
from carseq.run.mended import Mended
from carseq.run.restricted import Restricted
from carseq.run.scheduler import Job, run, worker_count
from cp.budget import Budget
from cp.jobs import whole_line_bounds

# From an incumbent, the budget, a seed, the number of workers and what is left out, to the jobs.
Planner = Callable[[Incumbent, Budget, int, int, Collection[str]], list[Job]]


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
        return self.planner(
            incumbent, self.budget, self.seed, self.workers, {*self.without, *without}
        )

    def break_ties(self, incumbent: Incumbent) -> None:
        """A run on the last objective alone, which has no use for the graphs."""
        self.run_only(incumbent, self.jobs_for(incumbent, ("graph", "batches", "colonies")))

    def run_only(
        self, incumbent: Incumbent, jobs: Sequence[Job], report: Callable[[], None] = lambda: None
    ) -> None:
        """Runs just these jobs."""
        self.seed += self.workers
        self.interrupted = self.interrupted or run(incumbent, jobs, self.workers, report)
