"""A rule on a given day: which cars it marks, and how many of them each span may hold.

Positions count from the first car that can still move, so earlier cars have negative ones.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from carseq.errors import quoted
from carseq.rules import phrases
from carseq.rules.rule import Rule


class Series(NamedTuple):
    """`number` spans of `size`, `step` apart, each for between `least` and `most` marked cars."""

    start: int
    number: int
    size: int
    step: int
    least: int
    most: int


class Spans(NamedTuple):
    """Every span by itself, less what the earlier cars have already put in it."""

    start: np.ndarray
    stop: np.ndarray
    least: np.ndarray
    most: np.ndarray


@dataclass(frozen=True, eq=False)
class AppliedRule:
    """It has a `series` of spans; or else no marked car may follow a `later` one `within`."""

    rule: Rule
    marked: np.ndarray  # per class
    earlier: np.ndarray  # per earlier car
    series: tuple[Series, ...]
    later: np.ndarray | None = None
    within: range = range(0)

    @cached_property
    def spans(self) -> Spans:
        before = np.concatenate([[0], np.cumsum(self.earlier[::-1])])
        columns = [np.empty((4, 0), np.int64)]
        for start, number, size, step, least, most in self.series:
            starts = start + step * np.arange(number)
            held = before[np.maximum(0, -starts)]
            columns.append(
                np.array([np.maximum(starts, 0), starts + size, least - held, most - held])
            )
        return Spans(*np.hstack(columns))

    def loads(self, order: np.ndarray) -> np.ndarray:
        so_far = np.concatenate([[0], np.cumsum(self.marked[order])])
        return so_far[self.spans.stop] - so_far[self.spans.start]

    def span_units(self, order: np.ndarray) -> np.ndarray:
        """How many cars each span has too many (above zero) or too few (below)."""
        loads = self.loads(order)
        return np.maximum(0, loads - self.spans.most) - np.maximum(0, self.spans.least - loads)

    def late_cars(self, order: np.ndarray) -> np.ndarray:
        """The positions of the marked cars that follow a later one."""
        if self.later is None:
            return np.empty(0, np.int64)
        cars = order[self.within.start : self.within.stop]
        follows = np.cumsum(self.later[cars]) > self.later[cars]
        return self.within.start + np.flatnonzero(follows & self.marked[cars])

    def units(self, order: np.ndarray) -> int:
        return int(np.abs(self.span_units(order)).sum()) + len(self.late_cars(order))


def apply(rule: Rule, marks: list[np.ndarray], classes: int, cars: int, built: int) -> AppliedRule:
    """`marks` has a row per condition, for the classes and then the earlier cars. The last `built`
    of those are today's own."""
    marked, earlier = marks[0][:classes], marks[0][classes:]
    asked, phrase = rule.stretch(cars + built), rule.phrase
    first, last = asked.start - built, min(asked.stop - built, cars)
    if len(marks) > 1:
        if not (first < 0 < last and marks[1][first:].any()):
            within = range(max(first, 0), max(last, first, 0))
            return AppliedRule(rule, marked, earlier, (), marks[1][:classes], within)
        return AppliedRule(rule, marked, earlier, (Series(0, 1, last, last, 0, 0),))
    size = phrase.size or max(1, last - first)
    most = size + phrase.least if phrase.most is None else phrase.most
    if phrase.kind == phrases.SLIDING:
        start = max(-len(earlier) if rule.reaches_back else first, 1 - size)
        series = [Series(start, last - size + 1 - start, size, 1, phrase.least, most)]
        if most < (length := last - start) < size and last > 0:
            # No whole window fits, yet too many cars in a shorter stretch still break the rule.
            series = [Series(start, 1, length, 1, 0, most)]
    else:
        number, rest = divmod(max(0, last - first), size)
        series = [Series(first, number, size, size, phrase.least, most)]
        series.append(Series(last - rest, int(most < rest), rest, rest, 0, most))  # no minimum here
        series = [part for blocks in series for part in _from_today(blocks, earlier)]
    return AppliedRule(rule, marked, earlier, tuple(s for s in series if s.number > 0))


def _from_today(blocks: Series, earlier: np.ndarray) -> list[Series]:
    """Without the blocks that are built, and with what is left of one that is begun."""
    if blocks.start >= 0 or not blocks.number:
        return [blocks]
    done, begun = divmod(-blocks.start, blocks.size)
    if done >= blocks.number or not begun:
        return [blocks._replace(start=0, number=blocks.number - done)]
    held, size = int(earlier[-begun:].sum()), blocks.size - begun
    rest = blocks._replace(start=size, number=blocks.number - done - 1)
    return [Series(0, 1, size, size, blocks.least - held, blocks.most - held), rest]


def most_units(rule: Rule, cars: int) -> int:
    """More than any day of so many cars can break it by."""
    phrase = rule.phrase
    return cars * (phrase.size if phrase.kind == phrases.SLIDING else 1) + phrase.least


def why_idle(applied: AppliedRule, demand: np.ndarray, built: int) -> str | None:
    """Why the rule has no bearing on this day, if it has none."""
    rule, cars = applied.rule, int(demand.sum()) + built
    sides = (applied.marked, applied.later)[: 1 + (applied.later is not None)]
    for side, marked in zip(rule.sides, sides, strict=False):
        if not built and not demand @ marked:
            return f"picks no car, since none has {quoted(side)}"
    if rule.stretch(cars).start >= cars:
        return (
            f"does not apply, since the day has {cars} cars and its positions are {rule.positions}"
        )
    if not (built or applied.series or applied.within):
        return f"does not apply, since it has fewer positions than its span of {rule.phrase.size}"
    return None
