"""The entry point `aco.search`, which runs a colony once or several times."""

from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from aco.variants import Variant, resolve
from carseq.calls.entry_point import entry_point
from carseq.cars import Label, is_empty_name, whole
from carseq.clocks.deadline import Deadline
from carseq.clocks.wall import WALL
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

# The restrictions that ants cannot heed: each keyword, and how the refusal words it.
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
    freeze: int | str = 0,
    now: str | date | None = None,
    built: Any = None,
    **parameters: float,
) -> Result:
    """Runs an ant colony until its cycle limit, zero conflicts or the time limit.

    Args:
        instance: The day to sequence.
        variant: A name in `VARIANTS`, or a `Variant`.
        seed: The random seed of the first run. Run k has `seed + k`.
        time_limit: Seconds by the clock, without compiling and loading kernels. None sets no limit.
        runs: How many independent runs to make. They share the time limit.
        start: A sequence that lays its trail first.
        guide: What `cp.guide` or `cp.chart` made, for a variant that needs it.
        workers: How many cores to use. By default, all.
        on_progress: Called on this thread with the result so far, after each improvement.
        freeze: How many of the first cars stay: of the start, or else of the cars as listed. Ants
            can heed no other restriction.
        now: The day, shift or time up to which the line has run. Earlier places take no more cars.
        built: The ids of the orders that were built since the start was made, in their sequence.
        **parameters: Any of the variant's parameters, such as `cycles=200` or `alpha=2`.

    Returns:
        The result of the best run. Its `details` have the costs of all.

    Raises:
        InputError: If an argument is bad, the variant cannot apply to the instance, or a part of
            your own gives a NaN. Whatever such a part raises itself is raised here too.
        SearchError: If every search failed, as when numba cannot be loaded.
    """
    require_heeded(parameters)
    variant = resolve(variant).with_parameters(**parameters)
    _require_applicable(variant, instance, guide, freeze)

    # A run that reaches zero must not end the others, so neither incumbent stops at a proof.
    problem = Problem.of(instance, start, freeze=freeze)
    if instance.allows_empty_places:  # Ants choose no number of them, so they keep the start's.
        problem = problem.with_empty(sum(map(is_empty_name, start or ())), is_fixed=True)
        instance = problem.instance
    incumbent = Restricted(problem, Deadline(time_limit), stops_when_proven=False)
    free = incumbent.free_part  # The incumbent of the cars that are not frozen.
    if not free:
        return final_result(incumbent, "aco", interrupted=False)
    free.stops_when_proven = False

    free_start = None if problem.start is None else free.sequence
    workers = worker_count(workers)
    day = with_backlog_settled(free.instance, free.sequence)
    sunk_cost = incumbent.cost - instance.weighted(free.costs)
    if instance.backlog:
        incumbent.note("notes", "A colony keeps its first backlog. Only hybrid chooses one.")

    first_seed = whole(seed, "the seed")
    run_count = whole(runs, "the number of runs", 1)
    # The jobs share one iterator, so each takes the next seed whenever it has finished a run.
    waiting_seeds = iter(range(first_seed, seed + run_count))
    begun: list[_Run] = []

    errors: list[Exception] = []

    def work() -> Steps:
        for run_seed in waiting_seeds:
            colony_run = _Run(variant, run_seed, free_start, guide)
            begun.append(colony_run)
            try:
                yield from colony_run.steps(free, day, sunk_cost)
            except Exception as error:
                if not variant.has_custom_parts:
                    raise
                # The scheduler would only note it, and the part's author must see it.
                errors.append(error)
                incumbent.deadline.stop()
                return

    jobs = [Job(variant.name, free, work()) for _ in range(min(workers, runs))]
    interrupted = run(incumbent, jobs, workers, reporter(incumbent, "aco", on_progress))
    if errors:
        raise errors[0]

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
    elif begun and not interrupted:
        incumbent.note("notes", "The time was up before the first cycle had ended.")
    return final_result(incumbent, "aco", interrupted)


def require_heeded(keywords: dict[str, Any]) -> None:
    """Takes the restrictions that ants cannot heed out of the keywords, and refuses any that is
    set."""
    for name, what in UNHEEDED.items():
        value = keywords.pop(name, None)
        # A maximum of 0 is a limit, whereas no pins, or 0 orders to defer, ask for nothing.
        is_set = value is not None if name.startswith("max_") else bool(value)
        if is_set:
            raise InputError(
                f"a colony builds whole lines, and cannot {what}: of the restrictions, it takes "
                "only frozen cars. Use hybrid for the others"
            )


def _require_applicable(
    variant: Variant, instance: Instance, guide: Guide | Chart | None, freeze: int | str
) -> None:
    """Raises an InputError if the variant cannot run with these arguments."""
    obstacle = variant.obstacle(instance)
    if obstacle:
        raise InputError(obstacle)
    if not variant.needs_guide:
        return
    if not isinstance(guide, Chart if variant.needs_chart else Guide):
        maker = "cp.chart" if variant.needs_chart else "cp.guide"
        raise InputError(f"{variant.name} needs a guide from the exact side: see {maker}")
    if freeze:
        raise InputError(
            f"{variant.name} follows a guide of the whole line, so it cannot freeze cars"
        )


class _Run:
    """One of the independent runs of a search.

    Attributes:
        sequence: Its best sequence so far.
        summary: Its entry in the result's `run_details`, which is empty until it has a sequence.
    """

    def __init__(
        self,
        variant: Variant,
        seed: int,
        start: np.ndarray | None,
        guide: Guide | Chart | None,
    ) -> None:
        self.variant = variant
        self.seed = seed
        self.sequence = np.empty(0, np.int32)
        self.summary: dict[str, Any] = {}
        self._start = start
        self._guide = guide
        self._colony: Colony | None = None
        self._final_record: dict[str, Any] = {}

    def record(self) -> dict[str, Any]:
        """The colony's record, whether the run has ended or was cut short."""
        colony = self._colony
        return colony.record() if colony else self._final_record

    def steps(self, incumbent: Incumbent, day: Instance, sunk_cost: int) -> Steps:
        """Runs cycles up to the limit, or until nothing costs anything. The `sunk_cost` is what the
        frozen cars add to each cost in the summary."""
        with WALL.paused():  # numba is slow to import, and would use up a short run.
            from aco.colony import Colony

        colony = Colony(day, self.variant, self.seed, self._guide)
        if self._start is not None:
            colony.adopt(self._start)
        self._colony = colony
        stopwatch = Deadline()
        while True:
            cycles = len(colony.exponents)
            if colony.best_cost < self.summary.get("cost", np.inf):
                self._post_the_best(colony, incumbent, sunk_cost)
            if self.summary:
                self.summary |= {"cycles": cycles, "seconds": round(stopwatch.elapsed, 4)}
            if colony.best_cost == 0 or cycles == self.variant.cycles:
                self._final_record = colony.record()
                self._colony = None  # This frees its tables.
                return
            yield
            yield from colony.cycle()

    def _post_the_best(self, colony: "Colony", incumbent: Incumbent, sunk_cost: int) -> None:
        self.sequence = colony.best_sequence
        incumbent.offer(self.sequence, self.variant.name)
        instance = incumbent.instance
        cost = instance.weighted(sequence_costs(instance, self.sequence))
        self.summary = {
            "seed": self.seed,
            "cost": sunk_cost + cost,
            "best_cycle": colony.best_cycle,
        }
