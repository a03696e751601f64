"""Parameters that know their range and their meaning."""

from dataclasses import Field, dataclass, field, fields
from inspect import cleandoc
from numbers import Integral, Real
from typing import Any

from carseq.errors import InputError, quoted


def parameter(default: float, low: float, high: float, meaning: str) -> Any:
    """A whole-number default makes a whole-number parameter."""
    return field(default=default, metadata={"low": low, "high": high, "meaning": meaning})


@dataclass(frozen=True)
class Parameters:
    """Fields that are checked against their ranges, and described in their class's docstring."""

    def __init_subclass__(cls) -> None:
        inherited = getattr(cls, "__dataclass_fields__", {})
        specs = inherited | {k: v for k, v in vars(cls).items() if isinstance(v, Field)}
        lines = [
            "    {name}: {meaning}, from {low:g} to {high:g}.".format(name=name, **spec.metadata)
            for name, spec in specs.items()
            if spec.metadata
        ]
        if lines and "Args:" not in (summary := cleandoc(cls.__doc__ or "")):
            errors = "Raises:\n    InputError: If a number is out of range."
            cls.__doc__ = "\n".join([summary, "", "Args:", *lines, "", errors])

    def __post_init__(self) -> None:
        for spec in self.specs():
            value, low, high = getattr(self, spec.name), spec.metadata["low"], spec.metadata["high"]
            integral = isinstance(spec.default, int)
            right_type = isinstance(value, Integral if integral else Real)
            if isinstance(value, bool) or not right_type or not low <= value <= high:
                kind = "a whole number" if integral else "a number"
                cause = f"{spec.name} must be {kind} from {low:g} to {high:g}, not {quoted(value)}"
                raise InputError(cause)
            object.__setattr__(self, spec.name, int(value) if integral else float(value))

    def specs(self) -> list[Field]:
        return [spec for spec in fields(self) if spec.metadata]

    def require_ordered(self, low: str, high: str) -> None:
        if getattr(self, low) > getattr(self, high):
            raise InputError(f"{low} must not be above {high}")
