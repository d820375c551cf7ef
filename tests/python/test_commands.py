import os
import pathlib
import signal
import threading

import numpy as np
import pandas as pd
import pytest

import kalmark


def test_run_gives_the_programs_numbers_and_leaves_no_files(program):
    result = kalmark.run("young-chellappa-5pt", filters=["ekf", "iekf"], trials=100, seed=3,
                         set={"noise.sigma": np.float32(0.125)})
    frame = result.to_pandas()
    assert os.listdir() == []
    program.run("run", "young-chellappa-5pt", "--filters=ekf,iekf", "--trials=100", "--seed=3",
                "--set=noise.sigma=0.125")
    program.assert_wrote("stats", result.stats)
    program.assert_wrote("comparison", result.table("comparison"))
    assert result.summary["recommended"] == program.summary()["recommended"]
    assert frame["frame"].dtype == np.int64
    last = result.stats.where(filter="iekf", frame=49)
    assert list(last["rmse"]) == list(frame.query("filter == 'iekf' and frame == 49")["rmse"])


def test_sweep_gives_the_programs_numbers_and_keeps_them(program, root):
    scenario = root / "examples/pendulum.toml"
    result = kalmark.sweep(scenario, {"constants.g": np.array([9.0, 10.5]), "frames": range(5, 7)},
                           trials=20, out="out", report=False)
    kalmark.sweep(scenario, {"frames": [3]}, trials=5, out="out", report=False)
    program.run("sweep", scenario, "--vary=constants.g=9.0,10.5", "--vary=frames=5,6",
                "--trials=20")
    program.assert_wrote("sweep", result.stats)
    program.assert_wrote("experiments/3/stats", result.table("experiments/3/stats"))
    assert set(result.stats.where({"constants.g": 10.5})["experiment"]) == {2, 3}
    assert not os.path.exists("out/report.html") and "data:image/svg+xml" in result.report


def test_tune_gives_the_programs_settings_and_run_takes_them(program, root):
    scenario = root / "examples/pendulum.toml"
    tuned = kalmark.tune(scenario, {"state.speed.process_noise": (1e-4, 1)}, filters="ekf",
                         budget=12, tuning_trials=32, trials=40, set={"frames": 30})
    program.run("tune", scenario, "--vary=state.speed.process_noise=1e-4:1", "--filters=ekf",
                "--budget=12", "--tuning-trials=32", "--trials=40", "--set=frames=30")
    assert tuned.summary["filters"] == program.summary()["filters"]
    assert tuned.to_pandas().loc["ekf"].to_dict() == tuned.settings["ekf"]
    pathlib.Path("program/tuned.toml").rename("tuned.toml")
    np.testing.assert_array_equal(
        kalmark.run(scenario, tuned=tuned, trials=40, set={"frames": 30}).stats["rmse"],
        kalmark.run("tuned.toml").stats["rmse"])


def test_reproduce_gives_the_programs_verdicts(program):
    result = kalmark.reproduce("young-chellappa", report=False)
    program.run("reproduce", "young-chellappa")
    program.assert_wrote("claims", result.claims)


def test_a_log_may_be_of_any_kind(program, root, pendulum):
    time = np.arange(30) / 16
    x = np.sin(1.5 * np.cos(2.7 * time))
    x[7] = np.nan
    frame = pd.DataFrame({"time": time, "x": x})
    frame.to_csv("log.csv", index=False)
    program.run("filter", "log.csv", "--scenario", root / "examples/pendulum.toml", "--filters=ukf")
    result = kalmark.filter("log.csv", root / "examples/pendulum.toml", filters=["ukf"])
    program.assert_wrote("estimates", result.estimates)
    expected = result.values("ukf", "speed")
    np.testing.assert_allclose(expected, result.estimates.where(state="speed")["estimate"], 1e-11)
    dates = pd.Timestamp("2026-03-29 00:59:59", tz="UTC") + pd.to_timedelta(time, "s")
    masked = np.ma.array(np.nan_to_num(x), mask=np.isnan(x))
    for log, more in [
            (frame, {}), (frame.set_index("time"), {}), (frame.to_records(index=False), {}),
            (frame.astype("Float64"), {}), ({"t": list(time), "x": masked}, {}),
            (pd.DataFrame({"x": x}, dates.tz_convert("Europe/Paris")), {}),
            (frame.assign(time=dates), {}), (frame.assign(time=dates - dates[0]), {}),
            (frame.to_numpy(), {"columns": ["time", "x"]}), (x, {"set": {"dt": 1 / 16}}),
            (frame.assign(time=dates.astype(str), label='a "b", c'), {}),
            (frame.set_index("time").rename_axis("Timestamp")["x"], {})]:
        found = kalmark.filter(log, pendulum, filters=["ukf"], **more)
        np.testing.assert_allclose(found.times, time, atol=1e-9)
        np.testing.assert_allclose(found.values("ukf", "speed"), expected, atol=1e-5)


def test_a_fit_to_a_log_finds_the_closed_form():
    z = np.random.default_rng(1).normal(0, 2, 200)
    still = kalmark.Model.discrete([kalmark.State("x", sigma=1e-6)], [kalmark.Measurement("z")],
                                   lambda x: x, lambda x: x)
    fit = kalmark.tune(still, {"measurement.z.sigma": (0.1, 10)}, log=z, filters=["ekf"])
    assert fit.settings["ekf"]["measurement.z.sigma"] == pytest.approx(np.sqrt(np.mean(z**2)), 0.01)


def test_bad_input_has_the_programs_message(program):
    with pytest.raises(ValueError) as caught:
        kalmark.run("young-chellappa-5pt", set={"noise.sigam": 1})
    assert caught.type is kalmark.InputError
    said = program.run("run", "young-chellappa-5pt", "--set=noise.sigam=1").stderr
    assert said == f"kalmark: {caught.value}\n".replace("set:", "command line:", 1)
    assert str(caught.value).startswith("set:")


@pytest.mark.parametrize("call, message", [
    (lambda model: kalmark.run(3), "The scenario is 3"),
    (lambda model: kalmark.run(model, threads=0), "'threads' is 0"),
    (lambda model: kalmark.run(model, set={"dt": None}), "'dt' is None"),
    (lambda model: kalmark.run(model, set=["dt=1"]), "Give a dict"),
    (lambda model: kalmark.run(model, filters=[object]), "'custom'"),
    (lambda model: kalmark.sweep(model, {"dt": 1}), "Give a list"),
    (lambda model: kalmark.sweep(model, {}), "varies nothing"),
    (lambda model: kalmark.filter(np.zeros((4, 2)), model), "'columns'"),
    (lambda model: kalmark.filter({"time": [0, 1], "x": [1]}, model), "lengths"),
    (lambda model: kalmark.filter({"x": [1, "two"]}, model), "'two'"),
    (lambda model: kalmark.filter([{"x": 1}], model), "a value for each row"),
    (lambda model: kalmark.sweep(model, {"dt": []}), "^[^-]*'vary'"),
    (lambda model: kalmark.tune(model, {"prior.scale": (2, 1)}), "^[^-]*'vary'"),
    (lambda model: kalmark.run(model, trials=2).table("stat"), "'stats'"),
    (lambda model: kalmark.reproduce("broda"), "broida"),
])
def test_bad_arguments_are_named(pendulum, call, message):
    with pytest.raises(kalmark.InputError, match=message):
        call(pendulum)


def test_a_notebook_gets_the_report_and_text_stays_text(pendulum):
    name = '"><script>\\ é'
    result = kalmark.run(pendulum, trials=10, set={"name": name, "frames": 5, "dt": 0.05})
    assert result.summary["scenario"] == name
    assert "<script>" not in result.report and "data:image/svg+xml" in result.report
    assert result._repr_html_().count("<") == 2


@pytest.mark.parametrize("call", [
    lambda **more: kalmark.run("young-chellappa-5pt", trials=10**9, **more),
    lambda **more: kalmark.sweep("young-chellappa-5pt", {"seed": [1, 2]}, trials=10**9, **more),
    lambda **more: kalmark.tune("young-chellappa-5pt", tuning_trials=10**8, **more),
    lambda **more: kalmark.reproduce("young-chellappa", trials=10**9, **more),
])
def test_endless_work_lets_python_run_and_stops_at_ctrl_c(call):
    shares = []

    def interrupt(share, label):
        shares.append(share)
        if len(shares) == 4:
            signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        call(progress=interrupt)
    signal.signal(signal.SIGINT, before)
    assert shares == sorted(shares) and 0 <= shares[-1] < 1
    assert threading.active_count() == 1
