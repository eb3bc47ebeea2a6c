"""Who flows where: which compartments are stages of infection, and where people began."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property

from seria_gpu.models.compartments.network import Network, Term

Graph = dict[int, set[int]]


def _reached(graph: Graph, starts: Iterable[int], barred: set[int]) -> set[int]:
    found = set(starts) - barred
    frontier = found
    while frontier:
        frontier = {after for each in frontier for after in graph[each]} - found - barred
        found = found | frontier
    return found


class Flows:
    def __init__(self, network: Network) -> None:
        self.network, self.infected = network, set(network.infected)
        self.onward: Graph = defaultdict(set)
        self.backward: Graph = defaultdict(set)
        moves = [(source, target) for source, target, _, _ in network.transfers]
        for term in network.terms:
            # What a compartment sheds or counts comes from it as much as what leaves it.
            sources = [c for c, amount in term.changes.items() if amount < 0] or self._agents(term)
            moves += [(source, target) for source in sources for target in self._gainers(term)]
        for source, target in moves:
            self.onward[source].add(target)
            self.backward[target].add(source)

    def _gainers(self, term: Term) -> list[int]:
        return [c for c, amount in term.changes.items() if amount > 0 and c != self.network.tally]

    def _agents(self, term: Term) -> list[int]:
        """The compartments that drive a flow without being used up by it."""
        alone = (members for members in term.flow.factors if len(members) == 1)
        return [members[0] for members in alone if term.changes.get(members[0], 0) >= 0]

    @cached_property
    def missing_stages(self) -> list[int]:
        """Those that lie between catching an infection and passing it on, but are not listed."""
        contacts: dict[tuple[int, ...], set[int]] = defaultdict(set)
        exposed: set[int] = set()
        for term in self.network.terms:
            drawn = self.network.drawn_from(term.changes)
            others = {c for members in term.flow.factors for c in members} - set(drawn)
            if drawn and others and (gainers := self._gainers(term)):
                contacts[tuple(gainers)] |= others & self.infected or others
                exposed.update(drawn)
        groups: dict[frozenset[int], list[int]] = defaultdict(list)
        for products, spreaders in contacts.items():
            groups[frozenset(spreaders)] += products
        stages: set[int] = set()
        for sources, starts in groups.items():
            after = _reached(self.onward, starts, exposed)
            stages |= after & _reached(self.backward, sources, exposed)
        return sorted(stages - self.infected) if self.infected else []

    @cached_property
    def rivals(self) -> dict[int, list[int]]:
        """For each susceptible one, the others whose infections lead to the same compartments."""
        leads_to: Graph = defaultdict(set)
        for term in self.network.terms:
            if self.network.tally in term.changes:
                for source in self.network.drawn_from(term.changes):
                    leads_to[source].update(self.infected.intersection(self._gainers(term)))
        groups = defaultdict(list)
        for each in self.network.susceptible():
            groups[frozenset(leads_to[each])].append(each)
        return {c: [y for y in group if y != c] for group in groups.values() for c in group}

    @cached_property
    def less_protected(self) -> dict[int, list[int]]:
        """For a susceptible compartment such as V, those such as S that its people came from."""
        if self.network.fully_susceptible:
            return {}
        found = {
            each: sorted(_reached(self.backward, [each], set()).intersection(others))
            for each, others in self.rivals.items()
            if others
        }
        return {each: others for each, others in found.items() if others}

    @cached_property
    def homes(self) -> dict[int, list[int]]:
        """For everybody else, the susceptible compartments that they came from."""
        network = self.network
        origins = network.fully_susceptible or network.susceptible()
        nearest = {each: {each} for each in origins}
        frontier = set(origins)
        while frontier:
            found: Graph = defaultdict(set)
            for each in frontier:
                for after in self.onward[each] - nearest.keys():
                    found[after] |= nearest[each]
            nearest |= found
            frontier = set(found)
        labels = [set(own) for _, own in network.names.compartments]
        modifiers = set(self._modifiers(set(origins))) - self.infected - nearest.keys()
        homes = {}
        for each in set(network.people) - set(origins) - modifiers:
            shared = {home: len(labels[each] & labels[home]) for home in nearest.get(each, origins)}
            most = max(shared.values())
            homes[each] = sorted(home for home, count in shared.items() if count == most)
        return homes

    def _modifiers(self, origins: set[int]) -> Iterator[int]:
        """Quantities that only scale the rates of others, and so are not people to be moved."""
        for term in self.network.terms:
            yield from self._agents(term)
            if origins.isdisjoint(term.flow.divisor):
                yield from term.flow.divisor
