"""Whether a study will fit, judged by its first runs."""

import logging
import os
import resource
import shutil
from pathlib import Path

from seria_gpu.backends.limits import free_address_space, free_memory
from seria_gpu.errors import InputError
from seria_gpu.results.entries import Entry, unpacked

log = logging.getLogger("seria_gpu")

_WORTH_CHECKING = 10**7
_WORTH_SAYING = 10**9
# Bytes on disk for each byte of a packed run. Sweeps of `sir` and `ct` gave 1.04 to 1.28 and 0.76
# to 1.2; these are near the low ends, so as not to refuse a study that would fit.
_IN_JOURNAL, _IN_RESULT = 1.1, 0.8
_ADVICE = "Use fewer points or replicates, or record less (output_step, days)"


def check_room(first: list[Entry], runs: int, left: int, output: Path | None) -> None:
    """Refuses a study of `runs` runs like these, `left` of them still to enter the journal."""
    sample = [run for run in first if not run.error]
    each = sum(len(run.summary) + len(run.drawn) + len(run.arrays) for run in sample) / len(sample)
    files = [_IN_JOURNAL * each * left, _IN_RESULT * each * runs * bool(output)]
    folder = output.absolute().parent if output else _temporary_folder()
    if sum(files) > _WORTH_CHECKING:
        needs = f"{runs:,} runs need about {_size(sum(files))} of disk in {folder}"
        elsewhere = "name an output on another disk with -o."
        free, limit = shutil.disk_usage(folder).free, resource.getrlimit(resource.RLIMIT_FSIZE)[0]
        if sum(files) > free:
            raise InputError(f"{needs}, and {_size(free)} is free. {_ADVICE}; or {elsewhere}")
        if limit != resource.RLIM_INFINITY and max(files) > limit:
            raise InputError(f"{needs}, and ulimit -f allows {_size(limit)} a file. {_ADVICE}.")
        if sum(files) > _WORTH_SAYING:
            log.info("%s, where %s is free.", needs, _size(free))
    if not output:
        _check_memory(sample, runs)


def _check_memory(sample: list[Entry], runs: int) -> None:
    # Every run is padded to the longest, as 64-bit floats.
    longest = unpacked(max((run.arrays for run in sample), key=len))
    needed = runs * sum(
        8 * variable.data.size
        for (group, name), variable in longest.items()
        if variable.dims != (name,) and name != "date" and group != "contacts"
    )
    if needed > _WORTH_CHECKING:
        needs = f"{runs:,} runs need about {_size(needed)} of memory"
        free = min(room for room in (free_memory(), free_address_space()) if room is not None)
        if needed > free:
            raise InputError(f"{needs}, and {_size(free)} is free. {_ADVICE}; or give an output.")
        if needed > _WORTH_SAYING:
            log.info("%s, and %s is free.", needs, _size(free))


def _temporary_folder() -> Path:
    """Where SQLite keeps a journal that has no name."""
    named = [os.environ.get(variable, "") for variable in ("SQLITE_TMPDIR", "TMPDIR")]
    folders = [*named, "/var/tmp", "/usr/tmp", "/tmp"]
    return Path(next((each for each in folders if os.access(each, os.W_OK | os.X_OK)), "."))


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.0f} MB"
