"""A rule of the user's own, as a small Python function."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from carseq.automata.tables import Step
from carseq.errors import InputError, located, quoted
from carseq.rules import phrases
from carseq.rules.rule import Rule
from carseq.rules.tabulation import StepFunction


@dataclass(frozen=True)
class Automaton:
    """A rule that reads the line car by car. It goes wherever a `Rule` does.

    The function is called once for each state and each value that the day has. The instance then
    holds the table, so it is searched, bounded, saved and checked like any other rule.

    Args:
        name: What answers call it.
        column: The column whose cells it reads, or a tuple of columns.
        start: The state before the first car, or before yesterday's first. A state is any
            hashable value.
        step: From a state and a car's value to the next state and that car's cost, which is a
            whole number of 0 or more. The value is the cell's text; in a column of numbers it is
            a number, and in one of marks 1 or 0. For a tuple of columns it is a tuple.
        priority: "must", "high" or "low". Any other word or number is an objective of its own.
        positions: Where it holds, as for a `Rule`. It then starts anew in each such stretch.
        weight: What each unit of its cost adds to its objective.

    Raises:
        InputError: If a value is of the wrong type. The instance raises it too: for too many
            states, a cost that is no whole number of 0 or more, or a function that raises.
    """

    name: str
    column: str | tuple[str, ...]
    start: Hashable
    step: Step
    priority: str = "must"
    positions: str | tuple[int, int] | None = None
    weight: int = 1

    def __post_init__(self) -> None:
        self.as_rule()  # Making the rule checks every field.

    def as_rule(self) -> Rule:
        """The rule that stands for this automaton in an instance."""
        takes_tuples = isinstance(self.column, tuple | list)
        columns = tuple(self.column) if takes_tuples else (self.column,)
        names = tuple(name for name in columns if isinstance(name, str) and name.strip())
        with located(f"rule {quoted(self.name)}"):
            if not columns or names != columns:
                raise InputError(f"it reads a column or a tuple of them, not {self.column!r}")
            if not callable(self.step):
                raise InputError(f"its step must be a function, not {self.step!r}")
            try:
                hash(self.start)
            except TypeError:
                raise InputError(f"its start {self.start!r} is not hashable") from None
        return Rule(
            name=self.name,
            when=f'each "{names[0]}"',
            rule=phrases.AUTOMATON,
            positions=self.positions,
            priority=self.priority,
            weight=self.weight,
            automaton=StepFunction(names, self.start, self.step, takes_tuples),
        )


def as_rules(rules: Iterable[Rule | Automaton]) -> tuple[Rule, ...]:
    """The rules with each `Automaton` turned into a `Rule`. Anything else is refused."""
    found = tuple(rule.as_rule() if isinstance(rule, Automaton) else rule for rule in rules)
    if not all(isinstance(rule, Rule) for rule in found):
        raise InputError("each of the rules must be a carseq.Rule or a carseq.Automaton")
    return found
