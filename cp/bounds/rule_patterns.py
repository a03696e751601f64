"""Rules that are the same all day long, as patterns that a sequence must follow to keep them."""

from typing import NamedTuple

import numpy as np

from carseq.model import Instance
from carseq.terms.spans import Spans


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
    """The rule's patterns. It has none if it depends on the position in any other way."""
    term = instance.applied_rules[rule]
    if not (isinstance(term, Spans) and term.series and term.limit.all_day and term.limit.size):
        return []
    if not term.counts_cars:
        return []
    size, least, most, slides, _ = term.limit
    marked, earlier, most = term.marked, term.earlier > 0, min(most, size)
    if not slides:
        begun = earlier[len(earlier) - instance.built % size :]
        return [Pattern(_bits(marked), _bits(begun), size, most, least, blocks=True)]
    if term.series[0].size < size:  # The day is shorter than a window.
        return []
    sides = ((marked, earlier, most), (~marked, ~earlier, size - least))
    return [
        Pattern(_bits(m), _bits(e[-size:]), size, limit) for m, e, limit in sides if limit < size
    ]


def _bits(marks: np.ndarray) -> list[int]:
    return marks.astype(int).tolist()
