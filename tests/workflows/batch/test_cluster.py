from functools import partial

import pandas as pd
import pytest
from chance import tank_data, tank_tables
from executor_jobs import dask_cluster, until
from regional import rows_of, write

from episwarm import batch, compare_optimizers, forecast
from episwarm.workflows.batch import store

distributed = pytest.importorskip("distributed")


def test_a_cluster_gives_the_serial_results_even_when_a_worker_is_killed(tmp_path, monkeypatch):
    monkeypatch.setenv("EPISWARM_THREADS", "1")
    rows = rows_of({f"R{i}": 0.1 + i / 50 for i in range(24)})
    path = write(tmp_path, [*rows, ["Bad", 0, 10, 1], ["Bad", 1, 20, 1]])
    places = pd.concat(tank_data(5, seed).assign(place=name) for seed, name in enumerate("ab"))
    search = {"optimizer": "particle-swarm", "particles": 50, "population": 4, "iterations": 1}
    drifting = tank_tables(places, parameters={"inflow": {"min": 0, "max": 9}, "sigma": 0.4}, fit=search)
    with dask_cluster(tmp_path, workers=2) as (address, _, workers):
        here = batch(path, by="region")
        serial, one = here.to_dict(), here.fits["R0"].study
        with distributed.Client(address, set_as_default=False) as client:
            until(lambda: len(client.nthreads()) == 2)
            assert batch(path, by="region", scheduler=address).to_dict() == serial
            repeats = partial(compare_optimizers, one, ["sparrow"], repeats=4)
            assert repeats(scheduler=address).to_dict() == repeats().to_dict()
            together = partial(forecast, drifting, by="place", horizon=1, draws=100)
            assert together(scheduler=address).to_dict() == together().to_dict()
            keep, busy = store.keep, []

            def keep_and_kill(*arguments):
                if not busy:
                    busy.extend(len(tasks) for tasks in client.processing().values())
                    workers[0].kill()
                return keep(*arguments)

            monkeypatch.setattr(store, "keep", keep_and_kill)
            survived = batch(path, by="region", scheduler=address, out=tmp_path / "out").to_dict()
            assert min(busy) > 0
            assert len(client.nthreads()) == 1
    assert (len(serial["fits"]), list(serial["errors"])) == (24, ["Bad"])
    assert survived | {"files": {}} == serial
