"""Records a function's arithmetic, from which Kalmark takes its derivatives and its code."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any, Callable, NoReturn

import numpy as np

from ._core import InputError

# By their names in NumPy.
_RECORDED = """add subtract multiply divide power negative absolute arccos arcsin arctan arctan2 cos
    cosh exp floor hypot log maximum minimum sin sinh sqrt tan tanh""".split()


class Trace:
    """The steps of one call. Operands number the call's arguments, and then the steps."""

    def __init__(self) -> None:
        self.arguments = 0
        self.steps: list[tuple[str, list[int], float]] = []
        self.outputs: list[int] = []

    def take_arguments(self, count: int) -> ExprArray:
        first, self.arguments = self.arguments, self.arguments + count
        values = [Expr(self, index) for index in range(first, self.arguments)]
        return np.array(values, dtype=object).view(ExprArray)

    def index_of(self, value: Any) -> int:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if not isinstance(value, Expr):
            if not isinstance(value, Real):
                raise InputError(f"A model's function gave {value!r:.80}. Give a number.")
            return self._add("", [], float(value))
        if value._trace is not self:
            raise InputError(
                "A model's function kept a value from an earlier call. Compute it afresh.")
        return value._index

    def record(self, name: str, operands: tuple[Any, ...]) -> Expr:
        return Expr(self, self._add(name, [self.index_of(value) for value in operands], 0))

    def _add(self, name: str, operands: list[int], constant: float) -> int:
        self.steps.append((name, operands, constant))
        return self.arguments + len(self.steps) - 1


def _recording(name: str, plain: Callable[..., Any]) -> Callable[..., Any]:
    def apply(*operands: Any) -> Any:
        for operand in operands:
            if isinstance(operand, Expr):
                return operand._trace.record(name, operands)
        return plain(*operands)
    return apply


_if_less = _recording("if_less", lambda a, b, then, otherwise: then if a < b else otherwise)
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: _recording(name, getattr(np, name)) for name in _RECORDED}
_FUNCTIONS.update(
    true_divide=_FUNCTIONS["divide"],
    float_power=_FUNCTIONS["power"],
    fabs=_FUNCTIONS["absolute"],
    positive=lambda x: x,
    conjugate=lambda x: x,
    square=lambda x: x * x,
    reciprocal=lambda x: 1 / x,
    sign=lambda x: _if_less(x, 0, -1, _if_less(0, x, 1, 0)),
    ceil=lambda x: -np.floor(-x),
    floor_divide=lambda a, b: np.floor(a / b),
    remainder=lambda a, b: a - b * np.floor(a / b),
    clip=lambda x, low, high: np.minimum(np.maximum(x, low), high),
    log2=lambda x: np.log(x) / math.log(2),
    log10=lambda x: np.log(x) / math.log(10),
    radians=lambda x: x * (math.pi / 180),
    deg2rad=lambda x: x * (math.pi / 180),
    degrees=lambda x: x * (180 / math.pi),
    rad2deg=lambda x: x * (180 / math.pi),
)


def _wrapped(result: Any) -> Any:
    is_traced = isinstance(result, np.ndarray) and result.dtype == object
    return result.view(ExprArray) if is_traced else result


def _elementwise(function: Callable[..., Any], operands: tuple[Any, ...]) -> Any:
    arrays = [np.asarray(operand, dtype=object) for operand in operands]
    return _wrapped(np.frompyfunc(function, len(arrays), 1)(*arrays))


def _apply_ufunc(_: Any, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
    name = ufunc.__name__
    targets = options.pop("out", ())
    if name in _FUNCTIONS and method == "__call__":
        result = _elementwise(_FUNCTIONS[name], operands)
    elif name in ("add", "subtract", "multiply", "matmul"):
        arrays = [np.asarray(operand, dtype=object) for operand in operands]
        result = _wrapped(getattr(ufunc, method)(*arrays, **options))
    elif name.startswith(("less", "greater", "equal", "not_equal", "maximum", "minimum")):
        _refuse_branch()
    else:
        raise InputError(
            f"A model cannot use numpy.{name}. Write it with {', '.join(_RECORDED)} or if_less.")
    for target in targets:
        target[...] = result
    return targets[0] if targets else result


def _refuse_branch(*_: Any) -> NoReturn:
    raise InputError(
        "A model's function is traced once, so it cannot compare a state or branch on one. Write "
        "kalmark.if_less(a, b, then, otherwise), or use numpy.minimum and numpy.maximum.")


def _refuse_number(*_: Any) -> NoReturn:
    raise InputError(
        "A model's function is traced once, so its arguments have no numbers yet. Use numpy's "
        "functions and not math's, and make an array from a list, or with dtype=object.")


class Expr(np.lib.mixins.NDArrayOperatorsMixin):
    """What a model's function gets in place of a number. It has arithmetic, but no value."""

    def __init__(self, trace: Trace, index: int) -> None:
        self._trace = trace
        self._index = index

    def __repr__(self) -> str:
        return f"<kalmark.Expr {self._index}>"

    def __getattr__(self, name: str) -> Any:
        # On a plain array of objects, numpy.sin calls each element's sin().
        if name not in _FUNCTIONS:
            raise AttributeError(f"'Expr' object has no attribute '{name}'")
        return lambda *others, out=None: _FUNCTIONS[name](self, *others)

    def __pos__(self) -> Expr:
        return self

    # A number does not change in place.
    __iadd__ = np.lib.mixins.NDArrayOperatorsMixin.__add__
    __isub__ = np.lib.mixins.NDArrayOperatorsMixin.__sub__
    __imul__ = np.lib.mixins.NDArrayOperatorsMixin.__mul__
    __itruediv__ = np.lib.mixins.NDArrayOperatorsMixin.__truediv__
    __ifloordiv__ = np.lib.mixins.NDArrayOperatorsMixin.__floordiv__
    __imod__ = np.lib.mixins.NDArrayOperatorsMixin.__mod__
    __ipow__ = np.lib.mixins.NDArrayOperatorsMixin.__pow__

    __array_ufunc__ = _apply_ufunc
    __bool__ = _refuse_branch
    __float__ = __int__ = _refuse_number


class ExprArray(np.ndarray):  # type: ignore[type-arg]
    """An array of those, on which functions such as numpy.maximum work too."""

    __array_ufunc__ = _apply_ufunc


def if_less(a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then if a < b else otherwise`, element by element, with that branch's derivative."""
    result = _elementwise(_if_less, (a, b, then, otherwise))
    if isinstance(result, np.ndarray) and not any(isinstance(x, Expr) for x in result.flat):
        return np.array(result, dtype=float)
    return result
