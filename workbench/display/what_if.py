"""An answer of `what-if` in a planner's words, for the terminal and the page alike.

A *lever* is a limit that could be loosened (a ratio, a rule, or the orders' earliest and latest
positions), with the least loosening of it that helps.
"""

from collections import Counter

from carseq import Result, broken_rules, costs
from carseq.cars import Label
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
REASONS_NAMED = 3  # The answer gives so many of the reasons for late orders.


def _between(least: int, most: int, noun: str) -> str:
    """A number that may not be known exactly: "2 to 5 orders", or just "5 orders"."""
    if least < most:
        return f"{least:,} to {counted(most, noun)}"
    return counted(most, noun)


def conflicts_in(result: Result) -> str:
    """Each cost of a result that is not zero. A cost that is not proven is given as a range."""
    parts = [
        _between(result.bounds[name], cost, short_unit_of(result.instance, name))
        for name, cost in result.costs.items()
        if cost
    ]
    return listed(parts) or "no conflict"


def _proven(is_proven: bool) -> str:
    return "proven" if is_proven else "not proven"


def headline(answer: WhatIf) -> str:
    """How many orders must be deferred for the conflicts to go."""
    name = answer.instance.name
    if answer.cars is None:
        if answer.is_proven:
            return f"{name}: no deferral can remove every conflict"
        return f"{name}: no deferral was found that removes every conflict"
    if answer.cars == 0:
        if answer.today.cost:
            return f"{name}: no order needs to be deferred"
        return f"{name}: nothing needs to change"
    orders = _between(answer.lower_bound, answer.cars, "order")
    return f"{name}: defer {orders} and no conflict is left, {_proven(answer.is_proven)}"


def subtitle(answer: WhatIf) -> str:
    """The size of the day, its counting rule, and the time that the search took."""
    instance = answer.instance
    text = f"{counted(instance.cars, 'car')}, {instance.rule} rule, {answer.seconds:.1f} s"
    return f"{text}, interrupted" if answer.interrupted else text


def verdict(answer: WhatIf) -> list[str]:
    """The day as it stands, which orders to defer, and at what price."""
    return [*as_it_stands(answer), *deferral(answer), *_price(answer)]


def as_it_stands(answer: WhatIf) -> list[str]:
    """What the day's best plan costs, and what the figures leave out."""
    today = answer.today
    sentences = caveat(answer.details)
    if today.cost:
        proven = _proven(today.costs == today.bounds)
        sentences.append(f"As it stands, the best plan has {conflicts_in(today)} ({proven}).")
    else:
        sentences.append("There is a plan with all the cars and no conflict.")
    inherited = sum(yesterdays_conflicts(today.instance))
    if inherited:
        sentences.append(
            f"Yesterday's last cars cause {inherited:,} by themselves. No deferral removes those, "
            "so they are set aside."
        )
    left_out = _left_out(answer)
    if left_out:
        sentences.append(f"These figures leave out the {listed(left_out)}.")
    if answer.instance.empty:
        sentences.append(f"All of this is with {counted(answer.instance.empty, 'empty place')}.")
    return [*sentences, *_late_orders(answer)]


def _late_orders(answer: WhatIf) -> list[str]:
    """How many of a week's orders are late as it stands, and the commonest reasons."""
    week = answer.details.get("week")
    if not week or not week["late_orders"]:
        return []
    orders, days = counted(week["late_orders"], "order"), counted(week["late_days"], "day")
    reasons = list(week["reasons"].items())[:REASONS_NAMED]
    return [
        f"As it stands, the best plan found has {orders} late, by {days} in all.",
        *(f"For {count:,} of them: {reason}." for reason, count in reasons),
    ]


def _price(answer: WhatIf) -> list[str]:
    """What the deferral does to a week's other objectives."""
    week, day = answer.details.get("week"), answer.instance
    if not (week and answer.line and answer.cars):
        return []
    then = costs(day.deferring(answer.cars), answer.line.line)
    figures = [
        f"{short_unit_of(day, name)}s from {cost:,} to {then[name]:,}"
        for name, cost in week["costs"].items()
        if then.get(name, cost) != cost
    ]
    late = len(answer.line.late)
    if late != week["late_orders"]:
        figures.append(f"late orders from {week['late_orders']:,} to {late:,}")
    return [f"In the plans that were found, that takes {listed(figures)}."] if figures else []


def _left_out(answer: WhatIf) -> list[str]:
    """The costs that a what-if does not count: the later objectives, and any changes or late days
    that share an objective with the leading ratios."""
    instance = answer.instance
    included = answer.today.costs
    names = []
    for objective in instance.objectives:
        if objective not in included:
            names.append(f"{short_unit_of(instance, objective)}s")
    for rule in instance.rules:
        if rule.is_ordinary_cost and rule.objective in included:
            names.append(f"cost of {quoted(rule.name)}")
    return names


def deferral(answer: WhatIf) -> list[str]:
    """Which orders to defer and whether fewer would do, or what is known if none were found."""
    instance = answer.instance
    least = answer.lower_bound
    if answer.cars is None:
        if answer.is_proven:
            hopeless = "Whichever orders are deferred, some conflict is left."
            return [hopeless, *_frozen_cars_to_blame(answer)]
        blocked = _frozen_cars_to_blame(answer)
        if blocked:
            return blocked
        if least:
            orders = counted(least, "order")
            return [f"It would take at least {orders}. More time may find a line."]
        return []
    if answer.cars == 0:
        return []
    others = counted(instance.cars - answer.cars, "car")
    if answer.is_proven:
        fewer = "No fewer will do."
    else:
        fewer = f"At least {least:,} must go; more time may close the gap."
    return [*_leaving(answer), f"The other {others} then make a line without a conflict. {fewer}"]


def _frozen_cars_to_blame(answer: WhatIf) -> list[str]:
    """Names the first rule that only frozen cars break, since those cannot be deferred."""
    today = answer.today
    frozen = answer.details.get("restrictions", {}).get("freeze", 0)
    for breach in broken_rules(today.instance, today.line):
        if breach.blamed and max(breach.blamed) <= frozen:
            cars = changes.named(today.instance, [today.line[place - 1] for place in breach.blamed])
            return [
                f"The rule {quoted(breach.rule)} is broken among the frozen cars, by {cars}. "
                "Those cannot be deferred: try again with fewer frozen."
            ]
    return []


def todays_backlog(answer: WhatIf) -> list[Label]:
    """The orders that wait anyway, beside which others are deferred."""
    return answer.details.get("week", {}).get("backlog", answer.today.deferred)


def _leaving(answer: WhatIf) -> list[str]:
    """The orders that leave the line. Where there is a backlog anyway, some may trade with it."""
    instance = answer.instance
    if not instance.backlog:
        return [f"Defer {changes.named(instance, answer.deferred)}."]
    waiting = Counter(todays_backlog(answer))
    leaving = list((Counter(answer.deferred) - waiting).elements())
    joining = list((waiting - Counter(answer.deferred)).elements())
    backlog = f"today's backlog of {instance.backlog:,}"
    sentences = [f"Beside {backlog}, defer {changes.named(instance, leaving)}."]
    if joining:
        sentences.append(f"From that backlog, build {changes.named(instance, joining)}.")
    return sentences


def lever_rows(answer: WhatIf) -> Rows:
    """The headers and rows of the table of limits that could be loosened."""
    rows: list[list[object]] = []
    for lever in answer.levers:
        now = "as in the book" if lever.kind == POSITIONS else lever.now
        rows.append([lever.name, now, _loosened_to(lever), _what_is_left(lever), _proof(lever)])
    return ["or loosen", "from", "to", "what is left", "proven"], rows


def _loosened_to(lever: Lever) -> str:
    if not lever.result:
        return ""
    if not lever.to:
        return "no limit" if lever.kind in (POSITIONS, RATIO) else "drop it"
    if lever.kind == POSITIONS:
        unit = "day" if lever.result.instance.shifts else "place"
        return f"wider by {counted(int(lever.to), unit)}"
    return lever.to


def _what_is_left(lever: Lever) -> str:
    if lever.result:
        return conflicts_in(lever.result)
    return "no loosening helps" if lever.is_proven else "none found that helps"


def _proof(lever: Lever) -> str:
    """The cell that says whether a lever's row is proven."""
    if not lever.result:
        return "yes" if lever.is_proven else "no"
    if lever.result.costs != lever.result.bounds:
        return "no"
    return "yes" if lever.is_proven else "yes, but less may help"


def curve_rows(answer: WhatIf) -> Rows:
    """The headers and rows of the table of conflicts by the number of orders deferred."""
    rows: list[list[object]] = [
        [deferred, conflicts_in(result)] for deferred, result in answer.curve.items()
    ]
    return ["orders deferred", "what is left"], rows


def checked(verdict: Verdict) -> list[str]:
    """What `check` found of a valid answer of `what-if`. The first sentence is the headline."""
    assert verdict.deferral
    cars = verdict.deferral["cars"]
    bound = verdict.deferral["lower_bound"]
    if cars is None:
        line = "it has no line without a conflict"
    else:
        line = f"its line defers {counted(cars, 'order')}, and has no conflict"
    if verdict.certified:
        fate = "is certified: recomputed in exact integers"
    elif verdict.deferral["verified_bound"] == bound:
        fate = "is confirmed by a new search"
    else:
        fate = "is not verified"
    sentences = [
        f"{verdict.instance.name}: valid answer; {line}",
        f"The lower bound of {counted(bound, 'order')} {fate}.",
    ]
    if verdict.optimal:
        sentences.append("The bound meets the number deferred, so no fewer will do.")
    sentences += [f"Not verified: {claim}." for claim in verdict.unverified]
    sentences.append(f"Unchecked: {', '.join(verdict.unchecked) or 'nothing'}.")
    return sentences
