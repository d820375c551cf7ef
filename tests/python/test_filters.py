import subprocess
import sys
import traceback

import numpy as np
import pytest

import kalmark

F = np.array([[1, 0.5], [0, 1]])
Q = np.array([[0.02, 0.01], [0.01, 0.05]])
H = np.array([[1.0, 0.2]])
LINEAR = kalmark.Model.discrete(
    [kalmark.State("p", guess=1, sigma=2), kalmark.State("v")],
    [kalmark.Measurement("z", sigma=0.3, every=2)],
    lambda x: F @ x, lambda x: H @ x, process_covariance=Q)


class Kalman:
    """It asks the system nothing, and so checks the model too."""

    def __init__(self, system):
        self.system = system

    def start(self, mean, covariance):
        self.x, self.P = mean.reshape(2, 1), covariance

    def predict(self, frame):
        self.x, self.P = F @ self.x, F @ self.P @ F.T + Q

    def update(self, frame, z):
        if not np.isnan(z[0]):
            gain = self.P @ H.T / (H @ self.P @ H.T + 0.09)
            self.x, self.P = self.x + gain @ (z - H @ self.x), self.P - gain @ H @ self.P
        return self.x, self.P


@pytest.mark.parametrize("threads", [None, 2])
def test_a_python_filter_gets_the_same_trials(threads):
    stats = kalmark.run(LINEAR, filters=["ukf"], custom={"mine": Kalman}, trials=150,
                        set={"frames": 10}, threads=threads).stats
    for column in ("bias", "rmse", "claimed_std"):
        np.testing.assert_allclose(stats.where(filter="mine")[column],
                                   stats.where(filter="ukf")[column], 1e-8)
    mine = stats.where(filter="mine")
    np.testing.assert_allclose(mine["claimed_std"], mine["crlb"], 1e-8)


def test_a_python_filter_runs_on_a_log_and_in_a_sweep():
    found = kalmark.filter([0.5, 1.5, np.nan, 2], LINEAR, filters="ekf", custom={"mine": Kalman})
    np.testing.assert_allclose(found.values("mine", "v"), found.values("ekf", "v"), 1e-12)
    stats = kalmark.sweep(LINEAR, {"frames": [3, 5]}, filters="ekf", custom={"mine": Kalman},
                          trials=8, report=False).stats
    np.testing.assert_allclose(stats.where(filter="mine")["rmse"],
                               stats.where(filter="ekf")["rmse"])


def test_stepping_equals_the_kalman_filter():
    ours, theirs = kalmark.Filter(LINEAR, "sr-ukf", set={"ukf.kappa": 1}), Kalman(None)
    theirs.start(ours.mean, ours.covariance)
    for z in [0.5, None, 2.0]:
        ours.predict()
        theirs.predict(0)
        assert ours.update(z)
        mean, covariance = theirs.update(0, np.array([z], dtype=float))
        np.testing.assert_allclose(ours.mean, mean[:, 0], 1e-12)
        np.testing.assert_allclose(ours.covariance, covariance, 1e-12)
    ours.restart([3, 4], Q)
    np.testing.assert_allclose(ours.covariance, Q)
    with pytest.raises(kalmark.InputError, match="has 2 numbers"):
        ours.update([1, 2])


@pytest.mark.parametrize("method", ["__init__", "start", "predict", "update"])
def test_an_exception_in_a_filter_keeps_its_traceback(method):
    def faulty(self, *arguments):
        raise ZeroDivisionError("mine")

    with pytest.raises(ZeroDivisionError, match="mine") as caught:
        kalmark.run(LINEAR, custom={"mine": type("Faulty", (Kalman,), {method: faulty})}, threads=2)
    assert traceback.extract_tb(caught.tb)[-1].name == "faulty"


@pytest.mark.parametrize("returned, message", [
    (None, "no pair"), (np.zeros(2), "no pair"), (([1, 2], [1]), "wrong size")])
def test_a_wrong_estimate_is_refused(returned, message):
    bad = type("Bad", (Kalman,), {"update": lambda *_: returned})
    with pytest.raises(kalmark.InputError, match=message):
        kalmark.run(LINEAR, custom={"mine": bad})


def test_a_system_is_of_no_use_after_its_run():
    kept = []
    kalmark.run(LINEAR, custom={"mine": lambda system: kept.append(system) or Kalman(system)},
                trials=1)
    with pytest.raises(kalmark.InputError, match="has ended"):
        kept[0].measurement_noise()


def test_a_system_refuses_a_frame_that_it_lacks():
    with pytest.raises(IndexError, match="frame 999"):
        kalmark.run(LINEAR, custom={"mine": lambda system: system.step(999, [0, 0])})


def test_python_may_exit_while_its_filter_runs():
    code = f"""
import runpy, threading, kalmark
names, began = runpy.run_path({__file__!r}), threading.Event()
options = dict(custom={{"mine": lambda _: began.set() or names["Kalman"](None)}}, trials=10**9)
threading.Thread(target=kalmark.run, args=[names["LINEAR"]], kwargs=options, daemon=True).start()
began.wait()
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@pytest.mark.parametrize("covariance, warns", [
    ([[1, 5], [0, 1]], True), ([[1, 2], [2, 1]], True), ([[-1, 0], [0, 1]], True),
    ([[1, 1], [1, 1]], False), ([[0, 0], [0, 1]], False)])
def test_a_restart_says_when_it_gets_no_covariance(pendulum, capfd, covariance, warns):
    kalmark.Filter(pendulum, "ekf", 0.05).restart([1, 1], covariance)
    assert ("semi-definite" in capfd.readouterr().err) == warns
