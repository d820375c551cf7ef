import math
import traceback

import numpy as np
import pytest

import kalmark
from kalmark import Measurement, Model, State, if_less


def model_of(function, guess=(0.3, -0.7, 1.9)):
    states = [State(f"x{i}", guess=value) for i, value in enumerate(guess)]
    return Model.discrete(states, [Measurement("z")], function, lambda x: x[0])


def test_a_traced_model_gives_its_files_numbers(pendulum, root):
    own = kalmark.run(pendulum, trials=50, set={"frames": 200, "dt": 0.05})
    typed = kalmark.run(root / "examples/pendulum.toml", trials=50)
    for column in ("rmse", "crlb", "claimed_std"):
        np.testing.assert_allclose(own.stats[column], typed.stats[column], 1e-8)
    assert all(filter["compiled"] == typed.summary["filters"][name]["compiled"]
               for name, filter in own.summary["filters"].items())


def in_place(x):
    y = x.copy()
    first = y[0]
    first += 2
    y *= first
    y[1:] -= x[:2]
    return y


A = np.array([[1, 2, 0.5], [0, -1, 3], [2, 2, 1]])


@pytest.mark.parametrize("function", [
    lambda x: A @ x + x @ A - np.dot(A, x),
    lambda x: np.array([[x[0], 1, 0], [0, np.cos(x[1]), 2], [1, 0, x[2]]]) @ np.sin(x),
    lambda x: np.cos(np.array([x[0], 2 * x[1], -x[2]])) * np.float64(2) / A[0],
    lambda x: [np.arctan2(1, x[1]), np.hypot(x[0], 2), np.linalg.norm(x)],
    lambda x: np.cross(x, [1, 2, 3]) + x.sum() + np.sum(x**2) + sum(x) + np.mean(x),
    lambda x: np.maximum(x, 0) + np.minimum(0.5, x) + abs(x) + np.sign(x) + np.clip(x, -0.5, 1),
    lambda x: [np.clip(x[2], 0, 1), x[1] % 0.3 + x[2] // 1, 2**x[0] + x[2]**1.5 + +x[0]],
    lambda x: np.exp(x) + np.tanh(x) + np.sinh(x) * np.cosh(x) + np.tan(x) + np.arctan(x),
    lambda x: [np.arcsin(x[0]) - np.arccos(x[1]), np.log10(x[2]), np.sqrt(np.radians(x[2]))],
    lambda x: if_less(x, 0, x * x, 1 / x) + if_less(1, 2, 3, 4),
    lambda x: (A @ x.reshape(3, 1)).T + np.concatenate([x[1:], [4]]) + np.outer(x, x)[1],
    lambda x: x[0] * A[1] + A[2] * x[1] + np.diag(x) @ x,
    in_place,
    lambda x: x * ((x[0] > 0) + (x[2] > 0)) + np.sum(x > 0) + sum(x < 1) * ((x > 0) + (x > 1)),
    lambda x: np.interp(x, [-1, 0, 1], [3, 5, 9]) + np.interp(x[2], [0, 1], [0, 1], right=7),
    lambda x: np.interp(0.4, [0, 1, 2], x) * kalmark.spline(x, [-1, 0, 1, 3], [0, 1, 4, 5]),
    lambda x: np.where((x > 0) & ~(x >= 1), x * x, -x) + np.where(x[0] != 0, 2, x[1]) * (x <= 0),
    lambda x: np.select([x < 0, x < 1], [x, 2 * x], 5) + np.where([True, False, True], x, 1),
    lambda x: np.sinc(x - 0.3) + np.sinc([x[0] - 0.3, x[1], 2 * x[2]]) + np.heaviside(x, 0.5),
    lambda x: np.cross(kalmark.array([x[0], x[1], 0]), [0, 0, 1]) + np.cross([1, 2, 3], list(x)),
    lambda x: np.divide(1, x, out=np.zeros_like(x), where=x > 0) + np.sum(x, where=x > 0),
    lambda x: np.sin(x, out=x.copy(), where=[True, False, True]) / x.max() + np.any(x < 0),
])
def test_tracing_gives_numpys_values_and_their_derivatives(function):
    x = np.array([0.3, -0.7, 1.9])
    ekf = kalmark.Filter(model_of(function), "ekf")
    ekf.predict()
    np.testing.assert_allclose(ekf.mean, np.ravel(function(x)), 1e-12)
    slopes = np.array([np.ravel(function(x + step)) - np.ravel(function(x - step))
                       for step in 1e-6 * np.eye(3)]).T / 2e-6
    np.testing.assert_allclose(ekf.covariance, slopes @ slopes.T, 1e-6, 1e-7)


def test_a_function_is_called_once_and_reads_all_that_the_model_has():
    calls = []

    def plant(x, at):
        calls.append(1)
        return [at.constants[0] * at.inputs[0] + at.t + at.disturbances[0], 0, 0, 0.5]

    model = Model.continuous(
        [State("x", sigma=0)], [Measurement("z")], plant, lambda x, at: at.rotations[0][1, 0],
        inputs=[kalmark.Input("u")], input_values=lambda x, at: [1],
        constants=[kalmark.Constant("c", 3)], disturbances=[kalmark.Disturbance("w", 0.5)],
        rotations=[kalmark.Rotation("q", sigma=0.1)])
    ekf = kalmark.Filter(model, "ekf", 2, set={"substeps": 32})
    ekf.set_inputs([10])
    ekf.predict()
    ekf.update([math.sin(1)])
    np.testing.assert_allclose(ekf.mean, [62, 0, 0, math.sin(0.5), math.cos(0.5)], atol=1e-8)
    assert ekf.covariance[0, 0] == pytest.approx(1) and ekf.nis < 1e-8
    kalmark.run(model, trials=10, set={"frames": 3})
    assert len(calls) == 1


def fill(x):
    values = np.zeros(3)
    values[0] = x[0]


@pytest.mark.parametrize("function, message", [
    (lambda x: x if x[0] > 0 else -x, "if_less"),
    (lambda x: x if x[0] else -x, "if_less"),
    (lambda x: x if x[0] == 0 else -x, "if_less"),
    (lambda x: x * (np.array([x[0], x[1], x[2]]) == 0), "kalmark.array"),
    (lambda x: np.nan_to_num(np.sqrt(x)), "test for NaN"),
    (lambda x: x[x > 0], "numpy.where"),
    (lambda x: np.sin(x, where=x > 0), "Without out="),
    (lambda x: np.sin(x, out=np.zeros(3), where=x > 0), "array of plain numbers"),
    (lambda x: np.interp([x[0], x[1], 1], [0, 1], [0, 1]), "numpy.interp makes plain numbers"),
    (lambda x: np.interp(x, [1, 0], [0, 1]), "knots must be finite and rise"),
    (lambda x: np.cross([x[0], x[1], 0], [0, 0, 1]), "numpy.cross.*kalmark.array"),
    (lambda x: np.linalg.solve(A, x), "numpy.linalg.solve"),
    (lambda x: x * np.ma.masked_equal([1, 2, 3], 2), "masked"),
    (lambda x: [max(x[0], 0)] * 3, "if_less"),
    (lambda x: [math.sin(x[0])] * 3, "not math's"),
    (fill, "from a list"),
    (lambda x: np.isnan(x), "numpy.isnan"),
    (lambda x, dt: x + dt, "has .t, .dt"),
    (lambda x: None, "gave None"),
    (lambda x: x[:2], "3"),
])
def test_what_cannot_be_traced_says_what_to_write(function, message):
    with pytest.raises(kalmark.InputError, match=message):
        kalmark.run(model_of(function))


def test_a_value_kept_from_another_call_is_refused():
    kept = []
    model_of(lambda x: kept.append(x[0]) or x)
    with pytest.raises(kalmark.InputError, match="earlier call"):
        model_of(lambda x: x * kept[0])


def test_a_wrong_type_is_named():
    with pytest.raises(kalmark.InputError, match="x0.*'guess' of the wrong type"):
        kalmark.run(model_of(lambda x: x, ["one"]))


def test_an_exception_in_a_model_keeps_its_traceback():
    def faulty(x):
        return x[7]

    with pytest.raises(IndexError) as caught:
        model_of(faulty)
    assert traceback.extract_tb(caught.tb)[-1].name == "faulty"
