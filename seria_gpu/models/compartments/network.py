"""A scenario's reactions, expanded over strata into a table of mass-action terms."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from seria_gpu.errors import InputError
from seria_gpu.models.compartments.expressions import Node, number, parse, split_reference
from seria_gpu.models.compartments.names import (
    MAX_EXPANSION,
    Bindings,
    Name,
    Names,
    Placed,
    at,
    indices_in,
    spelt,
)
from seria_gpu.scenario import Scenario

Members = tuple[int, ...]  # compartments that are added up
RESERVED = {
    "day", "time", "date", "replicate", "new_infections", "digest", "backend", "r0", "peak",
    "peak_time", "growth_rate", "final_size", "final", "infections", "herd_immunity_threshold",
}  # fmt: skip
_MAX_FACTORS = 8
_NOT_MASS_ACTION = (
    "a rate may add, multiply and divide by compartments, but not take powers or functions of "
    "them, nor divide by anything but one plain sum of them. Rewrite it as mass action."
)


class Monomial(NamedTuple):
    coefficient: Node
    factors: tuple[Members, ...] = ()
    divisor: Members = ()


class Term(NamedTuple):
    flow: Monomial
    changes: dict[int, float]
    source: str


def expand(node: Node) -> list[Monomial]:
    """A rate as a sum of products of compartments."""
    if not node.varies:
        return [Monomial(node)]
    if node.kind == "sum":
        return [Monomial(number(1), (node.value,))]
    if node.kind not in ("+", "-", "*", "/"):
        raise InputError(_NOT_MASS_ACTION)
    left, right = map(expand, node.children)
    if len(left) * len(right) > 1000 or len(left) + len(right) > 200:
        raise InputError("the rate expands into too many terms. Split the reaction.")
    if node.kind in "+-":
        sign = number(float(node.kind + "1"))
        return left + [m._replace(coefficient=Node("*", (sign, m.coefficient))) for m in right]
    if node.kind == "/":
        if len(right) > 1 or len(right[0].factors) > 1 or right[0].divisor:
            raise InputError(_NOT_MASS_ACTION)
        right = [Monomial(right[0].coefficient, (), next(iter(right[0].factors), ()))]
    if any(a.divisor and b.divisor for a in left for b in right):
        raise InputError(_NOT_MASS_ACTION)
    if any(len(a.factors + b.factors) > _MAX_FACTORS for a in left for b in right):
        raise InputError(f"a rate may multiply {_MAX_FACTORS} compartments at most. Simplify it.")
    return [
        Monomial(
            Node(node.kind, (a.coefficient, b.coefficient)),
            a.factors + b.factors,
            a.divisor or b.divisor,
        )
        for a in left
        for b in right
    ]


def _side(text: str) -> list[tuple[int, Name]]:
    if text.strip() in ("", "0", "∅"):
        return []
    found = []
    for part in re.split(r"\+(?![^\[]*\])", text):
        count, name = re.findall(r"^\s*(\d?)\s*\*?(.*)$", part, re.S)[0]
        found.append((int(count or 1), split_reference(name)))
    return found


class Network:
    """The last compartment, which the scenario does not name, counts infections."""

    def __init__(self, scenario: Scenario) -> None:
        try:
            self._compile(scenario)
        except Placed as error:
            raise scenario.error(str(error)) from None

    def _compile(self, scenario: Scenario) -> None:
        settings = scenario.settings
        self.names = names = Names(scenario)
        self.labels = [spelt(name) for name in names.compartments]
        self.tally = len(self.labels)
        self.concerns: list[str] = []
        self.initial = [
            self._constant(".".join(found.path), names.meaning(found))
            for found in names.compartments.values()
        ]
        self.infected = names.matching("infected", settings.infected)
        counters = names.matching("counters", settings.counters)
        self.people = sorted(set(range(self.tally)) - set(counters))
        # Vectors and reservoirs are infected too, as far as R0 goes.
        self.cases = [c for c in self.infected if c not in counters] or self.infected
        self.fully_susceptible = names.matching("susceptible", settings.susceptible)
        self._infected, self._cases = set(self.infected), set(self.cases)
        self._uninfected = set(self.people) - self._infected
        if not self._uninfected.issuperset(self.fully_susceptible):
            raise Placed("susceptible may list only people who are not infected. Correct it.")
        self.terms: list[Term] = []
        for text in settings.reactions:
            self._add_reaction(text)
        if not self.terms:
            raise Placed('reactions needs at least one, such as "I -> R @ gamma".')
        self.transfers = [move for text in settings.transfers for move in self._transfers(text)]
        self.outputs = {
            spelt(name): names.meaning(found)
            for name, found in names.defined(("outputs",), settings.outputs).items()
        }
        if taken := (RESERVED & {*self.labels, *self.outputs}) | {*self.labels} & {*self.outputs}:
            raise Placed(f"the name {min(taken)} is taken. Rename that compartment or output.")
        self.watched = tuple(self.cases)
        if settings.peak_of is not None:
            with at("peak_of"):
                watched = names.resolve(parse(settings.peak_of), {})
                if watched.kind != "sum":
                    raise InputError('it must be a sum of compartments, such as "I + A".')
                self.watched = watched.value
        self.concerns += [f"parameters.{name} is not used." for name in names.unused_parameters()]

    def _constant(self, key: str, node: Node) -> Node:
        if node.varies:
            raise Placed(f"{key} may use parameters, but not compartments.")
        return node

    def _instances(self, text: str) -> Iterator[tuple[Counter[int], Counter[int], Node]]:
        """Reactants, products and rate for each combination of the strata that appear."""
        match = re.fullmatch(r"([^@]*?)(?:->|→)([^@]*)@(.*)", text, re.S)
        if not match:
            raise InputError('write it as reactants -> products @ rate: "S + I -> 2 I @ beta / N".')
        sides, rate = [_side(match[1]), _side(match[2])], parse(match[3])
        indices = [index for side in sides for _, (_, own) in side for index in own]
        for bindings in self.names.bindings([*indices, *indices_in(rate)]):
            reactants, products = (self._counted(side, bindings) for side in sides)
            yield reactants, products, self.names.resolve(rate, bindings)

    def _counted(self, side: list[tuple[int, Name]], bindings: Bindings) -> Counter[int]:
        counts: Counter[int] = Counter()
        for count, (name, indices) in side:
            members = self.names.members(name, self.names.labels(indices, bindings))
            if len(members) > 1:
                raise InputError(f"{name} has strata. Say which, as in {self.labels[members[0]]}.")
            counts[members[0]] += count
        return counts

    def _add_reaction(self, text: str) -> None:
        terms_before = len(self.terms)
        with at(f'reaction "{text}"'):
            for reactants, products, rate in self._instances(text):
                changes = {c: float(products[c] - reactants[c]) for c in reactants | products}
                changes = {compartment: amount for compartment, amount in changes.items() if amount}
                gain = sum(amount for c, amount in changes.items() if c in self._infected)
                if gain > 0 and self.drawn_from(changes):
                    cases = sum(amount for c, amount in changes.items() if c in self._cases)
                    changes[self.tally] = cases if cases > 0 else gain
                own = tuple((compartment,) for compartment in reactants.elements())
                for flow in expand(rate) if changes else []:
                    if set(own) & set(flow.factors):
                        self.concerns.append(
                            f'the rate of "{text}" repeats a reactant. Rates are multiplied by '
                            "the reactants already, so it counts twice."
                        )
                    self.terms.append(
                        Term(flow._replace(factors=own + flow.factors), changes, text)
                    )
                if len(self.terms) > MAX_EXPANSION:
                    raise InputError(f"there may be {MAX_EXPANSION:,} terms. Use fewer strata.")
        if len(self.terms) == terms_before:
            self.concerns.append(
                f'the reaction "{text}" has no effect: its two sides are the same.'
            )

    def _transfers(self, text: str) -> Iterator[tuple[int, int, Node, str]]:
        key = f'transfer "{text}"'
        with at(key):
            for source, target, share in self._instances(text):
                if source.total() != 1 or target.total() != 1:
                    raise InputError("it must move a share of one compartment to one other.")
                yield next(iter(source)), next(iter(target)), self._constant(key, share), key

    def drawn_from(self, changes: dict[int, float]) -> list[int]:
        """The uninfected people whom a change takes from."""
        losing = (compartment for compartment, amount in changes.items() if amount < 0)
        return [c for c in losing if c in self._uninfected]

    def susceptible(self) -> list[int]:
        infections = (term.changes for term in self.terms if self.tally in term.changes)
        return sorted({c for changes in infections for c in self.drawn_from(changes)})

    def infects_once(self) -> bool:
        """True if nobody is born susceptible or becomes so again, which final size assumes."""
        susceptible = set(self.susceptible())
        gains = (sum(n for c, n in term.changes.items() if c in susceptible) for term in self.terms)
        return bool(susceptible) and not any(gain > 0 for gain in gains)
