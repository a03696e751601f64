"""A rule as the planner states it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

from carseq.errors import InputError, located, quoted
from carseq.rules import conditions, phrases
from carseq.rules.conditions import Condition, Feature

PRIORITIES = ("must", "high", "low")


@dataclass(frozen=True)
class Rule:
    """A plant's own rule, such as `Rule("long body", "model = Heron", "at least 2 apart")`.

    Args:
        name: What answers call it.
        when: Which cars it picks, such as "sunroof and not colour = white".
        rule: What it asks of them. docs/rules.md has the phrases.
        positions: Where it holds: a text such as "1-400", or the first and the last. By default,
            all day.
        priority: "must", "high" or "low".
        source: The file and row that it came from, for messages.

    Raises:
        InputError: If one of its texts cannot be read.
    """

    name: str
    when: str
    rule: str
    positions: str | tuple[int, int] | None = None
    priority: str = "must"
    source: str = field(default="", compare=False, repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.positions, tuple | list):
            object.__setattr__(self, "positions", "-".join(map(str, self.positions)))
        object.__setattr__(self, "positions", self.positions or None)
        with self.blamed():
            for text in (self.name, self.when, self.rule, self.positions or ""):
                if not isinstance(text, str):
                    raise InputError(f"a rule is made of text, not of {quoted(text)}")
            if self.priority not in PRIORITIES:
                raise InputError(f"a priority is must, high or low, not {quoted(self.priority)}")
            self.stretch(1)
            list(self.features)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        with located(self.source or f"rule {quoted(self.name)}"):
            yield

    def remark(self, text: str) -> str:
        """A sentence about the rule, with its file and row."""
        return f"{self.source}{': ' * bool(self.source)}the rule {quoted(self.name)} {text}"

    @cached_property
    def phrase(self) -> phrases.Phrase:
        return phrases.parse(self.rule)

    @property
    def sides(self) -> tuple[str, ...]:
        """The cars that it counts; or the earlier cars, and then the later ones."""
        both = (self.when, *filter(None, [self.phrase.other]))
        return both[::-1] if self.phrase.kind == phrases.AFTER else both

    @cached_property
    def conditions(self) -> tuple[Condition, ...]:
        return tuple(map(conditions.parse, self.sides))

    @property
    def features(self) -> Iterator[Feature]:
        for condition in self.conditions:
            yield from conditions.features_in(condition)

    @property
    def reaches_back(self) -> bool:
        """Whether yesterday's cars count."""
        return self.phrase.kind == phrases.SLIDING and not self.positions

    @property
    def is_ratio(self) -> bool:
        return (
            self.reaches_back
            and not self.phrase.least
            and self.phrase.most is not None
            and self.priority != "must"
        )

    def stretch(self, cars: int) -> range:
        return phrases.stretch(str(self.positions), cars) if self.positions else range(cars)
