"""Finds dates that cannot be kept, by counting the orders and the places of some days."""

from datetime import date

import numpy as np

from carseq.model import Instance
from carseq.proof import LIMITS, RuleBound
from carseq.terms.lateness import Lateness
from carseq.values.calendar_words import day_in_words
from cp.bounds.counting.span_limits import AT_LEAST, limits_on


def late_days(term: Lateness) -> tuple[int, str]:
    """The least lateness in days, and the reason in words.

    Each order that is due by some day, and finds no place by then, is late on the next. Summed over
    the days, that is exactly the least lateness. With 5 orders due on Monday and 2 places a day, 3
    are late on Tuesday and 1 on Wednesday, which makes 4.
    """
    last_day = term.days[-1]
    days = np.arange(min(term.due.min(), last_day), last_day)
    due_by = np.searchsorted(np.sort(np.repeat(term.due, term.demand)), days, "right")
    room_by = np.searchsorted(term.days[:-1], days, "right")
    excess = np.maximum(0, due_by - room_by)
    if not excess.any():
        return 0, ""
    worst = int(np.flatnonzero(excess == excess.max())[-1])
    day = day_in_words(date.fromordinal(days[worst]))
    why = f"{_orders_are(due_by[worst])} due by {day}, which has room for {room_by[worst]:,}"
    return int(excess.sum()), why


def crowded_days(instance: Instance) -> RuleBound | None:
    """A bound from the span of days that lacks most places for the orders dated within it."""
    excess, start, stop = _most_crowded_span(instance)
    calendar = instance.calendar
    if excess <= 0 or not calendar:
        return None

    def day_at(position: int) -> str:
        on_the_line = min(max(0, position), instance.cars - 1)
        return day_in_words(calendar.shift_at(instance.built + on_the_line).day)

    first = day_at(start)
    last = day_at(stop - 1)
    room = stop - start
    orders_are = _orders_are(room + excess)
    if room == 0:
        when = "before the first shift, after the line's end, or for a day without one"
        why = f"{orders_are} dated {when}"
    elif start == 0:
        why = f"{orders_are} due by {last}, which has room for {room:,}"
    elif first == last:
        why = f"{orders_are} to be built on {first}, which has room for {room:,}"
    else:
        why = f"{orders_are} to be built from {first} to {last}, which have room for {room:,}"
    return RuleBound(
        rules=(LIMITS,),
        bound=excess,
        why=f"the dates cannot be kept: {why}",
        classes=tuple(range(len(instance.classes))),
        terms=((LIMITS, start, stop, AT_LEAST),),
    )


def _most_crowded_span(instance: Instance) -> tuple[int, int, int]:
    """The most places that any span lacks for its orders, and that span's start and stop."""
    everyone = np.ones(len(instance.classes), bool)
    spans = []
    for (start, stop, _), needed in limits_on(instance, LIMITS, everyone).items():
        excess = needed - (stop - start)
        # An empty span wins a tie: where orders without any place are all that is wrong, a full day
        # is not to blame. After that the earliest start wins, and then the latest stop.
        spans.append((excess, start == stop, -start, stop))
    if not spans:
        return 0, 0, 0
    excess, _, negated_start, stop = max(spans)
    return excess, -negated_start, stop


def _orders_are(count: int) -> str:
    return "1 order is" if count == 1 else f"{count:,} orders are"
