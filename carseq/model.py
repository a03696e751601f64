"""The one problem model that every solver shares; the classic problem is its plain case."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from carseq.cars import (
    EMPTY_MARK,
    Car,
    CarClass,
    Label,
    Option,
    empty_name,
    feature_texts,
    require_distinct,
    require_text,
    settle,
    whole,
)
from carseq.day import consistency, day_terms, ranking, supply
from carseq.day.parts import Part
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

ANY = "any"  # number of empty places


class _Examined(tuple):
    """An instance's rules or parts, once their warnings have been given.

    `dataclasses.replace` hands this tuple to the new instance, which knows by its type not to
    repeat those warnings.
    """


@dataclass(frozen=True)
class Instance(StatedDay, Showable):
    """A day's cars, the stations that they pass, and the plant's rules. It is immutable.

    Args:
        name: What answers call it.
        options: The stations, each with its ratio.
        classes: The cars to be sequenced.
        rule: How a ratio's conflicts are counted: "windows", "excess" or "renault".
        batch_limit: The longest run of one colour. No sequence may pass it.
        previous: Yesterday's last cars, oldest first.
        objectives: The objectives' names, by rank. By default, all that apply.
        given_order: The input's own sequence of the cars, as indices into `classes`.
        open_batch: How many of the last `previous` cars count towards the batch limit.
        rules: The plant's own rules: each a `Rule` or an `Automaton`. Those that are plain ratios
            become options.
        features: Any features that rules name and no car has.
        built: How many of the last `previous` cars are today's own, and count in positions.
        colour_weight: What a change of colour costs in its objective.
        places: The line's length, if it has no room for every car. A solver then chooses the
            backlog, which may hold any car that has no `latest` position.
        shifts: They name the positions by day and shift, and by default give the `places`.
        own_rows: The order book's cells, which `read` keeps for `to_frame`.
        parts: Each stock and each delivery of a `Part`.
        empty_places: How many places a solver may leave empty, or "any". By default that is any for
            a day with parts, and else none.
        past: What is built. A solver's keywords `now` and `built` set it.

    Raises:
        InputError: If the parts do not fit together, or a rule names what no car has.

    Warns:
        InputWarning: Of a rule that does nothing on this day.
    """

    def __post_init__(self) -> None:
        settle_plainly(self)
        if isinstance(self.objectives, ranking.ByDefault):
            settle(self, objectives=())
        new_rules: tuple[Rule, ...] = ()  # the rules that no instance has warned of yet
        if not isinstance(self.rules, _Examined):
            new_rules = as_rules(self.rules)
        if new_rules:
            settle(self, rules=new_rules)
        has_new_parts = not isinstance(self.parts, _Examined)
        self._settle_lists()
        require_text("an instance's name", self.name)
        if self.rule not in COUNTING_RULES:
            raise InputError(
                f"unknown counting rule {quoted(self.rule)}: use {', '.join(COUNTING_RULES)}"
            )
        self._check_parts()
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
        settle(self, rules=_Examined(self.rules))
        doubts = list(self._doubts_about(new_rules))
        if has_new_parts:
            doubts += supply.doubts_about_parts(self)
        for doubt in doubts:
            warnings.warn(doubt, InputWarning, stacklevel=3)

    def _check_parts(self) -> None:
        if not all(isinstance(part, Part) for part in self.parts):
            raise InputError("each of the parts must be a carseq.Part")
        within_limit("rows of parts", len(self.parts))
        settle(self, parts=_Examined(self.parts))
        rule_names = {rule.name for rule in self.rules}
        for part in self.parts:
            if part.name in rule_names:
                raise InputError(part.remark("has the name of a rule: give one of them another"))
        if self.empty_places not in (None, ANY):
            settle(
                self, empty_places=whole(self.empty_places, f'the empty places, unless "{ANY}",')
            )

    def _doubts_about(self, new_rules: tuple[Rule, ...]) -> Iterable[str]:
        """The warnings for these rules. Those that have become options are no longer among the
        day's own rules, and are then laid over the day anew."""
        if new_rules == self.rules:
            return day_terms.doubts_about(self, self.laid_rules)
        return day_terms.doubts_about(self, day_terms.laid_rules(self, new_rules))

    def _settle_lists(self) -> None:
        """Makes a tuple of each field that may be given as any iterable."""
        listed = (
            "options",
            "classes",
            "previous",
            "objectives",
            "given_order",
            "rules",
            "shifts",
            "parts",
        )
        settle(self, **{name: tuple(getattr(self, name)) for name in listed})

    def _settle_places(self) -> None:
        """Sets `places` to the line's length, or to None if the line has room for every car."""
        within_limit("shifts", len(self.shifts))
        places = self.orders
        if self.places is not None:
            places = whole(self.places, "the number of places", least=1)
        if self.calendar:
            places = min(places, self.calendar.places - self.built)
        settle(self, places=places if places < self.orders else None)
        if not self.backlog:
            return
        needed = int(self.demand @ ~self.may_wait)
        if needed > max(0, places):
            raise InputError(
                f"{needed} cars have a latest position, so they cannot be deferred, and the line "
                f"has {places} places"
            )

    def _settle_features(self) -> None:
        settle(self, features=feature_texts(self.features))
        if self.calendar and whole(self.built, "the number of cars built") < self.calendar.now:
            raise InputError("fewer cars are built than the past has")
        if whole(self.built, "the number of cars built") > len(self.previous):
            raise InputError("more cars are built than the list of earlier cars has")

    def _settle_rules(self) -> None:
        within_limit("rules", len(self.rules))
        require_distinct("rule", (rule.name for rule in self.rules))
        ratios = [rule for rule in self.rules if rule.is_ratio]
        if ratios:
            self._turn_into_options(ratios)
            consistency.check_sizes(self)
        # These cached properties are worked out now, so that a bad rule or date is refused now.
        settle(self, applied_rules=self.applied_rules, allowed_positions=self.allowed_positions)

    def _turn_into_options(self, ratios: list[Rule]) -> None:
        """Replaces each of these rules by an option, which the cars that it picks need."""
        earlier = with_colours_stated(self.previous, self.classes, self.features)
        option_names = [option.name for option in self.options]
        picker = CarPicker((*self.classes, *earlier), option_names, self.features)
        needs_by_ratio = np.array([picker.marks(rule)[0] for rule in ratios])
        old_cars: tuple[CarClass | Car, ...] = (*self.classes, *self.previous)
        new_cars = tuple(
            replace(car, options=(*car.options, *needs))
            for car, needs in zip(old_cars, needs_by_ratio.T.tolist(), strict=True)
        )
        settle(
            self,
            options=(*self.options, *map(_as_option, ratios)),
            classes=new_cars[: len(self.classes)],
            previous=new_cars[len(self.classes) :],
            rules=tuple(rule for rule in self.rules if not rule.is_ratio),
        )

    def _check_colours(self) -> None:
        has_colour = [car_class.colour is not None for car_class in self.classes]
        if any(has_colour) and not all(has_colour):
            raise InputError("colours must be given for every class or for none")
        settle(self, colour_weight=settled_weight(self.colour_weight))
        if self.batch_limit is not None:
            settle(self, batch_limit=whole(self.batch_limit, "the batch limit", least=1))
        if not self.colour_names and (self.batch_limit or COLOUR in self.objectives):
            raise InputError("a batch limit or a colour objective needs cars with colours")
        if whole(self.open_batch, "the open batch") > len(self.previous):
            raise InputError("the open batch is longer than the list of earlier cars")

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """Every source of cost. The options' ratios come first, so term j is option j's."""
        return (*day_terms.of_options(self), *self.applied_rules, *day_terms.of_classes(self))

    @cached_property
    def ranking(self) -> Mapping[str, Objective]:
        """The objectives by name, from the first rank to the last."""
        return {name: self._objective_called(name) for name in self.objectives}

    def _objective_called(self, name: str) -> Objective:
        return Objective(name, tuple(term for term in self.terms if term.objective == name))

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
        """The type that a numpy array needs to hold any weighted cost."""
        highest = self.weighted(map(self.most_cost, self.objectives))
        return np.int64 if highest < 2**62 else object

    def most_cost(self, objective: str) -> int:
        """An upper bound on the objective's cost, for any sequence of the whole day."""
        return self._objective_called(objective).most_cost(self.cars + self.built)

    @cached_property
    def laid_rules(self) -> tuple[LaidRule, ...]:
        """Each rule laid over this day: the cars that it picks, its positions and its terms."""
        return day_terms.laid_rules(self, self.rules)

    @cached_property
    def applied_rules(self) -> tuple[Term, ...]:
        """The terms of the rules. A rule for each value of a column may have many."""
        return day_terms.of_rules(self, self.laid_rules)

    @property
    def is_weighted(self) -> bool:
        """Whether any term has a weight above 1."""
        return any(term.weight > 1 for term in self.terms)

    def rules_of(self, objective: str) -> list[Term]:
        """The terms of the rules that count in this objective."""
        return [term for term in self.applied_rules if term.objective == objective]

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the problem itself.

        It leaves out the name, the counting rule, the options' names and the given sequence.
        """
        return day_terms.fingerprint(self, self.applied_rules, self.terms)

    def with_rule(self, rule: str | None) -> "Instance":
        """The same day under another counting rule; None keeps this one."""
        if rule is None or rule == self.rule:
            return self
        return replace(self, rule=str(rule))

    def deferring(self, orders: int) -> "Instance":
        """The same day on a line that is shorter by so many places."""
        return replace(self, places=self.cars - orders) if orders else self

    @cached_property
    def most_empty(self) -> int:
        """The most places that a solver may leave empty. The line keeps room for one car, and for
        all that may not wait."""
        if not self.allows_empty_places:
            return 0
        most = self.orders - self.empty
        length = self.places or (self.calendar and self.calendar.places - self.built)
        if length:
            most = length - max(1, int(self.demand @ (~self.may_wait & ~self.is_empty)))
        return min(most, self.empty_places) if isinstance(self.empty_places, int) else most

    def with_empty(self, count: int) -> "Instance":
        """The same day with just so many empty places. They are cars of a class that needs nothing,
        so the line grows by them as far as its shifts allow, and any further orders join the
        backlog.

        Under a batch limit there are two such classes with a colour each, so that any number of
        empty places may follow one another.
        """
        if count == self.empty:
            return self
        own = [car_class for car_class in self.classes if EMPTY_MARK not in car_class.features]
        given_order = [index for index in self.given_order if index < len(own)]
        sorts = min(count, 2 if self.batch_limit else 1)
        if given_order:
            given_order += [len(own) + place % sorts for place in range(count)]
        for sort in range(sorts):
            names = tuple(map(empty_name, range(1 + sort, 1 + count, sorts)))
            colour = names[0] if self.colour_names else None
            vehicles = names if self.names_vehicles else ()
            own.append(
                CarClass(
                    names[0],
                    len(names),
                    (False,) * len(self.options),
                    colour,
                    vehicles,
                    (EMPTY_MARK,),
                )
            )
        return replace(self, classes=tuple(own), given_order=tuple(given_order))

    def with_fixed_empty(self, count: int) -> "Instance":
        """The same for a command that compares plans with one number of empty places, and so does
        not count them."""
        day = replace(self, empty_places=0) if self.allows_empty_places else self
        return day.with_empty(count)

    @cached_property
    def empty_names(self) -> list[Label]:
        """The ids or labels of the empty places, from the front of the line."""
        if self.names_vehicles:
            return [empty_name(number) for number in range(1, self.empty + 1)]
        labels = [car_class.label for car_class in self.classes if EMPTY_MARK in car_class.features]
        return [labels[place % len(labels)] for place in range(self.empty)]

    @cached_property
    def at_full_length(self) -> "Instance | None":
        """The day with just enough empty places to fill its shifts and to have a backlog. Its rules
        are laid over every position that any number of empty places can reach. None without
        shifts."""
        if not self.calendar:
            return None
        count = self.empty
        if not self.backlog:
            count += self.calendar.places - self.built - self.orders + 1
        return self.with_empty(count) if self.demand @ self.may_wait else None

    def with_rules(self, rules: Iterable[Rule], ranked: Iterable[str]) -> "Instance":
        """The same day with these rules and objectives, for a trial. It gives no warnings."""
        return replace(self, rules=_Examined(rules), objectives=tuple(ranked))

    def weighted(self, costs: Iterable[int]) -> int:
        """The packed score of the objectives' costs, which are listed by rank."""
        return sum(weight * cost for weight, cost in zip(self.weights, costs, strict=True))

    def utilisation(self, option: int) -> float:
        """The share of a station's capacity that the day asks for.

        For a ratio q/p, and b cars that need the option among n, it is b p / (n q).
        """
        station = self.options[option]
        needed = int(self.demand @ self.needs[:, option])
        if not station.capacity:
            return float("inf") if needed else 0.0
        return needed * station.window / (self.orders * station.capacity)


def _as_option(rule: Rule) -> Option:
    window = rule.phrase.size
    _, capacity = rule.phrase.limits(window)
    return Option(rule.name, capacity or 0, window, rule.priority, rule.weight)
