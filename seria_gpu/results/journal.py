"""Finished runs of an unfinished study. SQLite survives a kill at any moment; HDF5 does not."""

import fcntl
import sqlite3
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any
from weakref import WeakSet

from seria_gpu.errors import InputError, SeriaError, warn
from seria_gpu.results.entries import Entry, packed, unpacked
from seria_gpu.results.safe_file import replacing
from seria_gpu.results.seal import seal_of

__all__ = ["Entry", "Journal", "journal_path", "packed", "unpacked"]

FORMAT_VERSION = 2
_NO_ROOM = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
_NO_ACCESS = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM)
_INSERT = "INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?)"


class _Damaged(InputError):
    """The journal's bytes are not those that were written."""


class Journal:
    """Locked until it is closed. With no path, it is a file that vanishes with the process."""

    def __init__(self, path: Path | None, fingerprint: str, runs: int, restart: bool = False):
        self.path, self._fingerprint, self._runs = path, fingerprint, runs
        self._cursors: WeakSet[sqlite3.Cursor] = WeakSet()
        with self._explained():
            self._db = _connect(path)
        try:
            self._claim(restart)
        except BaseException:
            self._disconnect()
            raise

    def _claim(self, restart: bool) -> None:
        # A live study's lock is met before any damage is, so nothing in use is ever discarded.
        with suppress(*[_Damaged] * restart):
            self._lock()
        if restart or not self._is_of_this_study():
            if not restart and self.finished():
                raise InputError(
                    f"{self.path} holds runs of a different study: the scenario, its files, the "
                    "grid, the replicates or the version of seria_gpu have changed. Restore them "
                    "to resume, choose another output, or discard those runs with --restart."
                )
            self._rebuild(salvage=False)
        elif not self._is_sound():
            self._rebuild(salvage=True)
            warn(
                f"{self.path} was damaged. {self.finished():,} runs in it are intact and are kept; "
                "the others are run again."
            )

    def _lock(self) -> None:
        with self._explained(), self._db:
            # Without the first, SQLite reads nothing of a file that was cut short.
            self._db.execute("PRAGMA writable_schema = ON")
            self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
            self._db.execute("PRAGMA synchronous = NORMAL")
            self._db.execute("BEGIN EXCLUSIVE")
            if not self._db.execute("SELECT 1 FROM sqlite_master").fetchall():
                self._create_tables(self._db)

    def _create_tables(self, db: sqlite3.Connection) -> None:
        db.execute("CREATE TABLE study (format_version, fingerprint, output_seal)")
        db.execute(
            "CREATE TABLE runs (run INTEGER PRIMARY KEY, error, summary, drawn, arrays, crc)"
        )
        db.execute("INSERT INTO study VALUES (?, ?, NULL)", (FORMAT_VERSION, self._fingerprint))

    def _is_of_this_study(self) -> bool:
        stored = list(self._rows("SELECT format_version, fingerprint FROM study"))
        return stored == [(FORMAT_VERSION, self._fingerprint)]

    def _is_sound(self) -> bool:
        try:
            self._output_seal()
            rows = sum(1 for _ in self.entries())
            intact = list(self._rows("PRAGMA quick_check")) == [("ok",)]
            return intact and rows == self.finished() + self.failed()
        except _Damaged:
            return False

    def _rebuild(self, salvage: bool) -> None:
        """Puts a new file in this one's place: SQLite cannot safely write to a damaged one."""
        assert self.path
        with replacing(self.path, force=True) as scratch, self._explained():
            with closing(_connect(scratch)) as new, new:
                new.execute("PRAGMA journal_mode = OFF")
                self._create_tables(new)
                if salvage:
                    new.executemany(_INSERT, self._intact_rows())
                    with suppress(_Damaged):
                        new.execute("UPDATE study SET output_seal = ?", (self._output_seal(),))
            _rollback_path(self.path).unlink(missing_ok=True)
        self._disconnect()
        with self._explained():
            self._db = _connect(self.path)
        self._lock()

    def _intact_rows(self) -> Iterator[Any]:
        """Looks each run up, since a scan would end at the first bad page."""
        for run in range(self._runs):
            with suppress(_Damaged):
                for row in self._rows("SELECT * FROM runs WHERE run = ?", run):
                    if row[-1] == self._crc(row[:-1]):
                        yield row

    def _crc(self, entry: tuple[Any, ...]) -> int:
        *fields, arrays = entry
        crc = zlib.crc32(ascii((self._fingerprint, fields)).encode())
        return zlib.crc32(arrays, crc) if isinstance(arrays, bytes) else -1

    def _damage(self, sign: object) -> _Damaged:
        return _Damaged(
            f"{self.path or 'a temporary file'} is damaged ({sign}). Start afresh with --restart."
        )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, UnicodeDecodeError) as error:
            code, name = getattr(error, "sqlite_errorcode", 0) & 0xFF, self.path
            if code == sqlite3.SQLITE_BUSY:
                raise InputError(f"{name} is in use by another run. Wait for it.") from None
            if code in _NO_ROOM:
                raise SeriaError(
                    f"{name or 'a temporary file'} could not be written: {error}. Free some space "
                    f"{'' if name else 'or set TMPDIR, '}and run the command again."
                ) from None
            if code in _NO_ACCESS:
                raise InputError(
                    f"{name or 'a temporary file'} cannot be written: {error}. Choose an output "
                    "with a shorter name, or in a folder that you may write to."
                ) from None
            raise self._damage(error) from None

    def _rows(self, query: str, *values: Any) -> Iterator[Any]:
        with self._explained():
            cursor = self._db.execute(query, values)
            self._cursors.add(cursor)
            yield from iter(cursor.fetchone, None)

    def finished(self) -> int:
        return int(next(self._rows("SELECT count(*) FROM runs WHERE error IS NULL"))[0])

    def may_hold_runs(self) -> bool:
        try:
            return bool(self.finished())
        except SeriaError:
            return True

    def failed(self) -> int:
        return int(next(self._rows("SELECT count(*) FROM runs WHERE error IS NOT NULL"))[0])

    def has(self, run: int) -> bool:
        return any(self._rows("SELECT 1 FROM runs WHERE run = ? AND error IS NULL", run))

    def add(self, entries: list[Entry]) -> None:
        with self._explained(), self._db:
            self._db.executemany(_INSERT, [(*entry, self._crc(entry)) for entry in entries])

    def entries(self) -> Iterator[Entry]:
        for *fields, crc in self._rows("SELECT * FROM runs ORDER BY run"):
            if crc != self._crc(tuple(fields)):
                raise self._damage("a run's checksum does not match")
            yield Entry(*fields)

    def record_output(self, output: Path) -> None:
        with self._explained(), self._db:
            self._db.execute("UPDATE study SET output_seal = ?", (seal_of(output),))

    def wrote(self, output: Path) -> bool:
        """Whether that file is the one that this study left, to be completed."""
        seal = self._output_seal()
        return seal is not None and output.is_file() and seal_of(output) == seal

    def _output_seal(self) -> Any:
        return next(self._rows("SELECT output_seal FROM study"))[0]

    def close(self, keep: bool = True) -> None:
        if self.path and not keep:  # while it is still locked
            for file in (self.path, _rollback_path(self.path)):
                file.unlink(missing_ok=True)
        self._disconnect()

    def _disconnect(self) -> None:
        # A cursor that a traceback keeps alive would keep the lock too.
        for cursor in list(self._cursors):
            cursor.close()
        self._cursors.clear()
        self._db.close()


def journal_path(output: Path) -> Path:
    return output.with_name(output.name + ".journal")


def _rollback_path(path: Path) -> Path:
    return path.with_name(path.name + "-journal")


def _connect(path: Path | None) -> sqlite3.Connection:
    if path is None:
        return sqlite3.connect("")
    options = "" if _has_locks(path.parent) else "?nolock=1"
    return sqlite3.connect(path.resolve().as_uri() + options, timeout=2, uri=True)


def _has_locks(folder: Path) -> bool:
    """SQLite cannot be asked: it reports a lock that is not supported as one that is taken."""
    with suppress(OSError), tempfile.TemporaryFile(dir=folder, prefix=".") as probe:
        try:
            fcntl.lockf(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True
