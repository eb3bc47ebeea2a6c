"""A result, as users hold it."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from seria_gpu.errors import InputError, listed, suggest
from seria_gpu.results.contents import Contents, Group, Variable
from seria_gpu.results.export import main_table
from seria_gpu.results.frames import as_dataset, as_frame
from seria_gpu.results.names import inputs_of, refuse_if_among, warn_of_ending
from seria_gpu.results.writing import ResultFile
from seria_gpu.scenario import Scenario

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["Group", "Result", "Variable"]


def _hold_nothing() -> None:
    """A result in memory has no file to close."""


@dataclass(repr=False)
class Result(Contents):
    """What a run, a study, a fit or a forecast has found.

    Attributes:
        summary: The figures, as `--json` prints them.
        groups: The tables by name. `result["by_age"]` is one, and maps names to NumPy arrays.
        kind: `run`, `ensemble`, `sweep`, `comparison`, `sensitivity`, `posterior` or `forecast`.
        model: `agents`, `compartments` or `school`.
        name: The scenario's name.
        scenario: Its keys, as TOML.
        seed: Its seed.
        version: The version of `seria_gpu` that made it.

    Example:
        ```python
        result = seria_gpu.run("no-app")
        print(result.summary["final_size"], result.series["I"].max())
        ```
    """

    release: Callable[[], None] = field(default=_hold_nothing, repr=False)
    _inputs: dict[Path, str] = field(default_factory=dict, repr=False, compare=False)

    def __getitem__(self, group: str) -> Group:
        if group not in self.groups:
            raise InputError(f"this result has no table {group!r}. {suggest(group, self.groups)}")
        return self.groups[group]

    def __repr__(self) -> str:
        runs = self.summary.get("runs") if self.kind != "run" else None
        count = f", {runs:,} runs" if runs else ""
        return f"<Result of {self.name} ({self.kind}{count}): {listed(self.groups, 6)}>"

    def _repr_html_(self) -> str:
        from seria_gpu.plots.report import notebook_html

        return notebook_html(self)

    @property
    def series(self) -> Group:
        """The table of daily series."""
        return self["series"]

    def _table(self, group: str | None) -> Group:
        return self[group or ("series" if "series" in self.groups else main_table(self))]

    def to_pandas(self, group: str | None = None) -> "pandas.DataFrame":
        """A table as a tidy DataFrame, with real dates and with words for codes.

        Args:
            group: One of `groups`. By default `series`, or else the main table of this kind.

        Example:
            ```python
            infections = seria_gpu.run("no-app").to_pandas("infections")
            print(infections["setting"].value_counts())
            ```
        """
        return as_frame(self._table(group))

    def to_xarray(self, group: str | None = None) -> "xarray.Dataset":
        """A table as a Dataset with labelled axes. It needs xarray.

        Args:
            group: As in `to_pandas`.

        Example:
            ```python
            series = seria_gpu.run("seir", replicates=1).to_xarray()
            print(series["I"].sel(day=30).item())
            ```
        """
        return as_dataset(self._table(group))

    def plot(
        self,
        series: str | Sequence[str] | None = None,
        ax: "Axes | Sequence[Axes] | None" = None,
        *,
        panels: str | Sequence[str] | None = None,
        metric: str | None = None,
    ) -> "Figure":
        """Draws the result, and returns the Matplotlib figure.

        Args:
            series: Draw only these series.
            ax: Draw on these axes: one for everything, or one for each series or panel.
            panels: Draw only the panels whose titles hold these words.
            metric: The summary figure that a sweep or a comparison shows.

        Example:
            ```python
            result = seria_gpu.run("no-app")
            result.plot(["new_infections", "diagnoses"]).savefig("curves.png")
            ```
        """
        from seria_gpu.plots.choosing import chosen_figure

        return chosen_figure(self, series, ax, panels, metric)

    def save(self, path: str | os.PathLike[str], force: bool = False) -> None:
        """Writes the result as HDF5, for `open_result` and the commands.

        Args:
            path: The file.
            force: Replace it if it exists.

        Example:
            ```python
            seria_gpu.run("seir").save("seir.h5")
            ```
        """
        refuse_if_among(path, self._inputs)
        warn_of_ending(path, "HDF5")
        with ResultFile(path, force) as file:
            file.finish(self)

    def close(self) -> None:
        """Lets go of the file, if the result has one. The end of a `with` block does so too."""
        self.release()

    def __enter__(self) -> "Result":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def guarding_inputs(result: Result, scenarios: Iterable[Scenario]) -> Result:
    """The result, whose `save` refuses the files that it came from."""
    return replace(result, _inputs=inputs_of(scenarios))
