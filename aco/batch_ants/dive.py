"""One cycle of the ants that build batch by batch: a narrow beam, from the first car to the last.

From each prefix the ants draw their next batches. The few draws that the trail and the weights
favour are fitted anew, and those with the most completions for their batches go on.
"""

from collections.abc import Callable, Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aco.batch_ants.drawing import COLOUR, LENGTH, NODE
from aco.batch_ants.fitting import Prefix, fitted, sampled
from aco.batch_ants.passes import Place
from aco.batch_ants.planning import Planner
from aco.batch_ants.walks import Walks
from carseq.clocks.counting import count_work

SHORTEST_STRIDE, LONGEST_STRIDE, STRIDES_TO_GO = 12, 36, 30  # cars between two choices
WIDENING, MOST_WIDENING = 0.7, 25  # The beam grows by this power of the line over what is to go.
FITS_PER_PLACE, MOST_FITS_PER_PLACE = 3, 24  # in the beam
STEPS_PER_FIT = 12
DRAW_NANOSECONDS = 150_000
NO_COMPLETION = -0.5  # The log of one completion is 0.
SOUND_LOSS, SOUND_GAIN = (
    6.0,
    1.0,
)  # the most that a sound draw loses, and that its fit still expects
RESAMPLED_AT = 0.9  # of the cars that a Hessian was sampled for
RIDGE = 0.1  # Uses that vary less than this are fixed by the graph, and say nothing of a draw.
# A beam that dies goes back by some cars, and plans more generously.
MOST_SETBACKS, LONGEST_SETBACK, PRICE_AFTER_SETBACK = 8, 60, 0.75


class _Draw(NamedTuple):
    estimate: float
    parent: Prefix
    child: Prefix


class Dive:
    """`attraction` gives the trail's say in some cars' batches, as a logarithm."""

    def __init__(
        self,
        walks: Walks,
        planner: Planner,
        ants: int,
        width: int,
        attraction: Callable[[np.ndarray], float],
    ) -> None:
        self._walks, self._planner, self._ants, self._width = walks, planner, ants, width
        self._attraction, self._cars, self._slope = attraction, walks.instance.cars, 0.0
        self._finished: list[Prefix] = []

    def lines(self, empty: Prefix) -> Generator[None, None, list[tuple[int, ...]]]:
        """The kinds of each line that it finishes, those with the fewest batches first."""
        cars, past, setbacks = self._cars, [(0, [empty])], 0
        while past[-1][0] < cars and setbacks <= MOST_SETBACKS:
            goal, beam = past[-1]
            stride = np.clip((cars - goal) // STRIDES_TO_GO, SHORTEST_STRIDE, LONGEST_STRIDE)
            goal = min(cars, goal + int(stride))
            beam = yield from self._advanced(beam, goal)
            if not beam:
                if self._finished:
                    break
                setbacks += 1
                self._planner.price *= PRICE_AFTER_SETBACK
                goal -= min(cars - goal, LONGEST_SETBACK) + 2 * SHORTEST_STRIDE * setbacks
                past = [past[0], *(stage for stage in past[1:] if stage[0] <= goal)]
                goal, beam = past.pop()
            past.append((goal, (yield from self._replanned(beam))))
        return [line.kinds for line in sorted(self._finished, key=lambda line: line.batches)]

    def _merit(self, prefix: Prefix) -> float:
        """A longer prefix has fewer completions for that reason alone, which is made up for."""
        return self._planner.merit(prefix) + self._slope * prefix.place.position

    def _replanned(self, beam: list[Prefix]) -> Generator[None, None, list[Prefix]]:
        replanned = []
        for prefix in beam:
            replanned.append((yield from self._planner.replanned(prefix)) or prefix)
        return sorted(replanned, key=self._merit, reverse=True)

    def _advanced(self, beam: list[Prefix], goal: int) -> Generator[None, None, list[Prefix]]:
        """The best prefixes that reach the goal."""
        widening = (self._cars / (self._cars - goal + 1)) ** WIDENING
        width = int(self._width * min(MOST_WIDENING, widening))
        self._slope = beam[0].value / (self._cars - beam[0].place.position)
        kept = [prefix for prefix in beam if prefix.place.position >= goal]
        draws: dict[tuple[Place, bytes], _Draw] = {}
        for prefix in (prefix for prefix in beam if prefix.place.position < goal):
            for draw in self._draws(prefix, goal):
                draws.setdefault((draw.child.place, draw.child.left.tobytes()), draw)
            yield
        sound, ranked = len(kept), sorted(draws.values(), key=lambda draw: -draw.estimate)
        for fits, (_, parent, child) in enumerate(ranked[: MOST_FITS_PER_PLACE * width]):
            if fits >= FITS_PER_PLACE * width and sound >= width:
                break
            floor = NO_COMPLETION
            if len(kept) >= width:
                floor = max(floor, self._merit(kept[width - 1]) - self._merit(child))
            fit = yield from fitted(self._walks, child, self._planner.anchor, STEPS_PER_FIT, floor)
            if fit and fit.value > NO_COMPLETION:
                kept = sorted([*kept, fit], key=self._merit, reverse=True)
                loss = self._merit(parent) - self._merit(fit)
                sound += fit.expected_gain < SOUND_GAIN and loss < SOUND_LOSS
        return kept[:width]

    def _draws(self, parent: Prefix, goal: int) -> list[_Draw]:
        """Each is judged by its parent's weights, less what a fit is likely to take off for using
        more or less than its share."""
        walks, to_go = self._walks, self._cars - parent.place.position
        walks.weigh(parent.place, parent.log_weights, parent.left)
        if to_go < RESAMPLED_AT * parent.sampled_for:
            parent = sampled(walks, parent)
        drawn, log_ways = walks.draw(self._ants, parent.left, goal)
        used, ridge = parent.left - drawn.left, RIDGE * np.eye(len(parent.left))
        surplus = used - np.outer(drawn.ends[:, LENGTH] / to_go, parent.left)
        steps = np.linalg.solve(parent.hessian + ridge, surplus.T).T
        values = log_ways - drawn.left @ parent.log_weights
        values -= ((steps @ parent.hessian) * steps).sum(axis=1) / 2
        count_work(DRAW_NANOSECONDS * self._ants)
        draws = []
        for ant in np.flatnonzero(drawn.ends[:, LENGTH]).tolist():
            length, node, colour = drawn.ends[ant, [LENGTH, NODE, COLOUR]].tolist()
            kinds = drawn.kinds[ant, :length]
            child = replace(
                parent,
                place=Place(parent.place.position + length, node, colour),
                kinds=(*parent.kinds, *kinds.tolist()),
                batches=parent.batches + int(used[ant, walks.kinds :].sum()),
                left=drawn.left[ant],
                value=0.0,
            )
            if length == to_go:
                self._finished.append(child)
            else:
                child = self._planner.possible(child)
                estimate = values[ant] + self._merit(child) + self._attraction(kinds)
                draws.append(_Draw(estimate, parent, child))
        return draws
