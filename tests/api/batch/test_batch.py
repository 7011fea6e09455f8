import itertools
import json
import multiprocessing
import subprocess
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from benchmarks.instances.families import generate
from helpers import COMMAND, by_dynamic_programming, run

import gpu_atsp
from gpu_atsp._api import dispatch
from gpu_atsp._api.batch.ledger import Ledger

MATRICES = [generate("crane", 9, seed) for seed in range(3)]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    for number, costs in enumerate(MATRICES):
        np.savetxt(tmp_path / "data" / f"m{number}.csv", costs, "%d", ",")
    return tmp_path


def batch(folder, *options):
    return run("batch", "data", "--output", "results.jsonl", "--seeds", 2, *options, cwd=folder)


def lines(folder):
    return [json.loads(line) for line in (folder / "results.jsonl").read_text().splitlines()]


def jobs(folder):
    return sorted((line["file"], line.get("seed", -1)) for line in lines(folder))


EVERY_JOB = [(f"data/m{number}.csv", seed) for number in range(3) for seed in range(2)]


def test_each_job_gets_a_line_and_the_table_compares_with_known_values(folder):
    optimum = by_dynamic_programming(MATRICES[1].tolist())
    (folder / "known.csv").write_text(f"file,n,value\nelsewhere/m1.csv,9,{optimum / 1.25}\n")
    done = batch(folder, "--reference", "known.csv", "--plot", "gaps.png")
    assert (done.returncode, jobs(folder)) == (0, EVERY_JOB)
    for line in lines(folder):
        alone = gpu_atsp.solve(MATRICES[int(line["file"][6])], seed=line["seed"]).to_dict()
        assert (line["format_version"], line["tour"]) == (1, alone["tour"])
        assert set(line) == {*alone, "file", "job"}
    row = done.stdout.splitlines()[2].split()
    assert row[:4] + row[-2:] == ["data/m1.csv", "9", "2", str(optimum), "25.000%", "25.000%"]
    assert (folder / "gaps.png").read_bytes().startswith(b"\x89PNG")


def test_a_bad_file_gets_one_line_and_the_rest_go_on(folder):
    (folder / "data" / "bad.csv").write_text("0,1\n2,oops,3\n")
    for _ in range(2):
        done = batch(folder)
        assert (done.returncode, jobs(folder)) == (1, [("data/bad.csv", -1), *EVERY_JOB])
        assert "error: data/bad.csv: line" in done.stderr


def test_a_changed_file_or_setting_is_not_taken_for_done(folder):
    batch(folder)
    first = (folder / "results.jsonl").read_bytes()
    batch(folder)
    assert (folder / "results.jsonl").read_bytes() == first
    np.savetxt(folder / "data" / "m0.csv", MATRICES[0] * 2, "%d", ",")
    table = batch(folder).stdout
    assert jobs(folder) == sorted(EVERY_JOB + EVERY_JOB[:2])
    assert table.splitlines()[1].split()[3] == str(2 * by_dynamic_programming(MATRICES[0].tolist()))
    batch(folder, "--open")
    assert len(lines(folder)) == 14
    assert (folder / "results.jsonl").read_bytes().startswith(first)


@pytest.mark.parametrize("cut", [1, 2, 200])
def test_a_torn_last_line_is_mended(folder, cut):
    batch(folder)
    whole = (folder / "results.jsonl").read_bytes()
    (folder / "results.jsonl").write_bytes(whole[:-cut])
    assert batch(folder).returncode == 0
    assert jobs(folder) == EVERY_JOB
    assert (folder / "results.jsonl").read_bytes().splitlines()[:5] == whole.splitlines()[:5]


def test_after_kill_9_nothing_is_lost_or_repeated(folder):
    options = ["--method", "sample", "--runs", "400000"]
    command = [*COMMAND, "batch", "data", "--seeds", "2", *options]
    results = folder / "results.jsonl"
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and not (results.exists() and results.stat().st_size):
            time.sleep(0.01)
        process.kill()
        process.stdout.read()  # ends only when the workers, who share the pipe, have gone too
    before = lines(folder)
    assert 0 < len(before) < 6
    assert batch(folder, *options).returncode == 0
    assert (jobs(folder), lines(folder)[: len(before)]) == (EVERY_JOB, before)


@pytest.mark.parametrize(
    "content", ["my notes", "my notes\n", '{"a": 1}\n', '{"format_version": 2, "job": "x"}\n']
)
def test_a_file_that_is_not_ours_is_left_alone(tmp_path, content):
    (path := tmp_path / "results.jsonl").write_text(content)
    with pytest.raises(gpu_atsp.InputError, match="line 1"):
        Ledger(path)
    assert path.read_text() == content


def test_two_batches_cannot_share_a_file(folder):
    with closing(Ledger(folder / "results.jsonl")):
        assert "another batch is writing" in batch(folder).stderr


@pytest.mark.parametrize(
    ("threads", "jobs", "shares"),
    [(None, None, [1] * 8), (None, 2, [4, 4]), (3, 100, [3, 3]), (16, 5, [16])],
)
def test_cores_are_filled_but_not_oversubscribed(monkeypatch, threads, jobs, shares):
    monkeypatch.setattr(dispatch, "usable_cores", lambda: 8)
    assert [slot.threads for slot in dispatch.local_slots("cpu", threads, jobs)] == shares


def test_solve_many_keeps_the_order_and_equals_single_solves():
    instances = [generate("tilted-max", n, n) for n in (70, 5, 40, 6, 7, 30, 8)]
    expected = [gpu_atsp.solve(costs, seed=4).tour for costs in instances]
    assert [result.tour for result in gpu_atsp.solve_many(instances, seed=4)] == expected
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert [
            result.tour for result in gpu_atsp.solve_many(instances, executor=pool, seed=4)
        ] == expected


def test_solve_many_takes_an_array():
    costs = [result.cost for result in gpu_atsp.solve_many(np.array(MATRICES))]
    assert costs == [by_dynamic_programming(matrix.tolist()) for matrix in MATRICES]
    with pytest.raises(gpu_atsp.InputError, match=r"\(B, n, n\)"):
        gpu_atsp.solve_many(MATRICES[0])


def test_solve_many_reads_an_endless_stream_only_as_it_goes():
    taken = itertools.count()
    results = gpu_atsp.solve_many(MATRICES[next(taken) % 3] for _ in itertools.count())
    with closing(results):
        assert len(list(itertools.islice(results, 50))) == 50
    assert next(taken) <= 50 + 65 * dispatch.usable_cores()


def test_a_failure_in_solve_many_comes_in_its_turn():
    results = gpu_atsp.solve_many([MATRICES[0], [[0, 1]], MATRICES[1]])
    assert next(results).n == 9
    with pytest.raises(gpu_atsp.InputError, match="in instance 1"):
        next(results)
