"""How far some work has come: on a terminal, in a log or in a notebook."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Progress = Callable[[int, int], None]  # done, of how many
_SECONDS_BETWEEN_LINES, _SECONDS_BETWEEN_FRAMES = 30, 0.5


def no_progress(done: int, total: int) -> None:
    """For callers that show none."""


def _now_and_then(unit: str, seconds: float, show: Callable[[float, str], None]) -> Progress:
    first: tuple[float, int] | None = None
    shown_at = time.monotonic()

    def update(done: int, total: int) -> None:
        nonlocal first, shown_at
        now = time.monotonic()
        first = first or (now, done)
        if now - shown_at > seconds and done > first[1]:
            minutes, rest = divmod(int((now - first[0]) * (total - done) / (done - first[1])), 60)
            show(done / total, f"{done:,} of {total:,} {unit}, about {minutes}:{rest:02} left")
            shown_at = now

    return update


def _print_line(share: float, words: str) -> None:
    print(words, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(unit: str) -> Iterator[Progress]:
    """A bar on a terminal; elsewhere a line now and then."""
    if not sys.stderr.isatty():
        yield _now_and_then(unit, _SECONDS_BETWEEN_LINES, _print_line)
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn(unit),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
    )
    console = Console(stderr=True, soft_wrap=True, markup=False, highlight=False)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:

        def update(done: int, total: int) -> None:
            if not bar.task_ids:
                bar.add_task("", total=total, completed=done)
            bar.update(bar.task_ids[0], completed=done, total=total)

        yield update


@contextmanager
def _notebook_bar(unit: str) -> Iterator[Progress]:
    """Plain HTML, which needs no widgets. Quick work shows none, and it is gone at the end."""
    from IPython.display import HTML, display

    handle: Any = None

    def show(share: float, words: str) -> None:
        nonlocal handle
        bar = HTML(f'<progress value="{share:.3f}"></progress> {words}')
        if handle:
            handle.update(bar)
        else:
            handle = display(bar, display_id=True)

    try:
        yield _now_and_then(unit, _SECONDS_BETWEEN_FRAMES, show)
    finally:
        if handle:
            handle.update(HTML(""))


@contextmanager
def progress_if(wanted: bool | None, unit: str) -> Iterator[Progress]:
    """None asks for it only in a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    in_notebook = hasattr(shell, "kernel")
    if not (in_notebook if wanted is None else wanted):
        yield no_progress
        return
    with _notebook_bar(unit) if in_notebook else progress_bar(unit) as progress:
        yield progress
