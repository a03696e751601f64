"""How many batches of each colour a prefix plans for. They are whole numbers, and part of what is
left: a line cannot take the 6.5 batches that the weights expect.
"""

from dataclasses import replace

import numpy as np

from aco.batch_ants.fitting import PULL, TOLERANCE, Fitting, Prefix, fitted, sampled
from aco.batch_ants.walks import Walks

COOLING = (0.1, 0.2, 0.35, 0.55, 0.75, 1.0)  # parts of a batch's price
ROUNDS, STEPS_PER_ROUND = 8, 5  # of a fit at the start, each round with a new Hessian
ROUNDED_DOWN = 0.3  # the largest fraction of a batch that is dropped
DEAREST_ANCHOR, RUNAWAY = 1.5, 2.5  # times a batch's price
MOST_BATCHES_ADDED = 4
STEPS_TO_REPLAN = 24


class Planner:
    """A batch is worth `price`, in the log of the number of completions."""

    def __init__(self, walks: Walks, price: float) -> None:
        self._walks, self.price = walks, price
        self._batches = slice(walks.kinds, None)
        self.anchor = np.zeros(walks.kinds + walks.colours)

    def total(self, prefix: Prefix) -> int:
        """The batches so far, and those planned."""
        return prefix.batches + int(prefix.left[self._batches].sum())

    def merit(self, prefix: Prefix) -> float:
        return prefix.value - self.price * self.total(prefix)

    def possible(self, prefix: Prefix) -> Prefix:
        """With each colour's batches enough for its cars, and no more than those."""
        walks, left, place = self._walks, prefix.left.copy(), prefix.place
        cars = walks.cars_by_colour(left)
        goes_on = (np.arange(walks.colours) == place.colour) & (place.next_row >= 0)
        room = goes_on * (walks.longest - walks.instance.open_batch)
        fewest = np.maximum(0, -((room - cars) // walks.longest))
        left[self._batches] = np.clip(left[self._batches], fewest, cars)
        return replace(prefix, left=left)

    def empty_prefix(self) -> Fitting:
        """Raises the price of a batch in stages, and rounds the batches that are then expected."""
        walks, cars = self._walks, self._walks.instance.cars
        demand = np.bincount(walks.kind_of, walks.instance.demand)[: walks.kinds].astype(np.int64)
        left = np.append(demand, np.ones(walks.colours, np.int64))
        prefix: Prefix | None = Prefix(
            walks.start, (), 0, left, np.log(left / cars), np.eye(0), cars
        )
        stages: list[tuple[float, np.ndarray]] = []
        for part in COOLING:
            assert prefix
            y = prefix.log_weights.copy()
            if len(stages) > 1:  # The weights go on in a nearly straight line.
                (before, earlier), (last, _) = stages[-2:]
                y += (y - earlier) * (part - last) / (last - before)
            y[self._batches] = -part * self.price
            prefix = yield from self._settled(replace(prefix, log_weights=y), True)
            if not prefix:
                return None
            stages.append((part, prefix.log_weights))
        assert prefix
        walks.weigh(prefix.place, prefix.log_weights, left)
        planned = np.ceil(walks.expected_use()[self._batches] - ROUNDED_DOWN).astype(np.int64)
        prefix = self.possible(replace(prefix, left=np.append(demand, planned)))
        prefix = yield from self._with_enough_batches(prefix)
        if not prefix:
            return None
        self.anchor = prefix.log_weights.copy()
        self.anchor[self._batches] = self.anchor[self._batches].clip(-DEAREST_ANCHOR * self.price)
        seen = set()
        while prefix and prefix.left.tobytes() not in seen:
            seen.add(prefix.left.tobytes())
            prefix = yield from self._refitted(prefix, self.anchor, STEPS_TO_REPLAN)
            if prefix:
                prefix = yield from self.replanned(prefix)
        return prefix

    def _with_enough_batches(self, cooled: Prefix) -> Fitting:
        """Rounding down may leave a colour too few batches for any line. Its weight then runs away,
        too far for `replanned` to come back from. So it gets one more, and the fit starts again."""
        for _ in range(MOST_BATCHES_ADDED):
            prefix = yield from self._settled(cooled)
            if not prefix:
                return None
            weights = prefix.log_weights[self._batches]
            if weights.min() > -RUNAWAY * self.price:
                break
            (left := cooled.left.copy())[self._walks.kinds + weights.argmin()] += 1
            cooled = self.possible(replace(cooled, left=left))
        return prefix

    def _settled(self, prefix: Prefix, kinds_only: bool = False) -> Fitting:
        """Each round is anchored where the last one ended, so the pull has no say in the result."""
        free = np.arange(self._walks.kinds) if kinds_only else None
        for _ in range(ROUNDS):
            better = yield from self._refitted(prefix, prefix.log_weights, STEPS_PER_ROUND, free)
            if not better or better.expected_gain < TOLERANCE:
                return better
            prefix = better
        return prefix

    def _refitted(
        self, prefix: Prefix, anchor: np.ndarray, steps: int, free: np.ndarray | None = None
    ) -> Fitting:
        self._walks.weigh(prefix.place, prefix.log_weights, prefix.left)
        return fitted(self._walks, sampled(self._walks, prefix), anchor, steps, free=free)

    def replanned(self, prefix: Prefix) -> Fitting:
        """Tries a batch more for the most squeezed colour, and one fewer for the slackest.

        A batch's log weight is the slope of the value, which tells where a try is worth it.
        """
        walks, batches, best = self._walks, self._batches, prefix
        planned, cars = prefix.left[batches], walks.cars_by_colour(prefix.left)
        stiffness = np.linalg.inv(prefix.hessian + PULL * np.eye(len(prefix.left))).diagonal()
        squeeze = -prefix.log_weights[batches] - self.price
        may_rise = (planned > 0) & (planned < cars)
        may_fall = (planned - 1) * walks.longest >= np.maximum(cars, 1)
        for change, may in ((1, may_rise), (-1, may_fall)):
            gains = may * (change * squeeze - stiffness[batches] / 4)
            if gains.max() > 0:
                (left := prefix.left.copy())[walks.kinds + gains.argmax()] += change
                floor = self.merit(best) + self.price * self.total(
                    trial := replace(prefix, left=left)
                )
                better = yield from fitted(walks, trial, self.anchor, STEPS_TO_REPLAN, floor)
                best = better if better and better.value > floor else best
        return best
