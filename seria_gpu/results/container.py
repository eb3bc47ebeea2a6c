"""What results and checkpoints share: a versioned HDF5 file, marked complete last."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from seria_gpu.errors import InputError
from seria_gpu.results.safe_file import ForgivingFile, replacing

RESULT = "seria_gpu result"
CHECKPOINT = "seria_gpu checkpoint"
FORMAT_VERSIONS = {RESULT: 1, CHECKPOINT: 1}
_ADVICE = {
    RESULT: "It is a result: use it with show, plot, report or export.",
    CHECKPOINT: "It is a checkpoint: continue it with `seria resume`.",
}


@contextmanager
def created(
    path: str | os.PathLike[str], force: bool, form: str
) -> Iterator[tuple[Any, ForgivingFile]]:
    import h5py

    with replacing(path, force) as scratch, ForgivingFile(scratch, "r+") as raw:
        # No chunk cache: chunks are written once, so it would only add a copy.
        file = h5py.File(raw, "w", track_order=True, rdcc_nbytes=0)
        try:
            file.attrs.update(format=form, format_version=FORMAT_VERSIONS[form])
            yield file, raw
            file.flush()
            raw.check()
            file.attrs["complete"] = 1
            file.close()
        except Exception:
            raw.check()  # a failed write explains whatever HDF5 made of it
            raise
        finally:
            with suppress(Exception):
                file.close()
        raw.check()


def opened(path: str | os.PathLike[str], form: str) -> Any:
    import h5py

    if not os.path.isfile(path):
        unfinished = os.path.exists(f"{os.fspath(path)}.journal")
        advice = "Run the same command again to finish it." if unfinished else "Check the path."
        raise InputError(f"there is no file {path}. {advice}")
    try:
        file = h5py.File(path, "r")
    except OSError as error:
        raise InputError(
            f"{path} is not a readable HDF5 file ({error}). Give a file written by seria, "
            "or run the scenario again."
        ) from None
    with damage_explained(path):
        found, version = str(file.attrs.get("format")), int(file.attrs.get("format_version", 0))
        complete = file.attrs.get("complete")
    if found != form:
        problem = f"is not a {form}. {_ADVICE.get(found, 'Give a file written by seria.')}"
    elif version > FORMAT_VERSIONS[form]:
        problem = f"has format version {version}, newer than this release reads. Upgrade seria_gpu."
    elif not complete:
        problem = "is incomplete: its run was stopped. Run the scenario again."
    else:
        return file
    file.close()
    raise InputError(f"{path} {problem}")


@contextmanager
def damage_explained(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore it, or run it again.") from None
