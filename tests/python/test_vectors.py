"""Vectors, conditions and attitudes in a Python model, and the ways out of Python."""

import pathlib
import pickle
import subprocess

import numpy as np
import pytest

import kalmark
from kalmark import Constant, Disturbance, Input, Measurement, Model, Rotation, State

KEYS = {"frames": 30, "dt": 0.1, "trials": 16, "filters": ["ekf", "ckf"]}


@pytest.fixture
def vehicle():
    def rate(x, at):
        drag = np.interp(np.linalg.norm(x[3:]), [0, 1, 4], [0, 0.1, 1]) * at.constants[0]
        push = at.rotations[0] @ at.inputs - at.constants[1:] + at.disturbances[0]
        return [x[3:], np.clip(push, -np.inf, 50) - drag * x[3:], 0.1, np.sinc(at.t), -x[0]**2 / 9]

    def measure(x, at):
        return [x[:3], at.rotations[0], np.degrees(np.arctan2(x[1], x[0]))]

    return Model.continuous(
        [State("p", guess=[-2, 0, 1], sigma=0.3, unit="m"), State("v", size=3, process_noise=0.1)],
        [Measurement("fix", sigma=[1, 1, 2], when=lambda x, at: (x[2] > 0) | (at.t < 1)),
         Measurement("star", sigma=0.01, rotation=True, every=5),
         Measurement("bearing", sigma=2, angle=True, unit="deg")],
        rate, measure, rotations=[Rotation("R", sigma=[0.1, 0.1, 0.3])],
        inputs=[Input("force", size=3, sigma=0.05)], input_values=lambda x, at: [0, at.t, 9.8],
        disturbances=[Disturbance("gust", 0.1)],
        constants=[Constant("drag", 0.5), Constant("g", [0, 0, 9.8])],
        true_measure=lambda x, at: [x[:3] + 0.1, *measure(x, at)[1:]])


def test_a_saved_model_gives_the_same_study_in_the_program(vehicle, program):
    vehicle.save("vehicle.toml", set=KEYS)
    assert program.run("run", "vehicle.toml", "--set", "constants.drag=2").returncode == 0
    saved = np.genfromtxt("program/stats.csv", delimiter=",", names=True)
    own = kalmark.run(vehicle, set={**KEYS, "constants.drag": 2}).stats
    assert list(own["state"][:9]) == [f"{name}_{axis}" for name in "pvR" for axis in "xyz"]
    for column in ("rmse", "crlb", "claimed_std"):
        np.testing.assert_allclose(saved[column], own[column], 1e-8)


def test_a_name_that_a_scenario_cannot_use_is_refused_on_saving():
    model = Model.discrete([State("a b")], [Measurement("z")], lambda x: x, lambda x: x)
    with pytest.raises(kalmark.InputError, match="'a b'"):
        model.save("model.toml")
    assert not pathlib.Path("model.toml").exists()


def test_a_filter_takes_a_rotation_vector_and_pickles_with_its_conditions(vehicle):
    ekf = pickle.loads(pickle.dumps(kalmark.Filter(vehicle, "ekf", 0.1)))
    ekf.update(None)
    ekf.update([None] * 3 + [0, 0, 0.2, None])
    assert 2 * np.arcsin(ekf.mean[8]) == pytest.approx(0.2 * 0.09 / (0.09 + 1e-4))
    with pytest.raises(kalmark.InputError, match="all three"):
        ekf.update([None] * 3 + [0, None, 0.2, None])


def test_a_masked_value_is_never_data():
    model = Model.discrete([State("x")], [Measurement("z", size=2)], lambda x: x, lambda x: [x, x])
    rows = np.ma.masked_values([[1.0, 1.0], [-999.0, 2.0]], -999.0)
    columns = {"z_x": list(rows[:, 0]), "z_y": rows[:, 1]}
    for log in (rows, list(rows), [list(row) for row in rows], columns, {"z": rows}):
        estimates = kalmark.filter(log, model, filters=["ekf"])
        assert estimates.values("ekf", "x")[-1] == pytest.approx(1)
    ekf = kalmark.Filter(model, "ekf")
    ekf.update(list(rows[1]))
    assert ekf.mean[0] == pytest.approx(1)


def test_an_exported_model_compiles(vehicle):
    answer = kalmark.export(vehicle, out="headers", filters=["ekf"],
                            set={"dt": 0.1, "state.v.rate": "R @ force"})
    assert "model::Ekf" in repr(answer)
    subprocess.run(["g++", "-std=c++17", "-fsyntax-only", "-include", "headers/ekf.hpp", "-xc++",
                    "/dev/null"], check=True)
    with pytest.raises(kalmark.InputError, match="'pf' cannot be exported"):
        kalmark.export(vehicle, out="more", filters=["pf", "ekf"], set={"frames": 2})


def test_track_is_the_programs(program):
    program.run("run", "young-chellappa-3pt", "--trials", 1, "--save-trials", 1)
    pathlib.Path("program").rename("study")
    tracks, scenario = "study/trials/trial-0-measurements.csv", "study/scenario.toml"
    assert program.run("track", tracks, "--scenario", scenario, "--filters", "ekf").returncode == 0
    program.assert_wrote("nis", kalmark.track(tracks, scenario, filters=["ekf"]).table("nis"))
