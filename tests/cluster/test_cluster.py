"""A real Dask scheduler with two worker processes, on loopback."""

import json
import os
import signal
import socket
import threading
from contextlib import contextmanager

import numpy as np
import pytest
from distributed import Client, LocalCluster
from families import generate
from helpers import EXAMPLE, examples, run, run_example, run_json

import gpu_atsp

COSTS = generate("tilted-max", 120, 0)


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "scheduler_port": 0}
    with (
        LocalCluster(**options, dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def a_worker_killed_in_mid_job(client):
    client.wait_for_workers(2)
    processes, killed, over = client.run(os.getpid), [], threading.Event()

    def kill_one():
        while not killed and not over.wait(0.02):
            for worker, stacks in client.call_stack().items():
                if any("gpu_atsp" in frame for stack in stacks.values() for frame in stack):
                    os.kill(processes[worker], signal.SIGKILL)
                    killed.append(worker)
                    break

    killer = threading.Thread(target=kill_one)
    killer.start()
    try:
        yield
    finally:
        over.set()
        killer.join()
    assert killed


def test_a_split_sample_equals_the_local_one(client):
    options = ("solve", EXAMPLE, "--method", "sample", "--runs", 3000, "--seed", 2)
    spread, local = run_json(*options, "--scheduler", client.scheduler.address), run_json(*options)
    assert (spread["tour"], spread["runs"]) == (local["tour"], 3000)


def test_a_split_sample_survives_a_killed_worker(client):
    options = {"method": "sample", "runs": 150_000, "seed": 1}
    with a_worker_killed_in_mid_job(client):
        spread = gpu_atsp.solve(COSTS, scheduler=client.scheduler.address, **options)
    assert (spread.tour, spread.runs) == (gpu_atsp.solve(COSTS, **options).tour, 150_000)


def test_a_split_sample_can_be_stopped_and_repeated_locally(client):
    result = gpu_atsp.solve(
        COSTS, method="sample", r=4, time_limit=3, scheduler=client.scheduler.address
    )
    assert result.stopped_by == "time_limit"
    assert gpu_atsp.solve(COSTS, **result.settings).tour == result.tour


def test_a_batch_survives_a_killed_worker(client, tmp_path):
    """The workers start elsewhere, so they could not open the file by its name."""
    np.save(tmp_path / "costs.npy", COSTS)
    with a_worker_killed_in_mid_job(client):
        done = run(
            "batch",
            "costs.npy",
            "--seeds",
            6,
            "--scheduler",
            client.scheduler.address,
            cwd=tmp_path,
        )
    assert done.returncode == 0
    lines = [json.loads(line) for line in (tmp_path / "results.jsonl").read_text().splitlines()]
    tours = sorted((line["seed"], line["tour"]) for line in lines)
    assert tours == [(seed, gpu_atsp.solve(COSTS, seed=seed).tour) for seed in range(6)]


def test_the_manual_s_cluster_examples(client, tmp_path):
    (script,) = [code for code in examples("batches.md", "bash") if "gpu-atsp batch" in code]
    run_example("sh", script.replace("tcp://head:8786", client.scheduler.address), tmp_path)
    assert (tmp_path / "results.jsonl").read_text().count('"optimal": true') == 10


def test_solve_many_on_the_cluster(client):
    instances = [generate("crane", 20, seed) for seed in range(8)]
    results = gpu_atsp.solve_many(instances, seed=1, scheduler=client.scheduler.address)
    assert [r.tour for r in results] == [gpu_atsp.solve(costs, seed=1).tour for costs in instances]


@pytest.mark.parametrize("command", [("batch",), ("solve", "--method", "sample")])
def test_an_unreachable_scheduler_is_named(tmp_path, command):
    with socket.socket() as ours:  # bound but not listening, so nobody else can be there
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        done = run(*command, EXAMPLE, "--scheduler", address, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (3, 1)
    assert f"cannot reach a Dask scheduler at {address}" in done.stderr
