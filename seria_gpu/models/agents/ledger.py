"""The host's books: the digest, the daily calendar and the infection table."""

import hashlib
import weakref
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from seria_gpu.backends import Array, Backend, CpuBackend, structs
from seria_gpu.backends.layout import C, dtype
from seria_gpu.errors import SeriaError
from seria_gpu.models.agents.splits import Splits
from seria_gpu.results.infections import Columns, InfectionTable, columns_of

MAX_ROWS = 2**31 - 1
_ROWS_AT_ONCE = 16_384  # stays in cache from booking to hashing to storing
_WORTH_BOOKING = 4096  # records; fewer wait for more, since each booking has its overhead
_MOST_WAITING = 8


class _Held:
    """Copies of records that wait to be booked."""

    def __init__(self, struct: str) -> None:
        self.count, self._dtype = 0, dtype(struct)
        self._parts: list[bytes] = []

    def add(self, records: Array) -> None:
        self._parts.append(records.tobytes())
        self.count += len(records)

    def take(self) -> Array:
        parts, self._parts, self.count = self._parts, [], 0
        return np.frombuffer(b"".join(parts), self._dtype)


class Ledger:
    """It lags, and with a thread to spare books a day while the next runs: `wait` to read it."""

    def __init__(self, backend: Backend, splits: Splits, table: InfectionTable | None) -> None:
        self.table, self.rows, self.splits, regions = table, 0, splits, splits.fields.regions
        self._where_caught: Callable[[], Callable[[Columns], Columns] | None] = lambda: None
        self._has_variants = splits.fields.variants > 1
        if table and self._has_variants:
            table.add_column("variant", "u1")
        # Far-off days cost no memory until something is booked on them.
        self.calendar = np.zeros((C.NEVER, regions, C.CALENDAR_COLUMNS), np.int64)
        self.cohort_end = np.zeros((C.NEVER, regions), np.uint32)
        self.by_age = np.zeros((C.AGES, C.AGE_COLUMNS), np.int64)
        self.by_bands = np.zeros((C.BANDS, C.BANDS), np.int64)
        self._host, self._hash = CpuBackend(1), hashlib.sha256()
        self._overlaps = not isinstance(backend, CpuBackend) or backend.threads > 1
        self._rows_held, self._events_held = _Held("Row"), _Held("Event")
        self._thread: ThreadPoolExecutor | None = None
        self._waiting: deque[Future[None]] = deque()
        self._digested = np.empty((_ROWS_AT_ONCE, 4), "<u4")
        self.fields = structs.Ledger(
            regions=regions,
            calendar=self.calendar.ctypes.data,
            cohort_end=self.cohort_end.ctypes.data,
            by_age=self.by_age.ctypes.data,
            by_bands=self.by_bands.ctypes.data,
            splits=self.splits.fields,
            digested=self._digested.ctypes.data,
        )

    def add_places(self, kinds: int, where_caught: Callable[[Columns], Columns]) -> None:
        """Books infections by setting, and gives the table the columns of `where_caught`."""
        self.fields.settings = C.FIRST_PLACE + kinds
        self._where_caught = weakref.WeakMethod(where_caught)  # its owner holds the ledger
        self.by_setting = np.zeros((C.NEVER, self.fields.regions, self.fields.settings), np.int64)
        self.fields.by_setting = self.by_setting.ctypes.data
        if self.table:
            for name in ("group", "unit"):
                self.table.add_column(name, "i4")

    def digest(self) -> str:
        return self._hash.hexdigest()

    def reserve_rows(self, count: int) -> int:
        """The number of the first of the next rows."""
        if self.rows + count > MAX_ROWS:
            raise SeriaError(f"the run passed {MAX_ROWS:,} infections. Shorten or shrink it.")
        self.rows += count
        return self.rows - count

    def book_infections(self, rows: Array) -> None:
        self._hold(self._rows_held, rows, self._book_infections)

    def book_events(self, events: Array) -> None:
        self._hold(self._events_held, events, self._book_events)

    def _hold(self, held: _Held, records: Array, book: Callable[[Array], None]) -> None:
        if not held.count and len(records) >= _WORTH_BOOKING and not self._overlaps:
            return book(records)
        held.add(records)
        if held.count >= _WORTH_BOOKING:
            self._in_turn(book, held.take())

    def _in_turn(self, book: Callable[[Array], None], records: Array) -> None:
        waiting = self._waiting
        while waiting and (waiting[0].done() or len(waiting) >= _MOST_WAITING):
            waiting.popleft().result()
        if self._overlaps:
            self._thread = self._thread or ThreadPoolExecutor(1)
            try:
                return waiting.append(self._thread.submit(book, records))
            except RuntimeError:  # no thread is to be had
                self._thread, self._overlaps = None, False
        book(records)

    def wait(self) -> None:
        """Until the books are up to date. Raises what went wrong with them."""
        if self._thread:
            self._thread.shutdown()
            self._thread = None
        while self._waiting:
            self._waiting.popleft().result()
        self._book_infections(self._rows_held.take())
        self._book_events(self._events_held.take())

    def _book_infections(self, rows: Array) -> None:
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            block = rows[start : start + _ROWS_AT_ONCE]
            self.fields.rows = block.ctypes.data
            self._host.launch("book_infections", self.fields, len(block))
            self._hash.update(self._digested[: len(block)].data)
            if self.table:
                columns = columns_of(block, self._has_variants)
                where_caught = self._where_caught()
                self.table.append(columns | where_caught(columns) if where_caught else columns)

    def _book_events(self, events: Array) -> None:
        self.fields.events = events.ctypes.data
        self._host.launch("book_events", self.fields, len(events))

    def state(self) -> dict[str, Array]:
        booked_days = np.flatnonzero(self.calendar.any(axis=(1, 2))).max(initial=0) + 1
        calendar = self.calendar[:booked_days]
        return {"calendar": calendar, "by_age": self.by_age, "by_bands": self.by_bands}

    def restore(self, state: Mapping[str, Array]) -> None:
        self.calendar[: len(state["calendar"])] = state["calendar"]
        self.by_age[:], self.by_bands[:] = state["by_age"], state["by_bands"]

    def recall(self, block: Columns) -> None:
        """Takes back rows from a checkpoint, whose calendar already counts them."""
        self.reserve_rows(len(block["agent"]))
        end = block["hour"] + block["latency_hours"] + block["infectious_hours"]
        np.maximum.at(
            self.cohort_end, (block["hour"] // C.HOURS, block["region"]), end.astype("u4")
        )
        fields = [block[name].astype("<u4") for name in ("agent", "infector", "hour", "setting")]
        if self._has_variants:
            fields[-1] |= block["variant"].astype("<u4") << 8
        self._hash.update(np.stack(fields, axis=1).data)
        if self.table:
            self.table.append(block)
