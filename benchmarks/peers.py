"""Compiled peers for scoring. Each gives a function (points, rtol) -> mean squared errors."""

import diffrax
import jax
import jax.numpy as jnp
import numba
import numpy as np
from models import age_rates
from scipy.integrate import RK45

jax.config.update("jax_enable_x64", True)


def with_diffrax(model):
    rates = age_rates(*model.arrays, jnp) if model.arrays else lambda y, t, p: jnp.stack(model.rates(y, t, p))

    def loss(p, rtol):
        solution = diffrax.diffeqsolve(
            diffrax.ODETerm(lambda t, y, p: rates(y, t, p)),
            diffrax.Tsit5(),
            model.times[0],
            model.times[-1],
            None,
            jnp.asarray(model.initial),
            p,
            saveat=diffrax.SaveAt(ts=model.times, fn=lambda t, y, p: y @ model.weights),
            stepsize_controller=diffrax.PIDController(rtol, rtol * 1e-3),
            max_steps=100_000,
        )
        return jnp.mean((solution.ys - model.data) ** 2)

    batched = jax.jit(jax.vmap(loss, (0, None)))
    return lambda points, rtol: np.asarray(batched(points, rtol))


def _in_place(model):
    """The right-hand side, compiled, with no allocation."""
    if not model.arrays:
        rates = numba.njit(model.rates, fastmath=True)

        def fill(y, p, out):
            for i, value in enumerate(rates(y, 0.0, p)):
                out[i] = value

        return numba.njit(fill, fastmath=True, inline="always")
    weighted, n = model.arrays[0] / model.arrays[1], len(model.arrays[1])

    def fill_groups(y, p, out):
        for i in range(n):
            force = 0.0
            for j in range(n):
                force += weighted[i, j] * y[2 * n + j]
            infection, onset = p[0] * y[i] * force, p[1] * y[n + i]
            out[i], out[n + i], out[2 * n + i] = -infection, infection - onset, onset - p[2] * y[2 * n + i]

    return numba.njit(fill_groups, fastmath=True, inline="always")


def with_numba(model):
    """Scalar Dormand-Prince, with the model and the tableau compiled in."""
    rates, size, e = _in_place(model), len(model.initial), RK45.E
    a = np.vstack([np.pad(RK45.A, ((0, 0), (0, 1))), RK45.B])
    initial, weights, times, data = model.initial, model.weights, model.times, model.data

    @numba.njit(fastmath=True)
    def losses(points, rtol):
        result, k, y, new = np.zeros(len(points)), np.empty((7, size)), np.empty(size), np.empty(size)
        for n, p in enumerate(points):
            y[:], t, wanted = initial, times[0], 0.05
            rates(y, p, k[0])
            for row, stop in enumerate(times):
                while t < stop:
                    h = min(wanted, stop - t)
                    for stage in range(1, 7):
                        for i in range(size):
                            rise = 0.0
                            for j in range(stage):
                                rise += a[stage, j] * k[j, i]
                            new[i] = y[i] + h * rise
                        rates(new, p, k[stage])
                    error = 1e-20
                    for i in range(size):
                        estimate = 0.0
                        for j in range(7):
                            estimate += e[j] * k[j, i]
                        error += (h * estimate / (rtol * (1e-3 + max(abs(y[i]), abs(new[i]))))) ** 2 / size
                    proposed = h * min(5.0, max(0.2, 0.9 * error**-0.1))
                    wanted = max(wanted, proposed) if error <= 1 and h < wanted else proposed
                    if error <= 1:
                        t = stop if h == stop - t else t + h
                        for i in range(size):
                            y[i], k[0, i] = new[i], k[6, i]
                miss = -data[row]
                for i in range(size):
                    miss += weights[i] * y[i]
                result[n] += miss**2 / len(times)
        return result

    return losses
