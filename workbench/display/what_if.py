"""An answer of `what-if` in a planner's words, for the terminal and the page alike."""

from carseq import Result
from carseq.errors import quoted
from carseq.what_if.levers import POSITIONS, RATIO, yesterdays_conflicts
from cp import Verdict
from hybrid import WhatIf
from hybrid.levers.answer import Lever
from workbench.display.objectives import short_unit_of
from workbench.display.replanning import changes
from workbench.display.replanning.restrictions import caveat
from workbench.display.words import counted, listed

Rows = tuple[list[str], list[list[object]]]


def _between(least: int, most: int) -> str:
    return f"{least:,} to " * (least < most)


def conflicts_in(result: Result) -> str:
    """Each cost that is not zero; as a range, if it is not proven."""
    parts = [
        _between(result.bounds[name], cost) + counted(cost, short_unit_of(result.instance, name))
        for name, cost in result.costs.items()
        if cost
    ]
    return listed(parts) or "no conflict"


def _proven(is_proven: object) -> str:
    return "proven" if is_proven else "not proven"


def headline(answer: WhatIf) -> str:
    name, cars = answer.instance.name, answer.cars
    if cars == 0:
        return f"{name}: " + (
            "no order needs to be deferred" if answer.today.cost else "nothing needs to change"
        )
    if cars is None:
        return (
            f"{name}: "
            + (
                "no deferral can remove"
                if answer.is_proven
                else "no deferral was found that removes"
            )
            + " every conflict"
        )
    orders = _between(answer.lower_bound, cars) + counted(cars, "order")
    return f"{name}: defer {orders} and no conflict is left, {_proven(answer.is_proven)}"


def subtitle(answer: WhatIf) -> str:
    instance, stop = answer.instance, ", interrupted" * answer.interrupted
    return f"{counted(instance.cars, 'car')}, {instance.rule} rule, {answer.seconds:.1f} s{stop}"


def verdict(answer: WhatIf) -> list[str]:
    today = answer.today
    if not today.cost:
        sentences = ["There is a plan with all the cars and no conflict."]
    else:
        is_proven = _proven(today.costs == today.bounds)
        sentences = [f"As it stands, the best plan has {conflicts_in(today)} ({is_proven})."]
    sunk = sum(yesterdays_conflicts(today.instance))
    if sunk:
        sentences.append(
            f"Yesterday's last cars cause {sunk:,} by themselves. No deferral removes those, so "
            "they are set aside."
        )
    aside = _left_out(answer)
    if aside:
        sentences.append(f"These figures leave out the {listed(aside)}.")
    return [*caveat(answer.details), *sentences, *_deferral(answer)]


def _left_out(answer: WhatIf) -> list[str]:
    """The later objectives, and the changes or late days that share the leading one."""
    instance, counted_here = answer.instance, answer.today.costs
    return [
        *(f"{short_unit_of(instance, o)}s" for o in instance.objectives if o not in counted_here),
        *(
            f"cost of {quoted(rule.name)}"
            for rule in instance.rules
            if rule.is_ordinary_cost and rule.objective in counted_here
        ),
    ]


def _deferral(answer: WhatIf) -> list[str]:
    cars, least = answer.cars, answer.lower_bound
    if cars is None:
        if answer.is_proven:
            return ["Whichever orders are deferred, some conflict is left."]
        return [
            f"It would take at least {counted(least, 'order')}. More --time may find a line."
        ] * bool(least)
    if not cars:
        return []
    fewer = (
        "No fewer will do."
        if answer.is_proven
        else f"At least {least:,} must go; more --time may close the gap."
    )
    which = changes.named(answer.instance, answer.deferred)
    backlog = answer.instance.backlog
    if backlog:
        which += f". That includes the {backlog:,} for which the shifts have no place anyway"
    return [
        f"Defer {which}.",
        (
            f"The other {counted(answer.instance.cars - cars, 'car')} then make a line without a "
            f"conflict. {fewer}"
        ),
    ]


def lever_rows(answer: WhatIf) -> Rows:
    rows = [[lever.name, *_change(lever), *_effect(lever)] for lever in answer.levers]
    return ["or loosen", "from", "to", "what is left", "proven"], rows


def _change(lever: Lever) -> list[object]:
    if lever.kind == POSITIONS:
        is_dated = lever.result and lever.result.instance.shifts
        unit = "day" if is_dated else "place"
        wider = lever.to and f"wider by {counted(int(lever.to), unit)}"
        return ["as in the book", (wider or "no limit") if lever.result else ""]
    gone = "no limit" if lever.kind == RATIO else "drop it"
    return [lever.now, (lever.to or gone) if lever.result else ""]


def _effect(lever: Lever) -> list[object]:
    if not lever.result:
        return [
            "no loosening helps" if lever.is_proven else "none found that helps",
            "yes" if lever.is_proven else "no",
        ]
    if lever.result.costs != lever.result.bounds:
        return [conflicts_in(lever.result), "no"]
    return [conflicts_in(lever.result), "yes" if lever.is_proven else "yes, but less may help"]


def curve_rows(answer: WhatIf) -> Rows:
    rows: list[list[object]] = [[k, conflicts_in(result)] for k, result in answer.curve.items()]
    return ["orders deferred", "what is left"], rows


def checked(verdict: Verdict) -> list[str]:
    assert verdict.deferral
    cars, bound, name = (
        verdict.deferral["cars"],
        verdict.deferral["lower_bound"],
        verdict.instance.name,
    )
    line = (
        "it has no line without a conflict"
        if cars is None
        else f"its line defers {counted(cars, 'order')}, and has no conflict"
    )
    if verdict.certified:
        fate = "is certified: recomputed in exact integers"
    else:
        is_confirmed = verdict.deferral["verified_bound"] == bound
        fate = "is confirmed by a new search" if is_confirmed else "is not verified"
    return [
        f"{name}: valid answer; {line}",
        f"The lower bound of {counted(bound, 'order')} {fate}.",
        *["The bound meets the number deferred, so no fewer will do."] * verdict.optimal,
        *(f"Not verified: {claim}." for claim in verdict.unverified),
        f"Unchecked: {', '.join(verdict.unchecked) or 'nothing'}.",
    ]
