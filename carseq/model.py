"""The one problem model that every solver shares; the classic problem is its plain case."""

import hashlib
import json
import warnings
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral

import numpy as np

from carseq.errors import InputError, InputWarning, quoted
from carseq.limits import within_limit
from carseq.rules.applied import AppliedRule, apply, most_units, why_idle
from carseq.rules.picking import Picker
from carseq.rules.rule import Rule

Label = int | str

RULES = ("windows", "excess", "renault")
HIGH, LOW, COLOUR = OBJECTIVES = ("high_priority", "low_priority", "colour_changes")
MUST = "must_rules"
OBJECTIVE_OF = {"must": MUST, "high": HIGH, "low": LOW}  # by priority
RANK_WEIGHTS = (1_000_000, 1_000, 1)
LEAST_RANK_STEP = 1_000


def whole(value: object, what: str, least: int = 0) -> int:
    """The value as an int, provided that it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number of {least} or more, not {quoted(value)}")
    return int(value)


def _settle(frozen: object, **fields: object) -> None:
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)


def _flags(values: Iterable[object]) -> tuple[bool, ...]:
    values = tuple(values)
    for value in values:
        if value not in (0, 1):
            raise InputError(f"an option is needed (1) or not (0), not {quoted(value)}")
    return tuple(map(bool, values))


def _require_text(what: str, *values: object) -> None:
    for value in values:
        if not isinstance(value, str):
            raise InputError(f"{what} must be text, not {quoted(value)}")


def _features(values: Iterable[str]) -> tuple[str, ...]:
    values = (values,) if isinstance(values, str) else tuple(values)
    _require_text("a feature", *values)
    return values


def _require_distinct(what: str, values: Iterable[Hashable]) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise InputError(f"{what} {quoted(value)} is repeated")


@dataclass(frozen=True)
class Option:
    """A station that can fit its option to `capacity` (q) of any `window` (p) cars in a row."""

    name: str
    capacity: int
    window: int
    priority: str = "high"

    def __post_init__(self) -> None:
        _require_text("an option's name", self.name)
        capacity = whole(self.capacity, f"the capacity of {quoted(self.name)}")
        window = whole(self.window, f"the window of {quoted(self.name)}", 1)
        within_limit("cars in a window", max(window, capacity))
        _settle(self, capacity=capacity, window=window)
        if self.priority not in ("high", "low"):
            raise InputError(f"a priority is 'high' or 'low', not {quoted(self.priority)}")

    @property
    def ratio(self) -> str:
        return f"{self.capacity}/{self.window}"

    @property
    def objective(self) -> str:
        return OBJECTIVE_OF[self.priority]


@dataclass(frozen=True)
class Car:
    """A car that was built before today and cannot move."""

    options: tuple[bool, ...]
    colour: str | None = None
    features: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        _settle(self, options=_flags(self.options), features=_features(self.features))
        if self.colour is not None:
            _require_text("a colour", self.colour)


@dataclass(frozen=True)
class CarClass:
    """`demand` interchangeable cars, with their vehicle ids where the input names them.

    `features` are what rules may pick them by, such as "two tone" or "market = UK". They must be
    built from position `earliest` to `latest`, counted from 1.
    """

    label: Label
    demand: int
    options: tuple[bool, ...]
    colour: str | None = None
    vehicles: tuple[str, ...] = ()
    features: tuple[str, ...] = ()
    earliest: int | None = None
    latest: int | None = None

    def __post_init__(self) -> None:
        if isinstance(self.label, bool) or not isinstance(self.label, int | str):
            raise InputError(f"a class label is a number or text, not {quoted(self.label)}")
        demand = whole(self.demand, f"the demand of class {quoted(self.label)}")
        _settle(self, demand=demand, options=_flags(self.options), vehicles=tuple(self.vehicles))
        _require_text("a vehicle id", *self.vehicles)
        _settle(self, features=_features(self.features))
        for name in ("earliest", "latest"):
            if (position := getattr(self, name)) is not None:
                _settle(self, **{name: whole(position, f"the {name} position", 1)})
        if self.latest and (self.earliest or 1) > self.latest:
            raise InputError(f"the earliest position, {self.earliest}, is after the latest")
        if self.colour is not None:
            _require_text("a colour", self.colour)


class _DefaultRanking(tuple):
    """Objectives that are just those which apply. `dataclasses.replace` hands them to the new
    instance, which then knows to rank its own, so that none of its rules is left out."""


class _ExaminedRules(tuple):
    """Rules whose warnings have been given, which an instance made from theirs does not repeat."""


@dataclass(frozen=True)
class Instance:
    """A day's cars and the stations that they pass. Immutable, and validated when made.

    `previous` holds yesterday's last cars, oldest first. The last `open_batch` of them count
    towards the batch limit: none at a day's start, some when today's first cars are frozen.
    `objectives` are ranked, and default to those that apply. `given_order` is the input's own
    order of the cars, as indices into `classes`.

    Of the `rules`, those that are plain ratios become options. `features` declares any that rules
    name and no car has. The last `built` earlier cars are today's own, and count in positions.
    """

    name: str
    options: tuple[Option, ...]
    classes: tuple[CarClass, ...]
    rule: str = "windows"
    batch_limit: int | None = None
    previous: tuple[Car, ...] = ()
    objectives: tuple[str, ...] = ()
    given_order: tuple[int, ...] = ()
    open_batch: int = 0
    rules: tuple[Rule, ...] = ()
    features: tuple[str, ...] = ()
    built: int = 0

    def __post_init__(self) -> None:
        if isinstance(self.objectives, _DefaultRanking):
            _settle(self, objectives=())
        new_rules = () if isinstance(self.rules, _ExaminedRules) else tuple(self.rules)
        _settle(self, rules=new_rules or self.rules)
        for field in ("options", "classes", "previous", "objectives", "given_order", "rules"):
            _settle(self, **{field: tuple(getattr(self, field))})
        _require_text("an instance's name", self.name)
        if self.rule not in RULES:
            raise InputError(f"unknown rule {quoted(self.rule)}: use {', '.join(RULES)}")
        self._check_sizes()
        self._settle_rules()
        self._check_names()
        self._check_colours()
        self._settle_objectives()
        _settle(self, rules=_ExaminedRules(self.rules))
        for doubt in self._doubts_about(new_rules):
            warnings.warn(doubt, InputWarning, stacklevel=3)

    def _check_sizes(self) -> None:
        within_limit("options", len(self.options))
        within_limit("classes", len(self.classes))
        within_limit("cars", self.cars + len(self.previous))
        within_limit("cars times options", self.cars * len(self.options))
        if not self.cars:
            raise InputError("there are no cars to sequence")
        for car in self._all_kinds:
            if len(car.options) != len(self.options):
                raise InputError(f"a car has {len(car.options)} options, not {len(self.options)}")
        demand = Counter(dict(enumerate(kind.demand for kind in self.classes)))
        given = Counter(whole(index, "a class index") for index in self.given_order)
        if given and given != demand:
            raise InputError("the given order does not hold each class's demand")

    def _settle_rules(self) -> None:
        _settle(self, features=_features(self.features))
        within_limit("rules", len(self.rules))
        if whole(self.built, "the number of cars built") > len(self.previous):
            raise InputError("more cars are built than the list of earlier cars has")
        if not all(isinstance(rule, Rule) for rule in self.rules):
            raise InputError("each of the rules must be a carseq.Rule")
        _require_distinct("rule", (rule.name for rule in self.rules))
        if ratios := [rule for rule in self.rules if rule.is_ratio]:
            marks = np.array([self._picker().marks(rule)[0] for rule in ratios]).T.tolist()
            kinds = zip(self._all_kinds, marks, strict=True)
            wider = tuple(replace(kind, options=(*kind.options, *row)) for kind, row in kinds)
            added = (Option(r.name, r.phrase.most or 0, r.phrase.size, r.priority) for r in ratios)
            _settle(
                self,
                options=(*self.options, *added),
                classes=wider[: len(self.classes)],
                previous=wider[len(self.classes) :],
                rules=tuple(rule for rule in self.rules if not rule.is_ratio),
            )
            self._check_sizes()
        _settle(self, applied_rules=self.applied_rules)  # now, so that a bad rule is refused now

    def _doubts_about(self, rules: Iterable[Rule]) -> Iterator[str]:
        """A rule that is accepted and then does nothing is worse than one that is refused."""
        picker, sizes = None, (len(self.classes), self.cars, self.built)
        for rule in rules:
            picker, day = picker or self._picker(), self.cars + self.built
            applied = apply(rule, picker.marks(rule), *sizes)
            while picker.assumed:
                yield rule.remark(f"has a date in doubt: {picker.assumed.pop()}")
            if why := why_idle(applied, self.demand, self.built):
                yield rule.remark(why)
            elif rule.stretch(day).stop > day:
                yield rule.remark(f"ends early: the day has {day} cars")
            elif rule.is_ratio and self.rule != "renault" and rule.phrase.size > day:
                yield rule.remark(f"is a ratio, and the day's {day} cars fill no window of it")
            if OBJECTIVE_OF[rule.priority] not in self.objectives:
                yield rule.remark(f"is left out: no objective counts the {rule.priority} priority")

    def _picker(self) -> Picker:
        return Picker(self._all_kinds, [option.name for option in self.options], self.features)

    def _check_names(self) -> None:
        _require_distinct("option", (option.name for option in self.options))
        _require_distinct("class label", (str(kind.label) for kind in self.classes))
        _require_distinct("vehicle id", (id_ for kind in self.classes for id_ in kind.vehicles))
        if self.names_vehicles and any(len(kind.vehicles) != kind.demand for kind in self.classes):
            raise InputError("vehicle ids must be given for every car or for none")

    def _check_colours(self) -> None:
        if len({kind.colour is None for kind in self.classes}) > 1:
            raise InputError("colours must be given for every class or for none")
        if self.batch_limit is not None:
            _settle(self, batch_limit=whole(self.batch_limit, "the batch limit", 1))
        if not self.colour_names and (self.batch_limit or COLOUR in self.objectives):
            raise InputError("a batch limit or a colour objective needs cars with colours")
        if whole(self.open_batch, "the open batch") > len(self.previous):
            raise InputError("the open batch is longer than the list of earlier cars")

    def _settle_objectives(self) -> None:
        """Must rules rank first wherever there are any, whether they are listed or not."""
        applicable = {option.objective for option in self.options}
        applicable |= {OBJECTIVE_OF[rule.priority] for rule in self.rules}
        applicable |= {COLOUR} if self.colour_names else set()
        musts = (MUST,) if MUST in applicable or self.limits_positions else ()
        if MUST in self.objectives[1:]:
            raise InputError("must rules rank first")
        others = self.objectives[self.objectives[:1] == (MUST,) :]
        default = musts + tuple(name for name in OBJECTIVES if name in applicable) or (HIGH,)
        ranked = (musts + others or (HIGH,)) if self.objectives else default
        _settle(self, objectives=_DefaultRanking(ranked) if ranked == default else ranked)
        for objective in others:
            if objective not in OBJECTIVES:
                known = ", ".join(OBJECTIVES)
                raise InputError(f"unknown objective {quoted(objective)}: use {known}")
        _require_distinct("objective", self.objectives)

    @property
    def _all_kinds(self) -> tuple[CarClass | Car, ...]:
        return (*self.classes, *self.previous)

    @cached_property
    def cars(self) -> int:
        return sum(kind.demand for kind in self.classes)

    @cached_property
    def names_vehicles(self) -> bool:
        return any(kind.vehicles for kind in self.classes)

    @cached_property
    def colour_names(self) -> tuple[str, ...]:
        """The colours of today's classes, in order of appearance."""
        return tuple(dict.fromkeys(k.colour for k in self.classes if k.colour is not None))

    @cached_property
    def weights(self) -> tuple[int, ...]:
        """What one unit of each objective adds to the cost. On a day with must rules, that is more
        than all later objectives can add up to."""
        if MUST not in self.objectives:
            return self.search_weights
        weights = [1]
        for objective in reversed(self.objectives[1:]):
            step = max(LEAST_RANK_STEP, 10 ** len(str(self.most_cost(objective))))
            weights.insert(0, step * weights[0])
        return tuple(weights)

    @property
    def search_weights(self) -> tuple[int, ...]:
        """Weights that fit machine integers, and keep the ranks within any one move."""
        weights = (LEAST_RANK_STEP * RANK_WEIGHTS[0],) * (len(self.objectives) > 3) + RANK_WEIGHTS
        return weights[: len(self.objectives)] if len(self.objectives) > 1 else (1,)

    @cached_property
    def cost_type(self) -> type:
        """What an array needs to hold any weighted cost."""
        highest = self.weighted(map(self.most_cost, self.objectives))
        return np.int64 if highest < 2**62 else object

    def most_cost(self, objective: str) -> int:
        """At least what any sequence of the whole day can cost."""
        cars = self.cars + self.built
        windows = (self.options[j].window for j in self.options_of(objective))
        rules = (most_units(applied.rule, cars) for applied in self.rules_of(objective))
        each_car = cars if objective in (COLOUR, MUST) else 0
        return each_car + sum((cars + window) * window for window in windows) + sum(rules)

    @cached_property
    def applied_rules(self) -> tuple[AppliedRule, ...]:
        if not self.rules:
            return ()
        picker, sizes = self._picker(), (len(self.classes), self.cars, self.built)
        return tuple(apply(rule, picker.marks(rule), *sizes) for rule in self.rules)

    def rules_of(self, objective: str) -> list[AppliedRule]:
        return [a for a in self.applied_rules if OBJECTIVE_OF[a.rule.priority] == objective]

    @cached_property
    def limits_positions(self) -> bool:
        return any(kind.earliest or kind.latest for kind in self.classes)

    @property
    def has_rules(self) -> bool:
        return bool(self.rules) or self.limits_positions

    @cached_property
    def allowed_positions(self) -> np.ndarray:
        """For each class, the first and one past the last, from the first car that can move."""
        day = self.cars + self.built
        ends = [(min((k.earliest or 1) - 1, day), min(k.latest or day, day)) for k in self.classes]
        return _read_only(np.maximum(np.array(ends) - self.built, 0), np.int64)

    @property
    def minds_colours(self) -> bool:
        return COLOUR in self.objectives or self.batch_limit is not None

    @cached_property
    def demand(self) -> np.ndarray:
        return _read_only([kind.demand for kind in self.classes], np.int64)

    @cached_property
    def needs(self) -> np.ndarray:
        """1 where a class (row) needs an option (column)."""
        return _read_only([kind.options for kind in self.classes], np.int64)

    @cached_property
    def previous_needs(self) -> np.ndarray:
        rows = _read_only([car.options for car in self.previous], np.int64)
        return rows.reshape(len(self.previous), len(self.options))

    @cached_property
    def colours(self) -> np.ndarray:
        """Each class's index into `colour_names`; all zero where there are none."""
        index: dict[str | None, int] = {name: i for i, name in enumerate(self.colour_names)}
        return _read_only([index.get(kind.colour, 0) for kind in self.classes], np.int64)

    @cached_property
    def previous_colour(self) -> int:
        """Yesterday's last colour: -1 if unknown, past `colour_names` if not used today."""
        colour = self.previous[-1].colour if self.previous and self.colour_names else None
        return -1 if colour is None else (*self.colour_names, colour).index(colour)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the problem itself: not of its name, rule, option names or given order."""
        facts: tuple = (
            [(option.capacity, option.window, option.priority) for option in self.options],
            [(k.label, k.demand, k.options, k.colour, sorted(k.vehicles)) for k in self.classes],
            [(car.options, car.colour) for car in self.previous],
            (self.batch_limit, self.open_batch, self.objectives),
        )
        if self.has_rules:
            facts += (
                [_facts_of(rule) for rule in self.applied_rules],
                self.allowed_positions.tolist(),
            )
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()

    def with_rule(self, rule: str | None) -> "Instance":
        return self if rule in (None, self.rule) else replace(self, rule=str(rule))

    def weighted(self, costs: Iterable[int]) -> int:
        return sum(weight * cost for weight, cost in zip(self.weights, costs, strict=True))

    def options_of(self, objective: str) -> list[int]:
        return [j for j, option in enumerate(self.options) if option.objective == objective]

    def window_starts(self, option: int) -> range:
        """Where the windows that count begin; today's first car is at 0."""
        window = self.options[option].window
        if self.rule == "renault":
            return range(1 - window, self.cars)
        return range(max(1 - window, -len(self.previous)), self.cars - window + 1)

    def utilisation(self, option: int) -> float:
        """The share of a station's capacity that the day asks for: b p / (n q)."""
        station, needed = self.options[option], int(self.demand @ self.needs[:, option])
        if not station.capacity:
            return float("inf") if needed else 0.0
        return needed * station.window / (self.cars * station.capacity)


def _facts_of(applied: AppliedRule) -> list:
    later = None if applied.later is None else applied.later.tolist()
    marks = applied.marked.tolist(), applied.earlier.tolist(), later
    return [applied.rule.priority, marks, applied.series, applied.within.start, applied.within.stop]


def _read_only(values: object, dtype: type) -> np.ndarray:
    array: np.ndarray = np.array(values, dtype)
    array.flags.writeable = False
    return array
