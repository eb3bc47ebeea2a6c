import json
import os
import platform
import shlex
import sys

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from seria_gpu.backends.cuda import CudaUnavailable, device_count
from seria_gpu.cli import app

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


class Cli:
    """Runs `seria` in this process, in the test's own folder."""

    def __call__(self, command, status=0):
        done = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
        assert done.exit_code == status, done.stderr
        assert "Traceback" not in done.stderr and "unexpected" not in done.stderr
        return done

    def json(self, command):
        return json.loads(self(command + " --json").stdout)

    def refusal(self, command):
        return self(command, status=2).stderr


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Cli()


@pytest.fixture(scope="session")
def has_gpu():
    try:
        return device_count() > 0
    except CudaUnavailable:
        return False


@pytest.fixture(scope="session")
def needs_cuda_toolchain():
    """The test extra installs CuPy on x86-64 Linux only. CI never skips."""
    if not os.environ.get("CI") and (sys.platform, platform.machine()) != ("linux", "x86_64"):
        pytest.skip("the mock device needs x86-64 Linux")
