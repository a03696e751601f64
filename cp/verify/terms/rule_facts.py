"""A rule as the checker sees it: one term of the solver's, as a dictionary of plain data.

Every rule has a `kind`, an `objective` and a `weight`. The certificates may also read these keys
of any rule, so a rule has them all, and those that its kind does not set are blank:

- `within`: the stretch of positions for which the rule holds;
- `amounts`: what a car of each class adds to a load, and `marked`: whether that is above zero;
- `spans`: a row for each span, with its start, its stop, and its least and its most load;
- `earlier`: for each car before the line, whether it is marked;
- `wording`, `later`, `runs`, `pairs`, `dates` and `table`: see the file that sets each.

A blank key proves nothing, so a kind of term that sets only keys of its own adds to no bound.
"""

from typing import Any

import numpy as np

RuleFacts = dict[str, Any]


def blank_facts(classes: int) -> RuleFacts:
    """The keys that the certificates read, for a rule that limits nothing."""
    return {
        "within": range(0),
        "amounts": np.zeros(classes, np.int64),
        "spans": np.empty((0, 4), np.int64),
        "earlier": np.zeros(0, bool),
        "wording": None,
        "later": None,
        "runs": None,
        "pairs": None,
        "dates": None,
        "table": None,
    }


def split_stretch(rule: RuleFacts, prefix: np.ndarray) -> tuple[list[int], range]:
    """The classes of the frozen cars in the rule's stretch, and what is left of that stretch.

    The positions that are left count from the first car behind the frozen `prefix`.
    """
    within = rule["within"]
    fixed = len(prefix)
    frozen = prefix[within.start : within.stop].tolist()
    left = range(max(0, within.start - fixed), max(0, within.stop - fixed))
    return frozen, left
