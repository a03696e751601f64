"""Dates that cannot be kept, by counting the orders and the places of some days."""

from datetime import date

import numpy as np

from carseq.model import Instance
from carseq.proof import LIMITS, RuleBound
from carseq.terms.lateness import Lateness
from carseq.values.calendar_words import day_in_words
from cp.bounds.counting.span_limits import limits_on


def late_days(term: Lateness) -> tuple[int, str]:
    """Each order that is due by some day, and finds no place by then, is late on the next. Summed
    over the days, that is exactly the least lateness."""
    days = np.arange(min(term.due.min(), term.days[-1]), term.days[-1])
    due = np.searchsorted(np.sort(np.repeat(term.due, term.demand)), days, "right")
    room = np.searchsorted(term.days[:-1], days, "right")
    excess = np.maximum(0, due - room)
    if not excess.any():
        return 0, ""
    worst = int(np.flatnonzero(excess == excess.max())[-1])
    day = day_in_words(date.fromordinal(days[worst]))
    return int(
        excess.sum()
    ), f"{_orders(due[worst])} due by {day}, which has room for {room[worst]:,}"


def crowded_days(instance: Instance) -> RuleBound | None:
    """The stretch of days that lacks most places for the orders whose dates lie within it."""
    everyone = np.ones(len(instance.classes), bool)
    needs = limits_on(instance, LIMITS, everyone).items()
    # Where orders without any place are all that is wrong, a full day is not to blame.
    lacks = ((n - (b - a), a == b, -a, b) for (a, b, _), n in needs)
    excess, _, start, stop = max(lacks, default=(0, False, 0, 0))
    if excess <= 0 or not (calendar := instance.calendar):
        return None
    start = -start
    first, last = (
        day_in_words(calendar.shift_at(instance.built + min(max(0, p), instance.cars - 1)).day)
        for p in (start, stop - 1)
    )
    room = stop - start
    orders = _orders(room + excess)
    if not room:
        why = (
            f"{orders} dated before the first shift, after the line's end, or for a day without one"
        )
    elif not start:
        why = f"{orders} due by {last}, which has room for {room:,}"
    else:
        days = f"on {first}, which has" if first == last else f"from {first} to {last}, which have"
        why = f"{orders} to be built {days} room for {room:,}"
    classes = tuple(range(len(everyone)))
    return RuleBound(
        (LIMITS,), excess, f"the dates cannot be kept: {why}", classes, ((LIMITS, start, stop, -1),)
    )


def _orders(count: int) -> str:
    return "1 order is" if count == 1 else f"{count:,} orders are"
