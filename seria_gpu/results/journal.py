"""Finished runs of an unfinished study. SQLite survives a kill at any moment; HDF5 does not."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seria_gpu.errors import InputError, SeriaError
from seria_gpu.results.contents import Group, Variable

FORMAT_VERSION = 1


class Entry(NamedTuple):
    """A run as it travels from a worker to the journal."""

    run: int
    error: str | None
    summary: str = "{}"  # JSON, as is `drawn`
    drawn: str = "{}"
    arrays: bytes = b""


def packed(groups: dict[str, Group]) -> bytes:
    header, data = [], []
    for group_name, group in groups.items():
        for name, variable in group.variables.items():
            values = np.ascontiguousarray(variable.data)
            header.append(
                [group_name, name, variable.dims, variable.units, values.dtype.str, values.shape]
            )
            data.append(values.tobytes())
    return zlib.compress(b"".join([json.dumps(header).encode(), b"\n", *data]), 1)


def unpacked(arrays: bytes) -> dict[tuple[str, str], Variable]:
    if not arrays:
        return {}
    header, _, data = zlib.decompress(arrays).partition(b"\n")
    variables, offset = {}, 0
    for group, name, dims, units, kind, shape in json.loads(header):
        values = np.ndarray(shape, kind, data, offset)
        variables[group, name] = Variable(tuple(dims), values, units)
        offset += values.nbytes
    return variables


class Journal:
    """With no path, it is a temporary file that vanishes with the process."""

    def __init__(self, path: Path | None, fingerprint: str) -> None:
        self.path = path
        with self._explained():
            self._db = sqlite3.connect(path or "", timeout=2)
            try:
                self._claim(fingerprint)
            except BaseException:
                self._db.close()
                raise

    def _claim(self, fingerprint: str) -> None:
        self._db.executescript("""
            PRAGMA locking_mode = EXCLUSIVE;
            PRAGMA synchronous = NORMAL;
            BEGIN EXCLUSIVE;
            CREATE TABLE IF NOT EXISTS study (format_version, fingerprint);
            CREATE TABLE IF NOT EXISTS runs
                (run INTEGER PRIMARY KEY, error, summary, drawn, arrays);
            COMMIT;
        """)
        stored = self._db.execute("SELECT * FROM study").fetchone()
        if stored != (FORMAT_VERSION, fingerprint):
            if self.finished():
                raise InputError(
                    f"{self.path} holds runs of a different study: the scenario, its files, the "
                    "grid, the replicates or the version of seria_gpu have changed. Restore them "
                    "to resume, choose another output, or discard those runs with --restart."
                )
            with self._db:
                self._db.execute("DELETE FROM study")
                self._db.execute("DELETE FROM runs")
                self._db.execute("INSERT INTO study VALUES (?, ?)", (FORMAT_VERSION, fingerprint))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if "locked" in str(error):
                raise InputError(f"{self.path} is in use by another run. Wait for it.") from None
            raise SeriaError(
                f"{self.path or 'a temporary file'} cannot be used: {error}. Free some space and "
                "run the command again, or start afresh with --restart."
            ) from None

    def _rows(self, query: str, *values: Any) -> Iterator[Any]:
        with self._explained():
            yield from self._db.execute(query, values)

    def finished(self) -> int:
        return int(next(self._rows("SELECT count(*) FROM runs WHERE error IS NULL"))[0])

    def failed(self) -> int:
        return int(next(self._rows("SELECT count(*) FROM runs WHERE error IS NOT NULL"))[0])

    def has(self, run: int) -> bool:
        return any(self._rows("SELECT 1 FROM runs WHERE run = ? AND error IS NULL", run))

    def add(self, entries: list[Entry]) -> None:
        with self._explained(), self._db:
            self._db.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?)", entries)

    def entries(self) -> Iterator[Entry]:
        return (Entry(*row) for row in self._rows("SELECT * FROM runs ORDER BY run"))

    def close(self) -> None:
        self._db.close()


def journal_path(output: Path) -> Path:
    return output.with_name(output.name + ".journal")


def discard(path: Path) -> None:
    for file in (path, path.with_name(path.name + "-journal")):
        file.unlink(missing_ok=True)
