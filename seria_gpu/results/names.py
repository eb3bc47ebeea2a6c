"""Names that an output should not have: an input's, or one that promises another format."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from seria_gpu.errors import InputError, warn
from seria_gpu.scenario import Scenario, presets

_ENDINGS = {
    "HDF5": "h5 hdf5 hdf nc",
    "CSV": "csv txt",
    "HTML": "html htm",
    "table": "tsv xlsx xls ods parquet feather dta rds npy npz pkl mat",
    "picture": "png svg pdf jpg jpeg gif eps tif tiff",
    "JSON": "json",
    "TOML": "toml",
    "other": "md docx pptx xml yaml yml zip gz bz2 xz db sqlite",
}
_HOW_TO_GET = {
    "CSV": " For CSV, run `seria export` on a result.",
    "table": " `seria export` writes a result's tables, as CSV only.",
    "HTML": " For a page, run `seria report` on a result.",
    "picture": " For PNG, SVG or PDF, run `seria plot` on a result.",
    "JSON": " For JSON, use --json, which prints it.",
    "TOML": " For a result's scenario, run `seria show --scenario`.",
}


def warn_of_ending(target: str | os.PathLike[str], written: str) -> None:
    """`written` is the format that the file will have: HDF5, CSV or HTML."""
    ending = Path(target).suffix[1:].lower()
    for promised, endings in _ENDINGS.items():
        if promised != written and ending in endings.split():
            warn(
                f"{target} will hold {written}, whatever its ending: name it "
                f".{_ENDINGS[written].split()[0]}.{_HOW_TO_GET.get(promised, '')}"
            )


def inputs_of(scenarios: Iterable[Scenario]) -> dict[Path, str]:
    """The places that scenarios may have been read from, and what each is."""
    inputs = dict.fromkeys(presets.FOLDER.glob("*.csv"), "a preset's table")
    for scenario in scenarios:
        files, own = scenario.files, Path(scenario.name)
        scenario.fetch_files()
        inputs |= {files.path(name): f"a data file of {own}" for name in files.contents}
        # A shipped scenario is named without its ending, and a checkpoint's has lost its folder.
        for path in (files.folder / own.name, files.folder / f"{own}.toml", own.absolute()):
            inputs[path] = "the scenario itself"
    return inputs


def refuse_if_among(target: str | os.PathLike[str] | None, inputs: dict[Path, str]) -> None:
    for path, what in inputs.items():
        same = False
        with suppress(OSError, ValueError):  # one of them is not there
            same = target is not None and path.samefile(target)
        if same:
            raise InputError(f"{target} is {what}, which would be lost. Choose another name.")


def refuse_inputs_as_output(
    target: str | os.PathLike[str] | None, scenarios: Iterable[Scenario]
) -> None:
    """Refuses a scenario's own file and its data files, by any link, whatever --force says."""
    refuse_if_among(target, inputs_of(scenarios))
