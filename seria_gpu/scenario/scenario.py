"""A validated scenario."""

import hashlib
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import PurePath
from typing import Any

from pydantic import BaseModel, ValidationError

from seria_gpu.errors import InputError, nearest, suggest, warn
from seria_gpu.scenario.agent_disease import Period
from seria_gpu.scenario.agents import AgentSettings, Trigger
from seria_gpu.scenario.common import LOADING_KEYS, Settings
from seria_gpu.scenario.compartments import CompartmentSettings
from seria_gpu.scenario.countries import CARRIED
from seria_gpu.scenario.distributions import Distribution, parse_distribution
from seria_gpu.scenario.fields import Drawn
from seria_gpu.scenario.files import Files
from seria_gpu.scenario.implied import Implied, implied_by, with_implied
from seria_gpu.scenario.in_memory import with_tables_as_files
from seria_gpu.scenario.keys import all_keys, nested, with_value
from seria_gpu.scenario.messages import explain
from seria_gpu.scenario.school import SchoolSettings
from seria_gpu.tables.options import TableSource

SCHEMAS: dict[str, type[Settings]] = {
    "agents": AgentSettings,
    "compartments": CompartmentSettings,
    "school": SchoolSettings,
}
# These hold other keys' names, which have dots of their own.
_KEYED_BY_KEY = ("sweep.", "calibrate.fit.", "calibrate.target.", "checksums.")
# A misspelt name would add a parameter or a compartment and change nothing.
_DECLARED_IN_FILE = ("parameters", "compartments")
_PLAIN = (bool, int, float, str, type(None))
_FIXED_PERIOD = vars(Period.model_construct())
_OTHER_NAME = {"days": "duration", "duration": "days"}


class Scenario:
    """Everything that a run depends on. Make one with `load_scenario`; it never changes.

    `scenario["app.adoption"]` gives a key's value.
    """

    def __init__(self, name: str, written: dict[str, Any], files: Files) -> None:
        self.name, self.files = name, files
        for key in written.keys() & LOADING_KEYS:
            raise self.error(f"{key} acts only as a scenario is loaded. Give it in the file.")
        model = written.get("model", "agents")
        if not isinstance(model, str) or model not in SCHEMAS:
            raise self.error(f"unknown model {model!r}. {suggest(str(model), SCHEMAS)}")
        if model == "compartments" and "days" in written:
            if written.get("duration", written["days"]) != written["days"]:
                warn(f"duration has no effect in {name}: days, its other name, is given too.")
            written = {**written, "duration": written["days"]}
            del written["days"]
        self.model, self.written = model, written
        self.implied: list[Implied] = []
        self.uncertain: dict[str, Distribution] = {}
        try:
            if model == "agents":
                self.written = written = _with_nested_triggers(written)
                self.implied = implied_by(written, files)
                written = with_implied(written, self.implied)
            central = self._at_medians(written, "")
        except InputError as error:
            raise self.error(str(error)) from None
        # One of the classes in SCHEMAS; each model knows which.
        self.settings: Any = self._validated(central)
        for key, distribution in self.uncertain.items():
            for end in (distribution.low, distribution.high):
                value = distribution.as_value(end)
                advice = " Keep its distribution in range with low and high."
                self._validated(with_value(central, key.split("."), value, key), advice)
        lengths = {len(each.values) for each in self.uncertain.values() if each.values}
        lengths |= {len(self.settings.seeds)} if self.settings.seeds else set()
        if len(lengths) > 1:
            raise self.error("seeds and every list of draws go in step. Give them one length.")
        self.draws = max(lengths, default=0)

    def __repr__(self) -> str:
        return f"<Scenario {self.name} ({self.model})>"

    def __reduce__(self) -> tuple[Any, ...]:
        self.fetch_files()
        return Scenario, (self.name, self.written, self.files)

    def error(self, problem: str) -> InputError:
        return InputError("\n".join(f"{self.name}: {line}" for line in problem.splitlines()))

    def _at_medians(self, tree: Any, key: str) -> Any:
        if isinstance(tree, list):
            return [self._at_medians(item, f"{key}{at}.") for at, item in enumerate(tree)]
        if not isinstance(tree, dict) or key in ("sweep.", "calibrate."):
            return tree
        if "distribution" in tree and key:
            if key == "population.seed.":
                raise InputError("population.seed is not a quantity. Leave it out for it to vary.")
            found = self.uncertain[key[:-1]] = parse_distribution(key[:-1], tree)
            return found.as_value(found.quantile(0.5))
        return {name: self._at_medians(value, f"{key}{name}.") for name, value in tree.items()}

    def _validated(self, tree: dict[str, Any], advice: str = "") -> Settings:
        try:
            return SCHEMAS[self.model].model_validate(tree)
        except ValidationError as error:
            raise self.error(explain(error, SCHEMAS[self.model]) + advice) from None

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """A copy with some keys changed.

        Args:
            values: By dotted key. None restores a key's default.

        Example:
            ```python
            slower = seria_gpu.load_scenario("ct").with_values({"detection.delay": 6})
            print(slower["detection.delay"])
            ```
        """
        return Scenario(self.name, changed(self.name, self.written, values, self.files), self.files)

    def __getitem__(self, key: str) -> Any:
        """The value of a dotted key: the median of a distribution, and None if it is unset."""
        value: Any = self.resolved()
        if key in all_keys(SCHEMAS[self.model]):
            for part in key.split("."):
                value = value.get(part)
            return value
        for part in key.split("."):
            value = value[int(part)] if isinstance(value, list) else value[part]
        return value

    def resolved(self) -> dict[str, Any]:
        """Every key, defaults included."""
        tree = as_plain(self.settings)
        if tree.get("regions"):
            del tree["population"]["size"]
        if tree.get("triggers") == []:
            del tree["triggers"]
        return tree

    def to_toml(self) -> str:
        """Every key as TOML, defaults included."""
        import tomli_w

        tree = self.resolved()
        for key in self.uncertain:
            written: Any = self.written
            for part in key.split("."):
                written = written[int(part)] if isinstance(written, list) else written[part]
            tree = with_value(tree, key.split("."), written, key)
        return tomli_w.dumps(_without_empty_tables(tree))

    def as_stored(self) -> str:
        """As TOML with a checksum of each file, by which a rerun can tell that one has changed."""
        found = self.checksums()
        same = found == self.settings.checksums
        return (self if same else self.with_values({"checksums": found})).to_toml()

    def checksums(self) -> dict[str, str]:
        return {name: hashlib.sha256(data).hexdigest() for name, data in self.fetch_files().items()}

    def changed_files(self) -> list[str]:
        recorded = self.settings.checksums
        found = self.checksums() if recorded else {}
        return [
            name for name, checksum in found.items() if recorded.get(name, checksum) != checksum
        ]

    def file_names(self) -> list[str]:
        """The names of all the files and presets that the scenario refers to."""
        return list(self._file_names)

    @cached_property
    def _file_names(self) -> list[str]:
        country = self.settings.population.country if self.model == "agents" else None
        return sorted({*_file_names(self.settings), *([CARRIED + country] if country else [])})

    def fetch_files(self) -> dict[str, bytes]:
        for name in self.file_names():
            self.files.fetch(name)
        held = self.files.contents
        return {name: held[name] for name in self.file_names() if name in held}

    def fingerprint(self) -> str:
        """Equal for scenarios with the same values and the same contents of files."""
        ignored = dict.fromkeys(("description", "sweep", "calibrate", "replicates", "checksums"))
        essential = self.with_values(ignored)
        digest = hashlib.sha256(essential.to_toml().encode())
        for data in essential.fetch_files().values():
            digest.update(hashlib.sha256(data).digest())
        return digest.hexdigest()


def changed(
    name: str, tree: dict[str, Any], values: Mapping[str, Any], files: Files
) -> dict[str, Any]:
    before = tree
    for key, given in values.items():
        value = from_python(with_tables_as_files(key, given, files))
        files.typed.update(_texts(value))
        prefix = next((prefix for prefix in _KEYED_BY_KEY if key.startswith(prefix)), "")
        path = [*prefix.split(".")[:-1], key[len(prefix) :]] if prefix else key.split(".")
        declared = tree.get(path[0]) if path[0] in before.keys() & _DECLARED_IN_FILE else None
        if isinstance(declared, dict) and path[1:] and path[1] not in declared:
            meant = nearest(path[1], declared)
            hint = f"Did you mean {path[0]}.{meant}?" if meant else suggest("", declared)
            raise InputError(f"{name}: unknown key {key}. {hint}")
        if key in _OTHER_NAME:
            tree = with_value(tree, [_OTHER_NAME[key]], None, key)
        tree = with_value(tree, path, value, key)
    return tree


def _with_nested_triggers(written: dict[str, Any]) -> dict[str, Any]:
    """So that what a trigger sets has a dotted key like any other value."""
    if not isinstance(triggers := written.get("triggers"), list):
        return written
    is_sound = [isinstance(each, dict) and isinstance(each.get("set"), dict) for each in triggers]
    return written | {
        "triggers": [
            each | {"set": nested(each["set"])} if sound else each
            for each, sound in zip(triggers, is_sound, strict=True)
        ]
    }


def from_python(value: Any) -> Any:
    """NumPy's numbers and arrays, paths and tuples as TOML would give them."""
    if isinstance(value, dict):
        return {str(name): from_python(item) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [from_python(item) for item in value]
    if isinstance(value, PurePath):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def as_plain(value: Any) -> Any:
    if type(value) in _PLAIN:
        return value
    if isinstance(value, TableSource):
        options = {name: item for name, item in vars(value).items() if item is not None}
        return options if len(options) > 1 else value.file
    if isinstance(value, Period) and vars(value) == _FIXED_PERIOD | {"days": value.days}:
        return float(value.days)
    if isinstance(value, BaseModel):
        value = vars(value)
    if isinstance(value, dict):
        return {name: as_plain(item) for name, item in value.items() if item is not None}
    if isinstance(value, list):
        return [as_plain(item) for item in value]
    return float(value) if isinstance(value, Drawn) else value


def _without_empty_tables(tree: dict[str, Any]) -> dict[str, Any]:
    pruned = {k: _without_empty_tables(v) if isinstance(v, dict) else v for k, v in tree.items()}
    return {name: value for name, value in pruned.items() if value != {}}


def _file_names(value: Any) -> Iterator[str]:
    if isinstance(value, TableSource):
        yield value.file
    elif isinstance(value, Trigger):  # any text may be a file's name
        yield from _texts(value.set)
    elif isinstance(value, BaseModel):
        for name, item in vars(value).items():
            if type(item) in _PLAIN:
                continue
            if name == "mixing" and isinstance(item, list):  # a schedule of tables
                names = [
                    table.get("file") if isinstance(table, dict) else table for _, table in item
                ]
                yield from (each for each in names if isinstance(each, str))
            yield from _file_names(item)
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _file_names(item)
