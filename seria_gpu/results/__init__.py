"""Results, and the HDF5 format that only this package knows."""

from seria_gpu.results.contents import Group, Variable
from seria_gpu.results.reading import open_result
from seria_gpu.results.result import Result

__all__ = ["Group", "Result", "Variable", "open_result"]
