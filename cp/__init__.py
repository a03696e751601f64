"""carseq's exact side: lower bounds, proofs that anyone can check, and repair."""

import lazy_loader

# `__init__.pyi` says where each name is from, and each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
