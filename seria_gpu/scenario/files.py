"""The files that a scenario names, read once and then carried with it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from seria_gpu.errors import InputError, listed, suggest, warn
from seria_gpu.scenario import presets
from seria_gpu.tables.options import TableSource
from seria_gpu.tables.table import Table

MAX_FILE_BYTES = 100_000_000
T = TypeVar("T")

# Sweeps and calibration read the same table for thousands of runs.
_interpreted: dict[tuple[Any, ...], Any] = {}


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{path} is over {limit // 10**6} MB. Keep only the part that you need.")
    return data


@dataclass
class Files:
    """Workers on other machines, and checkpoints, get the contents and need no paths."""

    folder: Path
    contents: dict[str, bytes] = field(default_factory=dict)
    typed: set[str] = field(default_factory=set)  # given as overrides, not in the scenario file
    readings: dict[str, dict[str, Any]] = field(default_factory=dict)  # by key, for `seria check`
    doubts: list[str] = field(default_factory=list)  # of a posterior among them, for each result

    def path(self, name: str) -> Path:
        path = Path(name.replace("\\", "/"))
        path = Path.home() / path.relative_to("~") if path.parts[:1] == ("~",) else path
        return path.absolute() if name in self.typed and path.exists() else self.folder / path

    def fetch(self, name: str) -> None:
        """Reads the file if it is there. If not, `read` says so with the key's name."""
        if name not in presets.PRESETS:
            self._load(name)

    def _load(self, name: str) -> None:
        if name not in self.contents:
            try:
                found = self.path(name).exists() and not self.path(name).is_dir()
            except (OSError, ValueError):
                found = False
            if found:
                self.contents[name] = read_bytes(self.path(name))

    def read(
        self, key: str, source: TableSource, kind: str, interpret: Callable[..., T], *more: Any
    ) -> T:
        """What `interpret` makes of a table. The result is shared, so it must not be changed."""
        name, choices = source.file, presets.BY_KIND.get(kind, {})
        if preset := choices.get(name):
            if given := source.given():
                warn(f"{key}: the preset {name} takes no options. Remove {listed(given)}.")
            source, data = preset.source, (presets.FOLDER / preset.source.file).read_bytes()
        else:
            self._load(name)
            if name not in self.contents:
                names = [*choices, *presets.OF_COUNTRY.get(kind, ())]
                hint = f"Nor is it a preset. {suggest(name, names)}" if names else ""
                raise InputError(f"{key}: there is no file {self.path(name)}. {hint}".strip())
            data = self.contents[name]
        identity = (interpret, kind, data, source.model_dump_json(), more)
        if identity not in _interpreted:
            if len(_interpreted) > 64:
                _interpreted.clear()
            try:
                table = Table(data, name, source, kind)
                _interpreted[identity] = interpret(table, *more), table.reading
                table.reading.warn_of_unused(source)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
        understood, reading = _interpreted[identity]
        if not preset:  # how a preset is read is not the user's concern
            reading.tell(key, name)
        self.readings[key] = {"file": name, **reading.facts}
        return understood
