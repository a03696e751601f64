"""Rules that are the same all day long, as patterns that a sequence must follow to keep them."""

from typing import NamedTuple

import numpy as np

from carseq.model import Instance
from carseq.rules import phrases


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
    """None for a rule that depends on the position in any other way."""
    applied = instance.applied_rules[rule]
    phrase = applied.rule.phrase
    if applied.rule.positions or not applied.series:
        return []
    size, marked, earlier = phrase.size, applied.marked, applied.earlier
    most = size if phrase.most is None else phrase.most
    if phrase.kind == phrases.BLOCKS:
        begun = earlier[len(earlier) - instance.built % size :]
        return [Pattern(_bits(marked), _bits(begun), size, most, phrase.least, blocks=True)]
    if phrase.kind != phrases.SLIDING or applied.series[0].size < size:
        return []
    sides = ((marked, earlier, most), (~marked, ~earlier, size - phrase.least))
    return [
        Pattern(_bits(m), _bits(e[-size:]), size, limit) for m, e, limit in sides if limit < size
    ]


def _bits(marks: np.ndarray) -> list[int]:
    return marks.astype(int).tolist()
