"""What a user can say about an input, beyond its path."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

from carseq.errors import InputError, quoted
from carseq.formats.source import PathLike
from carseq.machine.foreign import settle_plainly
from carseq.names import key
from carseq.values.hints import Hints

if TYPE_CHECKING:  # These import numpy, and `--help`, which needs this file, must be quick.
    from carseq.day.parts import Part
    from carseq.rules.rule import Rule
    from carseq.rules.shifts import Shift

USE_OR_SKIP = ("use", "skip")
# The mark on each setting that only means something for an order book.
_BOOK_ONLY = {"book_only": True}


def is_none(flag: str | None) -> bool:
    """Whether a flag says that there is no such column or sheet."""
    return key(flag or "") == "none"


def _ratio_text(ratio: object) -> str:
    """A ratio as text: the pair (1, 3) becomes "1 in 3"."""
    if isinstance(ratio, tuple | list):
        return " in ".join(map(str, ratio))
    return str(ratio)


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
    ratios_file: PathLike | None = field(default=None, metadata=_BOOK_ONLY)
    previous: PathLike | None = field(default=None, metadata=_BOOK_ONLY)
    id_column: str | None = field(default=None, metadata=_BOOK_ONLY)
    colour_column: str | None = field(default=None, metadata=_BOOK_ONLY)
    ignore: Sequence[str] = field(default=(), metadata=_BOOK_ONLY)
    sheet: str | None = field(default=None, metadata=_BOOK_ONLY)
    ratios_sheet: str | None = field(default=None, metadata=_BOOK_ONLY)
    settings_sheet: str | None = field(default=None, metadata=_BOOK_ONLY)
    previous_sheet: str | None = field(default=None, metadata=_BOOK_ONLY)
    header_row: int | None = field(default=None, metadata=_BOOK_ONLY)
    quantity_column: str | None = field(default=None, metadata=_BOOK_ONLY)
    options_column: Sequence[str] = field(default=(), metadata=_BOOK_ONLY)
    priority_column: str | None = field(default=None, metadata=_BOOK_ONLY)
    rules_sheet: str | None = field(default=None, metadata=_BOOK_ONLY)
    earliest_column: str | None = field(default=None, metadata=_BOOK_ONLY)
    latest_column: str | None = field(default=None, metadata=_BOOK_ONLY)
    date_column: str | None = field(default=None, metadata=_BOOK_ONLY)
    shifts_sheet: str | None = field(default=None, metadata=_BOOK_ONLY)
    hidden_rows: str | None = field(default=None, metadata=_BOOK_ONLY)
    skip_rows: Collection[int] = field(default=(), metadata=_BOOK_ONLY)
    keep_rows: Collection[int] = field(default=(), metadata=_BOOK_ONLY)
    where: str | None = field(default=None, metadata=_BOOK_ONLY)
    cancelled_rows: str | None = field(default=None, metadata=_BOOK_ONLY)
    yes_mark: Sequence[str] = field(default=(), metadata=_BOOK_ONLY)
    no_mark: Sequence[str] = field(default=(), metadata=_BOOK_ONLY)
    position_column: str | None = None  # It may name a column of a plan, with any input.
    decimal_mark: str | None = None
    time_zone: str | None = None
    parts: "PathLike | Sequence[Part] | None" = None
    parts_sheet: str | None = field(default=None, metadata=_BOOK_ONLY)
    empty_places: int | str | None = None
    changeovers_sheet: Sequence[str] = field(default=(), metadata=_BOOK_ONLY)
    ignore_sheet: Sequence[str] = field(default=(), metadata=_BOOK_ONLY)

    def __post_init__(self) -> None:
        settle_plainly(self)
        if not isinstance(self.ratios, Mapping):
            raise InputError("ratios are a dict by option name, a file or a DataFrame")
        ratios = {name: _ratio_text(ratio) for name, ratio in self.ratios.items()}
        object.__setattr__(self, "ratios", ratios)
        # Each of these settings is a list, for which one text may stand.
        for name in (
            "options_column",
            "ignore",
            "yes_mark",
            "no_mark",
            "changeovers_sheet",
            "ignore_sheet",
        ):
            text = getattr(self, name)
            if isinstance(text, str):
                object.__setattr__(self, name, (text,))
        for name in ("hidden_rows", "cancelled_rows"):
            choice = getattr(self, name)
            if choice not in (None, *USE_OR_SKIP):
                raise InputError(f"{name} is 'use' or 'skip', not {quoted(choice)}")
        Hints(self.date_order, self.decimal_mark, self.time_zone)  # Making it refuses bad values.
        contradictory = set(self.yes_mark) & set(self.no_mark)
        if contradictory:
            mark = next(iter(contradictory))
            raise InputError(f"the mark {quoted(mark)} cannot mean both yes and no")

    @property
    def hints(self) -> Hints:
        """What the flags say of how values are written."""
        return Hints(self.date_order, self.decimal_mark, self.time_zone)

    @property
    def for_books(self) -> list[str]:
        """The names of the settings that are given, and only mean something for an order book."""
        names = [setting.name for setting in fields(self) if setting.metadata.get("book_only")]
        return [name for name in names if getattr(self, name)]

    @property
    def named_columns(self) -> list[str]:
        """The columns that flags name for the ids, colours, quantities and option codes."""
        flags = (self.id_column, self.colour_column, self.quantity_column, *self.options_column)
        return [name for name in flags if name and not is_none(name)]

    def require_no_book_settings(self) -> None:
        """Refuses any setting for order books. The readers of other formats call this."""
        names = self.for_books
        if names:
            raise InputError(f"the {names[0].replace('_', ' ')} setting is for order books only")
