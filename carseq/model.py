"""The one problem model that every solver shares; the classic problem is its plain case."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from carseq.cars import (
    Car,
    CarClass,
    Option,
    feature_texts,
    require_distinct,
    require_text,
    settle,
    whole,
)
from carseq.day import consistency, day_terms, ranking
from carseq.day.stated import StatedDay
from carseq.errors import InputError, InputWarning, quoted
from carseq.machine.foreign import settle_plainly
from carseq.machine.limits import within_limit
from carseq.machine.notebook import Showable
from carseq.rules.automaton import as_rules
from carseq.rules.counting import COUNTING_RULES
from carseq.rules.picking import CarPicker, with_colours_stated
from carseq.rules.rule import Rule, settled_weight
from carseq.terms import objectives
from carseq.terms.from_rules import LaidRule
from carseq.terms.objectives import COLOUR, Objective
from carseq.terms.term import Term


class _ExaminedRules(tuple):
    """Rules whose warnings have been given, which an instance made from theirs does not repeat."""


@dataclass(frozen=True)
class Instance(StatedDay, Showable):
    """A day's cars, the stations that they pass, and the plant's rules. It is immutable.

    Args:
        name: What answers call it.
        options: The stations, each with its ratio.
        classes: The cars to be ordered.
        rule: How a ratio's conflicts are counted: "windows", "excess" or "renault".
        batch_limit: The longest run of one colour. No sequence may pass it.
        previous: Yesterday's last cars, oldest first.
        objectives: Their names by rank. By default, all that apply.
        given_order: The input's own order of the cars, as indices into `classes`.
        open_batch: How many of the last `previous` cars count towards the batch limit.
        rules: The plant's own: each a `Rule` or an `Automaton`. Those that are plain ratios become
            options.
        features: Any that rules name and no car has.
        built: How many of the last `previous` cars are today's own, and count in positions.
        colour_weight: What a change of colour costs in its objective.
        places: The line's length, if it has no room for every car. A solver then chooses the
            backlog, which may hold any car that has no `latest` position.
        shifts: They name the positions by day and shift, and by default give the `places`.
        own_rows: The order book's cells, which `read` keeps for `to_frame`.

    Raises:
        InputError: If the parts do not fit together, or a rule names what no car has.

    Warns:
        InputWarning: Of a rule that does nothing on this day.
    """

    def __post_init__(self) -> None:
        settle_plainly(self)
        if isinstance(self.objectives, ranking.ByDefault):
            settle(self, objectives=())
        new_rules = () if isinstance(self.rules, _ExaminedRules) else as_rules(self.rules)
        settle(self, rules=new_rules or self.rules)
        listed = ("options", "classes", "previous", "objectives", "given_order", "rules", "shifts")
        settle(self, **{name: tuple(getattr(self, name)) for name in listed})
        require_text("an instance's name", self.name)
        if self.rule not in COUNTING_RULES:
            raise InputError(f"unknown rule {quoted(self.rule)}: use {', '.join(COUNTING_RULES)}")
        self._settle_places()
        consistency.check_sizes(self)
        self._settle_features()
        if new_rules:
            new_rules = day_terms.tabulated(self, new_rules)
            settle(self, rules=new_rules)
        self._settle_rules()
        consistency.check_names(self)
        self._check_colours()
        settle(self, objectives=ranking.of(self, self.applied_rules))
        require_distinct("objective", self.objectives)
        settle(self, rules=_ExaminedRules(self.rules))
        # Rules that have become options are no longer among the day's.
        laid = self.laid_rules if new_rules == self.rules else day_terms.laid_rules(self, new_rules)
        for doubt in day_terms.doubts_about(self, laid):
            warnings.warn(doubt, InputWarning, stacklevel=3)

    def _settle_places(self) -> None:
        within_limit("shifts", len(self.shifts))
        places = (
            self.orders if self.places is None else whole(self.places, "the number of places", 1)
        )
        places = min(places, self.calendar.places - self.built) if self.calendar else places
        settle(self, places=places if places < self.orders else None)
        needed = int(self.demand @ ~self.may_wait) if self.backlog else 0
        if needed > max(0, places):
            raise InputError(
                f"{needed} cars have a latest position, so they cannot be deferred, and the line "
                f"has {places} places"
            )

    def _settle_features(self) -> None:
        settle(self, features=feature_texts(self.features))
        if whole(self.built, "the number of cars built") > len(self.previous):
            raise InputError("more cars are built than the list of earlier cars has")

    def _settle_rules(self) -> None:
        within_limit("rules", len(self.rules))
        require_distinct("rule", (rule.name for rule in self.rules))
        ratios = [rule for rule in self.rules if rule.is_ratio]
        if ratios:
            earlier = with_colours_stated(self.previous, self.classes, self.features)
            names = [option.name for option in self.options]
            picker = CarPicker((*self.classes, *earlier), names, self.features)
            marks = np.array([picker.marks(rule)[0] for rule in ratios]).T.tolist()
            kinds = zip(self._all_kinds, marks, strict=True)
            wider = tuple(replace(kind, options=(*kind.options, *row)) for kind, row in kinds)
            added = (_as_option(rule) for rule in ratios)
            settle(
                self,
                options=(*self.options, *added),
                classes=wider[: len(self.classes)],
                previous=wider[len(self.classes) :],
                rules=tuple(rule for rule in self.rules if not rule.is_ratio),
            )
            consistency.check_sizes(self)
        # They are worked out now, so that a bad rule or date is refused now.
        settle(self, applied_rules=self.applied_rules, allowed_positions=self.allowed_positions)

    def _check_colours(self) -> None:
        if len({kind.colour is None for kind in self.classes}) > 1:
            raise InputError("colours must be given for every class or for none")
        settle(self, colour_weight=settled_weight(self.colour_weight))
        if self.batch_limit is not None:
            settle(self, batch_limit=whole(self.batch_limit, "the batch limit", 1))
        if not self.colour_names and (self.batch_limit or COLOUR in self.objectives):
            raise InputError("a batch limit or a colour objective needs cars with colours")
        if whole(self.open_batch, "the open batch") > len(self.previous):
            raise InputError("the open batch is longer than the list of earlier cars")

    @property
    def _all_kinds(self) -> tuple[CarClass | Car, ...]:
        return (*self.classes, *self.previous)

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """Every source of cost. The options' ratios come first, in their own order."""
        return (*day_terms.of_options(self), *self.applied_rules, *day_terms.of_classes(self))

    @cached_property
    def ranking(self) -> Mapping[str, Objective]:
        """The objectives by name, in the order of their ranks."""
        return {
            name: Objective(name, tuple(term for term in self.terms if term.objective == name))
            for name in self.objectives
        }

    @cached_property
    def weights(self) -> tuple[int, ...]:
        """What one unit of each objective adds to the cost."""
        return objectives.rank_weights(list(self.ranking.values()), self.cars + self.built)

    @cached_property
    def search_weights(self) -> tuple[int, ...]:
        """Weights that fit machine integers, and keep the ranks within any one move."""
        return objectives.search_weights(list(self.ranking.values()), self.cars + self.built)

    @cached_property
    def cost_type(self) -> type:
        """What an array needs to hold any weighted cost."""
        highest = self.weighted(map(self.most_cost, self.objectives))
        return np.int64 if highest < 2**62 else object

    def most_cost(self, objective: str) -> int:
        """At least what any sequence of the whole day can cost."""
        terms = tuple(term for term in self.terms if term.objective == objective)
        return Objective(objective, terms).most_cost(self.cars + self.built)

    @cached_property
    def laid_rules(self) -> tuple[LaidRule, ...]:
        return day_terms.laid_rules(self, self.rules)

    @cached_property
    def applied_rules(self) -> tuple[Term, ...]:
        """The terms of the rules. A rule for each value of a column may have many."""
        return day_terms.of_rules(self, self.laid_rules)

    @property
    def is_weighted(self) -> bool:
        return any(term.weight > 1 for term in self.terms)

    def rules_of(self, objective: str) -> list[Term]:
        return [term for term in self.applied_rules if term.objective == objective]

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the problem itself: not of its name, rule, option names or given order."""
        return day_terms.fingerprint(self, self.applied_rules, self.terms)

    def with_rule(self, rule: str | None) -> "Instance":
        """The same day under another counting rule; None keeps this one."""
        return self if rule in (None, self.rule) else replace(self, rule=str(rule))

    def deferring(self, orders: int) -> "Instance":
        """The same day on a line that is shorter by so many places."""
        return replace(self, places=self.cars - orders) if orders else self

    def with_rules(self, rules: Iterable[Rule], ranked: Iterable[str]) -> "Instance":
        """The same day with these rules and objectives, for a trial. It gives no warnings."""
        return replace(self, rules=_ExaminedRules(rules), objectives=tuple(ranked))

    def weighted(self, costs: Iterable[int]) -> int:
        """The packed score of the objectives' costs, given in the order of their ranks."""
        return sum(weight * cost for weight, cost in zip(self.weights, costs, strict=True))

    def utilisation(self, option: int) -> float:
        """The share of a station's capacity that the day asks for: b p / (n q)."""
        station, needed = self.options[option], int(self.demand @ self.needs[:, option])
        if not station.capacity:
            return float("inf") if needed else 0.0
        return needed * station.window / (self.orders * station.capacity)


def _as_option(rule: Rule) -> Option:
    window = rule.phrase.size
    return Option(rule.name, rule.phrase.limits(window)[1] or 0, window, rule.priority, rule.weight)
