"""Results as DataFrames and Datasets, and tables from Python."""

import inspect
import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import seria_gpu
from seria_gpu import InputError, compare, load_scenario, run

SMALL = {"population.size": 3000, "days": 40, "start_date": "2021-12-20"}
BANDS = ["0-19", "20-59", "60+"]


@pytest.fixture(scope="module")
def compared():
    base = load_scenario("no-app", SMALL)
    return compare(
        {"As now": base, "=Less": base.with_values({"contacts.per_day": 1})}, replicates=3
    )


def test_a_frame_has_dates_words_and_the_numbers_of_the_export(cli):
    result = run(load_scenario("no-app", SMALL), output="run.h5")
    series, infections = result.to_pandas(), result.to_pandas("infections")
    assert series["date"].iloc[12] == pd.Timestamp("2022-01-01")
    assert set(infections["setting"]) == {"initial", "social", "home"}
    assert (infections["age"] * 24).max() == 24 * int(result["infections"]["age"].max())
    for name in result.groups:
        exported = pd.read_csv(io.StringIO(cli(f"export run.h5 --table {name}").stdout))
        numbers = exported.select_dtypes("number")
        assert result.to_pandas(name)[numbers.columns].to_numpy(float) == pytest.approx(
            numbers.to_numpy(float), nan_ok=True
        )


def test_a_study_is_tidy_in_pandas_and_labelled_in_xarray(compared):
    expected = compared.series["I"][1, 2, 12]
    frame = compared.to_pandas().set_index(["policy", "replicate", "date"])
    assert frame["I"]["=Less", 2, pd.Timestamp("2022-01-01")] == expected
    cube = compared.to_xarray()["I"].sel(policy="=Less", replicate=2)
    assert cube.sel(date="2022-01-01") == cube.sel(day=12) == expected
    assert len(repr(compared)) < 200 and "<table" in compared._repr_html_()


@pytest.mark.parametrize(
    ("key", "table", "text"),
    [
        ("population.ages", pd.Series([3, 5, 2], BANDS), "age,n\n0-19,3\n20-59,5\n60+,2"),
        (
            "population.ages",
            pd.DataFrame({"age": BANDS, "people": [3, 5, 2]}),
            "age,n\n0-19,3\n20-59,5\n60+,2",
        ),
        (
            "disease.symptoms",
            np.linspace(0.2, 0.9, 71),
            "age,x\n" + "\n".join(f"{a}{'+' * (a == 70)},{0.2 + a / 100}" for a in range(71)),
        ),
        (
            "contacts.mixing",
            pd.DataFrame([[5, 2, 1], [2, 4, 1], [1, 1, 2]], BANDS, BANDS),
            "age,0-19,20-59,60+\n0-19,5,2,1\n20-59,2,4,1\n60+,1,1,2",
        ),
        (
            "schedule.contact_rate",
            pd.Series([0.5, 2], pd.to_datetime(["2021-12-25", "2022-01-05"])),
            "day,rate\n5,0.5\n16,2",
        ),
        ("population.household_sizes", pd.Series([0.7, 0.3], [4, 1]), "size,share\n1,0.3\n4,0.7"),
        ("schedule.contact_rate", np.array([1, 1, 0.4]), "day,rate\n0,1\n2,0.4"),
        ("schedule.contact_rate", np.array([[0, 1], [2, 0.4]]), "day,rate\n0,1\n2,0.4"),
    ],
)
def test_a_table_from_python_acts_as_its_file_does(key, table, text, tmp_path):
    (tmp_path / "table.csv").write_text(text)
    given = table, tmp_path / "table.csv", None
    own, filed, none = (run(load_scenario(None, SMALL | {key: v})).summary["digest"] for v in given)
    assert own == filed != none


def test_an_array_of_unnamed_bands_is_refused():
    with pytest.raises(InputError, match="Name their bands"):
        load_scenario(None, {"population.ages": np.ones(16)})


def test_importing_loads_nothing_heavy():
    code = "import sys, seria_gpu; seria_gpu.run('sir'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "xarray", "matplotlib", "scipy.stats"} & set(loaded)


@pytest.mark.manual
def test_public_functions_document_their_arguments_and_their_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    public = [getattr(seria_gpu, name) for name in seria_gpu.__all__]
    methods = [vars(each).values() for each in (seria_gpu.Result, seria_gpu.Simulation)]
    methods.append([seria_gpu.Scenario.with_values])
    functions = [f for group in (public, *methods) for f in group if inspect.isfunction(f)]
    names = {"seria_gpu": seria_gpu}
    for function in (each for each in functions if not each.__name__.startswith("_")):
        text, arguments = inspect.getdoc(function), inspect.signature(function).parameters
        assert text and [name for name in arguments if name not in f"self {text}"] == [], function
        assert function not in public or "Example:" in text
    for text in map(inspect.getdoc, [*functions, seria_gpu.Result, seria_gpu.Simulation]):
        if text and "```python" in text:
            exec(inspect.cleandoc(text.split("```python")[1].split("```")[0]), names)  # noqa: S102
