"""What the checker takes on trust: the day as plain data, as the scorer reads it.

That is the instance's JSON, and for each rule the cars that it picks and its spans over the whole
day. Whatever follows from those, the checker works out by itself.
"""

from typing import Any

import numpy as np

from carseq.day.day_terms import is_due_on_the_line
from carseq.instance_json import instance_to_json
from carseq.model import Instance
from carseq.terms.lateness import Lateness
from carseq.terms.neighbours import Neighbours
from carseq.terms.precedence import Precedence
from carseq.terms.runs import Runs
from carseq.terms.spans import Spans
from carseq.terms.spread import Spread
from carseq.terms.tabulated import Tabulated
from carseq.terms.term import Term
from cp.verify.certificate import Facts


def facts_of(instance: Instance) -> Facts:
    """`allowed` has each class's first position, and one past its last. A car that `is_due`
    breaks a must in the backlog."""
    return instance_to_json(instance) | {
        "rules": [_rule_facts(term, len(instance.classes)) for term in instance.applied_rules],
        "allowed": instance.allowed_positions,
        "may_wait": instance.may_wait,
        "is_due": is_due_on_the_line(instance),
        "built": instance.built,
    }


def _rule_facts(term: Term, classes: int) -> dict[str, Any]:
    """Each term has the `spans` of its `amounts`, perhaps none, and what its own kind adds.

    `spans` has a row for each: its start, its stop, and the least and most load. They limit the
    `marked` cars only if each of those adds one to a load. `wording` only suggests a pattern for
    the joint graph, which is then held against the spans.
    """
    facts: dict[str, Any] = {"objective": term.objective, "weight": term.weight}
    facts |= dict.fromkeys(("later", "wording", "runs", "pairs", "spread", "dates", "table"))
    amounts, earlier = getattr(term, "amounts", np.zeros(classes, np.int64)), np.zeros(0, np.int64)
    facts |= {"spans": np.empty((0, 4), np.int64), "within": getattr(term, "within", range(0))}
    if isinstance(term, Precedence):
        amounts, facts["later"] = term.marked.astype(np.int64), term.later
    elif isinstance(term, Spans):
        (size, least, most, slides, _), earlier = term.limit, term.earlier
        facts["spans"] = np.column_stack(term.spans)
        facts["wording"] = size and term.counts_cars and (size, least, min(most, size), not slides)
    elif isinstance(term, Runs):
        opening = term.open_value, term.open_length, term.is_own
        facts["runs"] = term.values, term.least, term.most, opening
    elif isinstance(term, Neighbours):
        facts["pairs"] = term.values, term.table, term.previous
    elif isinstance(term, Spread):
        facts["spread"] = term.tolerance, term.total, term.earlier
    elif isinstance(term, Lateness):
        facts["dates"] = term.due, term.days
    elif isinstance(term, Tabulated):
        facts["table"] = term.values, term.next, term.cost, term.start
    else:
        # Taken as empty, it would cost nothing behind frozen cars, and a false claim could pass.
        raise TypeError(f"the checker knows no term of the kind {type(term).__name__}")
    return facts | {"amounts": amounts, "marked": amounts > 0, "earlier": earlier > 0}
