"""Parameters that know their range and their meaning."""

from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from inspect import cleandoc
from numbers import Integral, Real
from typing import Any

from carseq.errors import InputError, quoted
from carseq.machine.foreign import plain

NO_PARAMETER = {"is_parameter": False}  # the metadata of a field that cannot be set by its name


def parameter(default: float, low: float, high: float, meaning: str) -> Any:
    """Gives a part's field a range. Any other field is a parameter too, and may have any value.

    Args:
        default: Its usual value. If that is a whole number, every value must be one.
        low: Its least value.
        high: Its greatest value.
        meaning: A few words for the help.

    Returns:
        A field, for a dataclass.
    """
    return field(default=default, metadata={"low": low, "high": high, "meaning": meaning})


@dataclass(frozen=True)
class Parameters:
    """Fields that are checked against their ranges, and described in their class's docstring."""

    def __init_subclass__(cls) -> None:
        """Lists the subclass's parameters in its docstring, unless that has its own `Args`."""
        # This runs before `@dataclass` does, so the subclass's own fields are still attributes.
        inherited = getattr(cls, "__dataclass_fields__", {})
        own = {name: value for name, value in vars(cls).items() if isinstance(value, Field)}
        lines = [
            "    {name}: {meaning}, from {low:g} to {high:g}.".format(name=name, **spec.metadata)
            for name, spec in (inherited | own).items()
            if "meaning" in spec.metadata
        ]
        summary = cleandoc(cls.__doc__ or "")
        if lines and "Args:" not in summary:
            errors = "Raises:\n    InputError: If a number is out of range."
            cls.__doc__ = "\n".join([summary, "", "Args:", *lines, "", errors])

    def __post_init__(self) -> None:
        for spec in filter(has_a_range, self.specs()):
            # The dataclass is frozen, so a plain assignment would be refused.
            object.__setattr__(self, spec.name, _checked(spec, getattr(self, spec.name)))

    def specs(self) -> list[Field]:
        """The fields that are parameters. The `metadata` of ours has `low`, `high` and
        `meaning`."""
        return [spec for spec in fields(self) if spec.init and spec.metadata != NO_PARAMETER]

    def require_ordered(self, low: str, high: str) -> None:
        """Raises an InputError if the parameter named `low` is above the one named `high`."""
        if getattr(self, low) > getattr(self, high):
            raise InputError(f"{low} must not be above {high}")


def has_a_range(spec: Field) -> bool:
    """Whether the field was made by `parameter`."""
    return "meaning" in spec.metadata


def as_json(values: Mapping[str, Any]) -> dict[str, Any]:
    """Parameters as a result saves them. A user's field that JSON cannot hold becomes a text."""
    saved = {}
    for name, value in plain(dict(values)).items():
        is_plain = value is None or isinstance(value, str | int | float)
        saved[name] = value if is_plain else getattr(value, "__qualname__", repr(value))
    return saved


def _checked(spec: Field, value: Any) -> float:
    """The value as a plain int or float. Raises an InputError if the parameter cannot have it."""
    low = spec.metadata["low"]
    high = spec.metadata["high"]
    is_whole = isinstance(spec.default, int)
    has_right_type = isinstance(value, Integral if is_whole else Real)
    if isinstance(value, bool) or not has_right_type or not low <= value <= high:
        wanted = "a whole number" if is_whole else "a number"
        raise InputError(
            f"{spec.name} must be {wanted} from {low:g} to {high:g}, not {quoted(value)}"
        )
    return int(value) if is_whole else float(value)
