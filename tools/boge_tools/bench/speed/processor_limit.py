"""The most arithmetic that one core can do, as a yardstick for the kernels.

It is compiled as they are. A matrix product would not do: BLAS may use narrower vectors.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from boge.compiled import kernel
from boge.typing import Floats

# The values stay in the first-level cache.
_VALUES, _PASSES, _CHAINS, _DEPTH = 2048, 32, 4, 8
MULTIPLY_ADDS = _VALUES * _PASSES * _CHAINS * _DEPTH
"""In one call of `busiest_loop()`."""
_STEP = np.float32(0.125)


def busiest_loop() -> Callable[[], None]:
    """A call that does nothing but `MULTIPLY_ADDS` single-precision multiply-adds."""
    return partial(_square_repeatedly, np.full((_CHAINS, _VALUES), _STEP))


@kernel
def _square_repeatedly(values: Floats) -> None:
    # Independent chains keep every unit busy. x² + 1/8 settles, so nothing overflows.
    first, second, third, fourth = values[0], values[1], values[2], values[3]
    for _ in range(_PASSES):
        for i in range(len(first)):
            a, b, c, d = first[i], second[i], third[i], fourth[i]
            for _ in range(_DEPTH):
                a, b, c, d = a * a + _STEP, b * b + _STEP, c * c + _STEP, d * d + _STEP
            first[i], second[i], third[i], fourth[i] = a, b, c, d
