"""Parts: which cars need one, what is in stock, and when more arrives."""

from dataclasses import dataclass, field
from datetime import date, datetime
from numbers import Integral

from carseq.errors import Finding, InputError, quoted
from carseq.machine.foreign import settle_plainly
from carseq.rules.conditions import EACH, SUM
from carseq.rules.rule import Rule
from carseq.values import dates
from carseq.values.calendar_words import day_in_brief
from carseq.values.when import When

MOST_PER_CAR = 10_000


@dataclass(frozen=True)
class Part:
    """One row of the table of parts: a stock, or a delivery. No car is built before its part has
    come, and that is a must.

    Args:
        name: What the part is called. All rows with one name draw on one stock.
        when: Which cars need it, as in a rule: "drive = electric".
        quantity: How many pieces the row adds to the stock.
        arrives: A date, a `datetime`, or a text such as "2027-01-13 10:00". Without one, the row is
            the stock when the first shift begins.
        per_car: How many pieces each of those cars takes.
        source: The file and row that it came from, for messages.

    Raises:
        InputError: If a value is of the wrong kind, or the condition cannot be read.
    """

    name: str
    when: str
    quantity: int
    arrives: date | None = None
    per_car: int = 1
    source: str = field(default="", compare=False, repr=False)

    def __post_init__(self) -> None:
        settle_plainly(self)
        rule = self.as_rule()
        with rule.blamed("when"):
            if rule.column_for(EACH) or rule.column_for(SUM):
                raise InputError("a part's cars are named by a condition, such as 'drive = BEV'")
        with rule.blamed("quantity"):
            _require_count(self.quantity, "a part's quantity", 0, 10**12)
        with rule.blamed("per car"):
            _require_count(self.per_car, "the number of pieces per car", 1, MOST_PER_CAR)
        with rule.blamed("arrives"):
            object.__setattr__(self, "arrives", _settled_arrival(self.arrives))

    def as_rule(self) -> Rule:
        """A must rule that picks the same cars, for all that reads or names rules."""
        return Rule(self.name, self.when, "at most 0", source=self.source)

    def remark(self, text: str) -> str:
        """A sentence about the part, with its file and row."""
        return Finding(f"the part {quoted(self.name)} {text}").at(self.source)


def moment_in_words(moment: date) -> str:
    """Such as "Wednesday 13 January", with any time of day."""
    if isinstance(moment, datetime):
        return f"{day_in_brief(moment.date())} {moment:%H:%M}"
    return day_in_brief(moment)


def _require_count(value: object, what: str, least: int, most: int) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(f"{what} is a whole number from {least} to {most:,}, not {quoted(value)}")


def _settled_arrival(arrives: object) -> date | None:
    if arrives is None or arrives == "":
        return None
    if isinstance(arrives, datetime):
        return When.at(arrives).as_earliest()
    if isinstance(arrives, str):
        meanings = [when for when in dates.meanings(arrives) if not when.unread]
        if len(meanings) == 1:
            return meanings[0].as_earliest()
    return dates.one_day(arrives)
