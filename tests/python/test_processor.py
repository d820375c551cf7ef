import os
import subprocess
import sys

import pytest

EACH_ENTRY = """
import kalmark
model = kalmark.Model.discrete([kalmark.State("x", sigma=1)], [kalmark.Measurement("z", sigma=1)],
                               lambda x: x, lambda x: x)
for call in (lambda: kalmark.run("jwo-periodic"), lambda: kalmark.run(model),
             lambda: kalmark.sweep(model, {"frames": [3]}), lambda: kalmark.tune(model),
             lambda: kalmark.filter({"z": [1.0, 2.0]}, model), kalmark.reproduce,
             lambda: kalmark.Filter(model, "ekf", dt=1)):
    try:
        call()
    except RuntimeError as error:
        print(error)
"""


@pytest.mark.skipif(not os.environ.get("KALMARK_OLD_PROCESSOR"), reason="It runs on any processor.")
def test_each_entry_says_that_the_processor_is_too_old():
    emulator = os.environ["KALMARK_OLD_PROCESSOR"].split()
    done = subprocess.run([*emulator, sys.executable, "-c", EACH_ENTRY], capture_output=True,
                          text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("instructions that this one lacks: ") == 7, done.stdout
