"""What the integrators share: arrays whose rows are lanes, three-vectors of lanes, and the record of a system."""

from typing import Any

from rvfit._arrays import Floats
from rvfit.core.jit import INT, MATRIX, OUT_VECTOR, inlined, kernel
from rvfit.core.lanes import WIDTH, broadcast, load, store

METRES_A_SECOND = 149_597_870_700.0 / 86_400.0  # in an au a day
LIGHT = 299_792_458.0 / METRES_A_SECOND

# A system is one row of floats: a head, then a record for each planet from the inside out. Positions and
# velocities are relative to the star. A planet has met another within RADII Hill radii: the lesser
# SIZE times the cube root of their summed mass over three times the star's. If all the orbits lie in one plane
# through the x axis, y is LEAN times z. If not, LEAN is infinite.
STAR, TOLERANCE, RELATIVITY, RADII, LEAN, HEAD = range(6)
MASS, SIZE, POSITION, VELOCITY, RECORD = 0, 1, 2, 5, 8
EJECTED = 10.0  # times SIZE


@inlined
def get(rows: Floats, k: int) -> Any:
    return load(rows, k * WIDTH)


@inlined
def put(rows: Floats, k: int, value: Any) -> None:
    store(rows, k * WIDTH, broadcast(value))


@inlined
def get3(rows: Floats, k: int) -> Any:
    return get(rows, k), get(rows, k + 1), get(rows, k + 2)


@inlined
def put3(rows: Floats, k: int, vector: Any) -> None:
    put(rows, k, vector[0])
    put(rows, k + 1, vector[1])
    put(rows, k + 2, vector[2])


@inlined
def zero3() -> Any:
    return broadcast(0.0), broadcast(0.0), broadcast(0.0)


@inlined
def dot(a: Any, b: Any) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def minus(a: Any, b: Any) -> Any:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def times(a: Any, factor: Any) -> Any:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def plus_times(a: Any, b: Any, factor: Any) -> Any:
    return a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor


@kernel(MATRIX, INT, OUT_VECTOR, OUT_VECTOR)
def board(systems: Floats, first: int, rows: Floats, reach: Floats) -> None:
    """Put systems from `first` into lanes, the last repeated to fill them.

    Row i n + j of `reach` gets the squared distance at which planets i < j have met.
    """
    n = (systems.shape[1] - HEAD) // RECORD
    for lane in range(WIDTH):
        system = systems[min(first + lane, systems.shape[0] - 1)]
        for k in range(system.size):
            rows[k * WIDTH + lane] = system[k]
        for i in range(n):
            for j in range(i + 1, n):
                inner, outer = HEAD + i * RECORD, HEAD + j * RECORD
                share = (system[inner + MASS] + system[outer + MASS]) / (3 * system[STAR])
                size = system[RADII] * min(system[inner + SIZE], system[outer + SIZE])
                reach[(i * n + j) * WIDTH + lane] = size * size * abs(share) ** (2 / 3)
