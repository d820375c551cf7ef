"""Monte Carlo studies of nonlinear filters.

>>> result = kalmark.run("young-chellappa-5pt", filters=["ekf", "iekf"], trials=1000)
>>> result.summary["recommended"]
>>> result.stats["rmse"]

Each function does what the program's command of that name does, and gives the same numbers.
"""

from ._commands import export, filter, reproduce, run, sweep, track, tune
from ._core import InputError, System, version
from ._filter import CustomFilter, Filter
from ._functions import array as array, if_less, spline as spline  # noqa: F401
from ._model import Clock, Model
from ._parts import Constant, Disturbance, Input, Measurement, Rotation, State
from ._results import Estimates, Reproduction, Result, Results, Sweep, Table, Tracked, Tuned
from ._trace import Expr

__version__ = version
# Without `array` and `spline`, so that `from kalmark import *` does not hide NumPy's or your own.
__all__ = [
    "Clock", "Constant", "CustomFilter", "Disturbance", "Estimates", "Expr", "Filter", "Input",
    "InputError", "Measurement", "Model", "Reproduction", "Result", "Results", "Rotation", "State",
    "Sweep", "System", "Table", "Tracked", "Tuned", "export", "filter", "if_less", "reproduce",
    "run", "sweep", "track", "tune",
]
