"""The car sequencing problem: its model, its costs, its files, and a solver's result."""

import lazy_loader

from carseq.machine.shadowing import warn_of_shadows

# `__init__.pyi` says where each name is from, and each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

warn_of_shadows()
