"""Races algiz, called from Python, against NumPy, Numba and JAX on the CPU.

Its arguments are words, and it runs the races whose titles have them all.
"""

import statistics
import sys
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np
import peers

import algiz

ROUNDS = 9
# Threads of one library spin for a while after a call, and would slow the next.
PAUSE_SECONDS = 0.03


def inputs() -> dict[str, Callable[[], list[Any]]]:
    normal = partial(np.random.default_rng(1).standard_normal, dtype=np.float32)
    return {
        "filter": lambda: [normal(1 << 24)],
        "softmax": lambda: [normal((1 << 14, 1 << 10))],
        "stencil": lambda: [normal((1 << 12, 1 << 12))],
        "mandelbrot": lambda: [np.linspace(-2, 1, 1536, dtype=np.float32), np.linspace(-1, 1, 1024, dtype=np.float32), 100],
    }


def contenders(program: algiz.Program, entry: str, args: list[Any]) -> dict[str, Callable[[], Any]]:
    """All take NumPy's arrays but JAX and the second form of algiz, which take their own."""

    def moved(move: Callable[[Any], Any]) -> list[Any]:
        return [move(arg) if isinstance(arg, np.ndarray) else arg for arg in args]

    own, on_jax = moved(program.to_device), moved(jax.device_put)
    return {
        "algiz": partial(program[entry], *args),
        "algiz.Array": partial(program[entry], *own),
        "NumPy": partial(getattr(peers, f"numpy_{entry}"), *args),
        "Numba": partial(getattr(peers, f"numba_{entry}"), *args),
        "JAX": lambda: getattr(peers, f"jax_{entry}")(*on_jax).block_until_ready(),
    }


def race(title: str, calls: dict[str, Callable[[], Any]]) -> None:
    expected = calls["NumPy"]()
    for name, call in calls.items():
        # A fused multiply-add moves a few points across the edge of the Mandelbrot set.
        found = np.asarray(call())
        if found.shape != expected.shape or np.isclose(found, expected, 1e-4, 1e-6).mean() < 0.995:
            sys.exit(f"{title}: {name} gives another result than NumPy")
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(ROUNDS):
        for name, call in calls.items():
            time.sleep(PAUSE_SECONDS)
            times[name].append(min(timeit.repeat(call, number=1, repeat=2)))
    medians = {name: 1e3 * statistics.median(samples) for name, samples in times.items()}
    fastest = min(["NumPy", "Numba", "JAX"], key=medians.__getitem__)
    ratio = medians["algiz"] / medians[fastest]
    print(f"{title}: " + ", ".join(f"{name} {ms:.1f} ms" for name, ms in medians.items()))
    print(f"  algiz / {fastest} = {ratio:.2f}, target 1: {'met' if ratio <= 1 else 'MISSED'}", flush=True)


def small_call(title: str, program: algiz.Program) -> None:
    """Such a call stays on one thread and never waits, so its CPU time is its cost, whatever else runs."""
    call = partial(program.scale, 2.0, np.ones(16, np.float32))
    microseconds = statistics.median(timeit.repeat(call, timer=time.thread_time, number=1000, repeat=51)) * 1e3
    print(f"{title}: {microseconds:.1f} µs, target 20: {'met' if microseconds < 20 else 'MISSED'}")


def main(words: list[str]) -> None:
    jax.config.update("jax_platforms", "cpu")
    program = algiz.load(Path(__file__).with_name("races.fut"), backend="cpu")

    def is_wanted(title: str) -> bool:
        return all(word in title for word in words)

    for entry, make in inputs().items():
        if is_wanted(title := f"cpu: python, {entry}"):
            race(title, contenders(program, entry, make()))
    if is_wanted(title := "cpu: python, small calls"):
        small_call(title, program)


if __name__ == "__main__":
    main(sys.argv[1:])
