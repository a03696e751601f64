"""The *dive*: a narrow beam search that builds sequences batch by batch, from first car to last.

The beam advances by *strides* of a dozen cars or more. In each stride:

1. From each prefix of the beam, the ants draw their next batches.
2. Each draw gets a quick estimate of its merit, from its parent's weights and from the trail.
3. The few best draws have their weights fitted anew, which is slow, and gives their true merit.
4. Those with the highest merit are the new beam. `Planner.merit` weighs the number of a prefix's
   completions against its batches.

If no draw can be completed, the beam has a *setback*: it goes back some cars, and tries again.
"""

from collections.abc import Callable, Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aco.batch_ants.drawing import COLOUR, LENGTH, NODE, Draws
from aco.batch_ants.fitting import Prefix, fitted, with_new_hessian
from aco.batch_ants.passes import Place
from aco.batch_ants.planning import Planner
from aco.batch_ants.walks import Walks
from carseq.clocks.counting import count_work

# A stride is a part of the cars still to go, within two limits. Longer strides make a dive faster,
# since it then fits less often, but leave more to the luck of the draw.
STRIDES_TO_GO = 30  # More make each stride shorter.
SHORTEST_STRIDE = 12  # In cars.
LONGEST_STRIDE = 36  # In cars.

# The beam widens towards the end of the line, where fits are cheap and dead ends are common. It
# grows by a power of the whole line over what is to go, up to a factor. If either is raised, it
# dies less often, and takes longer.
WIDENING_POWER = 0.7
MOST_WIDENING = 25

# The draws that are fitted, for each prefix that the beam may hold. More choose better, and take
# longer.
USUAL_FITS_PER_PREFIX = 3
MOST_FITS_PER_PREFIX = 24  # While too few of the fits are reliable.
STEPS_PER_FIT = 12  # More make a fit more exact, and slower.

# A fit is *reliable* if it stays below two limits, in the log of the number of completions. If they
# are raised, the beam settles sooner for what it has.
RELIABLE_LOSS = 6.0  # On the merit that it has lost against its parent.
RELIABLE_GAIN = 1.0  # On what further steps of the fit might still change.

# A prefix is taken to have no completion at this value or below. One completion has the value 0.
NO_COMPLETION = -0.5
# A Hessian is sampled anew when less than this share of its cars is still to go. If this is raised,
# Hessians are fresher, and sampling takes more time.
RESAMPLED_AT = 0.9
# A resource whose use has less than this variance is fixed by the graph, and says nothing of a
# draw. If this is raised, the estimates take less notice of what a draw uses.
RIDGE = 0.1

MOST_SETBACKS = 8  # The dive fails after more than these. More let a hopeless one run longer.
# A setback goes back by as many cars as were still to go, but at most by these, and by two short
# strides for each setback so far. If this is raised, more is undone, and built again.
LONGEST_SETBACK = 60
# A setback multiplies the price of a batch by this, so that the beam plans more of them. If it is
# raised, the next try has fewer batches to spare, and dies more easily.
PRICE_AFTER_SETBACK = 0.75

DRAW_NANOSECONDS = 150_000  # What a repeatable run counts for judging one ant's draw.


class _Draw(NamedTuple):
    """One ant's batches: the prefix before and after them, and the estimated merit of that."""

    estimate: float
    parent: Prefix
    child: Prefix


class _Stage(NamedTuple):
    """The beam after a stride. Each of its prefixes has at least `goal` cars."""

    goal: int
    beam: list[Prefix]


class Dive:
    """One beam search.

    Args:
        walks: The graph and its weights.
        planner: What judges a prefix, and plans its batches.
        ants: How many draws are made from each prefix.
        width: How many prefixes the beam holds at the start of the line.
        attraction: For the kinds of some cars, the logarithm of how much the trail favours their
            batches.
    """

    def __init__(
        self,
        walks: Walks,
        planner: Planner,
        ants: int,
        width: int,
        attraction: Callable[[np.ndarray], float],
    ) -> None:
        self._walks = walks
        self._planner = planner
        self._ants = ants
        self._width = width
        self._attraction = attraction
        self._cars = walks.instance.cars
        self._value_per_car = 0.0  # The value of the beam's best prefix, over its cars to go.
        self._finished: list[Prefix] = []

    def run(self, empty_prefix: Prefix) -> Generator[None, None, list[tuple[int, ...]]]:
        """Returns the kinds of each sequence that it finishes, with the fewest batches first."""
        stages = [_Stage(0, [empty_prefix])]
        setbacks = 0
        while stages[-1].goal < self._cars and setbacks <= MOST_SETBACKS:
            goal = self._next_goal(stages[-1].goal)
            beam = yield from self._advanced(stages[-1].beam, goal)
            if not beam:
                if self._finished:
                    break
                setbacks += 1
                self._planner.price *= PRICE_AFTER_SETBACK
                cars_back = min(self._cars - goal, LONGEST_SETBACK) + 2 * SHORTEST_STRIDE * setbacks
                while len(stages) > 1 and stages[-1].goal > goal - cars_back:
                    stages.pop()
                goal, beam = stages.pop()  # This stage comes back, planned at the new price.
            beam = yield from self._replanned(beam)
            stages.append(_Stage(goal, beam))
        best_first = sorted(self._finished, key=lambda prefix: prefix.batches)
        return [prefix.kinds for prefix in best_first]

    def _next_goal(self, last_goal: int) -> int:
        to_go = self._cars - last_goal
        stride = min(max(to_go // STRIDES_TO_GO, SHORTEST_STRIDE), LONGEST_STRIDE)
        return min(self._cars, last_goal + stride)

    def _width_at(self, goal: int) -> int:
        widening = (self._cars / (self._cars - goal + 1)) ** WIDENING_POWER
        return int(self._width * min(MOST_WIDENING, widening))

    def _merit(self, prefix: Prefix) -> float:
        """The planner's merit, made fair between prefixes of different lengths. A longer one has
        fewer completions for that reason alone, so each of its cars earns the usual value back."""
        return self._planner.merit(prefix) + self._value_per_car * prefix.place.position

    def _replanned(self, beam: list[Prefix]) -> Generator[None, None, list[Prefix]]:
        """The beam once each prefix has reviewed its planned batches, with the best first."""
        replanned = []
        for prefix in beam:
            replanned.append((yield from self._planner.replanned(prefix)))
        return sorted(replanned, key=self._merit, reverse=True)

    def _advanced(self, beam: list[Prefix], goal: int) -> Generator[None, None, list[Prefix]]:
        """Makes one stride, and returns the best prefixes that it has come to."""
        best = beam[0]
        self._value_per_car = best.value / (self._cars - best.place.position)
        arrived = []  # A long batch may have taken a prefix to this goal already.
        draws: dict[tuple[Place, bytes], _Draw] = {}
        for prefix in beam:
            if prefix.place.position >= goal:
                arrived.append(prefix)
                continue
            for draw in self._draws(prefix, goal):
                # Of the draws that end in one place with the same cars left, the first will do.
                draws.setdefault((draw.child.place, draw.child.left.tobytes()), draw)
            yield
        ranked = sorted(draws.values(), key=lambda draw: -draw.estimate)
        return (yield from self._best_fitted(ranked, arrived, self._width_at(goal)))

    def _best_fitted(
        self, ranked: list[_Draw], arrived: list[Prefix], width: int
    ) -> Generator[None, None, list[Prefix]]:
        """Fits the draws in turn, until enough are reliable. Returns the `width` best of them and
        of the prefixes that had arrived before."""
        kept = arrived
        reliable = len(arrived)
        for fits, (_, parent, child) in enumerate(ranked[: MOST_FITS_PER_PREFIX * width]):
            if fits >= USUAL_FITS_PER_PREFIX * width and reliable >= width:
                break
            # A fit is given up once its value is too low for the beam. The child has a value of 0
            # so far, so that is the merit which it lacks to match the last prefix that is kept.
            floor = NO_COMPLETION
            if len(kept) >= width:
                floor = max(floor, self._merit(kept[width - 1]) - self._merit(child))
            fit = yield from fitted(self._walks, child, self._planner.anchor, STEPS_PER_FIT, floor)
            if fit and fit.value > NO_COMPLETION:
                kept = sorted([*kept, fit], key=self._merit, reverse=True)
                loss = self._merit(parent) - self._merit(fit)
                if fit.expected_gain < RELIABLE_GAIN and loss < RELIABLE_LOSS:
                    reliable += 1
        return kept[:width]

    def _draws(self, parent: Prefix, goal: int) -> list[_Draw]:
        """Has the ants draw from one prefix. A draw that ends the line joins the finished ones."""
        walks = self._walks
        to_go = self._cars - parent.place.position
        walks.weigh(parent.place, parent.log_weights, parent.left)
        if to_go < RESAMPLED_AT * parent.sampled_for:
            parent = with_new_hessian(walks, parent)
        drawn, log_ways = walks.draw(self._ants, parent.left, goal)
        values = _estimated_values(parent, drawn, log_ways, to_go)
        count_work(DRAW_NANOSECONDS * self._ants)

        draws = []
        ants_that_moved = np.flatnonzero(drawn.ends[:, LENGTH]).tolist()
        for ant in ants_that_moved:
            length, node, colour = drawn.ends[ant, [LENGTH, NODE, COLOUR]].tolist()
            kinds = drawn.kinds[ant, :length]
            used = parent.left - drawn.left[ant]
            child = replace(
                parent,
                place=Place(parent.place.position + length, node, colour),
                kinds=(*parent.kinds, *kinds.tolist()),
                batches=parent.batches + int(used[walks.kinds :].sum()),
                left=drawn.left[ant],
                value=0.0,
            )
            if length == to_go:
                self._finished.append(child)
            else:
                child = self._planner.with_possible_batches(child)
                estimate = values[ant] + self._merit(child) + self._attraction(kinds)
                draws.append(_Draw(estimate, parent, child))
        return draws


def _estimated_values(parent: Prefix, drawn: Draws, log_ways: np.ndarray, to_go: int) -> np.ndarray:
    """For each ant, the value that a fit would probably give its prefix.

    It is the value under the parent's weights, less what one Newton step would take off. That step
    corrects for the draw's *surplus*: what it has used of each resource beyond its even share.
    """
    used = parent.left - drawn.left
    even_share = np.outer(drawn.ends[:, LENGTH] / to_go, parent.left)
    surplus = used - even_share
    ridge = RIDGE * np.eye(len(parent.left))
    steps = np.linalg.solve(parent.hessian + ridge, surplus.T).T
    taken_off = ((steps @ parent.hessian) * steps).sum(axis=1) / 2
    return log_ways - drawn.left @ parent.log_weights - taken_off
