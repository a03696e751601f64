"""Finds the file of this folder that puts a kind of term into the position model.

Such a file has:

- `KIND`, its class of term;
- `add(term, cars, units)`, a generator that reads the variables of the `FreeCars`, and gives the
  term's units to the `Units`. It yields now and then, so that other jobs get their turn.
"""

import pkgutil
from importlib import import_module
from types import ModuleType

from carseq.run.scheduler import Steps
from carseq.terms.term import Term
from cp.sat import terms
from cp.sat.terms.free_cars import FreeCars, Units


def _modules_by_kind() -> dict[type, ModuleType]:
    names = [found.name for found in pkgutil.iter_modules(terms.__path__)]
    modules = [import_module(f"{terms.__name__}.{name}") for name in names]
    return {module.KIND: module for module in modules if hasattr(module, "KIND")}


_MODULES = _modules_by_kind()


def module_for(term_class: type) -> ModuleType:
    """The module for this class of term, or else for the nearest class that it derives from."""
    for ancestor in term_class.__mro__:
        if ancestor in _MODULES:
            return _MODULES[ancestor]
    raise TypeError(f"the position model knows no term of the kind {term_class.__name__}")


def add_term(term: Term, cars: FreeCars, units: Units) -> Steps:
    """Models a term on the free cars, and gives its units to `units`."""
    return module_for(type(term)).add(term, cars, units)
