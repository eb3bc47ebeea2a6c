"""What the names in a compartment scenario stand for, stratum by stratum."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from seria_gpu.errors import InputError, listed, suggest
from seria_gpu.models.compartments.arrays import Given, depth_of
from seria_gpu.models.compartments.expressions import (
    REFERENCE,
    Node,
    number,
    parse,
    split_reference,
)
from seria_gpu.scenario import Scenario, timeline
from seria_gpu.scenario.fields import is_real
from seria_gpu.tables.options import TableSource
from seria_gpu.tables.stratum_labels import Axis

MAX_COMPARTMENTS = 2000
MAX_EXPANSION = 50_000
ANY_LABEL = ":"
Name = tuple[str, tuple[str, ...]]  # with its labels
Bindings = dict[str, str]


class Definition(NamedTuple):
    value: Any
    path: tuple[str, ...]  # in the scenario
    bindings: Bindings
    in_file: bool = False


class Placed(InputError):
    """An error that already names its key."""


@contextmanager
def at(key: str) -> Iterator[None]:
    try:
        yield
    except Placed:
        raise
    except InputError as error:
        raise Placed(f"{key}: {error}") from None
    except RecursionError:
        raise Placed(f"{key[:80]} is nested too deeply. Split it into parameters.") from None


def spelt(name: Name) -> str:
    return name[0] + (f"[{','.join(name[1])}]" if name[1] else "")


def indices_in(node: Node) -> Iterator[str]:
    if node.kind == "name":
        yield from node.value[1]
    for child in node.children:
        yield from indices_in(child)


class Names:
    """During a burn-in the time is minus infinity, which makes it one more step of a schedule."""

    def __init__(self, scenario: Scenario) -> None:
        settings = scenario.settings
        self.scenario, self.strata = scenario, settings.strata
        for stratum, labels in self.strata.items():
            if not labels or len(set(labels)) < len(labels) or set("[],/") & set("".join(labels)):
                raise Placed(f"strata.{stratum} needs distinct labels, without [ ] , or /.")
        self._labels = dict.fromkeys(label for each in self.strata.values() for label in each)
        self.given: list[Given] = []
        self.compartments = self.defined(("compartments",), settings.compartments)
        self.parameters = self.defined(("parameters",), settings.parameters)
        self.schedules = self.defined(("schedule",), settings.schedule)
        self.burn_in = self.defined(("burn_in", "parameters"), settings.burn_in.parameters)
        self.index = {name: number for number, name in enumerate(self.compartments)}
        self.inputs: set[tuple[str, ...]] = set()
        self.breaks: set[float] = set()
        self._members: dict[Name, list[int]] = {}
        self._nodes: dict[Name, Node | None] = {}
        if not 0 < len(self.index) <= MAX_COMPARTMENTS:
            raise Placed(f"[compartments] must declare from 1 to {MAX_COMPARTMENTS:,} of them.")
        self._families = {name for name, _ in self.compartments}
        if twice := self._families & {name for name, _ in self.parameters}:
            raise Placed(f"{listed(twice)} is both a compartment and a parameter. Rename one.")
        for name, found in (self.schedules | self.burn_in).items():
            if name not in self.parameters:
                key = ".".join(found.path)
                raise Placed(f"{key}: first give {spelt(name)} a value in [parameters].")

    def _stratum(self, index: str) -> str | None:
        """A stratum's name, with or without digits after it, runs over its labels."""
        return next((s for s in (index, index.rstrip("0123456789")) if s in self.strata), None)

    def bindings(self, indices: Iterable[str]) -> list[Bindings]:
        free = {i: self.strata[s] for i in dict.fromkeys(indices) if (s := self._stratum(i))}
        if math.prod(map(len, free.values())) > MAX_EXPANSION:
            raise InputError(f"it has over {MAX_EXPANSION:,} combinations. Use fewer strata.")
        return [
            dict(zip(free, labels, strict=True)) for labels in itertools.product(*free.values())
        ]

    def labels(self, indices: tuple[str, ...], bindings: Bindings) -> tuple[str, ...]:
        labels = tuple(bindings.get(index, index) for index in indices)
        known = self._labels
        for label in labels:
            if label != ANY_LABEL and label not in known:
                if self._stratum(label):
                    raise InputError(f"{label} has no label here. Name one, or sum with ':'.")
                raise InputError(
                    f"unknown label {label!r}. {suggest(label, [*known, *self.strata])}"
                )
        return labels

    def defined(self, section: tuple[str, ...], table: Mapping[str, Any]) -> dict[Name, Definition]:
        """Each name of a section with each of its labels. A later key overrides an earlier one."""
        found: dict[Name, Definition] = {}
        for key, value in table.items():
            with at(".".join((*section, key))):
                name, indices = split_reference(key)
                for more, leaf in _leaves(value):
                    path = (*section, key, *more)
                    if isinstance(leaf, list | TableSource) and section != ("schedule",):
                        found |= self._elements(path, name, indices + more, leaf)
                        continue
                    if more[-1:] == ("file",) and "file" not in self._labels:
                        raise InputError("a file's name must end in .csv, .tsv, .txt or .xlsx.")
                    for bindings in self.bindings(indices):
                        labels = self.labels(indices + more, bindings)
                        found[name, labels] = Definition(leaf, path, bindings)
        return found

    def _strata_in_use(self, name: str, known: int, value: Any) -> tuple[str, ...]:
        """For a key with no index to run over: the strata that the name is used with."""
        settings, uses = self.scenario.settings, set()
        texts = [settings.reactions, settings.transfers, settings.outputs.values()]
        for used, indices in REFERENCE.findall(repr([*map(list, texts), *self._written()])):
            if used == name and indices:
                strata = [self._stratum(index.strip()) for index in indices.split(",")[known:]]
                uses |= {tuple(filter(None, strata))} if strata and all(strata) else set()
        if not uses and len(self.strata) == 1:
            return (*self.strata,) * max(1, depth_of(value))
        if not self.strata:
            raise InputError("a list or a file gives values by stratum. Declare [strata] first.")
        if len(uses) != 1:
            example = f'"{name}[{next(iter(self.strata))}]"'
            raise InputError(f"say which strata it runs over, with a key such as {example}.")
        return uses.pop()

    def _written(self) -> Iterator[str]:
        settings = self.scenario.settings
        for table in (settings.compartments, settings.parameters):
            yield from (leaf for _, leaf in _leaves(table) if isinstance(leaf, str))

    def _elements(
        self, path: tuple[str, ...], name: str, indices: tuple[str, ...], value: Any
    ) -> dict[Name, Definition]:
        """A list or a file has one axis for each index that is not a label."""
        if not any(map(self._stratum, indices)):
            strata = self._strata_in_use(name, len(indices), value)
            for n, each in enumerate(strata):
                indices += (f"{each}{strata[:n].count(each) + 1}" if each in strata[:n] else each,)
        axes = {
            place: Axis(index, stratum, tuple(self.strata[stratum]))
            for place, index in enumerate(indices)
            if (stratum := self._stratum(index))
        }
        self.bindings(indices)  # refuses too many
        self.given.append(given := Given(path, name, value, tuple(axes.values())))
        found, in_file = {}, isinstance(value, TableSource)
        try:
            elements = list(given.elements(self.scenario.files))
        except InputError as error:
            raise (Placed(str(error)) if in_file else error) from None
        for numbers, element in elements:
            own = {place: axes[place].labels[n] for place, n in zip(axes, numbers, strict=True)}
            labels = self.labels(tuple(own.get(*each) for each in enumerate(indices)), {})
            bindings = {indices[place]: label for place, label in own.items()}
            place = path if in_file else (*path, *map(str, numbers))
            found[name, labels] = Definition(element, place, bindings, in_file)
        return found

    def members(self, name: str, labels: tuple[str, ...]) -> list[int]:
        """The compartments that match. A bare name matches all its strata."""
        if (name, labels) in self.index:
            return [self.index[name, labels]]
        if (name, labels) not in self._members:
            self._members[name, labels] = [
                number
                for (family, own), number in self.index.items()
                if family == name
                and len(labels) in (0, len(own))
                and all(
                    label in (ANY_LABEL, mine) for label, mine in zip(labels, own, strict=False)
                )
            ]
        members = self._members[name, labels]
        if not members:
            hint = suggest(spelt((name, labels)), map(spelt, self.index))
            raise InputError(f"there is no compartment {spelt((name, labels))}. {hint}")
        return members

    def matching(self, key: str, patterns: list[str]) -> list[int]:
        members: set[int] = set()
        with at(key):
            for name, indices in map(split_reference, patterns):
                for bindings in self.bindings(indices):
                    members.update(self.members(name, self.labels(indices, bindings)))
        return sorted(members)

    def resolve(self, node: Node, bindings: Bindings) -> Node:
        """The tree with every name replaced by what it stands for."""
        if node.kind == "name":
            name, labels = node.value[0], self.labels(node.value[1], bindings)
            if name in self._families:
                return Node("sum", value=tuple(self.members(name, labels)))
            return self.parameter((name, labels))
        children = tuple(self.resolve(child, bindings) for child in node.children)
        if node.kind == "+" and all(child.kind == "sum" for child in children):
            members = children[0].value + children[1].value
            if len(members) > MAX_EXPANSION:
                raise InputError("it adds up too many compartments. Simplify it.")
            return Node("sum", value=members)
        return Node(node.kind, children, node.value)

    def meaning(self, found: Definition, as_input: bool = True) -> Node:
        """Plain numbers become inputs, so that one network serves many parameter sets."""
        with at(".".join(found.path)):
            if isinstance(found.value, str):
                return self.resolve(parse(found.value), found.bindings)
            if not is_real(found.value):
                raise InputError(f"{found.value!r} must be a number, or an expression in quotes.")
        as_input = as_input and not found.in_file
        if as_input:
            self.inputs.add(found.path)
        return Node("input", value=found.path) if as_input else number(found.value)

    def parameter(self, name: Name) -> Node:
        if name not in self.parameters:
            if name == ("pi", ()):
                return number(math.pi)
            if not name[1] and (own := [spelt(p) for p in self.parameters if p[0] == name[0]]):
                total = " + ".join(own[:3]) + " + ..." * (len(own) > 3)
                raise InputError(
                    f"unknown name {name[0]}: it has a value for each label, and only compartments "
                    f"are summed. Give its index, or write the total: ({total})."
                )
            choices = [*map(spelt, self.parameters), *self._families]
            raise InputError(f"unknown name {spelt(name)}. {suggest(spelt(name), choices)}")
        if name not in self._nodes:
            self._nodes[name] = None
            self._nodes[name] = self._over_time(name)
        if (node := self._nodes[name]) is None:
            raise InputError(f"{spelt(name)} is defined by itself. Break the circle.")
        return node

    def _over_time(self, name: Name) -> Node:
        usual = self.meaning(self.parameters[name])
        if name not in self.schedules and name not in self.burn_in:
            return usual
        before = self.meaning(self.burn_in[name], as_input=False) if name in self.burn_in else usual
        steps = [(-1e300, usual)]
        if found := self.schedules.get(name):
            for time, value in timeline.steps_of(self.scenario, ".".join(found.path), found.value):
                steps.append((time, self.meaning(found._replace(value=value), as_input=False)))
                self.breaks.add(time)
        times, levels = zip(*steps, strict=True)
        return Node("schedule", (before, *levels), times)

    def unused_parameters(self) -> list[str]:
        used = {name for name, _ in self._nodes}
        return sorted({name for name, _ in self.parameters} - used)


def _leaves(value: Any) -> Iterator[tuple[tuple[str, ...], Any]]:
    if not isinstance(value, dict):
        yield (), value
        return
    for label, inner in value.items():
        for more, leaf in _leaves(inner):
            yield (label, *more), leaf
