"""An output never takes the place of an input, and its name does not mislead."""

import errno
import os
import tempfile

import pytest
from helpers import ROOT

from seria_gpu import InputError, SeriaWarning, load_scenario, run
from seria_gpu.results.names import refuse_inputs_as_output

SCENARIO = 'days = 5\n[population]\nsize = 300\nages = "ages.csv"\n[disease]\ninitial_share = 0.1\n'
AGES = "age,people\n0-19,30\n20-59,50\n60+,20\n"


@pytest.fixture
def inputs(cli, tmp_path):
    """Checks afterwards that nothing in the folder has changed."""
    for name, text in {"s.toml": SCENARIO, "ages.csv": AGES, "other.csv": AGES}.items():
        (tmp_path / name).write_text(text)
    os.symlink("s.toml", "soft.h5")
    os.link("ages.csv", "hard.h5")
    cli("run s.toml --backend cpu --checkpoint ck.h5 --checkpoint-day 2")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    yield
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_commands_refuse_to_write_over_their_inputs(cli, inputs):
    for command, what in {
        "run s.toml -o s.toml": "the scenario itself",
        "run s.toml -o soft.h5": "the scenario itself",
        "run s.toml -o hard.h5": "a data file of s.toml",
        "run s.toml --checkpoint ages.csv": "a data file",
        "run s.toml --replicates 2 -o ages.csv": "a data file",
        "sweep s.toml --over population.ages=ages.csv,other.csv -o other.csv": "a data file",
        "compare ct s.toml -o s.toml": "the scenario itself",
        "resume ck.h5 -o ./ck.h5": "the checkpoint being resumed",
        "resume ck.h5 -o ages.csv": "a data file",
        "resume ck.h5 --checkpoint s.toml": "the scenario itself",
    }.items():
        assert f"is {what}" in cli.refusal(f"{command} --force --backend cpu")


def test_python_refuses_too_from_any_folder(inputs, tmp_path):
    scenario = load_scenario("s.toml")
    os.chdir(tmp_path.parent)
    for target in (tmp_path / "s.toml", tmp_path / "ages.csv"):
        with pytest.raises(InputError, match="would be lost"):
            run(scenario, backend="cpu", output=target, force=True)
        with pytest.raises(InputError, match="would be lost"):
            run(scenario, backend="cpu").save(target, force=True)
    with pytest.raises(InputError, match="the scenario itself"):
        refuse_inputs_as_output(ROOT / "scenarios" / "sir.toml", [load_scenario("sir")])


def test_a_checkpoint_may_be_moved_on_in_place(cli):
    command = "run ct --backend cpu --set population.size=300 --set days=6"
    whole = cli.json(f"{command} --checkpoint ck.h5 --checkpoint-day 2")
    cli("resume ck.h5 --checkpoint ck.h5 --checkpoint-day 4 --force")
    assert cli.json("resume ck.h5")["digest"] == whole["digest"]


def test_an_ending_that_promises_another_format_draws_a_warning(cli):
    assert "Warning" not in cli("run sir -o run.results").stderr
    assert "seria export" in cli("run sir -o out.csv").stderr
    assert "seria plot" in cli("sweep sir --over parameters.beta=0.2,0.3 -o out.PNG").stderr
    assert "will hold CSV" in cli("export run.results -o out.xlsx").stderr
    assert "Warning" not in cli("export run.results -o table.csv").stderr
    assert "will hold HTML" in cli("report run.results -o out.pdf").stderr
    with pytest.warns(SeriaWarning, match="will hold HDF5"):
        run(load_scenario("sir"), backend="cpu").save("out.json")


def test_a_read_only_folder_is_refused_before_the_run(cli, monkeypatch):
    def read_only(**_):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(tempfile, "TemporaryFile", read_only)  # modes do not stop root
    for command in ("run ct -o", "run ct --checkpoint", "run sir --replicates 2 -o"):
        said = cli.refusal(f"{command} out.h5 --backend cpu")
        assert "out.h5 cannot be written" in said and "a folder that you may write to" in said
    assert os.listdir() == []
