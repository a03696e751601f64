"""A mending that has many new orders at its end, as each morning's has.

Those move for nothing, so they deserve the search that a fresh plan gets. A mending's own search
moves single cars, and would leave them with many colour changes. So the two take turns. The new
orders are sequenced as a day of their own, behind all the old cars.
"""

from collections import defaultdict, deque
from collections.abc import Callable

import numpy as np

from carseq.clocks.deadline import Deadline
from carseq.paint import batch_obstacle
from carseq.restrictions.baseline import NEW
from carseq.restrictions.freezing import remainder
from carseq.run.incumbent import Incumbent
from carseq.run.mended import Mended
from carseq.run.restricted import Restricted
from carseq.sequences import to_labels
from cp.runs.searching import Search

# Each is a share of the time that is left when its turn comes. The last mending gets the rest.
FIRST_TAIL_SHARE = 0.3
FIRST_MENDING_SHARE = 0.55
SECOND_TAIL_SHARE = 0.8
MOST_TAIL_SECONDS_PER_CAR = 0.05
UNLIMITED_SECONDS = 600  # what to share out when there is no time limit
SOURCE = "new orders"


def has_many_new_orders(incumbent: Restricted) -> bool:
    """Whether it is a mending whose line ends with many cars that no earlier plan had."""
    free = incumbent.free_part
    return isinstance(free, Mended) and free.mending.has_many_new_cars


def mend_in_turns(
    incumbent: Restricted,
    search: Search,
    report: Callable[[], None],
    is_promising: Callable[[], bool],
) -> None:
    """It gives up after the first mending, unless that `is_promising`."""
    mended, whole = incumbent.free_part, incumbent.deadline
    assert isinstance(mended, Mended)

    def share_of_the_rest(share: float) -> float:
        return share * min(whole.remaining, UNLIMITED_SECONDS)

    _sequence_the_tail(mended, search, whole, share_of_the_rest(FIRST_TAIL_SHARE), report)
    incumbent.resume(whole.within(share_of_the_rest(FIRST_MENDING_SHARE)))
    search.run(incumbent, report)
    if not is_promising():
        incumbent.resume(whole)
        return
    if mended.is_valid:
        _sequence_the_tail(mended, search, whole, share_of_the_rest(SECOND_TAIL_SHARE), report)
    incumbent.resume(whole)
    search.run(incumbent, report)


def _tail_start(mended: Mended) -> int:
    """The position behind the last car that keeps its old order, or is pinned."""
    baseline = mended.baseline
    plan, kept = baseline.with_fewest_moves(mended.best_plan)
    stays = np.isin(plan, [*kept[baseline.rank[kept] != NEW], *(pin.car for pin in baseline.pins)])
    return int(np.flatnonzero(stays).max(initial=-1)) + 1


def _sequence_the_tail(
    mended: Mended, search: Search, whole: Deadline, seconds: float, report: Callable[[], None]
) -> None:
    baseline, start = mended.baseline, _tail_start(mended)
    head, others = np.split(baseline.with_backlog(mended.best_plan), [start])
    if mended.is_best or not 0 < start < baseline.places:
        return
    day = remainder(mended.instance, baseline.classes[head], baseline.held_classes)
    if batch_obstacle(day):
        return
    deadline = whole.within(min(seconds, MOST_TAIL_SECONDS_PER_CAR * day.cars))
    tail = Incumbent(day, deadline, to_labels(day, baseline.classes[others[: day.cars]]))
    tail.offer(Incumbent(day, Deadline()).sequence, "start")
    tail.has_start = False  # It needs a hot search, as a fresh plan does.
    free_cars = others[baseline.reach[others, 1] > 0]

    def collect() -> None:
        cars = _cars_of_classes(free_cars, baseline.classes[free_cars], tail.sequence)
        if mended.offer_plan(np.append(head, cars), SOURCE):
            report()

    jobs = search.jobs_for(tail, ("graph", "batches", "colonies", "repair"))
    search.run_only(tail, jobs, collect)
    collect()
    mended.was_searched |= tail.was_searched


def _cars_of_classes(cars: np.ndarray, classes: np.ndarray, sequence: np.ndarray) -> np.ndarray:
    """One of these cars, which have these classes, for each class of the sequence. Like cars keep
    their turn."""
    waiting: dict[int, deque[int]] = defaultdict(deque)
    for car, kind in zip(cars.tolist(), classes.tolist(), strict=True):
        waiting[kind].append(car)
    return np.array([waiting[kind].popleft() for kind in sequence.tolist()], np.int64)
