"""What a user can say about an input, beyond its path."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from carseq.errors import InputError, quoted
from carseq.formats import values
from carseq.formats.members import nearest
from carseq.formats.source import PathLike
from carseq.model import Instance, Option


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
    # For order books only:
    ratios_file: PathLike | None = None
    previous: PathLike | None = None
    id_column: str | None = None
    colour_column: str | None = None
    ignore: Sequence[str] = ()

    def applied_to(self, instance: Instance) -> Instance:
        """The instance with the rule, ratios, priorities, batch limit and objectives set here."""
        changes: dict = {"rule": self.rule, "batch_limit": self.batch_limit}
        if self.ratios or self.priorities:
            changes["options"] = self.adjusted(instance.options)
            # Objectives that were only the default follow the priorities.
            if instance.objectives == replace(instance, objectives=()).objectives:
                changes["objectives"] = ()
        if self.objectives:
            changes["objectives"] = tuple(map(values.objective, self.objectives))
        changes = {name: value for name, value in changes.items() if value is not None}
        return replace(instance, **changes) if changes else instance

    def adjusted(self, options: Sequence[Option]) -> tuple[Option, ...]:
        by_key = {values.key(option.name): option for option in options}
        for name in (*self.ratios, *self.priorities):
            if values.key(name) not in by_key:
                hint = nearest(name, [option.name for option in options])
                raise InputError(f"there is no option {quoted(name)}{hint}")
        for name, text in self.ratios.items():
            capacity, window = values.ratio(text, name)
            by_key[values.key(name)] = replace(
                by_key[values.key(name)], capacity=capacity, window=window
            )
        for name, text in self.priorities.items():
            by_key[values.key(name)] = replace(
                by_key[values.key(name)], priority=values.priority(text)
            )
        return tuple(by_key.values())

    def require_no_book_settings(self) -> None:
        for name in ("ratios_file", "previous", "id_column", "colour_column", "ignore"):
            if getattr(self, name):
                raise InputError(f"the {name.replace('_', ' ')} setting is for order books only")
