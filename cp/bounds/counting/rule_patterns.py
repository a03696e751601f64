"""Rules on spans, as patterns that a sequence must follow to keep them."""

from typing import NamedTuple

import numpy as np

from carseq.model import Instance
from carseq.terms.spans import Series, Spans


class Pattern(NamedTuple):
    """At most `most` marked cars in any `size` in a row; or, in `blocks`, from `least` to `most`
    in each. For blocks, `earlier` has the cars of the one that is begun."""

    marked: list[int]  # per class
    earlier: list[int]
    size: int
    most: int
    least: int = 0
    blocks: bool = False


def patterns(instance: Instance, rule: int) -> list[Pattern]:
    """The patterns of a rule that is the same all day. Any other has none."""
    term = instance.applied_rules[rule]
    if not (isinstance(term, Spans) and term.series and term.limit.all_day and term.limit.size):
        return []
    if not term.counts_cars:
        return []
    size, least, most, slides, _ = term.limit
    if slides and term.series[0].size < size:  # The day is shorter than a window.
        return []
    earlier = term.earlier > 0
    begun = earlier if slides else earlier[len(earlier) - instance.built % size :]
    return _patterns(term.marked, begun, size, least, most, slides)


def partial_series(instance: Instance, rule: int) -> list[Series]:
    """For a rule on some positions: its windows, blocks and totals, as far as they lie in the day.
    Spans with gaps between them are left out, since each would need a stretch of its own."""
    term = instance.applied_rules[rule]
    if not (isinstance(term, Spans) and term.counts_cars) or (
        term.limit.all_day and term.limit.size
    ):
        return []
    found = []
    for series in term.series:
        begun = max(0, -(series.start // series.step))
        inside = series._replace(
            start=series.start + begun * series.step, number=series.number - begun
        )
        is_regular = inside.number == 1 or (inside.number > 1 and series.step in (1, series.size))
        if (
            is_regular
            and inside.stop <= instance.cars
            and (series.least > 0 or series.most < series.size)
        ):
            found.append(inside)
    return found


def patterns_in(series: Series, marked: np.ndarray) -> list[Pattern]:
    """For the stretch of a series of windows or blocks."""
    slides = series.step == 1
    return _patterns(marked, marked[:0], series.size, series.least, series.most, slides)


def _patterns(
    marked: np.ndarray, earlier: np.ndarray, size: int, least: int, most: int, slides: bool
) -> list[Pattern]:
    most = min(most, size)
    if not slides:
        return [Pattern(_bits(marked), _bits(earlier), size, most, least, blocks=True)]
    sides = ((marked, earlier, most), (~marked, ~earlier, size - least))
    return [
        Pattern(_bits(m), _bits(e[-size:]), size, limit) for m, e, limit in sides if limit < size
    ]


def _bits(marks: np.ndarray) -> list[int]:
    return marks.astype(int).tolist()
