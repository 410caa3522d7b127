"""Work space for kernels that use lanes."""

import numpy as np

from rvfit._arrays import Floats
from rvfit.core.jit import INT, kernel
from rvfit.core.lanes import WIDTH


@kernel(INT)
def blank(count: int) -> Floats:
    """`count` rows of lanes, all zero, that start on a cache line; loads that straddle two lines take twice as long."""
    memory = np.zeros(count * WIDTH + 8)
    skipped = np.int64(-(memory.ctypes.data // 8) % 8)
    return memory[skipped : skipped + count * WIDTH]
