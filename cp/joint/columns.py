"""Bounds the changes of any column on the joint graph, by letting its values stand for colours.

The ratios and the rules on neighbours of the same objective may join that graph. So the bound sees
what they and the changes cost one another.
"""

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
    """For the rule with that number. The objectives before its own must be proven."""
    instance, term = incumbent.instance, incumbent.instance.applied_rules[number]
    assert isinstance(term, Neighbours)
    rank = instance.objectives.index(term.objective)
    earlier = dict(zip(instance.objectives[:rank], incumbent.costs, strict=False))
    earlier.pop(COLOUR, None)
    limits = (
        (runs.most, k)
        for k, runs in enumerate(instance.applied_rules)
        if isinstance(runs, Runs) and runs.most < UNLIMITED and earlier.get(runs.objective) == 0
        if runs.within == term.within and (runs.values == term.values).all()
    )
    batch_limit, run_limit = min(limits, default=(None, None))
    day = _painted(instance, term, (*earlier, term.objective), batch_limit)
    painted = Incumbent(day, incumbent.deadline, to_labels(day, incumbent.sequence), False)
    for name, cost in earlier.items():
        painted.prove(name, Proof(searched=cost), SOURCE)
    bounds = LaterBounds(painted, len(earlier))
    while bounds.waiting():
        for _ in bounds.steps():
            yield
        painted.offer(incumbent.sequence, SOURCE)
        for joint in painted.proofs[term.objective].joint:
            rules = (k for k in joint.rules if day.applied_rules[k].objective == term.objective)
            options = frozenset(instance.options_of(term.objective)).intersection(joint.options)
            part = ChangesBound(number, joint.bound, joint, run_limit, frozenset(rules), options)
            incumbent.prove(term.objective, Proof(changes=(part,)), SOURCE)


def _painted(
    instance: Instance, term: Neighbours, objectives: tuple[str, ...], batch_limit: int | None
) -> Instance:
    """Rules may pick cars by their true colours. So this day is not made in the usual way, which
    would lay the rules anew: it takes over their terms. The colour changes take the place of
    the one `term`."""
    values = map(str, term.values.tolist())
    classes = tuple(replace(k, colour=v) for k, v in zip(instance.classes, values, strict=True))
    previous = [replace(car, colour=None) for car in instance.previous]
    if term.previous >= 0:
        previous[-1] = replace(previous[-1], colour=str(term.previous))
    day = object.__new__(Instance)
    vars(day).update({field.name: getattr(instance, field.name) for field in fields(Instance)})
    vars(day).update(classes=classes, previous=tuple(previous), given_order=())
    vars(day).update(objectives=objectives, batch_limit=batch_limit, open_batch=0)
    rules = tuple(replace(t, objective="") if t is term else t for t in instance.applied_rules)
    vars(day).update(applied_rules=rules, colour_weight=term.weight)
    terms = (
        replace(t, objective=term.objective) if isinstance(t, ColourChanges) else t
        for t in day.terms
    )
    vars(day).update(terms=tuple(terms))
    return day
