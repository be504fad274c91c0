"""Batches whose processes are killed. Each ends with every run exactly once."""

import json
import os
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack, contextmanager

import psutil
import pytest

import hubmodels as hm

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

# The run with p = 4 misbehaves as the file "trouble" says. It leaves its process number in "waiting" first.
PLUGIN = """
import os, pathlib, signal, time
import hubmodels as hm

@hm.formulation("center")
def moody(problem):
    folder = pathlib.Path({folder!r})
    if problem.p == 4 and (folder / "trouble").exists():
        trouble, hoard = (folder / "trouble").read_text(), []
        (folder / "pid").write_text(str(os.getpid()))
        (folder / "pid").rename(folder / "waiting")
        if trouble == "raise":
            raise ValueError("no mood")
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        for _ in range(16 * (trouble == "memory")):
            hoard.append(b"x" * 50_000_000)
        time.sleep(120)
    return hm.build(problem, "radius")
"""
STUDY = (
    'plugins = "moody.py"\n[[runs]]\nproblem = "center"\ninstance = "net"\np = [1, 2, 3, 4, 5, 6]\nmethod = "moody"\n'
)


@pytest.fixture
def study(tmp_path):
    hm.generate(6).save(tmp_path / "net")
    (tmp_path / "moody.py").write_text(PLUGIN.format(folder=str(tmp_path)))
    (tmp_path / "study.toml").write_text(STUDY)
    (tmp_path / "trouble").write_text("sleep")
    return tmp_path


def until(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


def gone(process):
    return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE


@contextmanager
def started(folder, *arguments):
    def default_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job ignores it

    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "preexec_fn": default_ctrl_c}
    with psutil.Popen([sys.executable, "-m", *map(str, arguments)], cwd=folder, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.kill()


@contextmanager
def stuck_batch(study, *options):
    """The batch's process, and that of the worker, once that is in the troubled run."""
    with started(study, "hubmodels", "batch", "study.toml", "--out", "out", *options) as batch:
        until((study / "waiting").exists)
        worker = psutil.Process(int((study / "waiting").read_text()))
        (study / "trouble").unlink()
        yield batch, worker


def records(study):
    return [json.loads(line) for line in (study / "out" / "runs.jsonl").read_text().splitlines()]


def assert_resumes(study, **options):
    before = (study / "out" / "runs.jsonl").read_bytes()
    table = hm.batch(study / "study.toml", study / "out", **options)
    assert (list(table.p), set(table.status)) == ([1, 2, 3, 4, 5, 6], {"optimal"})
    assert Counter(record["run"] for record in records(study) if "result" in record) == Counter(table.run)
    assert (study / "out" / "runs.jsonl").read_bytes().startswith(before[: before.rfind(b"\n")])


@pytest.mark.parametrize(("how", "status"), [(signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 130)])
def test_a_killed_batch_resumes(study, how, status):
    with stuck_batch(study, "--workers", 1) as (batch, worker):
        with pytest.raises(hm.InputError, match="another batch is running"):
            hm.batch(study / "study.toml", study / "out")
        batch.send_signal(how)
        assert batch.wait() == status
        until(lambda: gone(worker))
    assert list(hm.read_batch(study / "out").p) == [1, 2, 3]
    assert_resumes(study, workers=1)


def test_a_killed_worker_costs_one_run_which_can_be_retried(study):
    with stuck_batch(study, "--workers", 2) as (batch, worker):
        worker.kill()
        assert batch.wait() == 1
    table = hm.batch(study / "study.toml", study / "out")
    assert table[table.status != "optimal"][["p", "reason"]].to_numpy().tolist() == [
        [4, "the worker process crashed: Killed (signal 9)"]
    ]
    assert len(records(study)) == 6
    assert_resumes(study, retry=True)


def test_a_record_that_was_cut_off_is_made_again(study):
    (study / "trouble").unlink()
    hm.batch(study / "study.toml", study / "out", workers=1)
    record = records(study)[0]
    assert record["versions"].keys() >= {"hubmodels", "highspy", "pyomo"}
    assert (record["format_version"], record["machine"]["cores"], record["result"]["settings"]["seed"]) == (
        1,
        os.cpu_count(),
        0,
    )
    os.truncate(study / "out" / "runs.jsonl", (study / "out" / "runs.jsonl").stat().st_size - 100)
    assert len(hm.read_batch(study / "out")) == 5
    assert_resumes(study)


@pytest.mark.parametrize(
    ("trouble", "limit", "reason"),
    [
        ("sleep", "time_limit = 1", "over its time limit of 1 s"),
        ("memory", "memory_limit = 600", "over its memory limit of 600 MB"),
        ("raise", "", "ValueError: no mood"),
    ],
)
def test_a_run_that_misbehaves_is_recorded_and_the_others_go_on(study, trouble, limit, reason):
    (study / "trouble").write_text(trouble)
    (study / "study.toml").write_text(STUDY + limit)
    table = hm.batch(study / "study.toml", study / "out", workers=1)
    assert list(table.status == "failed") == [p == 4 for p in table.p]
    assert reason in table.reason[3]


def test_a_dask_cluster_that_loses_a_worker(study, tmp_path_factory):
    elsewhere = tmp_path_factory.mktemp("cluster")  # it has neither the instance nor the formulation
    on_loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        scheduler = ("dask", "scheduler", "--port", 0, "--scheduler-file", "s.json", *on_loopback)
        stack.enter_context(started(elsewhere, *scheduler))
        until(lambda: (elsewhere / "s.json").exists() and (elsewhere / "s.json").read_text().endswith("}"))
        address = json.loads((elsewhere / "s.json").read_text())["address"]
        worker = ("dask", "worker", address, "--nthreads", 1, "--no-nanny", *on_loopback)
        workers = [stack.enter_context(started(elsewhere, *worker)) for _ in range(2)]
        with stuck_batch(study, "--scheduler", address) as (batch, process):
            assert process.parent() in workers
            process.parent().kill()
            assert batch.wait() == 0
            until(lambda: gone(process))
        assert len(records(study)) == 6
        assert_resumes(study, scheduler=address)


def test_a_scheduler_that_is_not_there(study, monkeypatch):
    monkeypatch.setattr("hubmodels.batches.cluster._CONNECT_SECONDS", 0.2)
    with pytest.raises(hm.InputError, match="cannot reach a Dask scheduler"):
        hm.batch(study / "study.toml", study / "out", scheduler="tcp://127.0.0.1:1")
