"""Bounds a rule's changes in any column of the order book, by letting its values stand for colours.

That makes a *painted* day, which the joint graph bounds like any other. The ratios and the rules on
neighbours of the same objective may join that graph. So the bound sees what they and the changes
cost one another.
"""

from collections.abc import Mapping
from dataclasses import fields, replace

from carseq.model import Instance
from carseq.proof import ChangesBound, Proof
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Steps
from carseq.sequences import to_labels
from carseq.terms.neighbours import ColourChanges, Neighbours
from carseq.terms.objectives import COLOUR
from carseq.terms.runs import UNLIMITED, Runs
from cp.joint.later_objectives import LaterBounds
from cp.joint.selection import SOURCE


def column_steps(incumbent: Incumbent, number: int) -> Steps:
    """Bounds the changes of the rule with that number. The objectives before its own must be
    proven."""
    instance = incumbent.instance
    term = instance.applied_rules[number]
    assert isinstance(term, Neighbours)
    rank = instance.objectives.index(term.objective)
    earlier = dict(zip(instance.objectives[:rank], incumbent.costs, strict=False))
    earlier.pop(COLOUR, None)  # The painted day has lost the true colours.
    batch_limit, limiting_rule = _tightest_run_limit(instance, term, earlier)
    day = _painted(instance, term, (*earlier, term.objective), batch_limit)
    start = to_labels(day, incumbent.sequence)
    painted = Incumbent(day, incumbent.deadline, start, stops_when_proven=False)
    for name, cost in earlier.items():
        painted.prove(name, Proof(searched=cost), SOURCE)

    bounds = LaterBounds(painted, first_rank=len(earlier))
    while bounds.waiting():
        yield from bounds.steps()
        painted.offer(incumbent.sequence, SOURCE)
        for joint in painted.proofs[term.objective].joint:
            rules = frozenset(
                rule for rule in joint.rules if day.applied_rules[rule].objective == term.objective
            )
            options = frozenset(instance.options_of(term.objective)).intersection(joint.options)
            part = ChangesBound(number, joint.bound, joint, limiting_rule, rules, options)
            incumbent.prove(term.objective, Proof(changes=(part,)), SOURCE)


def _tightest_run_limit(
    instance: Instance, term: Neighbours, earlier: Mapping[str, int]
) -> tuple[int | None, int | None]:
    """The longest run that the term's column may have, and the number of the rule that says so.

    Only a rule counts whose objective is `earlier` and costs nothing. Without one, both are None.
    """
    limits = []
    for number, rule in enumerate(instance.applied_rules):
        if not isinstance(rule, Runs) or rule.most >= UNLIMITED:
            continue
        is_kept = earlier.get(rule.objective) == 0
        if is_kept and rule.within == term.within and (rule.values == term.values).all():
            limits.append((rule.most, number))
    return min(limits, default=(None, None))


def _painted(
    instance: Instance, term: Neighbours, objectives: tuple[str, ...], batch_limit: int | None
) -> Instance:
    """The day with the term's values for colours, and with colour changes in the term's place.

    Rules may pick cars by their true colours. So this day is not made in the usual way, which would
    apply the rules anew. It takes over their terms, by filling in its cached properties.
    """
    classes = tuple(
        replace(car_class, colour=str(value))
        for car_class, value in zip(instance.classes, term.values.tolist(), strict=True)
    )
    previous = [replace(car, colour=None) for car in instance.previous]
    if term.previous >= 0:
        previous[-1] = replace(previous[-1], colour=str(term.previous))
    # The term stays in its place, so that the rules keep their numbers, but it no longer counts.
    rules = tuple(
        replace(rule, objective="") if rule is term else rule for rule in instance.applied_rules
    )
    day = object.__new__(Instance)
    vars(day).update({field.name: getattr(instance, field.name) for field in fields(Instance)})
    vars(day).update(
        classes=classes,
        previous=tuple(previous),
        given_order=(),
        objectives=objectives,
        batch_limit=batch_limit,
        open_batch=0,
        applied_rules=rules,
        colour_weight=term.weight,
    )
    terms = tuple(
        replace(other, objective=term.objective) if isinstance(other, ColourChanges) else other
        for other in day.terms
    )
    vars(day).update(terms=terms)
    return day
