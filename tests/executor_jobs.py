"""Functions for workers to import, and a Dask cluster of real processes on loopback."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import episwarm
from episwarm.errors import InputError
from episwarm.executor import Executor, cluster

ENVIRONMENT = {
    **os.environ,
    "PYTHONPATH": os.pathsep.join([str(Path(__file__).parent), str(Path(episwarm.__file__).parents[1])]),
}


def square(x, pause=0.0):
    time.sleep(pause)
    return x * x, os.getpid()


def fail_elsewhere(home, x):
    if os.getpid() != home:
        raise InputError("bad item")
    time.sleep(0.05)


def die_elsewhere(home, mark, x):
    if os.getpid() != home:
        Path(mark).touch()
        os._exit(1)
    time.sleep(0 if Path(mark).exists() else 0.05)
    return x


def nested(x):
    with Executor(workers=4) as executor:
        return os.getpid(), executor.map(square, range(3), "inner")


def stubborn(folder, x):
    """Answers Ctrl-C with a result, as a search does."""
    (Path(folder) / str(os.getpid())).touch()
    try:
        time.sleep(60)
    except KeyboardInterrupt:
        return "the best so far"


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@contextmanager
def dask_cluster(folder, workers):
    """The address, the scheduler's process and the workers'. Each runs in an empty folder of its own."""
    note, started = folder / "scheduler.json", []

    def start(command, *arguments):
        (home := folder / f"{command}-{len(started)}").mkdir()
        line = [sys.executable, "-m", f"distributed.cli.dask_{command}", "--host", "127.0.0.1", "--no-dashboard"]
        line += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", str(note), *arguments]
        started.append(subprocess.Popen(line, cwd=home, env=ENVIRONMENT, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        for _ in range(workers):
            start("worker", "--nthreads", "1", "--no-nanny")
        until(lambda: note.exists() and note.read_text().rstrip().endswith("}"))
        with mock.patch.object(cluster, "CONNECT_SECONDS", 60):  # A new scheduler on a busy machine is slow to answer.
            yield json.loads(note.read_text())["address"], started[0], started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()
