"""The programs of races.fut, each written to be fast in NumPy, in parallel Numba and in JAX."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numba
import numpy as np

Array = Any
f32 = np.float32
parallel = numba.njit(parallel=True, error_model="numpy")


def numpy_filter(xs: Array) -> Array:
    return np.compress(xs > 0, xs)


@parallel
def numba_filter(xs: Array) -> Array:
    """Counts in each chunk, and then stores with no branch."""
    chunks = 64
    counts = np.zeros(chunks + 1, np.int64)
    for chunk in numba.prange(chunks):
        count = 0
        for x in xs[chunk * len(xs) // chunks : (chunk + 1) * len(xs) // chunks]:
            count += x > 0
        counts[chunk + 1] = count
    starts = np.cumsum(counts)
    kept = np.empty(starts[-1], xs.dtype)
    for chunk in numba.prange(chunks):
        at, to, end = np.uint64(chunk * len(xs) // chunks), np.uint64(starts[chunk]), np.uint64(starts[chunk + 1])
        while to < end:
            kept[to] = xs[at]
            to += np.uint64(xs[at] > 0)
            at += np.uint64(1)
    return kept


def jax_filter(xs: Array) -> Array:
    """A size that depends on the data cannot be under `jit`."""
    return xs[xs > 0]


def numpy_softmax(rows: Array) -> Array:
    weights = rows - rows.max(axis=1, keepdims=True)
    np.exp(weights, out=weights)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


@numba.njit(parallel=True, error_model="numpy", fastmath={"reassoc"})
def numba_softmax(rows: Array) -> Array:
    weights = np.empty_like(rows)
    for i in numba.prange(len(rows)):
        top, total = rows[i].max(), f32(0)
        for j in range(rows.shape[1]):
            weights[i, j] = np.exp(rows[i, j] - top)
            total += weights[i, j]
        for j in range(rows.shape[1]):
            weights[i, j] /= total
    return weights


jax_softmax = jax.jit(partial(jax.nn.softmax, axis=1))


def stencil(xp: Any, plate: Array) -> Array:
    padded = xp.pad(plate, 1, "edge")
    return plate / 2 + (padded[:-2, 1:-1] + padded[2:, 1:-1] + padded[1:-1, :-2] + padded[1:-1, 2:]) / 8


numpy_stencil = partial(stencil, np)
jax_stencil = jax.jit(partial(stencil, jnp))


@parallel
def numba_stencil(plate: Array) -> Array:
    """The two ends of a row are apart, so that the loop over the rest vectorises."""
    n, m = plate.shape
    result = np.empty_like(plate)
    for signed in numba.prange(n):
        i = np.int64(signed)
        above, row, below, out = plate[max(0, i - 1)], plate[i], plate[min(n - 1, i + 1)], result[i]
        for j in range(m - 2):
            out[j + 1] = row[j + 1] / f32(2) + (above[j + 1] + below[j + 1] + row[j] + row[j + 2]) / f32(8)
        for j in (0, m - 1):
            out[j] = row[j] / f32(2) + (above[j] + below[j] + row[max(0, j - 1)] + row[min(m - 1, j + 1)]) / f32(8)
    return result


def numpy_mandelbrot(cxs: Array, cys: Array, limit: int) -> Array:
    """Goes on with only the points that have not left."""
    cx, cy = (grid.ravel() for grid in np.meshgrid(cxs, cys))
    x, y, left, steps = np.zeros_like(cx), np.zeros_like(cx), np.arange(cx.size), np.full(cx.size, limit, np.int32)
    for step in range(limit):
        stays = x * x + y * y <= 4
        steps[left[~stays]] = step
        x, y, cx, cy, left = x[stays], y[stays], cx[stays], cy[stays], left[stays]
        x, y = x * x - y * y + cx, 2 * x * y + cy
    return steps.reshape(len(cys), len(cxs))


@parallel
def numba_mandelbrot(cxs: Array, cys: Array, limit: int) -> Array:
    result = np.empty((len(cys), len(cxs)), np.int32)
    for i in numba.prange(len(cys)):
        for j in range(len(cxs)):
            x, y, steps = f32(0), f32(0), 0
            while steps < limit and x * x + y * y <= 4:
                x, y, steps = x * x - y * y + cxs[j], f32(2) * x * y + cys[i], steps + 1
            result[i, j] = steps
    return result


@partial(jax.jit, static_argnums=2)
def jax_mandelbrot(cxs: Array, cys: Array, limit: int) -> Array:
    """Every point takes every step. Unrolled, they fuse into one loop over the points."""
    x = y = jnp.zeros((len(cys), len(cxs)), f32)
    steps, stays = jnp.zeros(x.shape, np.int32), jnp.ones(x.shape, bool)
    for _ in range(limit):
        stays &= x * x + y * y <= 4
        x, y, steps = x * x - y * y + cxs, 2 * x * y + cys[:, None], steps + stays
    return steps
