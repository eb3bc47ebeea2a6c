"""Files that appear whole or not at all."""

import io
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from seria_gpu.errors import InputError, SeriaError


def check_target(path: Path, force: bool) -> None:
    try:
        exists, is_file, has_folder = os.path.lexists(path), path.is_file(), path.parent.is_dir()
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    if exists and not is_file:
        raise InputError(f"{path} is not a regular file. Give the name of a file.")
    if exists and not force:
        raise InputError(f"{path} exists. Choose another name, or replace it with --force.")
    if not has_folder:
        raise InputError(f"the folder {path.parent} does not exist. Create it first.")


def write_failure(path: Path, error: OSError) -> SeriaError:
    return SeriaError(
        f"{path} could not be written: {error.strerror or error}. Free some space or choose "
        "another place; any earlier file of that name is intact."
    )


@contextmanager
def replacing(target: str | os.PathLike[str], force: bool) -> Iterator[Path]:
    """A scratch file beside the target, which takes its place if the block ends well."""
    path = Path(target)
    check_target(path, force)
    real = Path(os.path.realpath(path))
    scratch = real.with_name(f".{real.name[:200]}.{secrets.token_hex(4)}.partial")
    try:
        scratch.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another.") from None
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        check_target(path, force)  # another run may have finished meanwhile
        os.replace(scratch, real)
    except OSError as error:
        raise write_failure(path, error) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


class ForgivingFile(io.FileIO):
    """Keeps write errors from HDF5, which cannot recover from them, until `check` is called."""

    failure: BaseException | None = None

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        try:
            done = 0
            while done < len(view) and self.failure is None:
                done += super().write(view[done:])
        except BaseException as error:  # Ctrl-C too
            self.failure = error
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0

    def check(self) -> None:
        if self.failure:
            raise self.failure
