"""What results and checkpoints share: a versioned HDF5 file, marked complete and sealed last."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from seria_gpu.errors import InputError, warn
from seria_gpu.interrupts import uninterrupted
from seria_gpu.results.forgiving_file import ForgivingFile
from seria_gpu.results.safe_file import replacing
from seria_gpu.results.seal import add_seal, spare_bytes, verify_seal

RESULT = "seria_gpu result"
CHECKPOINT = "seria_gpu checkpoint"
FORMAT_VERSIONS = {RESULT: 3, CHECKPOINT: 3}
_FIRST_SEALED = 2
_ADVICE = {
    RESULT: "It is a result: use it with show, plot, report or export.",
    CHECKPOINT: "It is a checkpoint: continue it with `seria resume`.",
}


@contextmanager
def created(
    path: str | os.PathLike[str], force: bool, form: str
) -> Iterator[tuple[Any, ForgivingFile]]:
    import h5py

    with replacing(path, force) as scratch:
        with ForgivingFile(scratch) as raw, raw.keeping_interrupts():
            # No chunk cache: chunks are written once, so it would only add a copy.
            file = h5py.File(raw, "w", track_order=True, rdcc_nbytes=0)
            try:
                file.attrs.update(format=form, format_version=FORMAT_VERSIONS[form])
                yield file, raw
                file.flush()
                raw.check()
                file.attrs["complete"] = 1
            finally:
                with uninterrupted():
                    file.close()
        raw.check()
        add_seal(scratch)


def opened(path: str | os.PathLike[str], form: str, just_written: bool = False) -> Any:
    """Reads the whole file once to check its seal, unless this process has just made it."""
    if not os.path.isfile(path):
        unfinished = os.path.exists(f"{os.fspath(path)}.journal")
        advice = "Run the same command again to finish it." if unfinished else "Check the path."
        raise InputError(f"there is no file {path}. {advice}")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path} cannot be read: Permission denied. Ask its owner for access.")
    with damage_explained(path):
        sealed = just_written or verify_seal(path)
        file = _open_hdf5(path)
        try:
            _check_form(file, path, form, sealed)
        except BaseException:
            file.close()
            raise
    return file


def _open_hdf5(path: str | os.PathLike[str]) -> Any:
    import h5py

    try:
        # Locking comes first, since HDF5 refuses to open one file both ways in one process.
        with suppress(OSError):
            return h5py.File(path, "r")
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        raise InputError(
            f"{path} is damaged, or not a readable HDF5 file ({error}). Give a file written by "
            "seria, or run the scenario again."
        ) from None


def _check_form(file: Any, path: str | os.PathLike[str], form: str, sealed: bool) -> None:
    found, version = str(file.attrs.get("format")), int(file.attrs.get("format_version", 0))
    if found != form:
        advice = _ADVICE.get(found, "Give a file written by seria.")
        raise InputError(f"{path} is not a {form}. {advice}")
    if version > FORMAT_VERSIONS[form]:
        raise InputError(
            f"{path} has format version {version}, newer than this release reads. "
            "Upgrade seria_gpu."
        )
    if not file.attrs.get("complete"):
        raise InputError(f"{path} is incomplete: its run was stopped. Run the scenario again.")
    if version >= _FIRST_SEALED and not sealed:
        if spare_bytes(path):  # HDF5 leaves none when it rewrites a file
            raise ValueError("its checksum is missing")
        warn(
            f"{path} has lost its checksum, as when another program edits it, so it cannot be "
            "checked for damage or changes."
        )


@contextmanager
def damage_explained(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore it, or run it again.") from None
