"""Finds the file of this folder that handles a kind of term in the checker.

Such a file has:

- `KIND`, the name of its class of term. It is only a name, because nothing here may import the
  solver's code;
- `facts(term)`, which copies the term's fields into a dictionary, as `rule_facts.py` describes;
- `after(rule, prefix)`, which returns the rule for the cars behind a frozen prefix, and the units
  that the prefix costs whatever follows it. It must work from the dictionary alone.
"""

import pkgutil
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from cp.verify import terms
from cp.verify.terms.rule_facts import RuleFacts, blank_facts


def _modules_by_kind() -> dict[str, ModuleType]:
    names = [found.name for found in pkgutil.iter_modules(terms.__path__)]
    modules = [import_module(f"{terms.__name__}.{name}") for name in names]
    return {module.KIND: module for module in modules if hasattr(module, "KIND")}


_MODULES = _modules_by_kind()


def module_for(term_class: type) -> ModuleType:
    """The module for this class of term, or else for the nearest class that it derives from."""
    for ancestor in term_class.__mro__:
        if ancestor.__name__ in _MODULES:
            return _MODULES[ancestor.__name__]
    # Taken as blank, it would cost nothing behind frozen cars, and a false claim could pass.
    raise TypeError(f"the checker knows no term of the kind {term_class.__name__}")


def facts_of_term(term: Any, classes: int) -> RuleFacts:
    """One of the solver's terms as plain data, on a day with so many classes."""
    module = module_for(type(term))
    rule = blank_facts(classes) | module.facts(term)
    return rule | {
        "kind": module.KIND,
        "objective": term.objective,
        "weight": term.weight,
        "marked": rule["amounts"] > 0,
    }


def rule_after(rule: RuleFacts, prefix: np.ndarray) -> tuple[RuleFacts, int]:
    """The rule for the cars behind the prefix, and the units of the prefix whatever follows."""
    return _MODULES[rule["kind"]].after(rule, prefix)
