"""Any algorithm against proven optima: the entries, their runs, and the log of those."""

import lazy_loader

# `__init__.pyi` says where each name is from, and each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
