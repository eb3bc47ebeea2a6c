"""`seria reproduce` at its quick size: what agrees must go on agreeing, and the rest must show."""

import pytest

from seria_gpu.reproduce import PARTS

# Starts of the claims that docs/validation.md lists as not reproduced, or as too close to call
# at the quick size.
MAY_DISAGREE = {
    "s1": ("Widest gap to the equations, fixed",),
    "s2": ("Infector 20-40",),
    "contacts": ("Most close contacts",),
    "s11": ("CP ", "Where that gain"),
    "s12": ("R_e", "Fewer deaths"),
    "seicar": ("SICAR's k_i",),
    "school": (
        "Influenza: median reduction, 2-day",
        "COVID-19: median reduction, 1-day",
        "COVID-19: median reduction, 2-day",
        "Jerusalem: infected, with Table S2",
    ),
    "gonorrhoea": ("Fig. 2, 50% coverage, per sex", "Correlation of psi", "Prevalence in"),
}


LONG = ("s11", "s12", "gonorrhoea")


@pytest.mark.parametrize(
    "part", [pytest.param(each, marks=[pytest.mark.validation] * (each in LONG)) for each in PARTS]
)
def test_each_part_draws_its_figure_and_gives_its_verdicts(part, cli, tmp_path):
    findings = cli.json(f"reproduce {part} --backend cpu --threads 1")[part]
    disagreeing = [each["claim"] for each in findings if each["agrees"] is False]
    assert [
        claim for claim in disagreeing if not claim.startswith(MAY_DISAGREE.get(part, ()))
    ] == []
    assert bool(disagreeing) == (part in MAY_DISAGREE)
    assert len(list(tmp_path.glob("reproduction/*.png"))) == 1
    assert findings[0]["ours"] in (tmp_path / "reproduction" / f"{part}.md").read_text()


def test_somebody_elses_folder_is_left_alone(cli, tmp_path):
    (tmp_path / "sir.png").write_text("mine")
    assert "--force" in cli.refusal("reproduce sir -o .")
    assert (tmp_path / "sir.png").read_text() == "mine"
