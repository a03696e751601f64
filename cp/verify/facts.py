"""What the checker takes on trust: the day as plain data, as the scorer reads it.

That is the instance's JSON, and for each rule the cars that it picks and its spans over the whole
day. Whatever follows from those, the checker works out by itself.
"""

from carseq.day.day_terms import is_due_on_the_line
from carseq.instance_json import instance_to_json
from carseq.model import Instance
from cp.verify.certificate import Facts
from cp.verify.terms.kinds import facts_of_term


def facts_of(instance: Instance) -> Facts:
    """The instance's JSON, with these keys added or replaced.

    - `rules` has each term of a plant's rule, as `terms/rule_facts.py` describes it.
    - `allowed` has each class's first position, and one past its last.
    - `may_wait` says for each class whether its cars may be left in the backlog.
    - `is_due` says for each class whether a car in the backlog breaks a must.
    - `is_empty` says for each class whether its cars are empty places.
    - `weight_across_empty_places` is what a colour change costs on a day with empty places.
    - `built` is the number of today's cars that stand before the line.

    Raises:
        TypeError: For a kind of term that has no file in `terms/`.
    """
    classes = len(instance.classes)
    rules = []
    for term in instance.applied_rules:
        moves_with_the_end = bool(term.rule and term.rule.counts_from_the_end)
        rules.append(facts_of_term(term, classes) | {"counts_from_the_end": moves_with_the_end})
    facts = instance_to_json(instance) | {
        "rules": rules,
        "allowed": instance.allowed_positions,
        "may_wait": instance.may_wait,
        "is_due": is_due_on_the_line(instance),
        "is_empty": instance.is_empty,
        "built": instance.built,
    }
    if instance.is_empty.any():  # The colour changes are then among the rules.
        facts["colour_weight"] = 0
        facts["weight_across_empty_places"] = instance.colour_weight
    return facts
