"""What the checker takes on trust: the day as plain data, as the scorer reads it.

That is the instance's JSON, and for each rule the cars that it picks and its spans over the whole
day. Whatever follows from those, the checker works out by itself.
"""

from typing import Any

import numpy as np

from carseq.instance_json import instance_to_json
from carseq.model import OBJECTIVE_OF, Instance
from carseq.rules import phrases
from carseq.rules.applied import AppliedRule
from cp.verify.certificate import Problem


def facts_of(instance: Instance) -> Problem:
    """`allowed` has each class's first position, and one past its last."""
    return instance_to_json(instance) | {
        "rules": list(map(_rule_facts, instance.applied_rules)),
        "allowed": instance.allowed_positions,
        "built": instance.built,
    }


def _rule_facts(applied: AppliedRule) -> dict[str, Any]:
    """`spans` has a row for each: its start, its stop, and the least and most marked cars.

    `wording` only suggests a pattern for the joint graph, which is then held against the spans.
    """
    phrase = applied.rule.phrase
    repeats = phrase.kind in (phrases.SLIDING, phrases.BLOCKS)
    most = phrase.size if phrase.most is None else phrase.most
    return {
        "objective": OBJECTIVE_OF[applied.rule.priority],
        "marked": applied.marked,
        "earlier": applied.earlier,
        "spans": np.column_stack(applied.spans),
        "later": applied.later,
        "within": applied.within,
        "wording": repeats and (phrase.size, phrase.least, most, phrase.kind == phrases.BLOCKS),
    }
