"""A signal stops a command cleanly, wherever it lands."""

import signal
import subprocess
import sys
import time

import pytest

from seria_gpu.cli.stopping import stopped_by_signals

INTERRUPT_AN_IMPORT = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
def interrupt(event, arguments):
    if event == "import" and arguments[0] == {module!r}:
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(interrupt)
from seria_gpu.__main__ import main
main()
"""


@pytest.mark.parametrize("module", ["typer", "numpy"])
def test_ctrl_c_during_the_imports(module):
    command = [sys.executable, "-c", INTERRUPT_AN_IMPORT.format(module=module), "run", "sir"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith("Interrupted.") and len(done.stderr.splitlines()) == 1


def test_an_interrupt_that_a_library_turns_into_an_error_is_still_an_interrupt():
    with pytest.raises(KeyboardInterrupt), stopped_by_signals():
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt:
            raise ImportError from None


def test_an_interrupt_in_a_finaliser_is_not_lost():
    class Doomed:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    with pytest.raises(KeyboardInterrupt), stopped_by_signals():
        Doomed()
        for _ in range(500):
            time.sleep(0.01)


def test_nohup_is_respected():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with stopped_by_signals():
            assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    finally:
        signal.signal(signal.SIGHUP, before)
