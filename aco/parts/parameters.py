"""Parameters that know their range and their meaning."""

from dataclasses import Field, dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from carseq.errors import InputError, quoted


def parameter(default: float, low: float, high: float, meaning: str) -> Any:
    """A whole-number default makes a whole-number parameter."""
    return field(default=default, metadata={"low": low, "high": high, "meaning": meaning})


@dataclass(frozen=True)
class Parameters:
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
