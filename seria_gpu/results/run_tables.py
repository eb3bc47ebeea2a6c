"""A single run as small tables of text."""

from typing import Any

from seria_gpu.results import place_tables
from seria_gpu.results.assumptions import value_in_words
from seria_gpu.results.features_off import without
from seria_gpu.results.headlines import RUN_FACTS
from seria_gpu.results.key_words import key_in_words
from seria_gpu.results.result import Result
from seria_gpu.results.stored_scenario import StoredScenario, scenario_of
from seria_gpu.results.wording import (
    COUNTS,
    ROWS_SHOWN,
    TextTable,
    figure,
    heading,
    is_time,
    label,
    nested,
    with_date,
)


def _in_whole_people(values: dict[str, Any]) -> dict[str, Any]:
    def whole(name: str, value: Any) -> Any:
        if name == "infections_by_setting":
            return {setting: round(count) for setting, count in value.items()}
        if isinstance(value, dict):
            return _in_whole_people(value)
        is_count = name in COUNTS or name.startswith("vaccinated_")
        return round(value) if is_count and isinstance(value, float) else value

    return {name: whole(name, value) for name, value in values.items()}


def _with_dates(
    values: dict[str, Any], scenario: StoredScenario, prefix: str = ""
) -> dict[str, Any]:
    """A run's figures, with each day as text that has its date."""
    dated = {}
    for name, value in values.items():
        if isinstance(value, dict):
            value = _with_dates(value, scenario, f"{prefix}{name}.")
        elif isinstance(value, int | float) and is_time(prefix + name, scenario.model):
            value = with_date(figure(value), scenario.date_of(value))
        elif name.endswith("_date") and f"{name.removesuffix('date')}day" in values:
            continue
        dated[name] = value
    return dated


def of_run(result: Result, off: set[str]) -> list[TextTable]:
    scenario = scenario_of(result)
    values = {k: v for k, v in without(result.summary, off).items() if k not in RUN_FACTS}
    values = _with_dates(values, scenario)
    if result.model != "agents":
        tables = nested("Outcome", values)
        headings = {label(name): heading(name, result.model, scenario.time_unit) for name in values}
        for row in tables[0].rows:
            row[0] = headings.get(row[0], row[0])
        return tables
    if "overflow" in values:
        values["overflow"] = "yes" if values["overflow"] else "no"
    if values.get("overflow") != "yes":
        values = {k: v for k, v in values.items() if not k.startswith("first_overflow_")}
    values = _in_whole_people(values)
    apart = place_tables.taken_from_run(values)
    tables = nested("Outcome", values)
    tables[1:1] = apart
    if changes := values.get("policy_changes"):
        rows = [
            [
                with_date(figure(change["day"]), scenario.date_of(change["day"])),
                change["cause"],
                "; ".join(
                    f"{key_in_words(key, scenario.keys)}: {value_in_words(key, value, scenario)}"
                    for key, value in change["values"].items()
                ),
            ]
            for change in changes[:ROWS_SHOWN]
        ]
        first = f" (the first {ROWS_SHOWN}; --json gives all)" * (len(changes) > ROWS_SHOWN)
        tables.append(TextTable(f"Policy changes{first}", rows, ["Day", "Cause", "Values"]))
    return tables
