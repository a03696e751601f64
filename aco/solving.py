"""Running a colony, once or several times."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from aco.variants import Variant, resolve
from carseq.calls.entry_point import entry_point
from carseq.cars import Label, whole
from carseq.clocks.deadline import Deadline
from carseq.errors import InputError
from carseq.model import Instance
from carseq.restrictions.problem import Problem
from carseq.result import Result
from carseq.run.incumbent import Incumbent
from carseq.run.restricted import Restricted
from carseq.run.scheduler import Job, OnProgress, Steps, final_result, reporter, run, worker_count
from carseq.scoring import sequence_costs
from carseq.starts.first_sequence import with_backlog_settled
from carseq.walks.chart import Chart
from carseq.walks.guide import Guide

if TYPE_CHECKING:
    from aco.colony import Colony

UNHEEDED = {
    "pins": "pin orders",
    "max_shift": "limit their shifts",
    "max_moves": "limit moves",
    "defer": "defer orders",
}


@entry_point
def search(
    instance: Instance,
    variant: str | Variant = "aco-3d",
    seed: int = 0,
    *,
    time_limit: float | None = 60,
    runs: int = 1,
    start: Sequence[Label] | None = None,
    guide: Guide | Chart | None = None,
    workers: int | None = None,
    on_progress: OnProgress | None = None,
    freeze: int = 0,
    **parameters: float,
) -> Result:
    """Runs an ant colony until its cycle limit, zero conflicts or the time limit.

    Args:
        instance: The day to sequence.
        variant: A name in `VARIANTS`, or a `Variant`.
        seed: That of the first run. Run k has `seed + k`.
        time_limit: Seconds by the clock, without compilation. None sets no limit.
        runs: How many independent runs to make. They share the time limit.
        start: A sequence that lays its trail first.
        guide: What `cp.guide` or `cp.chart` made, for a variant that needs it.
        workers: How many cores to use. By default, all.
        on_progress: Called on this thread with the result so far, after each improvement.
        freeze: How many of the first cars stay: of the start, or else of the order as given. Ants
            can heed no other restriction.
        **parameters: Any of the variant's parameters, such as `cycles=200` or `alpha=2`.

    Returns:
        The result of the best run. Its `details` have the costs of all.

    Raises:
        InputError: If an argument is bad, or the variant cannot apply to the instance.
        SearchError: If every search failed, as when numba cannot be loaded.
    """
    require_heeded(parameters)
    variant = resolve(variant).with_parameters(**parameters)
    obstacle = variant.obstacle(instance)
    if obstacle:
        raise InputError(obstacle)
    if variant.needs_guide and not isinstance(guide, Chart if variant.needs_chart else Guide):
        maker = "cp.chart" if variant.needs_chart else "cp.guide"
        raise InputError(f"{variant.name} needs a guide from the exact side: see {maker}")
    if variant.needs_guide and freeze:
        raise InputError(
            f"{variant.name} follows a guide of the whole line, so it cannot freeze cars"
        )
    # A run that reaches zero must not end the others.
    problem = Problem.of(instance, start, freeze=freeze)
    incumbent = Restricted(problem, Deadline(time_limit), stops_when_proven=False)
    free = incumbent.free_part
    if not free:
        return final_result(incumbent, "aco", interrupted=False)
    free.stops_when_proven = False
    first, workers = None if problem.start is None else free.sequence, worker_count(workers)
    day = with_backlog_settled(free.instance, free.sequence)
    sunk_cost = incumbent.cost - instance.weighted(free.costs)
    if instance.backlog:
        incumbent.note("notes", "A colony keeps its first backlog. Only hybrid chooses one.")
    seeds = range(whole(seed, "the seed"), seed + whole(runs, "the number of runs", 1))
    waiting, begun = iter(seeds), list[_Run]()

    def work() -> Steps:
        for run_seed in waiting:
            one = _Run(variant, run_seed, first, guide)
            begun.append(one)
            yield from one.steps(free, day, sunk_cost)

    jobs = [Job(variant.name, free, work()) for _ in range(min(workers, runs))]
    interrupted = run(incumbent, jobs, workers, reporter(incumbent, "aco", on_progress))
    scored = sorted((one for one in begun if one.summary), key=lambda one: one.seed)
    if scored:
        # Among equal costs the lowest seed wins, whichever thread got there first.
        best = min(scored, key=lambda one: one.summary["cost"])
        free.prefer(best.sequence)
        incumbent.details |= {
            "seed": best.seed,
            "runs": [one.summary["cost"] for one in scored],
            "run_details": [one.summary for one in scored],
            "colony": best.record(),
        }
    return final_result(incumbent, "aco", interrupted)


def require_heeded(keywords: dict[str, Any]) -> None:
    """Takes the restrictions that ants cannot heed out of the keywords, and refuses any that is
    set."""
    for name, what in UNHEEDED.items():
        value = keywords.pop(name, None)
        if value is not None and (value or name.startswith("max_")):
            raise InputError(
                f"a colony builds whole lines, and cannot {what}: of the restrictions, it takes "
                "only frozen cars. Use hybrid for the others"
            )


class _Run:
    def __init__(
        self,
        variant: Variant,
        seed: int,
        start: np.ndarray | None,
        guide: Guide | Chart | None,
    ) -> None:
        self.variant, self.seed, self._start, self._guide = variant, seed, start, guide
        self._colony: Colony | None = None
        self._record: dict[str, Any] = {}
        self.sequence = np.empty(0, np.int32)
        self.summary: dict[str, Any] = {}

    def record(self) -> dict[str, Any]:
        colony = self._colony
        return colony.record() if colony else self._record

    def steps(self, incumbent: Incumbent, day: Instance, sunk_cost: int) -> Steps:
        """The `sunk_cost` is that of any frozen cars."""
        from aco.colony import Colony  # numba is slow to import

        colony = Colony(day, self.variant, self.seed, self._guide)
        if self._start is not None:
            colony.adopt(self._start)
        self._colony, stopwatch = colony, Deadline()
        while True:
            if colony.best_cost < self.summary.get("cost", np.inf):
                self.sequence = colony.best_sequence
                incumbent.offer(self.sequence, self.variant.name)
                cost = incumbent.instance.weighted(
                    sequence_costs(incumbent.instance, self.sequence)
                )
                self.summary = {
                    "seed": self.seed,
                    "cost": sunk_cost + cost,
                    "best_cycle": colony.best_cycle,
                }
            if self.summary:
                self.summary |= {
                    "cycles": len(colony.exponents),
                    "seconds": round(stopwatch.elapsed, 4),
                }
            if not colony.best_cost or len(colony.exponents) == self.variant.cycles:
                self._record, self._colony = colony.record(), None  # frees its tables
                return
            yield
            yield from colony.cycle()
