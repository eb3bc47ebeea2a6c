"""Files that appear whole or not at all."""

import errno
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from seria_gpu.errors import InputError, SeriaError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, None)


def check_target(path: Path, force: bool) -> None:
    """Refuses, before any work is done, a place that cannot or must not be written."""
    try:
        _check_name(path, force)
        # Only trying tells: access() does not know of a network file system's rules.
        tempfile.TemporaryFile(dir=Path(os.path.realpath(path)).parent, prefix=".").close()
    except OSError as error:
        raise write_failure(path, error) from None


def _check_name(path: Path, force: bool) -> None:
    exists, is_file = os.path.lexists(path), path.is_file()
    if exists and not is_file:
        raise InputError(f"{path} is not a regular file. Give the name of a file.")
    if exists and not force:
        raise InputError(f"{path} exists. Choose another name, or replace it with --force.")
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist. Create it first.")


def write_failure(path: Path, error: OSError) -> SeriaError:
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        return InputError(
            f"{path} cannot be written: {error.strerror}. Choose a folder that you may write to."
        )
    if error.errno in (errno.ENAMETOOLONG, errno.ENOENT, errno.EINVAL, errno.ELOOP):
        return InputError(f"{path} cannot be written: {error.strerror}. Choose another name.")
    advice = "Free some space or choose" if error.errno in _NO_ROOM else "Choose"
    return SeriaError(
        f"{path} could not be written: {error.strerror or error}. {advice} another place; "
        "any earlier file of that name is intact."
    )


@contextmanager
def replacing(target: str | os.PathLike[str], force: bool) -> Iterator[Path]:
    """A scratch file beside the target, which takes its place if the block ends well."""
    path = Path(target)
    check_target(path, force)
    real = Path(os.path.realpath(path))
    stem = os.fsencode(real.name)[:200].decode(errors="ignore")
    scratch = real.with_name(f".{stem}.{secrets.token_hex(4)}.partial")
    try:
        scratch.touch(exist_ok=False)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        _check_name(path, force)  # another run may have finished meanwhile
        os.replace(scratch, real)
    except SeriaError:
        raise
    except Exception as error:
        # A library that tidies up after a failed write may raise something else, as PDFs do.
        cause: BaseException | None = error
        while cause and not isinstance(cause, OSError):
            cause = cause.__context__
        if isinstance(cause, OSError) and (cause is error or cause.errno in _NO_ROOM):
            raise write_failure(path, cause) from None
        raise
    finally:
        with suppress(OSError):
            scratch.unlink()
