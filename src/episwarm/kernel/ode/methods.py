"""One step of each integrator, on lanes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from episwarm.kernel.codegen.lanes import Array, Code, Index, Lanes, Mask
from episwarm.kernel.ode.sparse_lu import Place, each_row, factorise


@dataclass(frozen=True)
class Stepping:
    """What a step works on. `y` holds the states, then the integrals; no rate depends on those."""

    code: Code
    y: Array
    slope: Array  # f(t, y)
    rates: Callable[[Lanes, Array, Array], None]  # (t, y, result)
    jacobian: Callable[[Lanes], tuple[Sequence[Place], Array]]  # at (t, y); column -1 is the derivative by t


@dataclass(frozen=True)
class Attempt:
    """A step's result and the slope there; `error` gives the estimate of the local error in one component.

    At a share s of the step, a component is y + s (its rise + (1 - s) (a + s b)), where `bend` gives a and b.
    """

    y: Array
    slope: Array
    bend: Callable[[Index | int], tuple[Lanes, Lanes]]
    error: Callable[[Index | int], Lanes] | None = None
    damps_growth: Mask | None = None  # An implicit step that is long beside some growth hides it.


@dataclass(frozen=True)
class Method:
    step: Callable[[Stepping, Lanes, Lanes], Attempt]
    error_order: int = 0  # The estimate shrinks as h to this power; 0 for a fixed step.
    implicit: bool = False


def _weighted(weights: Sequence[float], arrays: Sequence[Array], i: Index | int) -> Lanes:
    first, *rest = (array[i] * weight for weight, array in zip(weights, arrays, strict=True) if weight)
    return sum(rest, first)


def _explicit(rows: Sequence[Sequence[float]], errors: Sequence[float] = ()) -> Callable[..., Attempt]:
    """A Runge-Kutta step whose last row gives the result, so that the last slope starts the next step."""

    def step(on: Stepping, t: Lanes, h: Lanes) -> Attempt:
        slopes, point = [on.slope], on.code.array(on.y.size)
        for row in rows:
            for i in on.code.each(on.y.size):
                point[i] = on.y[i] + h * _weighted(row, slopes, i)
            slopes.append(on.code.array(on.y.size))
            on.rates(t + h * sum(row), point, slopes[-1])

        def hermite(i: Index | int) -> tuple[Lanes, Lanes]:
            rise = point[i] - on.y[i]
            return h * slopes[0][i] - rise, rise * 2 - h * (slopes[0][i] + slopes[-1][i])

        return Attempt(point, slopes[-1], hermite, (lambda i: h * _weighted(errors, slopes, i)) if errors else None)

    return step


EULER = Method(_explicit([[1]]))
RK4 = Method(_explicit([[1 / 2], [0, 1 / 2], [0, 0, 1], [1 / 6, 1 / 3, 1 / 3, 1 / 6]]))
DORMAND_PRINCE = Method(
    _explicit(
        [
            [1 / 5],
            [3 / 40, 9 / 40],
            [44 / 45, -56 / 15, 32 / 9],
            [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
            [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
            [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
        ],
        errors=[71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40],
    ),
    error_order=5,
)

# RODAS, of order 4(3) and L-stable: Hairer and Wanner, "Solving Ordinary Differential Equations II".
_GAMMA = 0.25
_TIMES = (0, 0.386, 0.21, 0.63, 1, 1)
_TIME_WEIGHTS = (0.25, -0.1043, 0.1035, -0.0362, 0, 0)
_FIFTH = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895)
_POINTS = (
    (1.544,),
    (0.9466785280815826, 0.2557011698983284),
    (3.314825187068521, 2.896124015972201, 0.9986419139977817),
    _FIFTH,
    (*_FIFTH, 1),
    (*_FIFTH, 1, 1),
)
_COUPLINGS = (
    (),
    (-5.6688,),
    (-2.430093356833875, -0.2063599157091915),
    (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
    (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616),
    (8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054),
)
# Its own interpolant: the slope of a stiff component is mostly error.
_BEND = (10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662, 0)
_TWIST = (-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872, 0)


def _rodas(on: Stepping, t: Lanes, h: Lanes) -> Attempt:
    """Each stage solves (1 / (γh) - J) k = f(y + Σ a k) + Σ c k / h + d h ∂f/∂t."""
    code, size, inverse_h = on.code, on.y.size, 1 / h
    places, entries = on.jacobian(t)
    factors = factorise(code, size, places, entries, inverse_h * (1 / _GAMMA))
    by_time = [(i, n) for n, (i, j) in enumerate(places) if j < 0]
    stages: list[Array] = []
    point, slope = code.array(size), on.slope
    for s, couplings in enumerate(_COUPLINGS):
        stage = code.array(size)
        for k in code.each(size):
            stage[k] = slope[k] + inverse_h * _weighted(couplings, stages, k) if stages else slope[k]
        for i, n in each_row(code, by_time) if _TIME_WEIGHTS[s] else ():
            stage[i] += h * _TIME_WEIGHTS[s] * entries[n]
        factors.solve(stage)
        stages.append(stage)
        for k in code.each(size):
            point[k] = on.y[k] + _weighted(_POINTS[s], stages, k)
        slope = code.array(size)
        on.rates(t + h * (*_TIMES, 1)[s + 1], point, slope)

    def bend(i: Index | int) -> tuple[Lanes, Lanes]:
        return _weighted(_BEND, stages, i), _weighted(_TWIST, stages, i)

    return Attempt(point, slope, bend, stages[-1].__getitem__, factors.least_pivot < 0)


RODAS = Method(_rodas, error_order=4, implicit=True)
