import os
import re

import matplotlib
import numpy as np
import pytest


def test_the_manuals_code_runs_and_agrees_with_itself(root):
    matplotlib.use("Agg")
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (root / "docs/python.md").read_text(), re.S):
        exec(block, names)
    assert os.listdir() == ["pendulum.png"]
    stats = names["ranked"].stats
    np.testing.assert_allclose(stats.where(filter="mine")["rmse"],
                               stats.where(filter="ekf")["rmse"], 1e-8)
    assert names["ukf"].mean[0] == pytest.approx(names["estimates"].values("ukf", "angle")[-1])
