"""A real Dask scheduler and workers, which listen on this machine only."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from helpers import wait_until

_LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class LocalDask:
    def __init__(self, folder):
        self.processes, self._folder, self._file = [], folder, folder / "scheduler.json"

    def __enter__(self):
        self._start("scheduler", self.with_package("raise ImportError"), "--port", "0")
        wait_until(lambda: self._file.exists() and self._file.read_text().rstrip().endswith("}"))
        self.address = json.loads(self._file.read_text())["address"]
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
            process.wait()

    def _start(self, role, environment, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *_LOCAL, *options]
        with (self._folder / f"{len(self.processes)}.log").open("w") as log:
            self.processes.append(
                subprocess.Popen(
                    [*command, "--scheduler-file", self._file],
                    stderr=log,
                    cwd=self._folder,
                    env=environment,
                )
            )
        return Path(log.name)

    def with_package(self, source):
        """An environment in which this is all there is of seria_gpu."""
        folder = tempfile.mkdtemp(dir=self._folder)
        Path(folder, "seria_gpu.py").write_text(source)
        return os.environ | {"PYTHONPATH": folder}

    def add_worker(self, environment=None):
        log = self._start("worker", environment, "--nthreads", "1", "--no-nanny")
        wait_until(lambda: "Registered to" in log.read_text())
        return self.processes[-1]
