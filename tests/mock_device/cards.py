"""The mock machine's GPUs and their faults, which all its processes share through a folder."""

import fcntl
import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent


@dataclass
class Card:
    memory: int = 8 << 30
    taken: int = 0  # bytes that other programs hold
    architecture: int = 80
    busy: bool = False  # another program holds it in exclusive-process mode
    exclusive: bool = False  # one process at a time may have a context
    crashes: int = 0  # so many contexts end in a sticky error, at their second launch
    refusals: int = 0  # so many times, its first launch finds the memory gone


def environment(folder, *cards):
    """For a process that, with its children, is to find these cards."""
    inherited = os.environ.get("PYTHONPATH")
    path = [HERE / "site", HERE.parent, *[inherited] * bool(inherited)]
    return os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, path)),
        "MOCK_CARDS": json.dumps([asdict(card) for card in cards or [Card()]]),
        "MOCK_FOLDER": str(folder),
    }


def given():
    return [Card(**fields) for fields in json.loads(os.environ.get("MOCK_CARDS", "[{}]"))]


def record(event, device):
    if folder := os.environ.get("MOCK_FOLDER"):
        with Path(folder, "events").open("a") as events:
            print(event, device, os.getpid(), file=events)


def recorded(folder, event):
    """The device and process of each such event."""
    path = Path(folder, "events")
    lines = map(str.split, path.read_text().splitlines() if path.exists() else [])
    return [(int(device), int(process)) for name, device, process in lines if name == event]


def happens(event, device, times):
    """True for the first so many calls, in whichever processes."""
    for number in range(times):
        try:
            Path(os.environ["MOCK_FOLDER"], f"{event}-{device}-{number}").touch(exist_ok=False)
        except FileExistsError:
            continue
        return True
    return False


def seize(device):
    """For as long as this process lives. False if another has it."""
    lock = os.open(Path(os.environ["MOCK_FOLDER"], f"lock-{device}"), os.O_CREAT | os.O_WRONLY)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
