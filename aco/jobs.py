"""Colonies and local search as jobs for the scheduler. Each imports numba when it first runs."""

from collections.abc import Sequence
from functools import partial
from itertools import count

from aco.variants import VARIANTS, Variant
from carseq.run.archive import ParetoArchive
from carseq.run.incumbent import Incumbent
from carseq.run.mended import Mended
from carseq.run.scheduler import Job, Steps
from carseq.walks.drafts import MENDED

CYCLES_PER_TURN, IDLE_ROUNDS = 5, 5


def local_search_jobs(incumbent: Incumbent, seed: int, workers: int) -> list[Job]:
    standings: dict = {}

    def steps(worker: int) -> Steps:
        from aco.local.improver import Improver

        yield from Improver(incumbent, seed, worker, standings).steps()

    return [Job("local search", incumbent, steps(worker)) for worker in range(workers)]


def draft_mending_job(incumbent: Incumbent, seed: int) -> Job:
    """It works whenever a walk on the graph is ahead of the best sequence."""
    is_busy = False

    def steps() -> Steps:
        from aco.mending_drafts import DraftMender

        assert incumbent.drafts
        nonlocal is_busy
        mender = DraftMender(incumbent, incumbent.drafts, seed)
        while True:
            draft = incumbent.drafts.to_mend()
            if draft:
                is_busy = True
                yield from mender.mend(draft)
                is_busy = False
            yield

    job = Job(MENDED, incumbent, steps())
    return job.when(lambda: incumbent.drafts and (is_busy or incumbent.drafts.to_mend()))


def mending_job(mended: Mended, seed: int, worker: int) -> Job:
    """It ends after some idle rounds, if only ties are left to break."""

    def steps() -> Steps:
        from aco.local.mending.mender import Mender
        from carseq.jit.random import random_state

        mender, idle = Mender(mended.mending, random_state(seed, 7, worker), seed + worker), 0
        for number in count():
            before = mended.measure
            yield from mender.round(
                mended.best_plan, partial(mended.offer_plan, source="local search"), not number
            )
            idle = idle + 1 if mended.measure == before else 0
            if idle > IDLE_ROUNDS and mended.is_at_its_bounds:
                return

    return Job("local search", mended, steps())


def colonies_job(incumbent: Incumbent, names: Sequence[str], seed: int, guided: bool) -> Job:
    """Colonies that take turns and post their best orders.

    One that needs a guide joins as soon as the incumbent has one. The others give way to the colony
    on the chart.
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
            for variant in filter(can_run, variants):
                if variant.name not in colonies:
                    colonies[variant.name] = Colony(
                        incumbent.instance, variant, seed + len(colonies)
                    )
                colony = colonies[variant.name]
                colony.follow(incumbent.guide)
                for _ in range(CYCLES_PER_TURN):
                    yield from colony.cycle()
                    if colony.best_cost < incumbent.cost:
                        incumbent.offer(colony.best_sequence, variant.name)
                    yield
                colony.follow(None)  # so that the incumbent alone keeps a guide's memory in use
            yield

    job = Job("colonies", incumbent, steps(), sources=tuple(names))
    return job.when(lambda: any(map(can_run, variants)))


def front_job(archive: ParetoArchive, seed: int, worker: int, uses_ants: bool) -> Job:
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
    def steps() -> Steps:
        from aco.trade_offs.sweep import break_ties

        yield from break_ties(archive, seed, worker, workers)

    return Job("local search", archive, steps())
