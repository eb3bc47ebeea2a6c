"""Booking one day while the next runs."""

import gc
import threading
import weakref

import numpy as np
import pytest
from helpers import AND_PLACES, engine_after, fingerprint, simulate

from seria_gpu import load_scenario, run
from seria_gpu.backends import CpuBackend
from seria_gpu.errors import SeriaError
from seria_gpu.models.agents.engine import start_engine
from seria_gpu.results.infections import MemoryTable

# Some days have enough infections to be booked alone, and others wait for more.
BUSY = {"population.size": 150_000, "days": 45, "disease.initial_share": 0.05}


class WatchedTable(MemoryTable):
    def __init__(self, room=np.inf):
        super().__init__()
        self.threads, self.room = set(), room

    def append(self, columns):
        self.threads.add(threading.current_thread())
        self.room -= len(columns["agent"])
        if self.room < 0:
            raise SeriaError("the disk is full")
        super().append(columns)


@pytest.mark.parametrize("threads", [1, 2])
def test_only_a_run_with_threads_to_spare_books_on_another(threads):
    table = WatchedTable()
    start_engine(load_scenario("ct", BUSY), CpuBackend(threads), table).run()
    others = table.threads - {threading.current_thread()}
    assert len(others) == threads - 1 and not any(each.is_alive() for each in others)


def test_the_books_are_the_same_on_either_thread(tmp_path):
    streamed = run(load_scenario("ct", BUSY), backend="cpu", threads=2, output=tmp_path / "a.h5")
    assert fingerprint(streamed) == fingerprint(simulate("ct", BUSY, threads=1))


@pytest.mark.parametrize("threads", [1, 2])
def test_a_failure_to_store_stops_the_run(threads):
    engine = start_engine(load_scenario("ct", BUSY), CpuBackend(threads), WatchedTable(10_000))
    with pytest.raises(SeriaError, match="disk is full"):
        engine.run()
    with pytest.raises(SeriaError, match="cannot go on"):
        engine.run()


def test_a_finished_run_is_freed_without_the_garbage_collector():
    gc.disable()
    try:
        engine = engine_after(12, None, AND_PLACES)
        parts = [weakref.ref(each) for each in (engine.world, engine.ledger, engine.places)]
        del engine
        assert [each() for each in parts] == [None] * 3
    finally:
        gc.enable()
