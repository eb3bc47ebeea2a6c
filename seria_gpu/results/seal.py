"""A checksum of a whole HDF5 file, after its end, where HDF5 does not look.

HDF5's own checksums pass a chunk of zeros and leave out its heaps, damage to which can hang it.
"""

import os
import struct
import zlib
from typing import BinaryIO

_MAGIC = b"seriaCRC"
_SEAL = struct.Struct("<8sQI")  # the magic, and the length and CRC-32 of all before it
_HDF5 = b"\x89HDF\r\n\x1a\n"
_END_AT = {0: 40, 1: 44, 2: 28, 3: 28}  # where each version of superblock gives the file's end
_BYTES_AT_ONCE = 1 << 20


def _seal_for(file: BinaryIO, length: int) -> bytes:
    file.seek(0)
    crc = 0
    for start in range(0, length, _BYTES_AT_ONCE):
        crc = zlib.crc32(file.read(min(_BYTES_AT_ONCE, length - start)), crc)
    return _SEAL.pack(_MAGIC, length, crc)


def add_seal(path: str | os.PathLike[str]) -> None:
    with open(path, "rb+") as file:
        file.write(_seal_for(file, file.seek(0, os.SEEK_END)))


def seal_of(path: str | os.PathLike[str]) -> bytes | None:
    """It tells one file from another, wherever they are copied."""
    with open(path, "rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - _SEAL.size, 0))
        seal = file.read()
    return seal if seal.startswith(_MAGIC) else None


def spare_bytes(path: str | os.PathLike[str]) -> int | None:
    """How many follow HDF5's end; None if the file does not begin as HDF5."""
    with open(path, "rb") as file:
        head, size = file.read(52), file.seek(0, os.SEEK_END)
    if len(head) < 52 or not head.startswith(_HDF5) or head[8] not in _END_AT:
        return None
    return size - struct.unpack_from("<Q", head, _END_AT[head[8]])[0]


def verify_seal(path: str | os.PathLike[str]) -> bool:
    """Whether the file has a seal. Raises ValueError if it shows damage."""
    seal, spare = seal_of(path), spare_bytes(path)
    if seal is None and spare != _SEAL.size:
        if spare is not None and spare < 0:
            raise ValueError("it is cut short, and so not a readable HDF5 file")
        return False
    with open(path, "rb") as file:
        if seal != _seal_for(file, max(file.seek(0, os.SEEK_END) - _SEAL.size, 0)):
            raise ValueError("its checksum does not match")
    return True
