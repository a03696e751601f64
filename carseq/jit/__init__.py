"""What the numba kernels of all solvers rest on. Importing this imports numba."""

from carseq.clocks.wall import WALL

with WALL.loading():
    from carseq.jit.compiler import kernel
    from carseq.jit.helpers import helper, outlined

__all__ = ["helper", "kernel", "outlined"]
