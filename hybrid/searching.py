"""One run of the hybrid's jobs on an incumbent. A command may make many."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from carseq.cars import whole
from carseq.errors import InputError, quoted
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Job, run, worker_count
from cp.budget import Budget
from cp.jobs import whole_line_bounds
from hybrid.choices import SWITCHES
from hybrid.plan import plan


@dataclass
class Search:
    """Each run takes new seeds, so that a second try does not repeat the first. After Ctrl-C,
    none does anything."""

    budget: Budget
    seed: int
    workers: int
    without: Collection[str] = ()
    interrupted: bool = False

    @classmethod
    def of(
        cls, memory_mb: int, seed: int, workers: int | None, without: Collection[str] = ()
    ) -> "Search":
        for name in set(without) - set(SWITCHES):
            raise InputError(f"cannot leave out {quoted(name)}: choose from {', '.join(SWITCHES)}")
        return cls(Budget(memory_mb), whole(seed, "the seed"), worker_count(workers), without)

    def run(
        self,
        incumbent: Incumbent,
        report: Callable[[], None] = lambda: None,
        beside: Sequence[Job] = (),
        without: Collection[str] = (),
    ) -> None:
        """The jobs work on the cars that are not frozen."""
        rest, without = incumbent.free_part, {*self.without, *without}
        jobs = plan(rest, self.budget, self.seed, self.workers, without) if rest else []
        if rest is not incumbent:
            jobs += whole_line_bounds(incumbent, self.budget, self.seed)
        self.run_only(incumbent, [*jobs, *beside], report)

    def break_ties(self, incumbent: Incumbent) -> None:
        """A run on the last objective alone, which has no use for the graphs."""
        self.run(incumbent, without=("graph", "batches", "colonies"))

    def run_only(
        self, incumbent: Incumbent, jobs: Sequence[Job], report: Callable[[], None] = lambda: None
    ) -> None:
        self.seed += self.workers
        self.interrupted = self.interrupted or run(incumbent, jobs, self.workers, report)
