"""The search for a front: its two ends by the hybrid, and then what lies between."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from aco.jobs import front_job, ties_job
from carseq.calls.entry_point import entry_point
from carseq.cars import Label, whole
from carseq.errors import InputError, quoted
from carseq.formats import notation
from carseq.model import Instance
from carseq.proof import certificate_of
from carseq.run.archive import Entry, ParetoArchive
from carseq.run.deadline import Deadline
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Job, Pace, require_searched, run, worker_count
from carseq.scoring import batch_fault
from carseq.sequences import require_demand, to_labels, to_order, to_vehicles
from carseq.terms.objectives import Objective
from cp.budget import Budget
from cp.choices import DEFAULT_MEMORY_MB
from cp.jobs import TINY_LINE, missing_points_job
from hybrid.choices import METHODS
from hybrid.fronts import Front, Point
from hybrid.plan import SMALL_LINE, plan

UNLIMITED_SECONDS = 600  # what to plan for when there is no time limit
# Shares of the time, at most: a stage ends once it is proven.
HELD_SHARE, END_SHARE, CORNER_SHARE, TIES_SHARE = 0.15, 0.25, 0.08, 0.12
TIE_SECONDS_PER_CAR = 0.002  # and point, at most
EXACT_PACE, TINY_EXACT_PACE = Pace(share=0.3, after=2), Pace(share=2, after=0.2)
REPORT_SECONDS, REPORTING_SHARE = 0.5, 0.05  # apart, at least; and of the time, at most


@entry_point
def front(
    instance: Instance,
    between: Sequence[str] | None = None,
    time_limit: float | None = 60,
    *,
    keep: Sequence[str] = (),
    method: str = "sweep",
    starts: Sequence[Sequence[Label]] = (),
    seed: int = 0,
    workers: int | None = None,
    memory_mb: int = DEFAULT_MEMORY_MB,
    on_progress: Callable[[Front], None] | None = None,
    repeatable: bool = False,
) -> Front:
    """Finds the sequences that no other beats on both of two objectives: their Pareto front.

    It ends early if the front is proven complete.

    Args:
        instance: The day to sequence.
        between: The two objectives, such as ["high", "colour"]. By default, the two leading ones.
        time_limit: Seconds by the clock, without compilation. None sets no limit.
        keep: Objectives to hold at their best, as must rules always are. Any other only breaks
            ties.
        method: "sweep" for local search, or "ants" for a colony with a trail for each objective.
        starts: Sequences that the front is to match or beat.
        seed: The random seed.
        workers: How many cores to use. By default, all.
        memory_mb: The memory budget of the exact side.
        on_progress: Called on this thread with the front so far.
        repeatable: Whether the time limit is in counted work, so that the same arguments give the
            same answer however busy the machine is.

    Returns:
        The `Front`. Ctrl-C returns it early.

    Raises:
        InputError: If an argument is bad, or the day has only one objective.
        SearchError: If every search failed, as when numba cannot be loaded.
    """
    if method not in METHODS:
        raise InputError(f"unknown method {quoted(method)}: use {' or '.join(METHODS)}")
    pair, kept = objectives_for(instance, between, keep)
    archive = ParetoArchive(instance, Deadline(), pair, kept)
    resources = worker_count(workers), Budget(memory_mb)
    search = _Search(
        archive, Deadline(time_limit), whole(seed, "the seed"), *resources, on_progress
    )
    for order in (to_order(instance, start) for start in starts):
        require_demand(instance, order)
        if fault := batch_fault(instance, order):
            raise InputError(f"a start breaks the batch limit: {fault}")
        archive.offer(order, "start")
    try:
        search.find_ends()
        search.fill_in(uses_ants=method == "ants")
    except KeyboardInterrupt:
        search.interrupted = True
    require_searched(answer := search.answer())
    return answer


def objectives_for(
    instance: Instance, between: Sequence[str] | None, keep: Sequence[str]
) -> tuple[tuple[str, str], list[str]]:
    """From users' words, such as "high" and "colour"."""

    def named(names: Sequence[str]) -> list[str]:
        return [
            notation.objective(name, instance.objectives)
            for name in (names.split(",") if isinstance(names, str) else names)
        ]

    ranked, kept = [o.name for o in instance.ranking.values() if not o.is_must], named(keep)
    if len(ranked) < 2:
        raise InputError(
            f"a front needs two objectives, and {instance.name} has only one: "
            "it takes colours, or options of high and of low priority"
        )
    pair = named(between) if between else [name for name in ranked if name not in kept][:2]
    if any(Objective(name, ()).is_must for name in pair):
        raise InputError("must rules are never traded: they rank first in every point")
    for name in (*pair, *kept):
        if name not in instance.objectives:
            raise InputError(f"{instance.name} has no objective {name}: it has {', '.join(ranked)}")
    if len(pair) != 2 or pair[0] == pair[1] or set(pair) & set(kept):
        raise InputError(
            f"a front is between two different objectives that are not kept: of {', '.join(ranked)}"
        )
    return (pair[0], pair[1]), kept


class _Search:
    def __init__(
        self,
        archive: ParetoArchive,
        deadline: Deadline,
        seed: int,
        workers: int,
        budget: Budget,
        on_progress: Callable[[Front], None] | None,
    ) -> None:
        self._archive, self._deadline, self._seed = archive, deadline, seed
        self._seconds = min(deadline.remaining, UNLIMITED_SECONDS)
        self._on_progress, self._pause = on_progress, Deadline(0)
        self._workers, self._budget, self.interrupted = workers, budget, False

    def find_ends(self) -> None:
        archive, (first, second) = self._archive, self._archive.between
        if archive.held:
            self._rank((), HELD_SHARE, archive.entries[0])
        for end, pair in ((0, (first, second)), (-1, (second, first))):
            self._rank(pair[:1], END_SHARE, archive.entries[end])
            self._rank(pair, CORNER_SHARE, archive.entries[end])

    def _rank(self, objectives: tuple[str, ...], share: float, start: Entry) -> None:
        """A run of the hybrid on these objectives, after those that are held."""
        if (archive := self._archive).is_complete:
            return
        instance = replace(archive.instance, objectives=archive.held + objectives)
        deadline = self._deadline.within(share * self._seconds)
        incumbent = Incumbent(instance, deadline, to_labels(instance, start.order))

        def collect() -> None:
            archive.offer(incumbent.order, incumbent.history[-1].source)
            self._report()

        self._run(
            incumbent,
            plan(incumbent, self._budget, self._seed, self._workers, ["colonies"]),
            collect,
        )
        collect()
        archive.was_searched |= incumbent.was_searched
        for failure in incumbent.details.get("failures", []):
            archive.note("failures", failure)
        for objective, proof in incumbent.proofs.items():  # those parts that assume nothing
            archive.prove(objective, proof.unconditional, "ends")
        if len(objectives) == 2 and len(archive.entries) == 1 and self._meets_bounds():
            archive.close()

    def _meets_bounds(self) -> bool:
        archive, (entry,) = self._archive, self._archive.entries
        bounds = tuple(archive.proofs[name].bound for name in archive.held + archive.between)
        return bounds == (*entry.held, entry.first, entry.second)

    def fill_in(self, uses_ants: bool) -> None:
        archive, instance, workers = self._archive, self._archive.instance, range(self._workers)
        for_ties = TIES_SHARE * self._seconds * bool(archive.others)
        if not archive.is_complete:
            archive.deadline = self._deadline.within(max(0, self._deadline.remaining - for_ties))
            jobs = [front_job(archive, self._seed, worker, uses_ants) for worker in workers]
            if instance.cars * len(instance.classes) <= SMALL_LINE:
                pace = TINY_EXACT_PACE if instance.cars <= TINY_LINE else EXACT_PACE
                jobs.append(missing_points_job(archive, self._budget, self._seed).paced(pace))
            self._run(archive, jobs, self._report)
        if archive.others:
            enough = TIE_SECONDS_PER_CAR * instance.cars * len(archive.entries)
            archive.deadline = self._deadline.within(enough)
            jobs = [ties_job(archive, self._seed, worker, self._workers) for worker in workers]
            self._run(archive, jobs, self._report)

    def _run(self, incumbent: Incumbent, jobs: list[Job], report: Callable[[], None]) -> None:
        if run(incumbent, jobs, self._workers, report):
            self.interrupted = True
            self._deadline.stop()

    def _report(self) -> None:
        if self._on_progress and self._pause.expired:
            stopwatch = Deadline()
            self._on_progress(self.answer())
            self._pause = Deadline(max(REPORT_SECONDS, stopwatch.elapsed / REPORTING_SHARE))

    def answer(self) -> Front:
        archive, instance = self._archive, self._archive.instance
        points = [
            Point(
                archive.costs_of(entry),
                to_labels(instance, entry.order),
                to_vehicles(instance, entry.order) if instance.names_vehicles else None,
            )
            for entry in archive.entries
        ]
        details = {key: notes for key, notes in archive.details.items() if key != "given_costs"}
        if not (archive.was_searched or archive.is_complete):
            details["searched"] = False
        return Front(
            instance,
            archive.between,
            archive.held,
            points,
            {objective: proof.bound for objective, proof in archive.proofs.items()},
            archive.is_complete,
            self._deadline.real_seconds,
            self.interrupted,
            certificate_of(archive.proofs),
            details,
        )
