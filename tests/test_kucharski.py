"""Isolation and tracing beside Kucharski et al. 2020. See docs/validation-peers.md."""

import importlib

import pytest
from helpers import ROOT


@pytest.mark.validation
def test_reductions_in_r_are_near_the_published_ones(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "bench")
    study = importlib.import_module("against_kucharski")
    found = {name: r.mean() for name, r in study.reproduction_numbers(study.SEEDS).items()}
    assert found["No measures"] == pytest.approx(2.6, abs=0.1)
    for name, (_, published, _) in study.STRATEGIES.items():
        reduction = 1 - found[name] / found["No measures"]
        # The known differences lower our reductions, by up to 4 points; the noise is about 1.
        assert published - 0.05 < reduction < published + 0.02, name
    in_order = list(found.values())[:6]
    assert in_order == sorted(in_order, reverse=True)
