"""Whole processes, from launch to exit, with bytecode compiled as pip leaves it."""

import compileall
from functools import partial
from pathlib import Path

from publish import publish
from scaling import seria, spread

import seria_gpu

COMMANDS = ("run no-app", "run no-app -o run.h5", "--help")


def seconds(command: str) -> float:
    return seria(command)[0]


if __name__ == "__main__":
    compileall.compile_dir(Path(seria_gpu.__file__).parent, quiet=1)
    rows = [
        [f"`seria {command}`", spread(partial(seconds, command), " s", 15)] for command in COMMANDS
    ]
    publish("startup", ["Command", "Median (range)"], rows)
