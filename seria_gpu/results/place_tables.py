"""The figures of places and tests, as tables of text."""

from typing import Any

from seria_gpu.results.wording import TextTable, cut_off, figure, label, marked, star

OF_TESTS = ("tests", "share_positive", "false_positives", "tests_refused")
_BY_SETTING = "infections_by_setting."


def days_lost(names: list[str]) -> list[str]:
    return [n for n in names if f"places.{n.removesuffix('_days_lost')}.members" in names]


def prices(names: list[str]) -> list[str]:
    """What closures and tests cost, among the figures of a study."""
    return days_lost(names) + [name for name in OF_TESTS[:2] if name in names]


def is_repeated(name: str) -> bool:
    """It is among the infections by setting too."""
    return name.startswith("places.") and name.endswith(".infections")


def is_lacking(point: dict[str, Any], name: str) -> bool:
    """Whether a figure belongs to tests or to a kind of place that this point does not have."""
    if name in OF_TESTS:
        return point.get("tests") is None
    of_places = name.startswith(("places.", _BY_SETTING)) or name.endswith("_days_lost")
    return of_places and point.get(name) is None


def _dotted(region: dict[str, Any]) -> dict[str, Any]:
    flat = {k: v for k, v in region.items() if k not in ("places", "infections_by_setting")}
    flat |= {_BY_SETTING + k: v for k, v in region.get("infections_by_setting", {}).items()}
    for kind, own in region.get("places", {}).items():
        flat |= {f"places.{kind}.{name}": value for name, value in own.items()}
    return {name: value for name, value in flat.items() if not is_repeated(name)}


def taken_from_run(values: dict[str, Any]) -> list[TextTable]:
    """Their figures are removed from `values`, and those of its regions become plain rows."""
    tables, mark = [], star("infections", cut_off(values))
    if caught := values.pop("infections_by_setting", None):
        total = sum(caught.values()) or 1
        rows = [[k, figure(n) + mark, figure(n / total, "share")] for k, n in caught.items()]
        tables.append(TextTable("Infections by setting", rows, ["", "Infections", "Share"]))
    if places := values.pop("places", None):
        rows = []
        for kind, own in places.items():
            each = marked(values, f"{kind}_days_lost")
            del values[f"{kind}_days_lost"]
            members, lost, sent = (figure(own[k]) for k in ("members", "days_lost", "sent_home"))
            rows.append([kind, members, lost, each, sent])
        header = ["", "Members", "Days lost", "Per member", "Sent home"]
        shown = len(header) - (not any(own["sent_home"] for own in places.values()))
        tables.append(TextTable("Places", [row[:shown] for row in rows], header[:shown]))
    if "tests" in values:
        names = [name for name in OF_TESTS if name in values]
        tables.append(TextTable("Testing", [[label(n), marked(values, n)] for n in names]))
        for name in names:
            del values[name]
    if "regions" in values:
        values["regions"] = {name: _dotted(own) for name, own in values["regions"].items()}
    return tables


def of_policies(policies: dict[str, dict[str, Any]], known: list[str]) -> list[TextTable]:
    sent = [n for n in known if n.startswith("places.") and n.endswith(".sent_home")]
    columns = {
        "Infections by setting": {
            n: n.removeprefix(_BY_SETTING) for n in known if n.startswith(_BY_SETTING)
        },
        "Days lost per member": {n: n.removesuffix("_days_lost") for n in days_lost(known)},
        "People sent home": {
            n: n.split(".")[1] for n in sent if any(p.get(n) for p in policies.values())
        },
        "Testing": {name: label(name) for name in OF_TESTS if name in known},
    }
    return [
        TextTable(
            f"{title}, means",
            [[policy, *(marked(means, n) for n in names)] for policy, means in policies.items()],
            ["Policy", *names.values()],
        )
        for title, names in columns.items()
        if names
    ]
