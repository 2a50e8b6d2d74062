"""Runs blocks.fut on a Dask cluster of local processes, and kills a worker on the way."""

import os
import signal
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster, as_completed, futures_of
from numpy.typing import NDArray

import algiz


def local_cluster() -> Any:
    """Two workers that listen on loopback only. To use more machines, give `Client` a scheduler's address."""
    return LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        # The scheduler serves its status over HTTP even with no dashboard, so that needs an address too.
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


def pipeline(program: algiz.Program, plate: Any) -> tuple[Any, Any]:
    """A step of diffusion and a softmax of each row, and how many of its values lie in each tenth. Nothing runs yet."""
    smooth = plate.map_overlap(program.diffuse, depth=1, boundary="nearest", dtype=np.float32)
    weights = smooth.rechunk({1: -1}).map_blocks(program.softmax, dtype=np.float32)
    counts = weights.map_blocks(program.tenths, drop_axis=1, chunks=(10,), dtype=np.int64)
    return weights, counts.reshape(-1, 10).sum(axis=0)


def compute_and_kill_a_worker(client: Any, weights: Any, counts: Any) -> tuple[NDArray[Any], NDArray[Any]]:
    """Kills the first worker to finish a block. Dask computes again what was lost with it."""
    weights, counts = client.persist([weights, counts])
    first = next(as_completed(futures_of(weights)))
    worker = client.who_has([first])[first.key][0]
    os.kill(client.run(os.getpid, workers=[worker])[worker], signal.SIGKILL)
    return weights.compute(), counts.compute()


def main() -> None:
    program = algiz.load(Path(__file__).with_name("blocks.fut"))
    plate = da.random.default_rng(1).random((1 << 20, 8), dtype=np.float32, chunks=(1 << 17, 4)) * 8
    with local_cluster() as cluster, Client(cluster) as client:
        weights, counts = compute_and_kill_a_worker(client, *pipeline(program, plate))
    print(f"{weights.size} weights, by tenths: {counts.tolist()}")


if __name__ == "__main__":
    main()
