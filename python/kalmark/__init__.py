"""Monte Carlo studies of nonlinear filters.

>>> result = kalmark.run("young-chellappa-5pt", filters=["ekf", "iekf"], trials=1000)
>>> result.summary["recommended"]
>>> result.stats["rmse"]

Each function does what the program's command of that name does, and gives the same numbers.
"""

from ._commands import filter, reproduce, run, sweep, tune
from ._core import InputError, System, version
from ._filter import CustomFilter, Filter
from ._model import Clock, Constant, Disturbance, Input, Measurement, Model, Rotation, State
from ._results import Estimates, Reproduction, Result, Results, Sweep, Table, Tuned
from ._trace import Expr, if_less

__version__ = version
__all__ = [
    "Clock", "Constant", "CustomFilter", "Disturbance", "Estimates", "Expr", "Filter", "Input",
    "InputError", "Measurement", "Model", "Reproduction", "Result", "Results", "Rotation", "State",
    "Sweep", "System", "Table", "Tuned", "filter", "if_less", "reproduce", "run", "sweep", "tune",
]
