"""Builds C++ with g++, into a cache that is keyed by content."""

import ctypes
import fcntl
import hashlib
import subprocess
from pathlib import Path

CACHE = Path(__file__).resolve().parents[2] / "build" / "mock_device"
_FLAGS = ["-std=c++17", "-shared", "-fPIC", "-fwrapv", "-ffp-contract=off", "-fno-strict-aliasing"]


def cached_path(content, suffix):
    CACHE.mkdir(parents=True, exist_ok=True)
    return CACHE / f"{hashlib.sha256(content).hexdigest()}{suffix}"


def library(code, *flags):
    command = ["g++", *_FLAGS, "-xc++", "-", "-xnone", *flags]
    path = cached_path(repr((command, code)).encode(), ".so")
    with path.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # a study's workers all want the same builds at once
        if not path.exists():
            partial = path.with_suffix(".partial")
            subprocess.run([*command, "-o", partial], input=code, text=True, check=True)
            partial.rename(path)
    return ctypes.CDLL(str(path))
