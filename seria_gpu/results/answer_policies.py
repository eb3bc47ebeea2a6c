"""What a policy averts and costs against the baseline, in sentences."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from seria_gpu.results.answer_outcomes import Outcome, death_names, figure_name
from seria_gpu.results.headlines import own_outputs
from seria_gpu.results.prose import Estimate, in_runs, joined, quoted

# Runs that all differ alike have no interval. So many would agree by chance under 1 time in 20.
_ENOUGH_ALIKE = 6
_GAINS = {
    "infections_averted": "infections",
    "admissions_averted": "hospital admissions",
    "deaths_averted": "deaths",
}
_COSTS = {
    "extra_quarantine_days": "days of quarantine per person",
    "extra_contacts_forgone": "lost social contacts per person",
    "extra_tests": "tests",
}
_VACCINES = {"extra_people_vaccinated": "people vaccinated", "extra_doses": "vaccine doses"}
_DAYS_LOST = {"school": "days out of school per pupil", "work": "days away from work per worker"}


class Difference(NamedTuple):
    """The policy's figure less the baseline's."""

    thing: str
    change: Estimate
    is_clear: bool
    directions: tuple[str, str] = ("fewer", "more")
    name: str = ""  # of its figure, which decides its rounding

    @property
    def is_nil(self) -> bool:
        return not (self.change.middle or self.change.low or self.change.high)

    def size(self) -> Estimate:
        return -self.change if self.change.middle < 0 else self.change

    def direction(self) -> str:
        return self.directions[self.change.middle > 0]

    def words(self) -> str:
        size = self.size()
        thing = self.thing
        if size.texts(self.name)[0] == "1" and thing in _GAINS.values():
            thing = thing.removesuffix("s")
        return size.words(f"{self.direction()} {thing}", self.name)

    def doubt(self) -> str:
        """Both ends of the interval, each with its direction."""
        ends = zip(
            self.change.texts(self.name)[1:], (self.change.low, self.change.high), strict=False
        )
        said = [
            f"{text.lstrip('-')} {self.directions[end > 0]}" if end else "none"
            for text, end in ends
        ]
        said = said or [f"{self.size().words(self.direction())} in each run"]
        return f"{self.thing} ({' to '.join(said)})"


def _difference(
    thing: str, spread: dict[str, Any] | None, of_runs: bool, averted: bool = False, name: str = ""
) -> Difference | None:
    if not spread or spread["median" if of_runs else "mean"] is None:
        return None
    change = Estimate.of(spread, of_runs)
    # The range of a few runs can miss 0 by luck, which the mean's interval allows for.
    is_clear = not (change.holds_zero or Estimate.of(spread, False).holds_zero)
    return Difference(thing, -change if averted else change, is_clear, name=name)


def _cost_names(paired: dict[str, Any], model: str) -> dict[str, str]:
    kinds = {n: n[len("extra_") : -len("_days_lost")] for n in paired if n.endswith("_days_lost")}
    lost = {n: _DAYS_LOST.get(kind, f"days lost per member of {kind}") for n, kind in kinds.items()}
    return _COSTS | lost if model == "agents" else dict.fromkeys(lost, "school days lost")


def _share(paired: dict[str, Any], infections: Difference, of_runs: bool) -> Iterator[str]:
    share = _difference("", paired.get("share_of_infections_averted"), of_runs, averted=True)
    if share and infections.is_clear and not infections.is_nil:
        size = share.size()
        is_fall = share.change.middle < 0
        if share.change.holds_zero or is_fall != (infections.change.middle < 0):
            return
        size = size.within_bounds("final_size") if is_fall else size
        yield f"Infections are {size.words('lower' if is_fall else 'higher', 'share')}."


def _doubts(found: list[Difference]) -> Iterator[str]:
    if unclear := [each.doubt() for each in found if not each.is_clear and not each.is_nil]:
        yield f"There is no clear difference in {joined(unclear, last='or')}."


def _outputs(changes: dict[str, Any], of_runs: bool) -> Iterator[str]:
    """Of equations, whose figures have no known meaning."""
    changes = {name: spread for name, spread in changes.items() if spread["mean"] is not None}
    names = own_outputs(changes)[::-1][:2] + ["peak"] * ("peak" in changes)
    found = []
    for name in names or [name for name in changes if name.startswith("final.")][:3]:
        if each := _difference(figure_name(name, "compartments"), changes[name], of_runs):
            found.append(each._replace(directions=("lower", "higher")))
    clear = [each for each in found if each.is_clear and not each.is_nil]
    if said := [f"{each.thing} is {each.size().words(each.direction())}" for each in clear]:
        yield f"Under it, {joined(said)}."
    yield from _doubts(found)


def _overflow(own: Outcome, base: Outcome) -> Iterator[str]:
    (count, runs), (usual, usual_runs) = own.overflows(), base.overflows()
    if not runs or not (count or usual):
        return
    if not usual_runs:  # the baseline's beds have no limit
        yield from own.hospitals()
    elif (count, usual) == (runs, usual_runs):
        yield f"Hospitals still run out of beds{' in every run' * (runs > 1)}."
    elif runs > 1:
        before = f"{usual:,} of {usual_runs:,}"
        yield f"Hospitals run out of beds {in_runs(count, runs)}, against {before} without it."
    else:
        yield f"Hospitals {'do not ' * (not count)}run out of beds."


def _open_days(
    changes: dict[str, Any], points: list[dict[str, Any]], of_runs: bool
) -> Iterator[str]:
    """A closure would otherwise seem to save school days."""
    days = _difference("days", changes.get("open_days"), of_runs)
    if not days or days.is_nil:
        return
    is_one = days.size().texts() == ["1"]
    yield f"The school is open {days._replace(thing='day' if is_one else 'days').words()}."
    has_short_week = any(each["school_days_lost"] > each["days_lost_to_illness"] for each in points)
    yield (
        f"School days lost count only open days{' and days cut from the week' * has_short_week}, "
        "not closures."
    )


def _costs(paired: dict[str, Any], cost_names: dict[str, str], of_runs: bool) -> Iterator[str]:
    every = []
    for names, more in ((cost_names, "costs"), (_VACCINES, "takes")):
        costs = (_difference(v, paired.get(k), of_runs, name=k) for k, v in names.items())
        found = [each for each in costs if each and not each.is_nil]
        for verb, is_more in ((more, True), ("also means", False)):
            said = [e.words() for e in found if e.is_clear and (e.change.middle > 0) == is_more]
            if said:
                yield f"It {verb} {joined(said)}."
        every += found
    yield from _doubts(every)


def effects(
    summary: dict[str, Any],
    policy: str,
    outcomes: dict[str, Outcome],
    of_runs: bool,
    per_person: bool,
) -> Iterator[str]:
    model = outcomes[policy].scenario.model
    paired, baseline = summary["differences"][policy], summary["baseline"]
    changes, own, base = paired.get("change", {}), *map(summary["policies"].get, (policy, baseline))
    is_counted = own.get("infections") is not None or base.get("infections") is not None
    if is_counted and paired["infections_averted"]["mean"] is None:
        yield (
            f"It cannot be set against {quoted(baseline)}: their runs failed, or end on different "
            "days before the epidemic is over."
        )
        return
    closures = [*_open_days(changes, [own, base], of_runs)] if model == "school" else []
    yield from closures
    each_one = " per person" * per_person
    gains = {
        name: _difference(thing + each_one, paired.get(name), of_runs, True, name)
        for name, thing in _GAINS.items()
    }
    for name, thing in death_names(changes).items():
        gains[name] = _difference(thing + each_one, changes[name], of_runs, name=name)
    is_full = model == "agents" and (own.get("turned_away") or base.get("turned_away"))
    if is_full:  # a full hospital admits no more, so admissions would hide the change in need
        away = _difference(
            "patients turned away", changes.get("turned_away"), of_runs, name="turned_away"
        )
        gains["admissions_averted"] = away
    runs = summary["replicates"] if model == "agents" else 0  # of those that chance moves
    for name, each in gains.items():
        if each and 1 < runs < _ENOUGH_ALIKE and each.change.low == each.change.high:
            gains[name] = each._replace(is_clear=False)
    found = [each for each in gains.values() if each]
    if said := [each.words() for each in found if each.is_clear and not each.is_nil]:
        opening = "The policy leads to" if closures else "It leads to"
        yield f"{'In this one run it has' if runs == 1 else opening} {joined(said)}."
    if infections := gains["infections_averted"]:
        yield from _share(paired, infections, of_runs)
    yield from _doubts(found)
    if same := [each.thing for each in found if each.is_nil]:
        yield f"There is no difference in {joined(same, last='or')}."
    if model == "compartments":
        yield from _outputs(changes, of_runs)
        return
    yield from _overflow(outcomes[policy], outcomes[baseline])
    besides = " outside closures" * bool(closures)
    names = {name: thing + besides for name, thing in _cost_names(paired, model).items()}
    costs = [*_costs(paired, names, of_runs)]
    yield from costs or ["It adds none of the costs that the model counts."] * (not closures)
    differing = summary.get("differing_keys", {}).get(policy, ())
    if model == "school" and any(key.startswith("vaccination.") for key in differing):
        yield "This model does not count the vaccines given."
