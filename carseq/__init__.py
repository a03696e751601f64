"""The car sequencing problem: its model, its costs, its files, and a solver's result."""

from carseq.cars import Car, CarClass, Option
from carseq.errors import InputError, InputWarning, SearchError
from carseq.formats.conversion import write
from carseq.formats.detect import read
from carseq.formats.native import load_result
from carseq.machine.shadowing import warn_of_shadows
from carseq.machine.version import __version__
from carseq.model import Instance
from carseq.result import Result
from carseq.rules.rule import Rule
from carseq.rules.shifts import Shift
from carseq.scoring import broken_rules, conflicts, cost, costs

__all__ = [
    "Car",
    "CarClass",
    "InputError",
    "InputWarning",
    "Instance",
    "Option",
    "Result",
    "Rule",
    "SearchError",
    "Shift",
    "__version__",
    "broken_rules",
    "conflicts",
    "cost",
    "costs",
    "load_result",
    "read",
    "write",
]

warn_of_shadows()
