import copy
import dataclasses
import pathlib
import pickle
import subprocess
import sys
import tempfile

import numpy as np
import pytest

import kalmark

SMALL = {"trials": 20, "set": {"frames": 6, "dt": 0.05}}
LOG = {"time": np.arange(20) / 16, "x": np.cos(np.arange(20) / 6)}
NOISE = {"state.speed.process_noise": (1e-4, 1)}
COPIERS = [copy.copy, copy.deepcopy, lambda original: pickle.loads(pickle.dumps(original))]


def files_in(folder):
    """A PDF holds the time at which it was drawn, and the list of files its checksum."""
    return {path.relative_to(folder): path.read_bytes() for path in pathlib.Path(folder).rglob("*")
            if path.suffix in (".csv", ".json", ".toml", ".html", ".svg")}


@pytest.mark.parametrize("command", [
    lambda model: kalmark.run(model, **SMALL),
    lambda model: kalmark.sweep(model, {"seed": [1, 2], "substeps": [2, 4]}, **SMALL),
    lambda model: kalmark.tune(model, NOISE, filters="ekf", budget=10, tuning_trials=8, **SMALL),
    lambda model: kalmark.tune(model, NOISE, filters="ekf", budget=10, log=LOG),
    lambda model: kalmark.filter(LOG, model),
])
def test_a_pickled_result_is_whole(pendulum, command):
    result = command(pendulum)
    again = pickle.loads(pickle.dumps(result))
    result.write("first")
    again.write("second")
    assert type(again) is type(result) and repr(again) == repr(result)
    assert files_in("first") == files_in("second") and len(files_in("first")) > 3


def test_copies_of_results_still_serve(pendulum):
    tuned = kalmark.tune(pendulum, NOISE, filters="ekf", budget=10, log=LOG)
    estimates = kalmark.filter(LOG, pendulum, tuned=tuned)
    for copier in COPIERS:
        again = copier(kalmark.filter(LOG, pendulum, tuned=copier(tuned)))
        np.testing.assert_array_equal(again.values("ekf", "speed"),
                                      estimates.values("ekf", "speed"))


def test_a_damaged_pickle_is_refused(pendulum):
    stored = pickle.dumps(kalmark.run(pendulum, **SMALL))
    with pytest.raises(kalmark.InputError, match="damaged"):
        pickle.loads(stored.replace(b"kept_rmse", b"kept_rmsd"))


def test_numbers_come_whole_and_through_no_file(pendulum, monkeypatch):
    monkeypatch.setattr(tempfile, "mkdtemp", None)
    stats = kalmark.run(pendulum, **SMALL).stats
    assert set(stats["kept_trials"]) == {20}
    np.testing.assert_allclose(stats["kept_rmse"], stats["rmse"], 1e-14)


def test_a_log_or_a_trial_is_filtered_once(pendulum):
    updates = []

    class Counting:
        def __init__(self, system):
            pass

        start = predict = lambda self, *given: None

        def update(self, frame, z):
            updates.append(frame)
            return np.zeros(2), np.eye(2)

    result = kalmark.filter(LOG, pendulum, filters="ekf", custom={"mine": Counting})
    result.write("out", report=False)
    assert len(result.estimates.where(filter="mine")["frame"]) == 40
    assert updates == list(range(20))

    updates.clear()
    kalmark.run(pendulum, filters="ekf", custom={"mine": Counting}, trials=5, set={"frames": 4})
    assert updates == 5 * list(range(4))


@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize("kind", ["ekf", "sr-ukf", "pf"])
@pytest.mark.parametrize("steps", [0, 3])
def test_a_copied_filter_goes_on_by_itself(copier, kind, steps):
    model = kalmark.Model.discrete(
        [kalmark.State("x", process_noise=0.1)], [kalmark.Measurement("z")],
        lambda x, at: x + at.dt * at.inputs, lambda x, at: x + np.sin(at.t) + at.dt * at.k,
        inputs=[kalmark.Input("u")])
    original = kalmark.Filter(model, kind, 0.5)
    original.set_inputs([2])
    for step in range(steps):
        original.update([step])
        original.predict(0.25)
    twin = copier(original)

    def go_on(own):
        own.update([1])
        own.predict()
        own.update([4])
        return own.mean, own.covariance, own.nis

    before = twin.mean
    expected = go_on(original)
    np.testing.assert_array_equal(twin.mean, before)
    np.testing.assert_equal(go_on(twin), expected)


def test_a_forked_child_works_and_leaves_its_parents_results(root):
    code = f"""
import os, sys, kalmark
run = lambda: kalmark.run({str(root / "examples/pendulum.toml")!r}, trials=200, threads=2,
                          set={{"frames": 8}})
first = run()
for _ in range(5):
    expected = list(run().stats["rmse"])
    if os.fork() == 0:
        sys.exit(list(run().stats["rmse"]) != expected)
    assert os.wait()[1] == 0
assert list(first.stats["rmse"]) == expected
"""
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 0


@pytest.mark.parametrize("call, remedy", [
    (lambda model: kalmark.sweep(model, {"seed": []}), "Give a list of values"),
    (lambda model: kalmark.tune(model, {"prior.scale": (3, 1)}), r"Give \(low, high\)"),
    (lambda model: kalmark.tune(model, {"prior.scale": (1, 2, 3)}), r"Give \(low, high\)"),
    (lambda model: kalmark.filter({}, model), "has no columns"),
    (lambda model: kalmark.run(dataclasses.replace(model, inputs=[kalmark.Input("u")])),
     "input_values")])
def test_a_remedy_is_one_that_python_takes(pendulum, call, remedy):
    with pytest.raises(kalmark.InputError, match=remedy):
        call(pendulum)
