"""A point mass, radiation pressure on a cannonball, and noise for what they leave out (Liounis 3.2.3).

The state is place and velocity from the body's centre, and area to mass times reflectivity.
"""

import math

from catalog.arrays import Floats
from catalog.compiled import routine
from catalog.kinds.particle.looks import GM, PUSH, RADIUS, ROUGHNESS, in_shadow, sunward
from catalog.sky.motion import added, length, scaled
from catalog.sky.tangent import Triple, inner

PARAMETERS = 7
USUAL_AREA_TO_MASS = 0.08
TUMBLE = 0.1
"""The share by which the push on a tumbling flake wavers."""
STEP = 0.2
"""In radians of the local orbit, or of the angle that the particle sweeps."""
SOFT_CORE = 0.5
"""Within this share of the radius the pull stops growing, so that a trial orbit through the body is tame."""
MOST_STEPS = 20_000
TRANSITION, NOISE, SCRATCH, _ONE_STEP = range(4)
"""The matrices of a work array."""
WORK = (4, PARAMETERS, PARAMETERS)


@routine
def noise_density(world: Floats, distance: float) -> float:
    """The root of the spectral density of the acceleration that is left out, in m/s per root second.

    The paper's falls linearly with height. This one falls as the field of a lumpy body does, and each lump
    is felt for the time that an orbit at the surface takes to turn by a radian.
    """
    gravity, lasting = world[GM] / world[RADIUS] ** 2, math.sqrt(world[RADIUS] ** 3 / world[GM])
    lumps = world[ROUGHNESS] * gravity * (world[RADIUS] / max(distance, world[RADIUS])) ** 4
    return float(lumps + TUMBLE * USUAL_AREA_TO_MASS * world[PUSH]) * math.sqrt(lasting)


@routine
def _pull(world: Floats, place: Triple) -> tuple[float, float]:
    """The acceleration is -k place. Gives k, and the m for which its gradient is m place place' - k."""
    distance = length(place)
    k = world[GM] / max(distance, SOFT_CORE * world[RADIUS]) ** 3
    return k, 3 * k / distance**2 if distance > SOFT_CORE * world[RADIUS] else 0.0


@routine
def step_length(world: Floats, state: Floats, seconds: float) -> float:
    """An even share of what is left."""
    distance = max(length((state[0], state[1], state[2])), SOFT_CORE * world[RADIUS])
    pace = max(math.sqrt(world[GM] / distance**3), length((state[3], state[4], state[5])) / distance)
    steps = abs(seconds) * pace / STEP
    return seconds / math.ceil(steps) if 1 < steps < 1e9 else seconds


@routine
def step(world: Floats, state: Floats, h: float) -> tuple[Triple, Triple, Triple]:
    """One step of Nystrom's fourth order. Gives the start, the middle, and the push on a unit of area."""
    start, velocity = (state[0], state[1], state[2]), (state[3], state[4], state[5])
    lit = not in_shadow(world, added(start, h / 2, velocity), 1.0)
    push = scaled(-world[PUSH] * lit, sunward(world))
    light = scaled(state[6], push)
    first = added(light, -_pull(world, start)[0], start)
    middle = added(added(start, h / 2, velocity), h * h / 8, first)
    second = added(light, -_pull(world, middle)[0], middle)
    end = added(added(start, h, velocity), h * h / 2, second)
    third = added(light, -_pull(world, end)[0], end)
    for axis in range(3):
        state[axis] += h * velocity[axis] + h * h * (first[axis] + 2 * second[axis]) / 6
        state[3 + axis] += h * (first[axis] + 4 * second[axis] + third[axis]) / 6
    return start, middle, push


@routine
def advance(world: Floats, state: Floats, seconds: float, work: Floats) -> float:
    """Move a state either way, and leave its transition and noise in `work`. Gives its least distance."""
    nearest, noise = math.inf, work[NOISE]
    for turn in range(MOST_STEPS):
        h = step_length(world, state, seconds)
        start, middle, push = step(world, state, h)
        end = state[0], state[1], state[2]
        _linearise(world, (start, middle, end), push, h, work[_ONE_STEP if turn else TRANSITION])
        if turn:
            product(work[_ONE_STEP], work[TRANSITION], work[SCRATCH])
            copy(work[SCRATCH], work[TRANSITION])
            transform(work[_ONE_STEP], noise, work[SCRATCH])
        else:
            noise[:] = 0.0
        added_variance = noise_density(world, length(middle)) ** 2 * abs(h)
        for axis in range(3):
            noise[axis, axis] += added_variance * h * h / 3
            noise[axis, 3 + axis] += added_variance * h / 2
            noise[3 + axis, axis] += added_variance * h / 2
            noise[3 + axis, 3 + axis] += added_variance
        nearest, seconds = min(nearest, length(middle), length(end)), seconds - h
        if not abs(seconds) > 1e-6:
            return nearest
    return 0.0


@routine
def propagate(world: Floats, state: Floats, covariance: Floats, seconds: float, work: Floats) -> float:
    """`advance`, with a covariance."""
    nearest = advance(world, state, seconds, work)
    spread(covariance, work)
    return nearest


@routine
def spread(covariance: Floats, work: Floats) -> None:
    """Carry a covariance over the last `advance`."""
    transform(work[TRANSITION], covariance, work[SCRATCH])
    for i in range(PARAMETERS):
        for j in range(PARAMETERS):
            covariance[i, j] += work[NOISE, i, j]


@routine
def _linearise(
    world: Floats, places: tuple[Triple, Triple, Triple], push: Triple, h: float, into: Floats
) -> None:
    """The derivative of one step, from the gradients of the pull at its start, its middle and its end."""
    (a, b, c), (ka, ma) = places, _pull(world, places[0])
    (kb, mb), (kc, mc) = _pull(world, b), _pull(world, c)
    ba, cb = mb * ma * inner(b, a), mc * mb * inner(c, b)
    into[:] = 0.0
    into[6, 6] = 1.0
    for i in range(3):
        into[i, 6], into[3 + i, 6] = push[i] * h * h / 2, push[i] * h
        for j in range(3):
            same = 1.0 if i == j else 0.0
            first, last = ma * a[i] * a[j] - ka * same, mc * c[i] * c[j] - kc * same
            middle = mb * b[i] * b[j] - kb * same
            early = ba * b[i] * a[j] - ka * middle - kb * first - ka * kb * same
            late = cb * c[i] * b[j] - kb * last - kc * middle - kb * kc * same
            into[i, j] = same + h * h * (first + 2 * middle) / 6 + h**4 * early / 24
            into[i, 3 + j] = h * same + h**3 * middle / 6
            into[3 + i, j] = h * (first + 4 * middle + last) / 6 + h**3 * (early + late) / 12
            into[3 + i, 3 + j] = same + h * h * (2 * middle + last) / 6 + h**4 * late / 24
            into[i, 6] += middle * push[j] * h**4 / 24
            into[3 + i, 6] += (middle + last) * push[j] * h**3 / 12


@routine
def product(a: Floats, b: Floats, into: Floats) -> None:
    for i in range(PARAMETERS):
        for j in range(PARAMETERS):
            total = 0.0
            for k in range(PARAMETERS):
                total += a[i, k] * b[k, j]
            into[i, j] = total


@routine
def transform(by: Floats, symmetric: Floats, scratch: Floats) -> None:
    """Replace S by B S B'."""
    product(by, symmetric, scratch)
    for i in range(PARAMETERS):
        for j in range(i + 1):
            total = 0.0
            for k in range(PARAMETERS):
                total += scratch[i, k] * by[j, k]
            symmetric[i, j] = symmetric[j, i] = total


@routine
def copy(source: Floats, target: Floats) -> None:
    for i in range(PARAMETERS):
        for j in range(PARAMETERS):
            target[i, j] = source[i, j]


@routine
def put(source: Floats, target: Floats) -> None:
    """Copy a state. An assignment to a slice takes seconds to compile."""
    for i in range(PARAMETERS):
        target[i] = source[i]
