import csv
import json
import os
import pathlib
import subprocess

import numpy as np
import pytest

import kalmark
from kalmark import Measurement, State

ROOT = pathlib.Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def root():
    return ROOT


class Program:
    def run(self, *arguments):
        program = os.environ.get("KALMARK_PROGRAM", ROOT / "build/kalmark")
        command = [program, *map(str, arguments), "--out", "program", "--no-report", "--no-mpi"]
        return subprocess.run(command, capture_output=True, text=True)

    def summary(self):
        return json.loads(pathlib.Path("program/summary.json").read_text())

    def assert_wrote(self, name, table):
        with open(f"program/{name}.csv", newline="") as file:
            rows = list(csv.DictReader(file))
        assert list(table) == list(rows[0])
        for heading, column in table.items():
            cells = [row[heading] for row in rows]
            if column.dtype.kind != "U":
                # A file has twelve digits, or five in a rough column.
                cells = [float(cell or "nan") for cell in cells]
                is_rough = all(float(f"{cell:.5g}") == cell or np.isnan(cell) for cell in cells)
                column = [float(f"{value:.{5 if is_rough else 12}g}") for value in column]
            np.testing.assert_array_equal(column, cells, heading)


@pytest.fixture
def program():
    return Program()


@pytest.fixture
def pendulum():
    """As in examples/pendulum.toml."""
    return kalmark.Model.continuous(
        [State("angle", guess=1.6, sigma=0.3, truth=1.5),
         State("speed", sigma=0.3, truth=0, process_noise=0.01)],
        [Measurement("x", sigma=0.1)],
        lambda x: [x[1], -9.81 * np.sin(x[0])], lambda x: np.sin(x[:1]))
