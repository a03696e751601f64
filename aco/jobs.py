"""Colonies and local search as jobs for the scheduler. Each imports numba when it first runs."""

from collections.abc import Sequence
from functools import partial

from aco.variants import VARIANTS, Variant
from carseq.run.archive import ParetoArchive
from carseq.run.incumbent import Incumbent
from carseq.run.mended import Mended
from carseq.run.scheduler import Job, Steps
from carseq.walks.drafts import MENDED

CYCLES_PER_TURN = 5  # The cycles that a colony runs in a row. More keep the other colonies waiting.
# A mending that is at its bounds ends after more rounds than this without a gain. If this is
# raised, it breaks ties for longer.
IDLE_ROUNDS = 5


def local_search_jobs(incumbent: Incumbent, seed: int, workers: int) -> list[Job]:
    """A local search for each worker."""
    standings: dict = {}  # Here the searches tell each other how they are doing.

    def steps(worker: int) -> Steps:
        from aco.local.improver import Improver

        yield from Improver(incumbent, seed, worker, standings).steps()

    return [Job("local search", incumbent, steps(worker)) for worker in range(workers)]


def draft_mending_job(incumbent: Incumbent, seed: int) -> Job:
    """The job that mends a walk on the graph, whenever one is ahead of the best sequence."""
    is_busy = False

    def steps() -> Steps:
        from aco.mending_drafts import DraftMender

        nonlocal is_busy
        assert incumbent.drafts
        mender = DraftMender(incumbent, incumbent.drafts, seed)
        while True:
            draft = incumbent.drafts.to_mend()
            if draft:
                is_busy = True
                yield from mender.mend(draft)
                is_busy = False
            yield

    def is_ready() -> bool:
        if not incumbent.drafts:
            return False
        return is_busy or incumbent.drafts.to_mend() is not None

    return Job(MENDED, incumbent, steps()).when(is_ready)


def mending_job(mended: Mended, seed: int, worker: int) -> Job:
    """The local search of a run in which moves count. It ends after some rounds without a gain, if
    only ties are left to break."""

    def steps() -> Steps:
        try:
            yield from rounds()
        finally:  # Other jobs wait for the first round, and must go on if it fails.
            mended.has_had_a_round = True

    def rounds() -> Steps:
        from aco.local.mending.mender import Mender
        from carseq.jit.random import random_state

        mender = Mender(mended.mending, random_state(seed, 7, worker), seed + worker)
        offer = partial(mended.offer_plan, source="local search")
        is_first_round = True
        idle_rounds = 0
        while True:
            measure_before = mended.measure
            yield from mender.round(mended.best_plan, offer, is_first_round)
            if is_first_round and worker == 0:
                mended.hold_cars_back()
            is_first_round = False
            mended.has_had_a_round = True
            if mended.measure == measure_before:
                idle_rounds += 1
            else:
                idle_rounds = 0
            if idle_rounds > IDLE_ROUNDS and mended.is_at_its_bounds:
                return

    return Job("local search", mended, steps())


def colonies_job(incumbent: Incumbent, names: Sequence[str], seed: int, guided: bool) -> Job:
    """The job in which the named variants take turns, and post their best sequences.

    In a `guided` run, a variant that needs a guide joins as soon as the incumbent has one, and the
    other variants give way while the colony on the chart can work.
    """
    variants = [VARIANTS[name] for name in names if not VARIANTS[name].obstacle(incumbent.instance)]

    def can_run(variant: Variant) -> bool:
        if variant.needs_guide:
            return guided and incumbent.guide is not None
        return not (guided and incumbent.is_on_chart)

    def steps() -> Steps:
        from aco.colony import Colony

        colonies: dict[str, Colony] = {}
        while True:
            for variant in variants:
                if not can_run(variant):
                    continue
                if variant.name not in colonies:
                    own_seed = seed + len(colonies)
                    colonies[variant.name] = Colony(incumbent.instance, variant, own_seed)
                colony = colonies[variant.name]
                colony.follow(incumbent.guide)
                for _ in range(CYCLES_PER_TURN):
                    yield from colony.cycle()
                    if colony.best_cost < incumbent.cost:
                        incumbent.offer(colony.best_sequence, variant.name)
                    yield
                colony.follow(None)  # A guide that the incumbent drops can then be freed.
            yield

    job = Job("colonies", incumbent, steps(), sources=tuple(names))
    return job.when(lambda: any(can_run(variant) for variant in variants))


def front_job(archive: ParetoArchive, seed: int, worker: int, uses_ants: bool) -> Job:
    """One worker's search for the points between the two ends of a front."""

    def steps() -> Steps:
        from aco.trade_offs.mendings import Mendings
        from aco.trade_offs.sweep import Sweep
        from aco.trade_offs.two_trails import TwoTrailColony

        search: Sweep | TwoTrailColony | Mendings
        if archive.baseline.max_moves is not None:
            search = Mendings(archive, seed, worker)
        elif uses_ants:
            search = TwoTrailColony(archive, seed + worker)
        else:
            search = Sweep(archive, seed, worker)
        yield from search.steps()

    return Job("colony" if uses_ants else "local search", archive, steps())


def ties_job(archive: ParetoArchive, seed: int, worker: int, workers: int) -> Job:
    """The job that lowers a third objective, at one worker's share of the points of a front."""

    def steps() -> Steps:
        from aco.trade_offs.sweep import break_ties

        yield from break_ties(archive, seed, worker, workers)

    return Job("local search", archive, steps())
