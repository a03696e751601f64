"""carseq's named instances: CSPLib's 109, built-in examples, and a seeded generator."""

import lazy_loader

# `__init__.pyi` says where each name is from, and each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
