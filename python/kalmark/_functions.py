"""Functions for a model's equations, and NumPy's where its own code needs numbers.

Kalmark's own work on plain numbers too, so a model's functions can be called outside it.
"""

from __future__ import annotations

import math
from typing import Any, Callable, NoReturn

import numpy as np

from . import _core
from ._core import InputError
from ._trace import (ARRAY_FUNCTIONS, ExprArray, branch, elementwise, has_traced, objects,
                     recording, select)


def _plain_if_possible(result: Any) -> Any:
    is_plain = isinstance(result, np.ndarray) and not has_traced(result)
    return np.array(result, dtype=float) if is_plain else result


def array(values: Any) -> Any:
    """Like `numpy.array`, but NumPy's functions trace it even where it mixes states and numbers."""
    return _plain_if_possible(np.array(objects(values)).view(ExprArray))


def if_less(a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then if a < b else otherwise`, element by element, with that branch's derivative."""
    return _plain_if_possible(elementwise(branch, a, b, then, otherwise))


def _look_up(name: str, plain: Callable[..., Any], x: Any, xs: Any, ys: Any) -> Any:
    knots, values = objects(xs), objects(ys)
    if knots.ndim != 1 or knots.shape != values.shape or len(knots) < 2:
        raise InputError(f"{name} has knots of shape {knots.shape} and values of shape "
                         f"{values.shape}. Give two vectors of one length, 2 or more.")
    table = recording(name, lambda place, *_: plain(place, list(knots), list(values)))
    return _plain_if_possible(elementwise(lambda place: table(place, *knots, *values), x))


def spline(x: Any, xs: Any, ys: Any) -> Any:
    """A smooth look-up table: the monotone cubic of SciPy's PchipInterpolator, holding its ends."""
    return _look_up("spline", _core.spline, x, xs, ys)


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None,
            period: Any = None) -> Any:
    if period is not None:
        raise InputError("A model cannot use numpy.interp's period. Look up x % period instead, in "
                         "a table that spans the whole period.")
    result = _look_up("interp", np.interp, x, xp, fp)
    first, last = objects(xp)[[0, -1]]
    result = result if left is None else if_less(x, first, left, result)
    return result if right is None else if_less(last, x, right, result)


def _where(condition: Any, *values: Any) -> Any:
    if len(values) != 2:
        raise InputError("A model's function is traced once, so numpy.where cannot list places. "
                         "Write numpy.where(condition, then, otherwise).")
    return _plain_if_possible(elementwise(select, condition, *values))


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist))):
        default = _where(condition, choice, default)
    return default


def _sinc(x: Any) -> Any:
    unscaled = recording("sinc", lambda y: np.sinc(y / math.pi))
    return elementwise(lambda each: unscaled(math.pi * each), x)


def _cross(a: Any, b: Any, axisa: int = -1, axisb: int = -1, axisc: int = -1,
           axis: Any = None) -> Any:
    if axis is not None:
        axisa = axisb = axisc = axis
    u, v = np.moveaxis(objects(a), axisa, 0), np.moveaxis(objects(b), axisb, 0)
    if not {len(u), len(v)} <= {2, 3}:
        raise InputError(f"numpy.cross has vectors of {len(u)} and {len(v)}. Give it vectors of 3.")
    is_planar = len(u) == len(v) == 2
    (ux, uy, uz), (vx, vy, vz) = [*u, 0][:3], [*v, 0][:3]
    minors = [elementwise(lambda p, q, r, s: p * q - r * s, *factors)
              for factors in [(uy, vz, uz, vy), (uz, vx, ux, vz), (ux, vy, uy, vx)]]
    return minors[2] if is_planar else array(np.moveaxis(objects(minors), 0, axisc))


def _needing_numbers(function: Callable[..., Any]) -> Callable[..., NoReturn]:
    def refuse(*_: Any, **__: Any) -> NoReturn:
        raise InputError(f"numpy.linalg.{function.__name__} pivots or iterates on numbers, which a "
                         "state lacks while it is traced. Write out its formula.")
    return refuse


def _nan_to_num(*_: Any, **__: Any) -> NoReturn:
    raise InputError("A model cannot test for NaN. Keep the argument in its function's domain, as "
                     "in numpy.sqrt(numpy.maximum(x, 0)).")


ARRAY_FUNCTIONS.update({np.interp: _interp, np.where: _where, np.select: _select, np.sinc: _sinc,
                        np.cross: _cross, np.nan_to_num: _nan_to_num})
for _name in "cholesky det eig eigh inv lstsq pinv qr solve svd".split():
    ARRAY_FUNCTIONS[getattr(np.linalg, _name)] = _needing_numbers(getattr(np.linalg, _name))
