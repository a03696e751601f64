"""Empty places in the terms.

An empty place is a car of a class of its own, which needs nothing and which no rule picks. So it
parts windows and runs as any such car does. Changes are different: they are counted between the
cars on either side, as if the empty places were not there.
"""

from dataclasses import replace

import numpy as np

from carseq.rules.rule import Rule
from carseq.terms.neighbours import Neighbours
from carseq.terms.objectives import EMPTY
from carseq.terms.spans import Limit, Series, Spans
from carseq.terms.tabulated import Tabulated
from carseq.terms.term import Term

NAME = "empty places"


def count_of_empty_places(is_empty: np.ndarray, cars: int) -> Spans:
    """A unit for each empty place on the line."""
    return Spans(
        name=NAME,
        objective=EMPTY,
        cars=cars,
        rule=Rule(NAME, "all", "at most 0", priority="empty"),
        picks=("an empty place",),
        amounts=is_empty.astype(np.int64),
        earlier=np.zeros(0, np.int64),
        series=(Series(0, 1, cars, cars, 0, 0),),
        limit=Limit(all_day=True),
    )


def across_empty_places(term: Neighbours, is_empty: np.ndarray) -> list[Term]:
    """Two terms that together count the term's changes as if there were no empty places.

    The first has the pairs of cars that stand side by side, and is still a table, so the search can
    move whole runs. The second is an automaton for the pairs that have empty places between them.
    So in red, empty, red, blue, empty, red, the first counts red to blue, and the second blue to
    red.
    """
    count = max(int(term.values.max()), term.previous) + 1
    costs = 1 - np.eye(count, dtype=np.int64) if term.table is None else term.table[:count, :count]
    empty = count  # It is the value of an empty place, and as a state it means "no car yet".
    values = np.where(is_empty, empty, term.values)
    table = np.pad(costs, (0, 1))
    side_by_side = replace(term, values=values, table=table)

    # A state below `size` is the last car's value. One above is the same with an empty place since.
    size = count + 1
    following = np.tile(np.arange(size), (2 * size, 1))
    following[:, empty] = size + np.arange(2 * size) % size
    across = Tabulated(
        name=term.name,
        objective=term.objective,
        cars=term.cars,
        weight=term.weight,
        rule=term.rule,
        picks=term.picks,
        values=values,
        next=following,
        cost=np.vstack([np.zeros_like(table), table]),
        within=term.within,
        start=empty if term.previous < 0 else term.previous,
        how=term.how,
    )
    return [side_by_side, across]
