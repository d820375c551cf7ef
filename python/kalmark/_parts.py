"""The parts of a model. Their fields mean what a scenario's keys do.

A part with a `size` is a vector. Each of its other fields is one value for all components, or a
list, which also gives the size. In a function's arrays, the components follow each other.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from numbers import Integral
from typing import Any, Callable, Optional, Sequence, TypeVar, Union

import numpy as np

from ._core import InputError
from ._values import Array

Function = Callable[..., Any]
_T = TypeVar("_T")
Each = Union[_T, Sequence[_T], Array]


@dataclass(frozen=True)
class State:
    """`guess` and `sigma` are the prior. Without a `truth`, each trial draws one from it.

    `process_noise` is a spectral density in a continuous model, and a variance per step in a
    discrete one. An `angle` wraps at pi, or at 180 if its `unit` is "deg".
    """

    name: str
    guess: Each[float] = 0
    sigma: Each[float] = 1
    truth: Optional[Each[float]] = None
    process_noise: Each[float] = 0
    angle: Each[bool] = False
    unit: Each[str] = ""
    size: int = 0


@dataclass(frozen=True)
class Measurement:
    """In a simulation it comes in `every` so many frames, from `first_frame` on, and only where
    the function `when`, of the true state, is not 0.

    For a `rotation`, the model's function gives a matrix, and `sigma` is in radians about each
    body axis. A log has its quaternion, and a `Filter` takes its rotation vector.
    """

    name: str
    sigma: Each[float] = 1
    angle: Each[bool] = False
    every: Each[int] = 1
    first_frame: Each[int] = 0
    unit: Each[str] = ""
    size: int = 0
    when: Optional[Function] = None
    rotation: bool = False


@dataclass(frozen=True)
class Input:
    """A known signal, held over each step. The filters get it with noise of `sigma`."""

    name: str
    sigma: Each[float] = 0
    unit: Each[str] = ""
    size: int = 0


@dataclass(frozen=True)
class Disturbance:
    """White noise, drawn once a frame."""

    name: str
    sigma: Each[float] = 1
    size: int = 0


@dataclass(frozen=True)
class Constant:
    """A number or a vector that can be swept, tuned or fitted, as the key `constants.NAME`."""

    name: str
    value: Each[float] = 0


@dataclass(frozen=True)
class Rotation:
    """An attitude: a unit quaternion (x, y, z, w) from body to world. `sigma` is in radians."""

    name: str
    guess: Sequence[float] = (0, 0, 0, 1)
    sigma: Each[float] = 1
    truth: Optional[Sequence[float]] = None
    process_noise: Each[float] = 0


KINDS = (State, Rotation, Measurement, Input, Disturbance, Constant)


def is_measured_rotation(part: Any) -> bool:
    return isinstance(part, Measurement) and part.rotation


def lists_of(part: Any) -> dict[str, list[Any]]:
    """The fields that have a value for each component."""
    quaternions = ("guess", "truth") if isinstance(part, Rotation) else ()
    values = {own.name: getattr(part, own.name) for own in fields(part)}
    return {key: value.tolist() if isinstance(value, np.ndarray) else list(value)
            for key, value in values.items() if key not in (*quaternions, "name") and
            (isinstance(value, (list, tuple, range)) or getattr(value, "ndim", 0) > 0)}


def size_of(part: Any) -> int:
    """0 for a number."""
    has_axes = isinstance(part, Rotation) or is_measured_rotation(part)
    size = 3 if has_axes else getattr(part, "size", 0)
    if not isinstance(size, Integral) or int(size) < 0:
        raise InputError(f"'{part.name}' has the size {size!r:.80}. Give a whole number.")
    for key, values in lists_of(part).items():
        size = size or len(values)
        if len(values) != size or np.ndim(values) != 1 or not values:
            raise InputError(f"'{part.name}' is a vector of {size}, and its '{key}' has the shape "
                             f"{np.shape(values)}. Give one value for all, or a list of {size}.")
    return int(size)


def component_names(name: str, size: int) -> list[str]:
    return [f"{name}_{'xyz'[i] if size <= 3 else i + 1}" for i in range(size)]


def names_of(part: Any) -> list[str]:
    """Its own name, or else its components'."""
    return component_names(part.name, size_of(part)) or [part.name]


def headings_of(measurement: Measurement) -> list[str]:
    """In a log."""
    name = measurement.name
    return [f"{name}_q{axis}" for axis in "xyzw"] if measurement.rotation else names_of(measurement)


def components_of(parts: Sequence[Any]) -> list[str]:
    return [name for part in parts for name in names_of(part)]


def without_lists(part: Any) -> Any:
    """As the C++ model takes it: with its size, no function, and the default for each list."""
    lists = lists_of(part)
    if isinstance(part, Constant):
        return replace(part, value=tuple(lists["value"])) if lists else part
    changes = {own.name: own.default for own in fields(part) if own.name in (*lists, "when")}
    if hasattr(part, "size") and not is_measured_rotation(part):
        changes["size"] = size_of(part)
    return replace(part, **changes)
