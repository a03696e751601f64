from .cars import Car, CarClass, Option
from .day.parts import Part
from .errors import InputError, InputWarning, SearchError
from .formats.conversion import write
from .formats.detect import read
from .formats.native import load_result
from .formats.plans.frames import to_frame
from .incremental.scorer import Scorer
from .machine.version import __version__
from .model import Instance
from .result import Result
from .rules.automaton import Automaton
from .rules.rule import Rule
from .rules.shifts import Shift
from .scoring import broken_rules, conflicts, cost, costs

__all__ = [
    "Automaton",
    "Car",
    "CarClass",
    "InputError",
    "InputWarning",
    "Instance",
    "Option",
    "Part",
    "Result",
    "Rule",
    "Scorer",
    "SearchError",
    "Shift",
    "__version__",
    "broken_rules",
    "conflicts",
    "cost",
    "costs",
    "load_result",
    "read",
    "to_frame",
    "write",
]
