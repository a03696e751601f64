from .entries.command import Command
from .validating import validate
from .validation import Validation

__all__ = ["Command", "Validation", "validate"]
