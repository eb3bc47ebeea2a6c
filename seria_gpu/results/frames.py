"""A group of a result for pandas or xarray, with real dates and with words for codes."""

from typing import TYPE_CHECKING, Any

import numpy as np

from seria_gpu.errors import InputError
from seria_gpu.results.contents import Group
from seria_gpu.results.export import tidy_columns

if TYPE_CHECKING:
    import pandas
    import xarray

_DATES = ("date", "reference_date", "target_end_date")
_SINCE = "days since "


def _values(name: str, values: np.ndarray, units: str) -> np.ndarray:
    if units.startswith(_SINCE):
        return np.datetime64(units.removeprefix(_SINCE), "s") + values.astype("m8[D]")
    if values.dtype.kind not in "OSU":
        # The file's narrow integers would overflow in arithmetic, and say nothing.
        return values.astype(np.int64) if values.dtype.kind in "iu" else values
    values = values.astype(str)
    if name not in _DATES:
        return values
    has_dates = name == "date" or any("-" in each[1:] for each in np.unique(values))
    return values.astype("M8[D]").astype("M8[s]") if has_dates else values.astype(float)


def as_frame(group: Group) -> "pandas.DataFrame":
    import pandas

    dims, shape, variables = tidy_columns(group)
    columns: dict[str, Any] = {}
    for name, variable in variables.items():
        own = [n if dim in variable.dims else 1 for dim, n in zip(dims, shape, strict=True)]
        values = _values(name, np.asarray(variable.data[...]), variable.units)
        values = np.broadcast_to(values.reshape(own), shape).ravel()
        labels = variable.labels
        columns[name] = pandas.Categorical.from_codes(values, labels) if labels else values
    frame = pandas.DataFrame(columns)
    frame.attrs["units"] = {name: each.units for name, each in variables.items() if each.units}
    return frame


def as_dataset(group: Group) -> "xarray.Dataset":
    try:
        import xarray
    except ImportError:
        raise InputError("to_xarray needs xarray: pip install xarray.") from None

    arrays = {}
    for name, variable in group.variables.items():
        values = _values(name, np.asarray(variable.data[...]), variable.units)
        values = np.array(variable.labels)[values] if variable.labels else values
        has_units = variable.units and not variable.units.startswith(_SINCE)
        arrays[name] = variable.dims, values, {"unit": variable.units} if has_units else {}
    dataset = xarray.Dataset(arrays)
    if "date" not in dataset:
        return dataset
    dataset, dates = dataset.set_coords("date"), arrays["date"][1]
    is_axis = len(np.unique(dates)) == len(dates) and not np.isnat(dates).any()
    return dataset.set_xindex("date") if is_axis else dataset
