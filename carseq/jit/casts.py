"""Machine types for kernels. To the type checker, they are plain numbers."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

# An unsigned index spares compiled code its test for a negative one. Mixed with a signed number
# it would turn into a float, so it goes back through `signed` before any arithmetic.
unsigned = cast(Callable[[Any], int], np.uint64)
signed = cast(Callable[[Any], int], np.int64)
single = cast(Callable[[Any], float], np.float32)  # a float of single precision
