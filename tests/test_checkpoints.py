import _thread

import pytest
from helpers import AND_PLACES, SMALL, digest, fingerprint, held, simulate

from seria_gpu import InputError, SeriaError, Simulation, load_scenario, open_result
from seria_gpu.backends import CpuBackend

pytestmark = pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning")


def stepped(name, values, days):
    simulation = Simulation(load_scenario(name, values), "cpu")
    simulation.step(days)
    return simulation


@pytest.mark.parametrize("day", [0, 1, 4, 17, 33, 38, 45])
def test_resumed_equals_unbroken(day, tmp_path):
    stepped(None, AND_PLACES, day).save(tmp_path / "saved.h5")
    resumed = Simulation.load(tmp_path / "saved.h5", "cpu", threads=3)
    assert resumed.day == day
    assert fingerprint(resumed.run()) == fingerprint(simulate(None, AND_PLACES))


def test_a_branch_equals_a_run_that_planned_the_same_policy(tmp_path):
    stepped("no-app", SMALL | {"days": 20, "app.adoption": 0.6}, 20).save(tmp_path / "saved.h5")
    policy = {
        "days": 60,
        "tracing.digital": True,
        "tracing.window": 12,
        "prevention.enabled": True,
        "prevention.recursive": True,
        "vaccination.doses_per_day": 9,
    }
    branch = Simulation.load(tmp_path / "saved.h5", "cpu")
    branch.set_policy(policy)
    starts = dict.fromkeys(("tracing.start", "prevention.start", "vaccination.start"), 20)
    assert fingerprint(branch.run()) == fingerprint(
        simulate(None, SMALL | {"app.adoption": 0.6} | policy | starts)
    )


def test_a_run_steered_twice_resumes_from_between_the_changes(tmp_path):
    def steer(save):
        simulation = stepped("rcp", SMALL | {"tracing.manual": True}, 10)
        simulation.set_policy(
            {"prevention.enabled": False, "contacts.per_day": 7, "contacts.mixing": "uniform"}
        )
        simulation.step(3)
        if save:
            simulation.save(tmp_path / "saved.h5")
            simulation = Simulation.load(tmp_path / "saved.h5", "cpu")
        simulation.step(2)
        simulation.set_policy({"prevention.enabled": True, "contacts.per_day": 2})
        return fingerprint(simulation.run())

    assert steer(save=True) == steer(save=False)


def test_policy_can_answer_the_state():
    simulation, locked_on = stepped("no-app", SMALL, 0), None
    assert simulation.state["S"] == 3000
    while not simulation.finished:
        simulation.step()
        if locked_on is None and simulation.state["isolated"] > 25:
            locked_on = simulation.day
            simulation.set_policy({"schedule.contact_rate": [[locked_on, 0.2]]})
    planned = simulate("no-app", SMALL | {"schedule.contact_rate": [[locked_on, 0.2]]})
    assert (
        simulation.result().summary["digest"]
        == planned.summary["digest"]
        != digest("no-app", SMALL)
    )
    assert simulation.state["R"] == planned.series["R"][-1]
    with pytest.raises(InputError, match="raise days"):
        simulation.step()


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 9},
        {"population.size": 10},
        {"disease.latency": 3},
        {"days": 5},
        {"tracing.window": 30},
        {"prevention.average_days": 3},
        {"app.adoption": 60},
        {"schedule.contact_rate": [[30, 99]]},
    ],
    ids=str,
)
def test_a_refused_change_names_its_key_and_leaves_the_run_intact(change):
    simulation = stepped("ct-cp", SMALL, 10)
    with pytest.raises(InputError, match=next(iter(change))):
        simulation.set_policy(change)
    assert simulation.run().summary["digest"] == digest("ct-cp", SMALL)


def test_the_command_line_saves_resumes_and_branches_without_the_data_files(cli, tmp_path):
    (tmp_path / "ages.csv").write_text("age,people\n0-19,30\n20-59,50\n60+,20\n")
    options = "--set population.size=3000 --set days=90 --set population.ages=ages.csv"
    unbroken = cli.json(f"run ct {options} --checkpoint day30.h5 --checkpoint-day 30 -o whole.h5")
    (tmp_path / "ages.csv").unlink()
    assert cli.json("resume day30.h5 -o resumed.h5")["digest"] == unbroken["digest"]
    assert fingerprint(open_result("resumed.h5")) == fingerprint(open_result("whole.h5"))
    assert (
        cli.json("resume day30.h5 --set contacts.per_day=0.5")["final_size"]
        < unbroken["final_size"]
    )
    assert "seria resume" in cli.refusal("show day30.h5")
    assert "is a result" in cli.refusal("resume whole.h5")
    assert "from 0 to 365" in cli.refusal("run ct --checkpoint late.h5 --checkpoint-day 999")


@pytest.mark.parametrize("moment", ["draw_rounds", "step_cases", "admit_cases", "trace"])
def test_an_interrupted_day_is_all_or_nothing(moment, monkeypatch):
    simulation, launch = stepped("ct-cp", SMALL, 15), CpuBackend.launch

    def interrupted(backend, kernel, *arguments):
        launch(backend, kernel, *arguments)
        if kernel == moment:
            _thread.interrupt_main()

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(CpuBackend, "launch", interrupted)
        simulation.run()
    assert 15 < simulation.day < 20
    assert fingerprint(simulation.run()) == fingerprint(simulate("ct-cp", SMALL))


def test_a_day_that_an_error_broke_off_is_not_carried_on(monkeypatch):
    simulation = stepped("ct-cp", SMALL, 15)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(CpuBackend, "launch", lambda *_: 1 / 0)
        simulation.step()
    with pytest.raises(SeriaError, match="broke off day 15"):
        simulation.run()


def test_a_damaged_checkpoint_is_refused(tmp_path):
    path = tmp_path / "saved.h5"
    simulation = stepped("ct", SMALL, 10)
    simulation.save(path)
    data = bytearray(path.read_bytes())
    data[data.index(held(simulation._engine, "health")[:8].tobytes()) + 11] ^= 0x40
    path.write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        Simulation.load(path, "cpu")
