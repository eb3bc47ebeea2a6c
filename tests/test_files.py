"""The result format, and that no failure leaves a misleading file."""

import csv
import io
import resource
import shutil
import signal
import tomllib

import h5py
import numpy as np
import pytest
import xarray
from helpers import AND_PLACES, SMALL, digest, fingerprint, simulate, started, wait_until

from seria_gpu import InputError, load_scenario, open_result, sweep

LONG_RUN = ["run", "ct-cp", "--set", "days=20000", "--backend", "cpu", "--force", "-o"]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        (None, AND_PLACES),
        ("ct", SMALL | {"disease.initial_share": 0}),
        ("seicar-travel", {}),
        ("school-covid", {}),
    ],
)
def test_a_file_holds_all_that_the_run_gave_and_can_repeat_it(name, values, tmp_path):
    in_memory = simulate(name, values)
    in_memory.save(tmp_path / "saved.h5")
    streamed = simulate(name, values, output=tmp_path / "streamed.h5")
    assert (
        fingerprint(streamed)
        == fingerprint(open_result(tmp_path / "saved.h5"))
        == fingerprint(in_memory)
    )
    (tmp_path / "again.toml").write_text(streamed.scenario)
    assert digest(tmp_path / "again.toml") == streamed.summary["digest"]


def test_xarray_opens_every_group(tmp_path):
    result = simulate(None, AND_PLACES, output=tmp_path / "run.h5")
    for name, group in result.groups.items():
        with xarray.open_dataset(tmp_path / "run.h5", group=name, engine="h5netcdf") as data:
            assert {key: each.dims for key, each in data.variables.items()} == {
                k: group.dims(k) for k in group
            }
    over = {"app.adoption": [0.2, 0.8], "contacts.mixing": ["uniform", "schools-open"]}
    swept = sweep(
        load_scenario("ct", SMALL), over, replicates=2, backend="cpu", output=tmp_path / "s.h5"
    )
    with xarray.open_dataset(tmp_path / "s.h5", group="series", engine="h5netcdf") as data:
        chosen = data["I"].sel({"app.adoption": 0.8, "contacts.mixing": "uniform", "replicate": 1})
        assert np.array_equal(chosen, swept.series["I"][1, 0, 1])


@pytest.mark.parametrize("sign", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_stopped_run_leaves_the_old_file_and_nothing_that_passes_for_complete(sign, tmp_path):
    (tmp_path / "run.h5").write_bytes(b"earlier")
    process = started(*LONG_RUN, tmp_path / "run.h5")
    wait_until(lambda: any(path.stat().st_size > 100_000 for path in tmp_path.glob(".*partial")))
    process.send_signal(sign)
    messages = process.communicate()[1]
    assert (tmp_path / "run.h5").read_bytes() == b"earlier"
    left = list(tmp_path.glob(".*"))
    if sign == signal.SIGKILL:
        with pytest.raises(InputError):
            open_result(left[0])
    else:
        assert (process.returncode, left) == (1, []) and messages.startswith("Interrupted.")


def test_a_full_disk_is_reported_and_harms_nothing(tmp_path):
    room = 110 * 1024
    (tmp_path / "run.h5").write_bytes(b"earlier")
    process = started(
        "run",
        "no-app",
        "--backend",
        "cpu",
        "--force",
        "-o",
        tmp_path / "run.h5",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    output, messages = process.communicate()
    assert (process.returncode, output) == (1, "") and len(messages.splitlines()) == 1
    assert "run.h5 could not be written" in messages
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"run.h5": b"earlier"}


def test_files_that_cannot_be_used_are_explained(cli, tmp_path):
    cli("run sir -o good.h5")
    (tmp_path / "cut.h5").write_bytes((tmp_path / "good.h5").read_bytes()[:5000])
    for name, attributes in (
        ("newer", {"format_version": 99}),
        ("partial", {"complete": 0}),
        ("alien", {"format": "x"}),
    ):
        with h5py.File(shutil.copy("good.h5", f"{name}.h5"), "r+") as file:
            file.attrs.update(attributes)
    for name, message in {
        "cut": "not a readable",
        "newer": "Upgrade",
        "partial": "incomplete",
        "alien": "not a seria_gpu result",
        "absent": "no file",
    }.items():
        assert message in cli.refusal(f"show {name}.h5")
    assert "--force" in cli.refusal("run sir -o good.h5")
    assert "does not exist" in cli.refusal("run sir -o no/such.h5")
    assert "the result itself" in cli.refusal("export good.h5 -o good.h5 --force")


def test_the_stored_scenario_is_shown_as_toml_or_json(cli):
    cli("run sir -o run.h5")
    as_toml = tomllib.loads(cli("show run.h5 --scenario").stdout)
    assert cli.json("show run.h5 --scenario") == as_toml and as_toml["model"] == "compartments"


def test_export_is_tidy_and_keeps_text_as_text(cli, tmp_path):
    regions = {"=cmd()": {"size": 900}, "b": {"size": 500}}
    result = simulate(
        None, {"regions": regions, "days": 30, "disease.initial_share": 0.05}, output="run.h5"
    )

    def rows(options):
        return list(csv.DictReader(io.StringIO(cli(f"export run.h5 {options}").stdout)))

    assert [int(row["I"]) for row in rows("")] == result.series["I"].tolist()
    by_region = rows("--table regions")
    assert [(row["day"], row["region"]) for row in by_region[:3]] == [
        ("0", "'=cmd()"),
        ("0", "b"),
        ("1", "'=cmd()"),
    ]
    assert [int(row["S"]) for row in by_region] == result["regions"]["S"].ravel().tolist()
    infections = rows("--table infections")
    assert len(infections) == result.summary["infections"]
    assert {row["setting"] for row in infections} == {"initial", "social", "home"}
    assert "Did you mean by_age" in cli.refusal("export run.h5 --table byage")


def test_a_large_table_is_exported_whole(cli):
    cli(
        "sweep seir --over parameters.beta=0.2,0.3 --over parameters.gamma=0.1,0.2 --set "
        "output_step=0.005 -o s.h5"
    )
    cli("export s.h5 --table series -o s.csv")
    table = np.genfromtxt("s.csv", delimiter=",", names=True)
    assert np.array_equal(table["I"], open_result("s.h5").series["I"].ravel())
    assert table["parametersbeta"][[0, -1]].tolist() == [0.2, 0.3]
