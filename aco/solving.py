"""Running a colony, once or several times."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from aco.variants import Variant, resolve
from carseq.calls.entry_point import entry_point
from carseq.cars import Label, whole
from carseq.errors import InputError
from carseq.model import Instance
from carseq.result import Result
from carseq.run.chart import Chart
from carseq.run.deadline import Deadline
from carseq.run.guide import Guide
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Job, OnProgress, Steps, final_result, reporter, run, worker_count
from carseq.run.starts import with_backlog_settled
from carseq.scoring import order_costs

if TYPE_CHECKING:
    from aco.colony import Colony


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
        **parameters: Any of the variant's parameters, such as `cycles=200` or `alpha=2`.

    Returns:
        The result of the best run. Its `details` have the costs of all.

    Raises:
        InputError: If an argument is bad, or the variant cannot apply to the instance.
        SearchError: If every search failed, as when numba cannot be loaded.
    """
    variant = resolve(variant).with_parameters(**parameters)
    if obstacle := variant.obstacle(instance):
        raise InputError(obstacle)
    if variant.needs_guide and not isinstance(guide, Chart if variant.needs_chart else Guide):
        maker = "cp.chart" if variant.needs_chart else "cp.guide"
        raise InputError(f"{variant.name} needs a guide from the exact side: see {maker}")
    # A run that reaches zero must not end the others.
    incumbent = Incumbent(instance, Deadline(time_limit), start, stops_when_proven=False)
    first, workers = None if start is None else incumbent.order, worker_count(workers)
    day = with_backlog_settled(instance, incumbent.order)
    if instance.backlog:
        incumbent.note("notes", "A colony keeps its first backlog. Only hybrid chooses one.")
    seeds = range(whole(seed, "the seed"), seed + whole(runs, "the number of runs", 1))
    waiting, begun = iter(seeds), list[_Run]()

    def work() -> Steps:
        for run_seed in waiting:
            begun.append(one := _Run(variant, run_seed, first, guide))
            yield from one.steps(incumbent, day)

    jobs = [Job(variant.name, incumbent, work()) for _ in range(min(workers, runs))]
    interrupted = run(incumbent, jobs, workers, reporter(incumbent, "aco", on_progress))
    scored = sorted((one for one in begun if one.summary), key=lambda one: one.seed)
    if scored:
        # Among equal costs the lowest seed wins, whichever thread got there first.
        best = min(scored, key=lambda one: one.summary["cost"])
        incumbent.prefer(best.order)
        incumbent.details |= {
            "seed": best.seed,
            "runs": [one.summary["cost"] for one in scored],
            "run_details": [one.summary for one in scored],
            "colony": best.record(),
        }
    return final_result(incumbent, "aco", interrupted)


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
        self.order = np.empty(0, np.int32)
        self.summary: dict[str, Any] = {}

    def record(self) -> dict[str, Any]:
        return colony.record() if (colony := self._colony) else self._record

    def steps(self, incumbent: Incumbent, day: Instance) -> Steps:
        from aco.colony import Colony  # numba is slow to import

        colony = Colony(day, self.variant, self.seed, self._guide)
        if self._start is not None:
            colony.adopt(self._start)
        self._colony, stopwatch = colony, Deadline()
        while True:
            if colony.best_cost < self.summary.get("cost", np.inf):
                self.order = colony.best_order
                incumbent.offer(self.order, self.variant.name)
                cost = incumbent.instance.weighted(order_costs(incumbent.instance, self.order))
                self.summary = {"seed": self.seed, "cost": cost, "best_cycle": colony.best_cycle}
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
