"""Rules on spans, as patterns that a sequence must follow to keep them."""

from typing import NamedTuple

import numpy as np

from carseq.model import Instance
from carseq.terms.spans import Series, Spans


class Pattern(NamedTuple):
    """A limit on the marked cars in every window, or in every block.

    A window of `size` cars holds at most `most`. With `blocks`, the line is cut into blocks of that
    size, and each holds from `least` to `most`.
    """

    marked: list[int]  # per class: 1 or 0
    earlier: list[int]  # the marks of yesterday's last cars; for blocks, of the one that is begun
    size: int
    most: int
    least: int = 0
    blocks: bool = False


def patterns(instance: Instance, rule: int) -> list[Pattern]:
    """The patterns of a rule that counts cars in the same way all day. Any other rule has none."""
    term = instance.applied_rules[rule]
    if not (isinstance(term, Spans) and term.series and _repeats_all_day(term)):
        return []
    if not term.counts_cars:
        return []
    size, least, most, slides, _ = term.limit
    if slides and term.series[0].size < size:  # The day is shorter than a window.
        return []
    earlier = term.earlier > 0
    if not slides:
        in_begun_block = instance.frozen % size
        earlier = earlier[len(earlier) - in_begun_block :]
    return _patterns(term.marked, earlier, size, least, most, slides)


def partial_series(instance: Instance, rule: int) -> list[Series]:
    """The windows, blocks and totals of a rule on some positions, as far as they lie in the day.

    Spans with gaps between them are left out, since each would need a stretch of its own in the
    joint graph.
    """
    term = instance.applied_rules[rule]
    if not (isinstance(term, Spans) and term.counts_cars) or _repeats_all_day(term):
        return []
    found = []
    for series in term.series:
        begun_yesterday = max(0, -(series.start // series.step))
        inside = series._replace(
            start=series.start + begun_yesterday * series.step,
            number=series.number - begun_yesterday,
        )
        is_regular = inside.number == 1 or (inside.number > 1 and series.step in (1, series.size))
        can_bind = series.least > 0 or series.most < series.size
        if is_regular and inside.stop <= instance.cars and can_bind:
            found.append(inside)
    return found


def patterns_in(series: Series, marked: np.ndarray) -> list[Pattern]:
    """The patterns that hold within the positions of one series of windows or blocks."""
    no_earlier_cars = marked[:0]
    slides = series.step == 1
    return _patterns(marked, no_earlier_cars, series.size, series.least, series.most, slides)


def _repeats_all_day(term: Spans) -> bool:
    """Whether the term has windows or blocks from one end of the line to the other."""
    return bool(term.limit.all_day and term.limit.size)


def _patterns(
    marked: np.ndarray, earlier: np.ndarray, size: int, least: int, most: int, slides: bool
) -> list[Pattern]:
    """One pattern for blocks. For windows, one for each of the two limits that can bind."""
    most = min(most, size)
    if not slides:
        return [Pattern(_bits(marked), _bits(earlier), size, most, least, blocks=True)]
    found = []
    recent = earlier[-size:]
    if most < size:
        found.append(Pattern(_bits(marked), _bits(recent), size, most))
    if least > 0:  # Too few marked cars are too many others.
        found.append(Pattern(_bits(~marked), _bits(~recent), size, size - least))
    return found


def _bits(marks: np.ndarray) -> list[int]:
    return marks.astype(int).tolist()
