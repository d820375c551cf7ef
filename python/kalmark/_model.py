"""A model of your own, as plain Python functions. Its parts mean what a scenario's keys do."""

from __future__ import annotations

import copy
import inspect
from dataclasses import dataclass, field
from typing import Any, Callable, Optional, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ._core import InputError
from ._trace import Trace
from ._values import floats

Function = Callable[..., Any]


@dataclass(frozen=True)
class State:
    """`guess` and `sigma` are the prior. Without a `truth`, each trial draws one from it.

    `process_noise` is a spectral density in a continuous model, and a variance per step in a
    discrete one. An `angle` wraps at pi.
    """

    name: str
    guess: float = 0
    sigma: float = 1
    truth: Optional[float] = None
    process_noise: float = 0
    angle: bool = False


@dataclass(frozen=True)
class Measurement:
    """In a simulation it comes in `every` so many frames, from `first_frame` on."""

    name: str
    sigma: float = 1
    angle: bool = False
    every: int = 1
    first_frame: int = 0


@dataclass(frozen=True)
class Input:
    """A known signal, held over each step. The filters get it with noise of `sigma`."""

    name: str
    sigma: float = 0


@dataclass(frozen=True)
class Disturbance:
    """White noise, drawn once a frame."""

    name: str
    sigma: float = 1


@dataclass(frozen=True)
class Constant:
    """A number that can be swept, tuned or fitted, as the key `constants.NAME`."""

    name: str
    value: float = 0


@dataclass(frozen=True)
class Rotation:
    """An attitude: a unit quaternion (x, y, z, w) from body to world. `sigma` is in radians."""

    name: str
    guess: Sequence[float] = (0, 0, 0, 1)
    sigma: float = 1
    truth: Optional[Sequence[float]] = None
    process_noise: float = 0


@dataclass(frozen=True)
class Clock:
    """A function's second argument: the time, the step's length and the frame number.

    Then come arrays of whatever else the model has, in its order. `rotations` are body-to-world
    matrices.
    """

    t: Any
    dt: Any
    k: Any
    inputs: Any
    disturbances: Any
    constants: Any
    rotations: Any

    def __repr__(self) -> str:
        return "a Clock, which has .t, .dt and .k"


def _takes(function: Function, arguments: int) -> bool:
    try:
        inspect.signature(function).bind(*[None] * arguments)
    except TypeError:
        return False
    except ValueError:  # A built-in function, such as numpy.sin, may have no signature.
        pass
    return True


@dataclass(frozen=True)
class Model:
    """Make one with `continuous` or `discrete`.

    Each function is `f(x)` or `f(x, at)`, with `x` the array of states and `at` a `Clock`. It is
    called once, here, and returns a list or an array. The plant gives a value for each state, and
    then each rotation's angular velocity in body axes.

    `input_values` gives the inputs in a simulation. `true_plant` and `true_measure` are what the
    truth does, where that is not what the filters believe. `prior_covariance` stands in for the
    states' sigmas, `process_covariance` is added in each discrete step, and `correlation` is that
    of the measurements' noise.
    """

    states: Sequence[State]
    measurements: Sequence[Measurement]
    plant: Function
    measure: Function
    is_continuous: bool
    inputs: Sequence[Input] = ()
    input_values: Optional[Function] = None
    disturbances: Sequence[Disturbance] = ()
    constants: Sequence[Constant] = ()
    rotations: Sequence[Rotation] = ()
    prior_covariance: ArrayLike = ()
    process_covariance: ArrayLike = ()
    correlation: ArrayLike = ()
    true_plant: Optional[Function] = None
    true_measure: Optional[Function] = None
    _traces: dict[str, Optional[Trace]] = field(
        default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def continuous(cls, states: Sequence[State], measurements: Sequence[Measurement],
                   rate: Function, measure: Function, **more: Any) -> Model:
        """`rate` returns each state's time derivative, and `measure` each exact measurement."""
        return cls(states, measurements, rate, measure, True, **more)

    @classmethod
    def discrete(cls, states: Sequence[State], measurements: Sequence[Measurement],
                 next: Function, measure: Function, **more: Any) -> Model:
        """`next` returns the state at the next frame, and `measure` each exact measurement."""
        return cls(states, measurements, next, measure, False, **more)

    def __post_init__(self) -> None:
        for kind in (State, Measurement, Input, Disturbance, Constant, Rotation):
            name = kind.__name__.lower() + "s"
            given = getattr(self, name)
            # A copy, as the traces depend on the counts.
            parts = (given,) if isinstance(given, kind) else tuple(given)
            if not all(isinstance(part, kind) for part in parts):
                raise InputError(
                    f"A model's '{name}' is {given!r:.80}. Give a list of kalmark.{kind.__name__}.")
            object.__setattr__(self, name, parts)
        for name in ("prior_covariance", "process_covariance", "correlation"):
            matrix = floats(getattr(self, name), f"A model's '{name}'")
            if matrix.size > 0 and matrix.ndim != 2:
                raise InputError(f"A model's '{name}' has the shape {matrix.shape}. Give a matrix.")
            object.__setattr__(self, name, matrix.tolist())
        for name in ("plant", "measure", "input_values", "true_plant", "true_measure"):
            function = getattr(self, name)
            self._traces[name] = None if function is None else self._trace(name, function)

    def _traced(self) -> Model:
        """With its functions' traces alone, which can be pickled where a lambda cannot."""
        model = copy.copy(self)
        vars(model).update(dict.fromkeys(self._traces))
        return model

    def _trace(self, name: str, function: Function) -> Trace:
        if not callable(function):
            raise InputError(f"A model's '{name}' is {function!r:.80}. Give a function f(x).")
        if name == "input_values" and not _takes(function, 2):
            raise InputError("'input_values' takes the true state and the clock. Write it as "
                             "lambda x, at: [numpy.sin(at.t)].")
        trace = Trace()
        take = trace.take_arguments
        x = take(len(self.states))
        t, dt, k = take(3)
        at = Clock(t, dt, k, take(len(self.inputs)), take(len(self.disturbances)),
                   take(len(self.constants)), take(9 * len(self.rotations)).reshape(-1, 3, 3))
        values = function(x) if _takes(function, 1) else function(x, at)
        trace.outputs = [trace.index_of(value) for value in np.array(values, dtype=object).flat]
        return trace
