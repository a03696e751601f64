"""What a user can say about an input, beyond its path."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

from carseq.errors import InputError, quoted
from carseq.formats.source import PathLike
from carseq.machine.foreign import settle_plainly
from carseq.names import key
from carseq.values.hints import Hints

if TYPE_CHECKING:  # The flags need this file, and these import numpy.
    from carseq.rules.rule import Rule
    from carseq.rules.shifts import Shift

USE_OR_SKIP = ("use", "skip")


def is_none(flag: str | None) -> bool:
    """Whether a flag says that there is no such column or sheet."""
    return key(flag or "") == "none"


def _ratio_text(ratio: object) -> str:
    return " in ".join(map(str, ratio)) if isinstance(ratio, tuple | list) else str(ratio)


@dataclass(frozen=True)
class Settings:
    """The keyword arguments of `carseq.read`."""

    member: str | None = None
    encoding: str | None = None
    rule: str | None = None
    ratios: Mapping[str, str] = field(default_factory=dict)
    priorities: Mapping[str, str] = field(default_factory=dict)
    batch_limit: int | None = None
    objectives: Sequence[str] = ()
    rules: "PathLike | Sequence[Rule] | None" = None
    carry_batch: bool = False
    weights: Mapping[str, int | str] = field(default_factory=dict)
    changeovers: PathLike | None = None
    shifts: "PathLike | Sequence[Shift] | None" = None
    date_order: str | None = None
    # For order books only:
    ratios_file: PathLike | None = None
    previous: PathLike | None = None
    id_column: str | None = None
    colour_column: str | None = None
    ignore: Sequence[str] = ()
    sheet: str | None = None
    ratios_sheet: str | None = None
    settings_sheet: str | None = None
    previous_sheet: str | None = None
    header_row: int | None = None
    quantity_column: str | None = None
    options_column: Sequence[str] = ()
    priority_column: str | None = None
    rules_sheet: str | None = None
    earliest_column: str | None = None
    latest_column: str | None = None
    date_column: str | None = None
    shifts_sheet: str | None = None
    hidden_rows: str | None = None
    skip_rows: Collection[int] = ()
    keep_rows: Collection[int] = ()
    where: str | None = None
    cancelled_rows: str | None = None
    yes_mark: Sequence[str] = ()
    no_mark: Sequence[str] = ()
    # For order books, and for a plan that goes with any input:
    position_column: str | None = None
    # For any input:
    decimal_mark: str | None = None
    time_zone: str | None = None

    def __post_init__(self) -> None:
        settle_plainly(self)
        if not isinstance(self.ratios, Mapping):
            raise InputError("ratios are a dict by option name, a file or a DataFrame")
        object.__setattr__(
            self, "ratios", {name: _ratio_text(r) for name, r in self.ratios.items()}
        )
        for name in ("options_column", "ignore", "yes_mark", "no_mark"):
            text = getattr(self, name)
            if isinstance(text, str):
                object.__setattr__(self, name, (text,))
        for name in ("hidden_rows", "cancelled_rows"):
            choice = getattr(self, name)
            if choice not in (None, *USE_OR_SKIP):
                raise InputError(f"{name} is 'use' or 'skip', not {quoted(choice)}")
        Hints(self.date_order, self.decimal_mark, self.time_zone)  # It refuses bad values.
        for mark in set(self.yes_mark) & set(self.no_mark):
            raise InputError(f"the mark {quoted(mark)} cannot mean both yes and no")

    @property
    def hints(self) -> Hints:
        """What the flags say of how values are written."""
        return Hints(self.date_order, self.decimal_mark, self.time_zone)

    @property
    def for_books(self) -> list[str]:
        """The names of those that are set, and only mean something for an order book."""
        names = [setting.name for setting in fields(self)]
        span = names[names.index("ratios_file") : names.index("position_column")]
        return [name for name in span if getattr(self, name)]

    @property
    def named_columns(self) -> list[str]:
        flags = (self.id_column, self.colour_column, self.quantity_column, *self.options_column)
        return [name for name in flags if name and not is_none(name)]

    def require_no_book_settings(self) -> None:
        for name in self.for_books:
            raise InputError(f"the {name.replace('_', ' ')} setting is for order books only")
