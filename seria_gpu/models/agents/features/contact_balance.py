"""The expected number of social contacts that schedules and branches take away."""

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.agents.features.contact_rates import shares_abroad, usual_contacts
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.inputs.mixing import mean_p_soc
from seria_gpu.models.agents.inputs.schedules import calendar_rate
from seria_gpu.scenario.agents import Contacts

# Columns of ContactBalance.books, by day and region.
_HIGHEST_LEVEL, _USUAL, _LOST = range(3)


def contacts_at(inputs: Inputs, age_counts: Array, level: Array) -> Array:
    """Contacts a head, by day and region, if each region sought `level` of them.

    A contact between regions follows the lower of their two levels.
    """
    sizes = age_counts.sum(axis=1)
    abroad = shares_abroad(inputs.scenario, sizes)
    contacts = level * (1 - abroad)
    if abroad.any():
        weights = [
            np.einsum("rb,sb->rs", np.einsum("ra,ab->rb", age_counts, m.p_soc), age_counts)
            for m in inputs.mixings
        ]
        pairs = np.array(weights) * (1 - np.eye(len(sizes)))
        pairs /= np.maximum(pairs.sum(axis=(1, 2), keepdims=True), 1e-300)
        between = inputs.settings.contacts.between_regions * sizes.sum() / sizes
        for region, share in enumerate(between):
            lower = np.minimum(level[:, [region]], level)
            contacts[:, region] += share * (
                lower * pairs[inputs.schedules["mixing"].daily[:, -1], region]
            ).sum(axis=1)
    return contacts


class ContactBalance:
    """Usual contacts are the most that `per_day` and mixing have given so far in the run."""

    def __init__(self, first: Contacts, age_counts: Array) -> None:
        self.first = first  # a branch cannot lower the standard by which it is judged
        self.age_counts, self.living = age_counts, age_counts.copy()
        self.books: Array = np.zeros((0, len(age_counts), 3))
        self._share_left: dict[tuple[int, int], float] = {}

    def plan(self, inputs: Inputs, contact_rate: Array, today: int) -> None:
        today = min(today, len(self.books))
        level, _ = usual_contacts(inputs, self.age_counts)
        highest = np.maximum(level, max(inputs.settings.contacts.per_day, self.first.per_day))
        highest[:today] = self.books[:today, :, _HIGHEST_LEVEL]
        highest = np.maximum.accumulate(highest)
        calendar = np.maximum(inputs.calendar_rate, calendar_rate(inputs.scenario, self.first))
        usual, planned = (
            contacts_at(inputs, self.age_counts, each) * self.age_counts.sum(axis=1)
            for each in (
                highest * calendar[:, None],
                level * inputs.calendar_rate[:, None] * contact_rate,
            )
        )
        books = np.stack([highest, np.maximum(usual, planned), np.maximum(usual - planned, 0)], -1)
        self.books = np.concatenate([self.books[:today], books[today:]])
        self._any_lost: Array = np.asarray(books[..., _LOST].any(axis=1))
        self._inputs, self._share_left = inputs, {}

    def step(self, day: int) -> None:
        """The dead forgo nothing, and nobody forgoes meeting them."""
        if self._any_lost[day]:
            for region, table in enumerate(
                self._inputs.schedules["mixing"].daily[day, :-1].tolist()
            ):
                self.books[day, region, _LOST] *= self._share_among_the_living(region, table)

    def _share_among_the_living(self, region: int, table: int) -> float:
        if (region, table) not in self._share_left:
            living, born = (
                mean_p_soc(self._inputs.mixings[table].p_soc, ages[region], ages[region])
                for ages in (self.living, self.age_counts)
            )
            self._share_left[region, table] = living / born if born else 1
        return self._share_left[region, table]

    def remove(self, deaths: Array) -> None:
        np.subtract.at(self.living, (deaths["region"], deaths["age"]), 1)
        self._share_left.clear()

    def usual(self, days: int) -> Array:
        return self.books[:days, :, _USUAL]

    def lost(self, days: int) -> Array:
        return self.books[:days, :, _LOST]
