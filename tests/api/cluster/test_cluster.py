"""A real Dask scheduler with two worker processes, on loopback."""

import json
import os
import signal
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace

import cloudpickle
import numpy as np
import pytest
from benchmarks.instances.families import generate
from benchmarks.instances.large import streets, strokes, uniform
from distributed import Client, LocalCluster, WorkerPlugin
from helpers import COMMAND, EXAMPLE, examples, run, run_example, run_json

import gpu_atsp
from gpu_atsp._api.cluster import connection
from gpu_atsp._problem.settings import Settings

pytestmark = pytest.mark.slow
COSTS = generate("tilted-max", 120, 0)
OPTIONS = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "scheduler_port": 0}
OPTIONS["dashboard_address"] = "127.0.0.1:0"


@pytest.fixture
def client():
    """A new one each time, since a worker that was killed may never come back."""
    with LocalCluster(**OPTIONS) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@contextmanager
def a_worker_killed_in_mid_job(client):
    client.wait_for_workers(2, timeout=60)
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
        yield killed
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


LARGE = {"method": "regions", "seed": 2, "generations": 75, "device": "cpu"}


@pytest.mark.parametrize(
    ("instance", "options"),
    [
        (strokes(3000, 0), {"closed": False}),
        (streets(50, 0), {"revisit": True}),
        (generate("crane", 2100, 0), {}),
    ],
    ids=["strokes", "network", "matrix"],
)
def test_one_tour_on_the_cluster_is_the_local_one(client, instance, options):
    options = LARGE | {"generations": 24, "bound": "none"} | options
    spread = gpu_atsp.solve(instance, scheduler=client.scheduler.address, **options)
    assert spread.tour == gpu_atsp.solve(instance, **options).tour
    assert spread.settings["population"]
    kept = client.run(lambda dask_worker: [x for x in dask_worker.plugins if "gpu-atsp" in x])
    assert not any(kept.values())


def test_one_tour_survives_a_worker_that_dies_and_uses_one_that_joins(client):
    instance = uniform(6000, 0)
    client.wait_for_workers(2, timeout=60)
    first_workers = set(client.nthreads())
    options = LARGE | {"generations": 70, "bound": "none"}
    address = client.scheduler.address
    with ThreadPoolExecutor(1) as caller:
        with a_worker_killed_in_mid_job(client) as killed:
            spread = caller.submit(gpu_atsp.solve, instance, scheduler=address, **options)
            wait_until(lambda: killed)
        # The other first worker goes too, so only those that come later can finish the tour.
        client.retire_workers(list(first_workers), close_workers=True)
        assert not spread.done()
        client.cluster.scale(3)
        assert spread.result().tour == gpu_atsp.solve(instance, **options).tour


def test_a_search_that_cannot_be_spread_is_refused():
    with pytest.raises(gpu_atsp.InputError, match="searched by regions"):
        gpu_atsp.solve(COSTS, scheduler="tcp://127.0.0.1:1")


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


def test_a_stack_on_the_cluster_has_the_local_answers(client):
    stack = np.array([generate("tilted-max", 15, seed) for seed in range(50)])
    spread = gpu_atsp.solve_batch(stack, seed=1, scheduler=client.scheduler.address)
    local = gpu_atsp.solve_batch(stack, seed=1)
    for name in ("tours", "costs", "lower_bounds", "optimal", "found"):
        assert np.array_equal(getattr(spread, name), getattr(local, name))


def test_a_stack_of_points_is_polished_and_proved_on_the_cluster(client):
    stack = gpu_atsp.points(np.random.default_rng(0).random((8, 25, 2)))
    options = {"prove": True, "seed": 1, "initial_tours": np.tile(np.arange(25), (8, 1))}
    spread = gpu_atsp.solve_batch(stack, scheduler=client.scheduler.address, **options)
    assert spread.optimal.all()
    assert np.array_equal(spread.tours, gpu_atsp.solve_batch(stack, **options).tours)


def is_solving(client):
    stacks = [stack for worker in client.call_stack().values() for stack in worker.values()]
    return any("gpu_atsp" in frame for stack in stacks for frame in stack)


def wait_until(condition):
    for _ in range(600):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


def test_ctrl_c_ends_the_jobs_on_the_workers(client, tmp_path):
    np.save(tmp_path / "costs.npy", COSTS)
    command = [*COMMAND, "batch", "costs.npy", "--time-limit", "300"]
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    options = {"cwd": tmp_path, "preexec_fn": heed, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(
        [*command, "--scheduler", client.scheduler.address], **options
    ) as process:
        wait_until(lambda: is_solving(client))
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    wait_until(
        lambda: not any(client.run(lambda dask_worker: len(dask_worker.active_keys)).values())
    )


def test_a_job_that_kills_its_workers_gets_an_error_line(client, tmp_path):
    class Deadly(WorkerPlugin):
        def setup(self, worker):
            from gpu_atsp._api import dispatch

            solve = dispatch.solve
            dispatch.solve = lambda costs, **options: (
                os._exit(1) if costs.n == 5 else solve(costs, **options)
            )

    for n in (4, 5):
        np.save(tmp_path / f"{n}.npy", COSTS[:n, :n])
    client.run_on_scheduler(lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", 1))
    client.register_plugin(Deadly(), name="deadly")
    done = run("batch", "4.npy", "5.npy", "--scheduler", client.scheduler.address, cwd=tmp_path)
    lines = [json.loads(line) for line in (tmp_path / "results.jsonl").read_text().splitlines()]
    assert done.returncode == 1
    assert {line["file"]: "killed its workers" in line.get("error", "") for line in lines} == {
        "4.npy": False,
        "5.npy": True,
    }


@pytest.mark.parametrize("role", ["the scheduler", "a worker"])
def test_a_machine_without_the_package_is_named(client, role):
    def hide(hidden):
        import sys

        sys.modules["gpu_atsp"] = None if hidden else sys.modules.pop("kept")

    def stow():
        import sys

        sys.modules["kept"] = __import__("gpu_atsp")

    there = client.run_on_scheduler if role == "the scheduler" else client.run
    there(stow)
    there(hide, True)
    try:
        done = run("solve", EXAMPLE, "--method", "sample", "--scheduler", client.scheduler.address)
    finally:
        there(hide, False)
    assert done.returncode == 3
    assert f"{role} at {client.scheduler.address} needs gpu-atsp" in done.stderr


def test_the_wait_ends_once_the_last_worker_is_gone(monkeypatch):
    monkeypatch.setattr(connection, "WORKER_SECONDS", 1.0)
    with (
        LocalCluster(**OPTIONS | {"n_workers": 1}) as cluster,
        Client(cluster, set_as_default=False) as own,
    ):

        def remove_worker():
            wait_until(lambda: is_solving(own))
            cluster.scale(0)

        remover = threading.Thread(target=remove_worker)
        remover.start()
        with pytest.raises(gpu_atsp.DeviceError, match="no workers left"):
            list(gpu_atsp.solve_many([COSTS], time_limit=100, scheduler=cluster.scheduler_address))
        remover.join()


def test_workers_that_join_later_get_jobs(client):
    with connection.connect(client.scheduler.address) as cluster:
        slots = cluster.slots(Settings())
        before = len(slots)
        client.cluster.scale(4)
        client.wait_for_workers(4, timeout=60)
        time.sleep(1)
        cluster.check_workers()
        assert len(slots) == 2 * before


def test_the_check_of_versions_sends_no_bytecode():
    sent = []

    def run(function, *arguments):
        sent.append(cloudpickle.dumps(function))
        return function(*arguments)

    connection._check_installed(SimpleNamespace(run=run, run_on_scheduler=run), "here")
    assert len(sent) == 2
    assert not any(b"cloudpickle" in each for each in sent)
