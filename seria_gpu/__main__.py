"""Where `seria` starts. It imports almost nothing, so that an early Ctrl-C finds it ready."""

import signal
import sys


def main() -> None:
    # An exception inside an import may be swallowed, or come out as another.
    caught: list[int] = []
    previous = signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    from seria_gpu import cli

    try:
        signal.signal(signal.SIGINT, previous)
        if caught and previous != signal.SIG_IGN:
            raise KeyboardInterrupt
        cli.main()
    except KeyboardInterrupt:
        sys.exit("Interrupted.")


if __name__ == "__main__":
    main()
