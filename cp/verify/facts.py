"""What the checker takes on trust: the day as plain data, as the scorer reads it.

That is the instance's JSON, and for each rule the cars that it picks and its spans over the whole
day. Whatever follows from those, the checker works out by itself.
"""

from typing import Any

import numpy as np

from carseq.instance_json import instance_to_json
from carseq.model import Instance
from carseq.terms.precedence import Precedence
from carseq.terms.spans import Spans
from carseq.terms.term import Term
from cp.verify.certificate import Problem


def facts_of(instance: Instance) -> Problem:
    """`allowed` has each class's first position, and one past its last."""
    return instance_to_json(instance) | {
        "rules": [_rule_facts(term, len(instance.classes)) for term in instance.applied_rules],
        "allowed": instance.allowed_positions,
        "built": instance.built,
    }


def _rule_facts(term: Term, classes: int) -> dict[str, Any]:
    """A term of a kind that the checker does not know has no spans, and so proves nothing.

    `spans` has a row for each: its start, its stop, and the least and most marked cars. `wording`
    only suggests a pattern for the joint graph, which is then held against the spans.
    """
    facts: dict[str, Any] = {"objective": term.objective, "later": None, "wording": None}
    facts |= {"marked": np.zeros(classes, bool), "earlier": np.zeros(0, bool)}
    facts |= {"spans": np.empty((0, 4), np.int64)}
    if isinstance(term, Precedence):
        facts |= {"marked": term.marked, "later": term.later, "within": term.within}
    elif isinstance(term, Spans):
        size, least, most, slides, _ = term.limit
        facts |= {"marked": term.marked, "earlier": term.earlier > 0}
        facts |= {"spans": np.column_stack(term.spans)}
        facts |= {"wording": size and (size, least, min(most, size), not slides)}
    return facts
