"""Release 1's promises. docs/upgrading.md lists the results that were corrected since."""

import json

import pytest
import released
from helpers import ROOT

RECORD = json.loads((ROOT / "tests" / "data" / "release-1.json").read_text())
# Release 1 read "auto" as a percentile, which a scenario can still ask for.
AS_IT_WAS = {"rcp": {"prevention.auto_quantile": 0.95}}


@pytest.mark.parametrize("run", RECORD["digests"])
def test_its_digests_hold(run):
    assert released.digest_of(run, AS_IT_WAS.get(run, {})) == RECORD["digests"][run]


@pytest.mark.parametrize("part", RECORD["surface"])
def test_its_names_flags_and_fields_remain(part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    today = getattr(released, part)()
    for where, promised in RECORD["surface"][part].items():
        assert set(promised) - set(today[where]) == set(), where
