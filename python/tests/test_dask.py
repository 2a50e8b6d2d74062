"""examples/dask, on a cluster of local processes."""

import os
from pathlib import Path

import blocks
import dask.array as da
import numpy as np
import psutil
import pytest
from dask.base import tokenize
from distributed import Client

import algiz


@pytest.fixture(scope="module")
def client():
    with blocks.local_cluster() as cluster, Client(cluster) as client:
        yield client


def test_the_cluster_listens_on_loopback_only(client):
    processes = [psutil.Process(pid) for pid in [os.getpid(), *client.run(os.getpid).values()]]
    listening = {it.laddr.ip for process in processes for it in process.net_connections() if it.status == "LISTEN"}
    assert listening == {"127.0.0.1"}


def test_a_failed_check_reaches_the_client_with_its_line(client):
    program = algiz.compile("\nentry inverses (xs: []i64) = map (100 /) xs", name="inverses.fut")
    with pytest.raises(algiz.CheckError, match=r"map \(100 /\) xs") as raised:
        da.arange(-8, 8, chunks=4).map_blocks(program.inverses, dtype=np.int64).compute()
    assert (raised.value.kind, raised.value.file, raised.value.line) == ("division", "inverses.fut", 2)


def test_each_worker_compiles_once(client):
    program = algiz.compile("entry next (x: i32) = x + 1")

    def build_of(entry, x):
        assert entry(x) == x + 1
        built = entry._program._build()
        return os.getpid(), vars(built).setdefault("first_user", x)

    workers = list(client.scheduler_info()["workers"])
    seen = client.gather([client.submit(build_of, program.next, x, workers=[workers[x % 2]]) for x in range(10)])
    assert len(set(seen)) == len(dict(seen)) == 2


def test_blocks_overlaps_and_a_reduction_outlive_a_worker(client):
    program = algiz.load(Path(blocks.__file__).with_name("blocks.fut"))
    plate = np.random.default_rng(1).random((4096, 8), np.float32) * 8
    before = set(client.run(os.getpid).values())
    weights, counts = blocks.compute_and_kill_a_worker(client, *blocks.pipeline(program, da.from_array(plate, (256, 4))))

    padded = np.pad(plate, 1, "edge")
    powers = np.exp(plate / 2 + (padded[:-2, 1:-1] + padded[2:, 1:-1] + padded[1:-1, :-2] + padded[1:-1, 2:]) / 8)
    np.testing.assert_allclose(weights, powers / powers.sum(axis=1, keepdims=True), rtol=1e-4)
    assert counts.tolist() == np.bincount((weights * 10).astype(int).ravel(), minlength=10).tolist()
    assert len(before & set(client.run(os.getpid).values())) == 1


def test_a_token_depends_on_the_program_alone():
    tokens = [tokenize(algiz.compile(f"entry f (x: i32) = x + {k}").f) for k in [1, 1, 2]]
    assert tokens[0] == tokens[1] != tokens[2]
