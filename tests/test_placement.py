"""What `auto` chooses. No GPU is needed to ask."""

import logging

import pytest
from hypothesis import given
from hypothesis import strategies as st

from seria_gpu import load_scenario, run
from seria_gpu.backends import CpuBackend
from seria_gpu.backends.cards import Card
from seria_gpu.experiments import benchmark, dispatch, placement


def agents(name, size):
    return load_scenario(name, {"population.size": size, "days": 365})


@pytest.mark.parametrize(
    ("name", "size", "sets", "threads", "wanted"),
    [
        ("ct-cp", 100_000, 1, 1, False),
        ("ct-cp", 1_000_000, 1, 1, True),
        ("ct-cp", 1_000_000, 1, 8, False),
        ("no-app", 40_000_000, 1, 8, True),
        ("seir", None, 512, 1, False),
        ("seir", None, 100_000, 1, True),
        ("school-covid", None, 1, 1, False),
    ],
)
def test_auto_looks_for_a_gpu_only_for_large_work(monkeypatch, name, size, sets, threads, wanted):
    monkeypatch.setattr(placement, "open_backend", lambda *_: "looked")
    scenario = agents(name, size) if size else load_scenario(name)
    assert (placement.backend_for([scenario] * sets, "auto", threads) == "looked") == wanted


def test_a_small_study_says_nothing_of_gpus(caplog):
    with caplog.at_level(logging.INFO, "seria_gpu"):
        run(load_scenario("no-app", {"population.size": 1000, "days": 5}), replicates=3)
    assert "GPU" not in caplog.text


def workers(scenario, runs, backend="auto", count=None):
    cards = [Card(device, "card", 80, 2**34) for device in range(2)]
    resources = dispatch.Resources(backend, workers=count)
    cpu = CpuBackend(8)
    cpu.free_bytes = lambda: 10**12
    return [
        each.device for each in dispatch._local_workers([scenario], runs, resources, cards, cpu)
    ]


def test_a_long_study_gets_every_gpu_and_every_other_core():
    scenario = agents("ct-cp", 100_000)
    assert placement.gpu_helps([scenario], 8400, 8)
    assert workers(scenario, 8400) == [0, 1, *[None] * 6]
    assert workers(scenario, 8400, count=3) == [0, 1, None]
    assert workers(scenario, 8400, "cuda") == [0, 1]
    assert workers(scenario, 8400, "cuda", 3) == [0, 1, 0]


def test_gpus_do_not_wait_for_a_core_with_one_of_a_few_huge_runs():
    assert workers(agents("ct-cp", 40_000_000), 8) == [0, 1]


def test_a_gpu_is_left_out_of_a_study_that_it_would_slow():
    assert not placement.gpu_helps([agents("no-app", 1000)], 10**6, 8)
    assert not placement.gpu_helps([agents("ct-cp", 100_000)], 8, 8)
    assert not placement.gpu_helps([load_scenario("seir")] * 512, 2000, 8)


@given(st.floats(0.01, 10), st.floats(0.01, 0.99))
def test_bench_finds_where_two_straight_lines_cross(overhead, share):
    sizes, slope = [10**4, 10**5, 10**6], 1e-6
    rows = [
        {"strategy": "ct", "agents": size, "backend": backend, "seconds": seconds}
        for size in sizes
        for backend, seconds in (("cpu", slope * size), ("cuda", overhead + share * slope * size))
    ]
    crossing = overhead / (slope * (1 - share))
    expected = None if crossing >= sizes[-1] else pytest.approx(max(crossing, sizes[0]), abs=1)
    assert benchmark.gpu_wins_from(rows) == {"ct": expected}
    assert benchmark.gpu_wins_from(rows[::2]) == {}
