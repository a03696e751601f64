"""What the numba kernels of all solvers rest on. Importing this imports numba."""

from carseq.jit.compiler import helper, kernel

__all__ = ["helper", "kernel"]
