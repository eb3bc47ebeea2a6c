"""A posterior carries its scenario and files, so that it can be continued anywhere."""

import base64
import os
import tomllib
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from seria_gpu.errors import InputError
from seria_gpu.results.contents import Group, Variable
from seria_gpu.results.reading import open_result
from seria_gpu.results.result import Result
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.files import Files
from seria_gpu.scenario.scenario import as_plain

_SCENARIO = ""  # its name among the files


def as_toml(scenario: Scenario) -> str:
    """As it was written, so that what it leaves to presets can still be changed."""
    import tomli_w

    return tomli_w.dumps(as_plain(scenario.written))


def inputs_group(scenario: Scenario) -> Group:
    files = {_SCENARIO: as_toml(scenario).encode()} | scenario.fetch_files()
    packed = [base64.b64encode(zlib.compress(data)).decode() for data in files.values()]
    columns = {"name": list(files), "content": packed}
    return Group({name: Variable(("file",), np.array(v, object)) for name, v in columns.items()})


def _files_of(fit: Result) -> dict[str, bytes]:
    pairs = zip(fit["inputs"]["name"].tolist(), fit["inputs"]["content"].tolist(), strict=True)
    return {name: zlib.decompress(base64.b64decode(content)) for name, content in pairs}


def doubts_of(fit: Result, name: object) -> list[str]:
    """What whoever uses this posterior must be told."""
    if fit.kind != "posterior":
        raise InputError(
            f"{name} is a {fit.kind}, not a posterior. Give a file from `seria calibrate "
            f"--posterior`. For its scenario, use `seria show {name} --scenario > base.toml`."
        )
    verdict = fit.summary["verdict"]
    return [f"the fit of {name} is {verdict}: {each}" for each in fit.summary["problems"][:1]]


def fitted_scenario(fit: Result) -> Scenario:
    """With its priors and data."""
    files = _files_of(fit)
    return Scenario(
        fit.name, tomllib.loads(files.pop(_SCENARIO).decode()), Files(Path.cwd(), files)
    )


def posterior_keys(path: str | os.PathLike[str]) -> tuple[dict[str, Any], Files]:
    """Those of the scenario whose replicates are the draws, and the files that it may name."""
    with open_result(path) as fit:
        doubts = doubts_of(fit, path)
        files = {name: data for name, data in _files_of(fit).items() if name != _SCENARIO}
        return tomllib.loads(fit.scenario), Files(Path.cwd(), files, doubts=doubts)
