"""A model of your own, as plain Python functions."""

from __future__ import annotations

import copy
import inspect
import pathlib
from dataclasses import dataclass, field
from typing import Any, Optional, Sequence

from numpy.typing import ArrayLike

from ._core import InputError
from ._parts import (KINDS, Constant, Disturbance, Function, Input, Measurement, Rotation, State,
                     components_of, lists_of, names_of, without_lists)
from ._scenario import scenario_text
from ._trace import Trace, objects
from ._values import Path, Settings, floats, to_toml


@dataclass(frozen=True)
class Clock:
    """A function's second argument: the time, the step's length and the frame number.

    Then come arrays of whatever else the model has, in its order, with a vector's components in a
    row. `rotations` are body-to-world matrices.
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


def _called(function: Function, x: Any, at: Clock) -> Any:
    return function(x) if _takes(function, 1) else function(x, at)


def _flattened(values: Any) -> list[Any]:
    """Numbers, vectors and matrices, one after another."""
    if isinstance(values, (list, tuple)):
        return [entry for value in values for entry in _flattened(value)]
    return list(objects(values).flat)


@dataclass(frozen=True)
class Model:
    """Make one with `continuous` or `discrete`.

    Each function is `f(x)` or `f(x, at)`, with `x` the array of states and `at` a `Clock`. It is
    called once, here, and returns an array, or a list of numbers and arrays. The plant gives a
    value for each state, and then each rotation's angular velocity in body axes.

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
    _plain_parts: dict[str, list[Any]] = field(
        default_factory=dict, init=False, repr=False, compare=False)
    _settings: list[str] = field(default_factory=list, init=False, repr=False, compare=False)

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

    def save(self, path: Path, set: Settings = None) -> None:
        """Writes a scenario file with the same equations, which the program runs without Python.

        set: further keys for it, such as {"frames": 100, "dt": 0.05}.
        """
        pathlib.Path(path).write_text(scenario_text(self, set), encoding="utf-8")

    def __post_init__(self) -> None:
        for kind in KINDS:
            table = kind.__name__.lower()
            name = table + "s"
            given = getattr(self, name)
            # A copy, as the traces depend on the counts.
            parts = (given,) if isinstance(given, kind) else tuple(given)
            if not all(isinstance(part, kind) for part in parts):
                raise InputError(
                    f"A model's '{name}' is {given!r:.80}. Give a list of kalmark.{kind.__name__}.")
            object.__setattr__(self, name, parts)
            self._plain_parts[name] = [without_lists(part) for part in parts]
            self._settings.extend(
                f"{table}.{number}.{key}={to_toml(values, key)}"
                for number, part in enumerate(parts, 1) if kind is not Constant
                for key, values in lists_of(part).items())
        for name in ("prior_covariance", "process_covariance", "correlation"):
            matrix = floats(getattr(self, name), f"A model's '{name}'")
            if matrix.size > 0 and matrix.ndim != 2:
                raise InputError(f"A model's '{name}' has the shape {matrix.shape}. Give a matrix.")
            object.__setattr__(self, name, matrix.tolist())
        for name in ("plant", "measure", "input_values", "true_plant", "true_measure"):
            function = getattr(self, name)
            self._traces[name] = None if function is None else self._trace(name, function)
        has_conditions = any(part.when is not None for part in self.measurements)
        self._traces["when"] = self._trace("when", self._conditions) if has_conditions else None

    def _conditions(self, x: Any, at: Clock) -> list[Any]:
        """One for each measured number."""
        conditions = []
        for part in self.measurements:
            if part.when is not None and not callable(part.when):
                raise InputError(f"The 'when' of '{part.name}' is {part.when!r:.80}. Give a "
                                 "function, such as lambda x: x[0] > 0.")
            own = _flattened(1 if part.when is None else _called(part.when, x, at))
            size = len(names_of(part))
            if len(own) != 1 and (len(own) != size or part.rotation):
                raise InputError(f"The 'when' of '{part.name}' gives {len(own)} values. Give one, "
                                 "or one for each component of a vector.")
            conditions += own * (size // len(own))
        return conditions

    def _traced(self) -> Model:
        """With its functions' traces alone, which can be pickled where a lambda cannot."""
        model = copy.copy(self)
        vars(model).update(dict.fromkeys(self._traces))
        vars(model).update(measurements=self._plain_parts["measurements"])
        return model

    def _trace(self, name: str, function: Function) -> Trace:
        if not callable(function):
            raise InputError(f"A model's '{name}' is {function!r:.80}. Give a function f(x).")
        if name == "input_values" and not _takes(function, 2):
            raise InputError("'input_values' takes the true state and the clock. Write it as "
                             "lambda x, at: [numpy.sin(at.t)].")
        trace = Trace()
        take = trace.take_arguments
        x = take(len(components_of(self.states)))
        t, dt, k = take(3)
        inputs, disturbances, constants = (
            take(len(components_of(parts)))
            for parts in (self.inputs, self.disturbances, self.constants))
        at = Clock(t, dt, k, inputs, disturbances, constants,
                   take(9 * len(self.rotations)).reshape(-1, 3, 3))
        with trace.explaining_errors():
            values = _called(function, x, at)
        trace.outputs = [trace.index_of(value) for value in _flattened(values)]
        return trace
