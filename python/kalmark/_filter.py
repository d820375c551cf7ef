"""Kalmark's filters in your own loop, and your filter in Kalmark's."""

from __future__ import annotations

from typing import Any, Optional, Protocol

from numpy.typing import ArrayLike

from . import _core
from ._core import InputError
from ._model import Model
from ._parts import components_of
from ._values import Array, Settings, assignments, floats


class CustomFilter(Protocol):
    """What a filter of your own has. It is made from a `System`, and serves many trials."""

    def start(self, mean: Array, covariance: Array) -> None:
        """Begins a trial from the prior that all filters get."""

    def predict(self, frame: int) -> None:
        """Moves to `frame`. Not called for frame 0."""

    def update(self, frame: int, measurement: Array) -> tuple[Any, Any]:
        """Returns the mean and the covariance. A measurement that was not seen is NaN."""


class Filter:
    """One of Kalmark's recursive filters, stepped frame by frame from the model's prior.

    `kind` is such as "ekf" or "ukf", `dt` is the usual step, and `set` is such as
    {"ukf.alpha": 0.1}. A copy or a pickle goes on by itself from the same state.
    """

    __slots__ = ("_arguments", "_own", "_unseen")

    def __init__(self, model: Model, kind: str, dt: float = 1, *, set: Settings = None) -> None:
        if not isinstance(model, Model):
            raise InputError(f"A Filter cannot step {model!r:.80}. Give it a kalmark.Model.")
        self._make(model._traced(), kind, dt, assignments(set))

    def _make(self, model: Model, kind: str, dt: float, settings: list[str]) -> None:
        self._arguments = model, kind, dt, settings
        self._own = _core.Filter(*self._arguments)
        self._unseen = [float("nan")] * len(components_of(model.measurements))

    def __getstate__(self) -> tuple[Any, ...]:
        return self._arguments, self._own.save(), getattr(self, "__dict__", {})

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        arguments, saved, of_subclass = state
        self._make(*arguments)
        self._own.load(saved)
        getattr(self, "__dict__", {}).update(of_subclass)

    def set_inputs(self, inputs: ArrayLike) -> None:
        """They begin as zeros, and hold from the present frame on. NaN leaves one as it was."""
        self._own.set_inputs(floats(inputs, "The inputs"))

    def predict(self, dt: Optional[float] = None) -> None:
        """Moves to the next frame."""
        if dt is not None and floats(dt, "dt").ndim > 0:
            raise InputError("predict takes the step's length. Give inputs to set_inputs.")
        self._own.predict(dt)

    def update(self, measurement: Optional[ArrayLike]) -> bool:
        """NaN or None is what was not seen. Returns False once the filter has broken down."""
        given = self._unseen if measurement is None else measurement
        return self._own.update(floats(given, "The measurement"))

    def restart(self, mean: ArrayLike, covariance: ArrayLike) -> None:
        """Begins again from this belief, at the present time."""
        self._own.restart(floats(mean, "The mean"), floats(covariance, "The covariance"))

    @property
    def mean(self) -> Array:
        """A copy. A rotation follows the states, with four numbers here and three errors."""
        return self._own.estimate()[0]

    @property
    def covariance(self) -> Array:
        """A copy."""
        return self._own.estimate()[1]

    @property
    def nis(self) -> float:
        """The last update's normalised innovation squared."""
        return self._own.nis()

    @property
    def mode_probabilities(self) -> Array:
        """Of an IMM, in the order of its modes. Empty for any other filter."""
        return self._own.mode_probabilities()
