"""How many batches of each colour a prefix plans for.

The planned batches are whole numbers, and part of what the prefix has left: a sequence cannot have
the 6.5 red batches that the weights expect. A batch more gives more completions, but costs a colour
change. The *price* of a batch sets the rate between the two. At a price of 20, a batch more must
give e^20 times as many completions.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from aco.batch_ants.fitting import PULL, TOLERANCE, Fitting, Prefix, fitted, with_new_hessian
from aco.batch_ants.passes import NO_ROW
from aco.batch_ants.walks import Walks

# The shares of its price that a batch costs, stage by stage. More stages are slower, but each fit
# then starts nearer to its end.
COOLING = (0.1, 0.2, 0.35, 0.55, 0.75, 1.0)

# The lengths of the fits. If they are raised, the fits are more exact, and slower.
MOST_ROUNDS = 8  # Of a fit at the start of the line. Each round has a new Hessian.
STEPS_PER_ROUND = 5
STEPS_TO_REPLAN = 24

# The largest fraction of an expected batch that is rounded down. If this is raised, fewer batches
# are planned, and more often too few.
ROUNDED_DOWN = 0.3
# A colour has too few batches if their log weight falls below minus so many times the price. If
# this is raised, a colour must be squeezed harder before it gets another.
RUNAWAY = 2.5
MOST_FITS_FOR_ENOUGH = 4  # Each but the last may add a batch. More try longer to save a cycle.
# In the anchor, a batch's log weight is no lower than minus so many times the price. If this is
# raised, later fits are pulled further towards the weights of a squeezed colour.
DEAREST_ANCHOR = 1.5


class Planner:
    """Plans the batches of prefixes, and judges prefixes by them.

    Attributes:
        price: What a batch is worth, in the log of the number of completions.
        anchor: The log weights towards which fits are pulled. `empty_prefix` sets them.
    """

    def __init__(self, walks: Walks, price: float) -> None:
        self._walks = walks
        self._batches = slice(walks.kinds, None)  # The batches' part of a table by resource.
        self.price = price
        self.anchor = np.zeros(walks.kinds + walks.colours)

    def total_batches(self, prefix: Prefix) -> int:
        """The batches that the prefix has begun, and those that it still plans."""
        return prefix.batches + int(prefix.left[self._batches].sum())

    def merit(self, prefix: Prefix) -> float:
        """The log of the prefix's likely completions, less the price of all its batches."""
        return prefix.value - self.price * self.total_batches(prefix)

    def with_possible_batches(self, prefix: Prefix) -> Prefix:
        """The prefix with enough batches planned to hold each colour's cars, and none empty."""
        walks = self._walks
        cars = walks.cars_by_colour(prefix.left)
        # Only yesterday's batch can be open, since the ants always end theirs.
        open_room = np.zeros(walks.colours, np.int64)
        if prefix.place.next_row != NO_ROW:
            open_room[prefix.place.colour] = walks.longest - walks.instance.open_batch
        needing_a_batch = np.maximum(0, cars - open_room)
        fewest = (needing_a_batch + walks.longest - 1) // walks.longest  # This rounds up.
        left = prefix.left.copy()
        left[self._batches] = np.clip(left[self._batches], fewest, cars)
        return replace(prefix, left=left)

    def empty_prefix(self) -> Fitting:
        """The prefix without cars, with the day's batches planned and its weights fitted.

        It raises the price of a batch in stages, rounds the batches that are then expected, and
        adds or drops single ones while that pays.
        """
        cooled = yield from self._cooled()
        if not cooled:
            return None
        prefix = yield from self._with_enough_batches(self._with_rounded_batches(cooled))
        if not prefix:
            return None
        self.anchor = prefix.log_weights.copy()
        lowest = -DEAREST_ANCHOR * self.price
        self.anchor[self._batches] = np.maximum(self.anchor[self._batches], lowest)

        plans_seen = set()
        while prefix.left.tobytes() not in plans_seen:
            plans_seen.add(prefix.left.tobytes())
            refitted = yield from self._refitted(prefix, self.anchor, STEPS_TO_REPLAN)
            if not refitted:
                return None
            prefix = yield from self.replanned(refitted)
        return prefix

    def replanned(self, prefix: Prefix) -> Generator[None, None, Prefix]:
        """The best of three plans: the prefix's own, that with a batch more for the most squeezed
        colour, and that with a batch fewer for the slackest.

        A try takes a fit, so it is made only where it promises a gain. A batch more raises the
        value by about minus its log weight, and its *squeeze* is that less the price. The slope
        flattens on the way, by the colour's *stiffness*, which comes from the Hessian.
        """
        walks = self._walks
        planned = prefix.left[self._batches]
        cars = walks.cars_by_colour(prefix.left)
        hessian = prefix.hessian + PULL * np.eye(len(prefix.left))
        stiffness = np.linalg.inv(hessian).diagonal()[self._batches]
        squeeze = -prefix.log_weights[self._batches] - self.price
        may_rise = (planned > 0) & (planned < cars)
        may_fall = (planned - 1) * walks.longest >= np.maximum(cars, 1)

        best = prefix
        for change, may_change in ((1, may_rise), (-1, may_fall)):
            gains = np.where(may_change, change * squeeze - stiffness / 4, 0)
            if gains.max() > 0:
                trial = self._with_batches_added(prefix, int(gains.argmax()), change)
                value_to_beat = self.merit(best) + self.price * self.total_batches(trial)
                fit = yield from fitted(walks, trial, self.anchor, STEPS_TO_REPLAN, value_to_beat)
                if fit and fit.value > value_to_beat:
                    best = fit
        return best

    def _cooled(self) -> Fitting:
        """The empty prefix with a log weight of minus the price for each batch, and with the kinds'
        weights fitted to the demand. No batches are planned yet."""
        walks = self._walks
        cars = walks.instance.cars
        demand = np.bincount(walks.kind_of, walks.instance.demand)[: walks.kinds].astype(np.int64)
        # Each colour has a batch left, since a resource with none left would not be used at all.
        left = np.append(demand, np.ones(walks.colours, np.int64))
        prefix = Prefix(
            place=walks.start,
            kinds=(),
            batches=0,
            left=left,
            log_weights=np.log(left / cars),
            hessian=np.eye(0),
            sampled_for=cars,
        )
        only_the_kinds = np.arange(walks.kinds)
        stages: list[tuple[float, np.ndarray]] = []  # Each stage's share and fitted log weights.
        for share in COOLING:
            guess = prefix.log_weights.copy()
            if len(stages) > 1:  # The weights go on in a nearly straight line.
                earlier_share, earlier_weights = stages[-2]
                last_share, _ = stages[-1]
                last_change = guess - earlier_weights
                guess += last_change * (share - last_share) / (last_share - earlier_share)
            guess[self._batches] = -share * self.price
            fit = yield from self._settled(replace(prefix, log_weights=guess), only_the_kinds)
            if not fit:
                return None
            prefix = fit
            stages.append((share, prefix.log_weights))
        return prefix

    def _with_rounded_batches(self, cooled: Prefix) -> Prefix:
        """The prefix with the batches that its weights expect as its plan, in whole numbers."""
        self._walks.weigh(cooled.place, cooled.log_weights, cooled.left)
        expected = self._walks.expected_use()[self._batches]
        planned = np.ceil(expected - ROUNDED_DOWN).astype(np.int64)
        demand = cooled.left[: self._walks.kinds]
        return self.with_possible_batches(replace(cooled, left=np.append(demand, planned)))

    def _with_enough_batches(self, rounded: Prefix) -> Fitting:
        """Fits all the weights to the rounded plan, and adds batches where that has too few.

        Rounding down may leave a colour too few batches for any sequence. Its weight then runs
        away, too far for `replanned` to come back from. So it gets one more, and the fit starts
        again.
        """
        for _ in range(MOST_FITS_FOR_ENOUGH):
            fit = yield from self._settled(rounded)
            if not fit:
                return None
            log_weights = fit.log_weights[self._batches]
            if log_weights.min() > -RUNAWAY * self.price:
                break
            squeezed = int(log_weights.argmin())
            rounded = self.with_possible_batches(self._with_batches_added(rounded, squeezed, 1))
        return fit

    def _with_batches_added(self, prefix: Prefix, colour: int, count: int) -> Prefix:
        left = prefix.left.copy()
        left[self._walks.kinds + colour] += count
        return replace(prefix, left=left)

    def _settled(self, prefix: Prefix, free: np.ndarray | None = None) -> Fitting:
        """Fits the `free` weights, or else all, in rounds until little is left to gain. Each round
        is anchored where the last one ended, so the pull has no say in the result."""
        for _ in range(MOST_ROUNDS):
            fit = yield from self._refitted(prefix, prefix.log_weights, STEPS_PER_ROUND, free)
            if not fit or fit.expected_gain < TOLERANCE:
                return fit
            prefix = fit
        return prefix

    def _refitted(
        self, prefix: Prefix, anchor: np.ndarray, steps: int, free: np.ndarray | None = None
    ) -> Fitting:
        """Fits the prefix, from a Hessian that is sampled for it."""
        self._walks.weigh(prefix.place, prefix.log_weights, prefix.left)
        return fitted(self._walks, with_new_hessian(self._walks, prefix), anchor, steps, free=free)
