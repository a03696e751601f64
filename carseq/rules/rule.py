"""A rule as the planner states it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any

from carseq.errors import Finding, InputError, in_column, located, quoted
from carseq.machine.foreign import settle_plainly
from carseq.machine.limits import within_limit
from carseq.rules import changeovers, conditions, phrases, priorities
from carseq.rules.conditions import BY, EACH, SUM, Condition, Feature
from carseq.rules.matching import require_comparable
from carseq.rules.shifts import Calendar, needs_shifts
from carseq.rules.tabulation import StepFunction, Tabulation

# The kinds of phrase in which yesterday's cars never count.
_OF_TODAY_ALONE = (
    phrases.BLOCKS,
    phrases.TOTAL,
    phrases.BEFORE,
    phrases.AFTER,
    phrases.SPREAD,
    phrases.DUE,
)


@dataclass(frozen=True)
class Rule:
    """A plant's own rule, such as `Rule("long body", "model = Heron", "at least 2 apart")`.

    Args:
        name: What answers call it.
        when: Which cars it picks, such as "sunroof and not colour = white". It may also be "all",
            "each COLUMN" or "sum of COLUMN".
        rule: What it asks of them. docs/rules.md has the phrases.
        positions: Where it holds: a text such as "1-400", or the first and the last. With
            shifts, also "late" or "2027-01-12". By default, everywhere.
        priority: "must", "high" or "low". Any other word or number is an objective of its own.
        source: The file and row that it came from, for messages.
        weight: What each broken unit costs in its objective.
        changeovers: For the rule "changeovers", the costs by the earlier value and then the later,
            such as `{"white": {"black": 3, "red": "x"}}`. An x means never.
        automaton: In a rule that was made from an `Automaton`, its table.

    Raises:
        InputError: If one of its texts cannot be read.
    """

    name: str
    when: str
    rule: str
    positions: str | tuple[int, int] | None = None
    priority: str = "must"
    source: str = field(default="", compare=False, repr=False)
    weight: int = 1
    changeovers: Any = field(default=(), repr=False)
    automaton: StepFunction | Tabulation | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        settle_plainly(self)
        if isinstance(self.positions, tuple | list):
            object.__setattr__(self, "positions", "-".join(map(str, self.positions)))
        object.__setattr__(self, "positions", self.positions or None)
        with self.blamed():
            for text in (self.name, self.when, self.rule, self.positions or ""):
                if not isinstance(text, str):
                    raise InputError(f"a rule is made of text, not of {quoted(text)}")
        with self.blamed("priority"):
            object.__setattr__(self, "priority", priorities.settled(self.priority))
        with self.blamed("weight"):
            object.__setattr__(self, "weight", settled_weight(self.weight))
        with self.blamed("positions"):
            # Positions that fit no day, such as "9-3", are refused before any day is known.
            phrases.stretch(str(self.positions or ""), cars=1)
        with self.blamed("rule"):
            object.__setattr__(self, "changeovers", changeovers.settled(self.changeovers))
            self._check_due_dates()
            self._check_comparisons()
            self._check_tables()

    def _check_due_dates(self) -> None:
        if self.phrase.kind != phrases.DUE:
            return
        if not self.is_everywhere or self.column_for(EACH):
            raise InputError(
                "due dates hold everywhere, for all cars or those that a condition picks"
            )

    def _check_comparisons(self) -> None:
        for feature in self.features:
            if feature.needs_cells and feature.value is not None:
                with in_column(self.part_with(feature)):
                    require_comparable(feature.value)

    def _check_tables(self) -> None:
        """A changeover table and an automaton each go with their own phrase."""
        is_changeovers = self.phrase.kind == phrases.CHANGEOVERS
        if is_changeovers and not self.column_for(EACH):
            raise InputError("changeovers are between a column's values: write 'each COLUMN'")
        if self.changeovers and not is_changeovers:
            raise InputError("a changeover table goes with the rule 'changeovers'")
        is_automaton = self.phrase.kind == phrases.AUTOMATON
        if is_automaton != bool(self.automaton):
            raise InputError("the rule 'automaton' is made in Python, with carseq.Automaton")

    @contextmanager
    def blamed(self, part: str | None = None) -> Iterator[None]:
        """Names this rule, or its file and row, in any InputError that is raised inside. `part` is
        the role of the column to mend, such as "when"."""
        with located(self.source or f"rule {quoted(self.name)}"), in_column(part):
            yield

    def part_with(self, feature: Feature) -> str:
        """Which of the texts "when" and "rule" names a feature."""
        return "when" if feature in conditions.features_in(self.subject) else "rule"

    def remark(self, text: str) -> str:
        """A sentence about the rule, with its file and row."""
        return Finding(f"the rule {quoted(self.name)} {text}").at(self.source)

    @cached_property
    def phrase(self) -> phrases.Phrase:
        """What the rule asks: its text `rule`, parsed."""
        return phrases.parse(self.rule, is_sum=bool(self.column_for(SUM)))

    @cached_property
    def subject(self) -> Condition:
        """Which cars the rule is about: its text `when`, parsed."""
        with in_column("when"):
            return conditions.parse_subject(self.when)

    def column_for(self, relation: str) -> str | None:
        """The column of `each COLUMN` (for EACH) or `sum of COLUMN` (for SUM), if `when` is so."""
        subject = self.subject
        if isinstance(subject, Feature) and subject.relation == relation:
            return subject.name
        return None

    @property
    def objective(self) -> str:
        """The name of the objective in which the rule counts."""
        return priorities.objective_of(self.priority)

    @property
    def sides(self) -> tuple[str, ...]:
        """The texts that pick cars: `when`, and any cars that those stand before or after."""
        # In these phrases, `other` is a table, a column or a unit.
        names_no_cars = self.phrase.kind in (phrases.CHANGEOVERS, phrases.DUE, phrases.OVERLOAD)
        if self.phrase.other and not names_no_cars:
            return (self.when, self.phrase.other)
        return (self.when,)

    @cached_property
    def conditions(self) -> tuple[Condition, ...]:
        """Each of the `sides`, parsed."""
        return (self.subject, *map(conditions.parse, self.sides[1:]))

    @property
    def features(self) -> Iterator[Feature]:
        """All that the rule needs to know of a car."""
        for condition in self.conditions:
            yield from conditions.features_in(condition)
        if self.phrase.kind == phrases.DUE:
            yield Feature(self.phrase.other, relation=BY)
        if self.automaton:
            for column in self.automaton.columns[1:]:  # The first one is in `when`.
                yield Feature(column, relation=EACH)

    @property
    def is_everywhere(self) -> bool:
        """Whether it holds for the line as a whole."""
        return not (self.positions or self.phrase.per)

    @property
    def reaches_back(self) -> bool:
        """Whether yesterday's cars count."""
        return self.phrase.kind not in _OF_TODAY_ALONE and self.is_everywhere

    @property
    def counts_from_the_end(self) -> bool:
        """Whether its positions, such as "last 10", move with the line's length."""
        return "last" in str(self.positions or "").lower()

    @property
    def is_ratio(self) -> bool:
        """Whether it is a plain "at most Q in P", which an instance turns into an option."""
        phrase = self.phrase
        is_maximum = phrase.kind == phrases.SLIDING and not phrase.least and phrase.most is not None
        has_column = self.column_for(EACH) or self.column_for(SUM)
        is_must = self.priority == priorities.MUST
        return is_maximum and self.is_everywhere and not has_column and not is_must

    @property
    def counts_changes(self) -> bool:
        """Whether its units are changes of a value, which no plan is expected to avoid."""
        is_change = self.phrase.kind in (phrases.CHANGES, phrases.CHANGEOVERS)
        return is_change and self.priority != priorities.MUST

    @property
    def is_ordinary_cost(self) -> bool:
        """Whether it counts changes or late days, which are no conflicts."""
        counts_late_days = self.phrase.kind == phrases.DUE and self.priority != priorities.MUST
        return self.counts_changes or counts_late_days

    def stretch(self, cars: int) -> range:
        """From the first position that it holds for up to the last, on a day without shifts."""
        return self.stretches(cars, None)[0]

    def stretches(self, cars: int, calendar: Calendar | None) -> list[range]:
        """The positions that it holds for, each stretch by itself. They may pass the line's end."""
        period = self.phrase.per
        with self.blamed("positions"):
            if self.positions:
                stretches = stretches_of(str(self.positions), cars, calendar)
            elif calendar and period:
                stretches = [range(calendar.places)]
            else:
                stretches = [range(cars)]
        if not calendar and (period or self.phrase.kind == phrases.DUE):
            with self.blamed("rule"):
                raise needs_shifts(quoted(self.rule))
        if calendar and period:
            return _overlaps(_joined(stretches), calendar.each(period))
        return stretches


def stretches_of(text: str, cars: int, calendar: Calendar | None) -> list[range]:
    """The positions that a text means, by their numbers or by shifts and days."""
    origin = calendar.origin if calendar else 0
    numbered = phrases.stretch(text, cars - origin)
    named = calendar.stretches(text) if calendar else []
    if numbered is not None and named:
        raise InputError(
            f"{quoted(text)} may be positions or shifts: put the word 'position' or 'shift' before "
            "it"
        )
    if numbered is not None:
        return [range(max(0, numbered.start + origin), max(0, numbered.stop + origin))]
    if named:
        return named
    shifts = calendar.shifts if calendar else ()
    raise phrases.unknown_positions(text, dict.fromkeys(shift.name for shift in shifts))


def _joined(stretches: list[range]) -> list[range]:
    """Sorted stretches, with those that touch or overlap made into one."""
    joined = stretches[:1]
    for stretch in stretches[1:]:
        if stretch.start <= joined[-1].stop:
            joined[-1] = range(joined[-1].start, max(joined[-1].stop, stretch.stop))
        else:
            joined.append(stretch)
    return joined


def _overlaps(stretches: list[range], periods: list[range]) -> list[range]:
    """The stretches, cut into a piece for each shift or day that they reach."""
    pieces = []
    for stretch in stretches:
        for period in periods:
            piece = range(max(stretch.start, period.start), min(stretch.stop, period.stop))
            if piece:
                pieces.append(piece)
    return pieces


def settled_weight(weight: object) -> int:
    """A weight as an int, provided that it is a whole number from 1 up to our limit."""
    if isinstance(weight, bool) or not isinstance(weight, Integral) or int(weight) < 1:
        raise InputError(f"a weight must be a whole number of 1 or more, not {quoted(weight)}")
    return within_limit("units in a weight", int(weight))
