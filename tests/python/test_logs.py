"""Logs from data frames, and simulations along a log."""

import numpy as np
import pandas as pd
import pytest

import kalmark
from kalmark import Measurement, State

DAYS = pd.to_datetime(["2024-03-30", "2024-03-31", "2024-04-08"])
SECONDS = [0, 86400, 777600]

CART = """
filters = ["ekf", "ukf"]
state = [{ name = "x", rate = "u", guess = 0, sigma = 1 }]
input = [{ name = "u", sigma = 0.5 }]
measurement = [{ name = "z", value = "x", sigma = "noise" }]
constants = { noise = 1 }
"""
ROUTE = {"time": [0, 1, 1.5, 3, 4], "u": [1, 2, np.nan, -1, 0],
         "z": [0, np.nan, 2, np.nan, 4]}


@pytest.fixture
def cart(tmp_path):
    (tmp_path / "cart.toml").write_text(CART)
    return tmp_path / "cart.toml"


@pytest.mark.parametrize("index, times", [
    (DAYS, SECONDS), (DAYS.to_period("D"), SECONDS), (DAYS.date, SECONDS),
    (DAYS.rename("ds"), SECONDS), (pd.MultiIndex.from_product([["a"], DAYS]), SECONDS),
    (DAYS.tz_localize("Europe/Oslo"), [0, 86400, 774000]),
    ([day.to_pydatetime() for day in DAYS.tz_localize("Europe/Oslo")], [0, 86400, 774000])])
def test_dates_in_an_index_are_the_times(index, times):
    model = kalmark.Model.continuous([State("x", process_noise=1e-5)], [Measurement("z")],
                                     lambda x: [0], lambda x: x)
    frame = pd.DataFrame({"z": [1, 2, 3]}, index=index)
    assert list(kalmark.filter(frame, model, filters=["ekf"]).times) == times


def test_trials_follow_the_times_inputs_and_gaps_of_a_log(cart, tmp_path):
    trials = 4000
    kalmark.run(cart, log=ROUTE, trials=trials, out=tmp_path / "a", report=False)
    stats = pd.read_csv(tmp_path / "a" / "stats.csv").query("filter == 'ekf'")
    assert list(stats.time) == ROUTE["time"]
    # The Kalman recursion. The step from 1 to 3 s adds 1, in parts of a quarter and the rest.
    variance, variances = 1.0, []
    for added, z in zip([0, 0.25, 0.25, 0.75, 0.25], ROUTE["z"]):
        variance += added
        variance = variance if np.isnan(z) else variance / (variance + 1)
        variances.append(variance)
    np.testing.assert_allclose(stats.claimed_std**2, variances, rtol=1e-9)
    assert stats.rmse.iloc[1]**2 == pytest.approx(variances[1], rel=4 * np.sqrt(2 / trials))

    kalmark.run(tmp_path / "a" / "scenario.toml", out=tmp_path / "b", report=False)
    assert (tmp_path / "b" / "stats.csv").read_text() == (tmp_path / "a" / "stats.csv").read_text()


def test_a_sweep_follows_a_log(cart, tmp_path):
    kalmark.sweep(cart, {"constants.noise": [1, 2]}, log=ROUTE, trials=16, out=tmp_path / "s",
                  report=False)
    points = sorted((tmp_path / "s").glob("**/stats.csv"))
    first = [pd.read_csv(path).claimed_std[0]**2 for path in points]
    assert first == pytest.approx([0.5, 0.8])


def test_a_fitted_model_runs_and_exports_without_values_for_its_inputs(cart, tmp_path):
    kalmark.tune(cart, log=ROUTE, filters=["ekf"], out=tmp_path / "fit", report=False)
    kalmark.run(tmp_path / "fit" / "fitted.toml", trials=16, out=tmp_path / "run", report=False)
    assert list(pd.read_csv(tmp_path / "run" / "stats.csv").time.unique()) == ROUTE["time"]
    kalmark.export(cart, out=tmp_path / "headers")
    assert list((tmp_path / "headers").glob("*.hpp"))
