"""Why an order is late, or in the backlog.

An order could be on time only in the positions up to its due day. The reasons are the limits that
bind there in this plan: a date before which it may not be built, a part or a quota that is used up,
and places that all go to orders which are due no later. Where those do not cover all the positions,
nothing forces the order to be late, and it gave way to other costs.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from carseq.cars import Label
from carseq.day.parts import moment_in_words
from carseq.day.supply import pieces_used, rows_by_part, supplies
from carseq.errors import Finding
from carseq.model import Instance
from carseq.rules.shifts import Calendar, Shift
from carseq.sequences import left_out, to_classes
from carseq.terms.term import Term
from carseq.values.calendar_words import day_in_brief
from carseq.week import due_days

NOTHING_BINDS = Finding("no limit binds", ": replan --pin shows what it would take")
MOST_REASONS = 3


class _FullQuota(NamedTuple):
    """A must's limit on some positions, and the `room` that the plan leaves in it."""

    name: str
    start: int
    stop: int
    most: int
    room: int
    amounts: np.ndarray
    words: str


def reasons(
    instance: Instance, line: Sequence[Label], pins: Mapping[str, object]
) -> dict[str, str]:
    """For each order that is late or in the backlog of a week, by its id or its class's label."""
    calendar = instance.calendar
    if not calendar:
        return {}
    cars = [*line, *left_out(instance, line)]
    classes = to_classes(instance, cars)
    days = calendar.day_numbers(instance.built + instance.cars)[instance.built :]
    due = due_days(instance)
    needs_one = np.append(days > due[classes[: len(line)]], np.ones(instance.backlog, bool))
    if not needs_one.any():
        return {}
    explainer = _Explainer(instance, calendar, classes[: len(line)], days, due)
    by_class = {kind: explainer.reason(kind) for kind in set(classes[needs_one].tolist())}
    found = {str(cars[k]): by_class[classes[k]] for k in np.flatnonzero(needs_one).tolist()}
    if instance.names_vehicles:
        for id_ in found.keys() & pins.keys():
            found[id_] = f"pinned to {pins[id_]}"
    return found


class _Explainer:
    def __init__(
        self,
        instance: Instance,
        calendar: Calendar,
        sequence: np.ndarray,
        days: np.ndarray,
        due: np.ndarray,
    ) -> None:
        self._instance, self._calendar = instance, calendar
        self._days, self._due = days, due
        self._due_at = due[sequence]
        self._is_empty = instance.is_empty[sequence]
        musts = [term for term in instance.applied_rules if instance.ranking.get(term.objective)]
        musts = [term for term in musts if instance.ranking[term.objective].is_must]
        quotas = [quota for term in musts for quota in self._full_quotas(term, sequence)]
        # A limit of none is the firmest reason, since it holds in any plan. Long ones come next.
        self._quotas = sorted(quotas, key=lambda quota: (quota.most > 0, quota.start - quota.stop))

    def reason(self, kind: int) -> str:
        """The same holds for every late car of a class."""
        due = int(self._due[kind])
        is_open = self._days <= due
        if not is_open.any():
            return f"was due on {day_in_brief(date.fromordinal(due))}, which is past"
        found: dict[str, str] = {}
        first = self._instance.allowed_positions[kind, 0]
        if first:
            earliest = self._instance.classes[kind].earliest
            when = (
                moment_in_words(earliest) if isinstance(earliest, date) else f"position {earliest}"
            )
            found["earliest"] = f"may not be built before {when}"
            is_open[:first] = False
        binding: dict[str, list[_FullQuota]] = {}
        for quota in self._quotas:
            if quota.amounts[kind] > quota.room and is_open[quota.start : quota.stop].any():
                binding.setdefault(quota.name, []).append(quota)
                is_open[quota.start : quota.stop] = False
        for name, quotas in binding.items():
            last = max(quotas, key=lambda quota: quota.stop)
            earlier = ", and earlier too" if len(quotas) > 1 else ""
            found[name] = f"{name}: {last.words}{earlier}"
        if is_open.any():
            if self._is_empty[is_open].any():
                return NOTHING_BINDS
            if due >= self._calendar.backlog_day:
                if self._instance.built + self._instance.cars < self._calendar.places:
                    return "deferred: it is not due by the end of the shifts"
                return "no room: the shifts are full, and it is not due by their end"
            if (self._due_at[is_open] > due).any():
                return NOTHING_BINDS
            day = day_in_brief(date.fromordinal(due))
            found["room"] = f"no room by {day}: the other orders there are due no later"
        return "; ".join(list(found.values())[:MOST_REASONS])

    def _full_quotas(self, term: Term, sequence: np.ndarray) -> Iterator[_FullQuota]:
        limits = term.count_limits()
        if not limits or not len(limits.quotas):
            return
        loads = np.append(0, np.cumsum(limits.amounts[sequence]))
        for start, stop, _, most in limits.quotas.tolist():
            room = max(0, most - int(loads[stop] - loads[start]))
            if room < limits.amounts.max():
                words = self._in_words(term, start, stop, most)
                yield _FullQuota(term.name, start, stop, most, room, limits.amounts, words)

    def _in_words(self, term: Term, start: int, stop: int, most: int) -> str:
        instance = self._instance
        rows = rows_by_part(instance.parts).get(term.name)
        if rows:
            supply = next(one for one in supplies(instance, rows) if one.stop == stop)
            amount = f"only {supply.pieces:,}" if supply.pieces else "none"
            if supply.pieces and pieces_used(instance, term.name):
                amount += " more"
            if supply.until and stop < instance.cars:
                return f"{amount} before {moment_in_words(supply.until)}"
            return f"{amount}, and no more arrive in time"
        first = self._day_or_shift(start, beside=start - 1)
        last = self._day_or_shift(stop - 1, beside=stop)
        if self._shift_at(start) == self._shift_at(stop - 1):
            first = last = max(first, last, key=len)
        where = f"on {first}" if first == last else f"from {first} to {last}"
        if start == 0 and instance.built:  # Built cars may have used some of the limit.
            return f"its limit is reached {where}"
        return f"its limit of {most:,} is reached {where}" if most > 0 else f"none {where}"

    def _day_or_shift(self, position: int, beside: int) -> str:
        """One end of a quota, in words. Its day is enough, unless the position `beside` it, which
        is outside the quota, has the same one."""
        shift = self._shift_at(position)
        if 0 <= beside < len(self._days) and self._days[beside] == self._days[position]:
            return f"{day_in_brief(shift.day)} ({shift.name})"
        return day_in_brief(shift.day)

    def _shift_at(self, position: int) -> Shift:
        return self._calendar.shift_at(self._instance.built + position)
