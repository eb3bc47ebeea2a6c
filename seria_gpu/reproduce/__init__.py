"""The five papers' figures and numbers, remade and set against what they published."""

import importlib
from pathlib import Path

from seria_gpu.errors import InputError, suggest
from seria_gpu.reproduce.reproduction import Finding, Reproduction
from seria_gpu.results.safe_file import replacing
from seria_gpu.results.tabulate import TextTable

__all__ = ["Reproduction", "as_tables", "reproduce"]

# Each part's module and function, and its title.
PARTS = {
    "s1": ("seria_checks.seir", "SERIA Fig. S1: against the SEIR equations"),
    "s2": ("seria_checks.index_cases", "SERIA Fig. S2: ages of infector and index case"),
    "inputs": ("seria_inputs.inputs", "SERIA Figs. S4-S7 and S9: the inputs as drawn"),
    "contacts": ("seria_checks.contacts", "SERIA Figs. S8 and S10: contacts by age"),
    "s11": ("seria_policies.final_sizes", "SERIA Fig. S11: final size by strategy"),
    "s12": ("seria_policies.reproduction_numbers", "SERIA Fig. S12 and abstracts"),
    "sir": ("equations.sir", "SIR"),
    "seicar": ("equations.seicar", "SEICAR for Italy and Spain"),
    "school": ("school.school", "School isolation"),
    "gonorrhoea": ("gonorrhoea.gonorrhoea", "Gonorrhoea vaccine"),
}
_GROUPS = {"seria": [name for name, (where, _) in PARTS.items() if where.startswith("seria")]}
_VERDICTS = {True: "yes", False: "NO", None: "-"}


def as_tables(findings: dict[str, list[Finding]]) -> list[TextTable]:
    return [
        TextTable(
            PARTS[part][1],
            [[each.claim, each.published, each.ours, _VERDICTS[each.agrees]] for each in found],
            ["Quantity", "Published", "Ours", "Agrees"],
        )
        for part, found in findings.items()
    ]


def _claim_folder(reproduction: Reproduction) -> None:
    """Only a folder that this command made, at the same size, is written to without --force."""
    marker = reproduction.folder / (".full" if reproduction.full else ".quick")
    try:
        reproduction.folder.mkdir(parents=True, exist_ok=True)
        if any(reproduction.folder.iterdir()) and not marker.exists() and not reproduction.force:
            raise InputError(
                f"{reproduction.folder} holds other files. Choose another -o, or use --force."
            )
        for other in (".full", ".quick"):
            (reproduction.folder / other).unlink(missing_ok=True)
        marker.touch()
    except OSError as error:
        raise InputError(
            f"{reproduction.folder} cannot be used: {error.strerror}. Choose another."
        ) from None


def _write_markdown(table: TextTable, path: Path) -> None:
    rows = [table.header or [], ["---"] * 4, *table.rows]
    with replacing(path, force=True) as scratch:
        scratch.write_text("".join(f"| {' | '.join(row)} |\n" for row in rows), "utf-8")


def reproduce(reproduction: Reproduction, wanted: list[str] | None) -> dict[str, list[Finding]]:
    parts = [part for name in wanted or PARTS for part in _GROUPS.get(name.lower(), [name.lower()])]
    for part in parts:
        if part not in PARTS:
            raise InputError(f"there is no part {part!r}. {suggest(part, [*PARTS, *_GROUPS])}")
    _claim_folder(reproduction)
    findings = {}
    for part in dict.fromkeys(parts):
        module, function = PARTS[part][0].split(".")
        findings[part] = getattr(importlib.import_module(f"{__name__}.{module}"), function)(
            reproduction
        )
        _write_markdown(as_tables({part: findings[part]})[0], reproduction.folder / f"{part}.md")
    return findings
