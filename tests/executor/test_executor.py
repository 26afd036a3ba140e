import math
import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from functools import partial

import executor_jobs as jobs
import psutil
import pytest

from episwarm import progress
from episwarm.errors import ComputationError, InputError
from episwarm.executor import Executor, cluster, local
from episwarm.executor.calls import call_packed


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(local, "WORTH_A_WORKER", 0.01)


def test_a_small_job_stays_in_this_process_and_reports_progress():
    seen = []

    @contextmanager
    def watch(title, total):
        seen.append((title, total))
        yield seen.append

    with progress.watching(watch), Executor(workers=2) as executor:
        assert executor.map(jobs.square, range(3), "Squares") == [(x * x, os.getpid()) for x in range(3)]
        assert executor.map(jobs.square, [], "None") == []
    assert seen == [("Squares", 3), 1, 1, 1, ("None", 0)]


def test_workers_join_a_long_job_and_are_gone_when_the_block_is_left(eager):
    others = []
    with Executor(workers=2) as executor:
        results = executor.completed(partial(jobs.square, pause=0.02), range(5000), "")
        while len(others) < 5:
            index, (value, pid) = next(results)
            assert value == index**2
            others += [pid] * (pid != os.getpid())
    assert not psutil.pid_exists(others[0])


def test_an_error_in_a_worker_reaches_the_caller(eager):
    with Executor(workers=2) as executor, pytest.raises(InputError, match="bad item"):
        executor.map(partial(jobs.fail_elsewhere, os.getpid()), range(1000), "")


def test_the_items_of_a_dead_worker_are_done_by_the_caller(eager, tmp_path):
    with Executor(workers=2) as executor:
        found = executor.map(partial(jobs.die_elsewhere, os.getpid(), tmp_path / "died"), range(1000), "")
    assert (tmp_path / "died").exists()
    assert found == list(range(1000))


def test_nested_use_is_serial(eager):
    with Executor(workers=1) as executor:
        [(pid, inner)] = executor.map(jobs.nested, [0], "")
    assert inner == [(0, pid), (1, pid), (4, pid)]


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("stop", ["ctrl-c", "kill"])
def test_no_process_outlives_the_caller(tmp_path, stop):
    script = f"""
import functools, signal, sys, executor_jobs as jobs
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    with jobs.Executor(workers=2) as executor:
        for result in executor.completed(functools.partial(jobs.stubborn, {str(tmp_path)!r}), range(9), ""):
            print(result)
except KeyboardInterrupt:
    sys.exit(130)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], env=jobs.ENVIRONMENT, process_group=0, **pipes) as caller:
        jobs.until(lambda: len(list(tmp_path.iterdir())) == 2)
        os.killpg(caller.pid, signal.SIGINT) if stop == "ctrl-c" else caller.kill()
        output = caller.communicate(timeout=20)  # The pipes close only once every process has ended.
    assert caller.returncode == (130 if stop == "ctrl-c" else -signal.SIGKILL)
    assert output == (b"", b"") or stop == "kill"


@pytest.mark.parametrize("workers", [0, -1, 1.5])
def test_a_bad_number_of_workers_is_refused(workers):
    with pytest.raises(InputError, match="at least 1"):
        Executor(workers=workers)


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as held:  # Bound and not listening, so the port is ours and refuses.
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"), Executor(address):
            pass


def test_an_empty_address_and_a_missing_extra_are_clear_errors(monkeypatch):
    with pytest.raises(InputError, match="empty"), Executor(" "):
        pass
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"episwarm\[dask\]"), Executor("never-contacted"):
        pass


def test_a_worker_of_another_version_is_refused():
    with pytest.raises(InputError, match="one version"):
        call_packed(b"", b"", version="0.0.0.other")


@pytest.mark.parametrize(
    "reply", [b"HTTP/1.1 400 Bad Request\r\n\r\n", bytes(64), None], ids=["web", "zeros", "silent"]
)
def test_another_kind_of_server_is_a_clear_error(monkeypatch, reply):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as server:

        def answer():
            with suppress(OSError), server.accept()[0] as connection:
                connection.sendall(reply)

        if reply:
            threading.Thread(target=answer, daemon=True).start()
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"), Executor(address):
            pass


@pytest.mark.skipif(os.name != "posix", reason="needs SIGSTOP")
def test_each_failure_of_a_cluster_is_one_sentence(tmp_path, monkeypatch, caplog):
    with jobs.dask_cluster(tmp_path, workers=1) as (address, scheduler, [worker]), Executor(address) as executor:
        with pytest.raises(InputError, match=r"^bad item"):
            executor.map(partial(jobs.fail_elsewhere, os.getpid()), [0], "")
        with pytest.raises(ComputationError, match=r"failed on a Dask worker .*math domain error"):
            executor.map(math.sqrt, [-1], "")
        monkeypatch.setattr(jobs, "only_here", jobs.square, raising=False)
        monkeypatch.setattr(jobs.square, "__qualname__", "only_here")
        with pytest.raises(InputError, match="cannot load the work"):
            executor.map(jobs.square, [0], "")

        worker.kill()
        monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.2)
        with pytest.raises(ComputationError, match="no worker"):
            executor.map(abs, range(3), "")

        monkeypatch.setattr(cluster, "SILENCE_SECONDS", 0.2)
        for stop in (signal.SIGSTOP, signal.SIGKILL):
            scheduler.send_signal(stop)
            with pytest.raises(ComputationError, match="was lost"):
                executor.map(abs, range(3), "")
    assert not caplog.records
